from django.apps import AppConfig
from django.core import checks


class RequestsConfig(AppConfig):
    name = "portal.requests"
    label = "atr_requests"

    def ready(self) -> None:
        from portal.cases._system_checks import TAG
        from portal.requests import _profiles  # noqa: F401
        from portal.requests._system_checks import check_requests

        checks.register(check_requests, TAG)
