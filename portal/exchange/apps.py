from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class ExchangeConfig(AppConfig):
    name = "portal.exchange"
    verbose_name = _("Exchange")

    def ready(self) -> None:
        from portal.cases.signals import messages_queued
        from portal.exchange import tasks
        from portal.supplies.signals import rules_changed

        messages_queued.connect(tasks.deliver_soon)
        rules_changed.connect(tasks.recount_soon)
