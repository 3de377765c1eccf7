from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.utils.translation import gettext_lazy as _


class SwitchingConfig(AppConfig):
    name = "switching"
    verbose_name = _("Terminations and switches")

    def ready(self) -> None:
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
