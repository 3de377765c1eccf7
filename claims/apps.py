from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.utils.translation import gettext_lazy as _


class ClaimsConfig(AppConfig):
    name = "claims"
    verbose_name = _("Claims")

    def ready(self) -> None:
        from claims import against_distributor, views
        from claims.r1 import _answer_forms, _profile, _upgrading, demo, forms  # noqa: F401
        from claims.r1.flow import R1
        from portal.cases import registry
        from portal.requests import acting

        post_migrate.connect(_upgrading.after_migrating, sender=self)
        registry.register(
            R1,
            forms={
                "send_information": _answer_forms.InformationForm,
                "answer_customer": _answer_forms.CustomerToldForm,
                "keep_closed": _answer_forms.StaysClosedForm,
            },
            request_form=forms.ClaimForm,
            panel="claims/panel.html",
            lead="claims/outcome.html",
        )
        registry.url_patterns.add(views.url_patterns)
        registry.report_links.add(views.report_links)
        registry.case_links.add(against_distributor.rejection_links)
        registry.overdue_links.add(against_distributor.overdue_links)
        acting.shortcuts.add(against_distributor._shortcuts)
        registry.file_links.add(against_distributor.file_links)
