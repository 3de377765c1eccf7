from django.apps import AppConfig
from django.core import checks
from django.db.models.signals import post_migrate
from django.utils.translation import gettext_lazy as _


class CasesConfig(AppConfig):
    name = "portal.cases"
    verbose_name = _("Cases")

    def ready(self) -> None:
        from portal.cases import _reconsidering, _recording, _system_checks, _upgrading, receiving
        from portal.cases._search import indexing
        from portal.contracts.signals import customer_changed, facts_changed
        from portal.supplies.signals import _supply_saved, supplies_created

        supplies_created.connect(receiving.adopt_earlier_messages)
        _supply_saved.connect(_recording.replay_for_new_row)
        facts_changed.connect(_reconsidering.for_supplies)
        customer_changed.connect(_reconsidering.for_customers)
        indexing.connect()
        post_migrate.connect(_upgrading.after_migrating, sender=self)
        checks.register(_system_checks.check_processes, _system_checks.TAG)
