from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class ClaimsConfig(AppConfig):
    name = "claims"
    verbose_name = _("Claims")

    def ready(self) -> None:
        from claims import against_distributor, answer_forms, demo, forms, models, views  # noqa: F401
        from portal.cases import registry

        registry.register(
            models.R1,
            forms={
                "send_information": answer_forms.InformationForm,
                "answer_customer": answer_forms.CustomerToldForm,
            },
            request_form=forms.ClaimForm,
            panel="claims/panel.html",
            notices=[models.ACKNOWLEDGEMENT, models.OUTCOME],
        )
        registry.url_patterns.add(views.url_patterns)
        registry.report_links.add(views.report_links)
        registry.case_links.add(against_distributor.rejection_links)
        registry.overdue_links.add(against_distributor.overdue_links)
        registry.file_links.add(against_distributor.file_links)
