"""Wrong passwords lock a user name at one address. Guessing from many locks it at all but its usual ones."""

from datetime import timedelta
from ipaddress import ip_network
from typing import Any

from axes.attempts import get_cool_off_threshold
from axes.handlers.database import AxesDatabaseHandler
from axes.helpers import get_client_username
from axes.models import AccessAttempt, AccessLog
from django.conf import settings
from django.db.models import Sum
from django.http import HttpRequest
from django.utils import timezone

from portal._addresses import client_address

FAILURES_FROM_ANYWHERE = 25
USUAL_FOR = timedelta(days=30)


def origin(request: HttpRequest) -> str:
    """The client's address, or its /64 in IPv6, where one subscriber holds all of those addresses."""
    address = client_address(request)
    if ":" not in address:
        return address
    return str(ip_network(f"{address}/64", strict=False).network_address)


class Handler(AxesDatabaseHandler):
    """django-axes counts by name and address. This adds the limit across addresses."""

    def get_failures(self, request: HttpRequest, credentials: dict[str, Any] | None = None) -> int:
        failures = super().get_failures(request, credentials)
        name = get_client_username(request, credentials)
        if _is_guessed_widely(name, request) and not _is_usual(name, origin(request)):
            return max(failures, settings.AXES_FAILURE_LIMIT)
        return failures


def _is_guessed_widely(name: str, request: HttpRequest) -> bool:
    recent = AccessAttempt.objects.filter(username=name, attempt_time__gte=get_cool_off_threshold(request))
    by_address = recent.order_by().values("ip_address").annotate(failures=Sum("failures_since_start"))
    # What a locked address goes on sending guesses nothing, and must not let it lock the others.
    guesses = sum(min(row["failures"], settings.AXES_FAILURE_LIMIT) for row in by_address)
    return guesses >= FAILURES_FROM_ANYWHERE


def _is_usual(name: str, address: str) -> bool:
    since = timezone.now() - USUAL_FOR
    return AccessLog.objects.filter(username=name, ip_address=address, attempt_time__gte=since).exists()
