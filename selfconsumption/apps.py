from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class SelfConsumptionConfig(AppConfig):
    name = "selfconsumption"
    verbose_name = _("Self-consumption")

    def ready(self) -> None:
        from portal.cases import registry
        from portal.cases.contracting import ACTIVATION
        from portal.cases.electricity import IncidentReplyForm
        from selfconsumption import demo, forms, m1_form, views  # noqa: F401
        from selfconsumption.models import D1, M1, M2
        from selfconsumption.models.d1 import NOTICE

        d1_forms = {"reject": forms.RejectionForm, "record_answer": forms.CustomerAnswerForm}
        registry.register(D1, forms=d1_forms, panel="selfconsumption/d1.html", notices=[NOTICE])
        registry.register(M2, panel="selfconsumption/installations.html")
        registry.register(
            M1,
            forms={"answer_incident": IncidentReplyForm},
            request_form=m1_form.M1Form,
            panel="selfconsumption/installations.html",
            notices=[ACTIVATION],
        )
        registry.url_patterns.add(views.url_patterns)
        registry.report_links.add(views.report_links)
        registry.supply_panels.add(views.supply_panels)
