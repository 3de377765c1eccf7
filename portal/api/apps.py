from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class ApiConfig(AppConfig):
    """Stores what happens, and gives webhooks their place in the worker and in the portal's health."""

    name = "portal.api"
    verbose_name = _("Integrations")

    def ready(self) -> None:
        from portal.api import _feed, _personal_data
        from portal.api._webhooks import backlog
        from portal.cases import registry
        from portal.contracts import feed
        from portal.contracts.signals import _personal_data_erased
        from portal.exchange import _worker, health

        feed._occurred.connect(_feed.store)
        registry._personal_data.add(_personal_data.sections)
        _personal_data_erased.connect(_personal_data.erase)
        health._other_readings.append(backlog.reading)
        _worker.OTHER_LANES.append("portal.api._webhooks.lane.LANE")
