from django.apps import AppConfig
from django.core import checks
from django.utils.translation import gettext_lazy as _


class CasesConfig(AppConfig):
    name = "portal.cases"
    verbose_name = _("Cases")

    def ready(self) -> None:
        from portal.cases import _system_checks, receiving
        from portal.supplies.signals import supplies_created

        supplies_created.connect(receiving.adopt_earlier_messages)
        checks.register(_system_checks.check_processes, _system_checks.TAG)
