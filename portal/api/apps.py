from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class ApiConfig(AppConfig):
    """Stores what happens, and gives webhooks their place in the worker and in the portal's health."""

    name = "portal.api"
    verbose_name = _("Integrations")

    def ready(self) -> None:
        from portal.api import _feed
        from portal.api._webhooks import backlog
        from portal.contracts import feed
        from portal.exchange import _worker, health

        feed._occurred.connect(_feed.store)
        health._other_readings.append(backlog.reading)
        _worker.OTHER_LANES.append("portal.api._webhooks.lane.LANE")
