"""How far behind the webhooks are. A stall shows on every page and in /healthz, and is e-mailed."""

from datetime import datetime, timedelta

from django.db.models import QuerySet

from portal.api.models import Delivery, Endpoint
from portal.exchange import health
from portal.phrases import Phrase, phrase

# A receiver that only restarts is back sooner.
_LONGEST_FAILURE = timedelta(minutes=5)
_LONGEST_WAIT = timedelta(hours=1)


def waiting_for(endpoint: Endpoint) -> QuerySet[Delivery]:
    return endpoint.deliveries.filter(status=Delivery.Status.WAITING)


def given_up_by(endpoint: Endpoint) -> QuerySet[Delivery]:
    return endpoint.deliveries.filter(status=Delivery.Status.GIVEN_UP)


def waiting_since(endpoint: Endpoint) -> datetime | None:
    return waiting_for(endpoint).order_by("queued_at").values_list("queued_at", flat=True).first()


def reading(now: datetime) -> health._Reading:
    moments = {endpoint: waiting_since(endpoint) for endpoint in Endpoint.objects.filter(is_active=True)}
    stalls = filter(None, (_stall(endpoint, since, now) for endpoint, since in moments.items()))
    return health._Reading("webhooks", min(filter(None, moments.values()), default=None), next(stalls, None))


def _stall(endpoint: Endpoint, since: datetime | None, now: datetime) -> Phrase | None:
    failing_since = endpoint.failing_since if endpoint.failures >= health.FAILURES else None
    if failing_since and now - failing_since > _LONGEST_FAILURE:
        return phrase(
            "The webhook “%(name)s” has been failing since %(moment)s. %(cause)s",
            name=endpoint,
            moment=failing_since,
            cause=endpoint.last_error,
        )
    if since and now - since > _LONGEST_WAIT:
        return phrase(
            "An event has been waiting for the webhook “%(name)s” since %(moment)s.",
            name=endpoint,
            moment=since,
        )
    return None
