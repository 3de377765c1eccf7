from importlib import import_module

from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.utils.translation import gettext_lazy as _


class SwitchingConfig(AppConfig):
    name = "switching"
    verbose_name = _("Terminations and switches")

    def ready(self) -> None:
        self._register_terminations_and_gas()
        self._register_electricity()
        import_module("switching._profiles")

    def _register_terminations_and_gas(self) -> None:
        from portal.cases import registry
        from portal.supplies.signals import supply_protected
        from switching.b1 import _action_forms, _upgrading
        from switching.b1 import demo as b1_demo  # noqa: F401
        from switching.b1 import forms as b1_forms
        from switching.b1.flow import flag_cuts_under_way
        from switching.gas import demo as gas_demo  # noqa: F401
        from switching.gas import forms as gas_forms
        from switching.models import B1, GasArrival, GasDeparture

        supply_protected.connect(flag_cuts_under_way)
        post_migrate.connect(_upgrading.after_migrating, sender=self)
        registry.register(
            B1,
            forms={
                "answer_incident": _action_forms.ReplyForm,
                "note_holder_change": _action_forms.HolderChangeForm,
                "review_fraud": _action_forms.FraudForm,
                "request_cancellation": _action_forms.CancellationForm,
                "confirm_restored": _action_forms.RestoredForm,
                "reconnect": b1_forms.PaymentForm,
                "record_payment": b1_forms.PaymentForm,
                "keep_debt": _action_forms.DebtStandsForm,
                "state_motive": b1_forms.MotiveForm,
            },
            request_form=b1_forms.B1Form,
        )
        registry.register(
            GasArrival,
            forms={"answer_incident": gas_forms.IncidentReplyForm},
            request_form=gas_forms.SwitchForm,
            panel="switching/readings.html",
        )
        registry.register(GasDeparture, panel="switching/readings.html")

    def _register_electricity(self) -> None:
        from portal.cases import registry
        from portal.requests import forms
        from portal.requests.electricity.forms import IncidentReplyForm
        from switching import _upgrading, models
        from switching._electricity.forms import CancellationForm
        from switching._new_customer import NewCustomerForm
        from switching.a3.forms import A3Form
        from switching.c1.forms import C1Form
        from switching.c2.forms import C2Form
        from switching.e1.forms import E1Form
        from switching.e2.forms import _AgreementForm, _RefusalForm
        from switching.m1.forms import ContractChangeForm

        for process in ("c1", "c2", "a3", "m1", "e1", "e2"):
            import_module(f"switching.{process}.demo")
        post_migrate.connect(_upgrading.after_migrating, sender=self)
        forms._GUIDES["customer"] = NewCustomerForm
        cancelling = {"request_cancellation": CancellationForm}
        both = {"answer_incident": IncidentReplyForm, **cancelling}
        registry.register(models.C1, forms=cancelling, request_form=C1Form, panel="switching/arrival.html")
        for arrival in (C2Form, A3Form):
            registry.register(arrival.model, forms=both, request_form=arrival, panel="switching/arrival.html")
        for form in (ContractChangeForm, E1Form):
            registry.register(form.model, forms=both, request_form=form)
        for departure in (models.C1Departure, models.C2Departure):
            registry.register(departure, panel="switching/departure.html")
        registry.register(models.E1Return)
        registry.register(models.E2, forms={"agree": _AgreementForm, "refuse": _RefusalForm})
