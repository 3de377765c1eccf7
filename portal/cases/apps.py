from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class CasesConfig(AppConfig):
    name = "portal.cases"
    verbose_name = _("Cases")

    def ready(self) -> None:
        from portal.cases import receiving
        from portal.supplies.signals import supplies_created

        supplies_created.connect(receiving.adopt_earlier_messages)
