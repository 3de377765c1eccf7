from django.apps import AppConfig
from django.db.backends.signals import connection_created
from django.utils.translation import gettext_lazy as _


class ExchangeConfig(AppConfig):
    name = "portal.exchange"
    verbose_name = _("Exchange")

    def ready(self) -> None:
        from portal import _turns
        from portal.cases.signals import messages_queued
        from portal.exchange import tasks
        from portal.supplies.signals import rules_changed

        connection_created.connect(_turns.join)
        messages_queued.connect(tasks.deliver_soon)
        rules_changed.connect(tasks.recount_soon)
