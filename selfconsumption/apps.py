from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.utils.translation import gettext_lazy as _


class SelfConsumptionConfig(AppConfig):
    name = "selfconsumption"
    verbose_name = _("Self-consumption")

    def ready(self) -> None:
        from portal.cases import registry
        from portal.cases.signals import _cases_written
        from portal.contracts.signals import _personal_data_erased, activations_recorded
        from portal.desk._signals import tidying
        from portal.requests.electricity.forms import IncidentReplyForm
        from selfconsumption import (
            _answer_page,
            _arrivals,
            _lists,
            _personal_data,
            _profiles,
            _upgrading,
            participation,
            views,
        )
        from selfconsumption.d1 import _outcomes
        from selfconsumption.d1 import demo as d1_demo  # noqa: F401
        from selfconsumption.d1 import forms as d1_forms
        from selfconsumption.m1 import demo as m1_demo  # noqa: F401
        from selfconsumption.m1 import forms as m1_forms
        from selfconsumption.m2 import forms as m2_forms
        from selfconsumption.models import D1, M1, M2

        registry.register(
            D1,
            forms={
                "reject": d1_forms.RejectionForm,
                "record_answer": d1_forms.CustomerAnswerForm,
                "state_side": d1_forms._SideForm,
                "judge_guess": d1_forms._GuessForm,
                "give_up": d1_forms._GiveUpForm,
            },
            panel="selfconsumption/d1.html",
        )
        registry.register(
            M2, forms={"state_what_ended": m2_forms._EndedForm}, panel="selfconsumption/installations.html"
        )
        registry.register(
            M1,
            forms={"answer_incident": IncidentReplyForm},
            request_form=m1_forms.M1Form,
            panel="selfconsumption/installations.html",
        )
        registry.url_patterns.add(views.url_patterns)
        registry.report_links.add(views.report_links)
        registry.supply_panels.add(views.supply_panels)
        registry.self_consumptions.add(participation.caus_in_force)
        registry._quick_answers.add(_answer_page.quick_answers)
        registry._pages_for_many.add(_answer_page.pages_for_many)
        registry._supplies_by_code.add(_profiles.supplies_with_cau)
        registry._personal_data.add(_personal_data.sections)
        registry._shared_documents.add(_personal_data.shared_documents)
        _personal_data_erased.connect(_personal_data.erase)
        activations_recorded.connect(_arrivals.follow_activations)
        activations_recorded.connect(_outcomes.follow_activations)
        _cases_written.connect(_lists.follow_cases)
        tidying.connect(_lists.catch_up)
        post_migrate.connect(_upgrading.after_migrating, sender=self)
