"""Sending an endpoint what is due to it, and trying again for three days."""

import json
import time
from collections.abc import Sequence
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils import timezone

from portal import _turns
from portal.api import _feed
from portal.api._webhooks import posting
from portal.api._webhooks.posting import Failure
from portal.api.models import Delivery, Endpoint, FeedEvent
from portal.supplies import secrets

TRIED_FOR = timedelta(days=3)
# After each failure of a delivery. The last repeats.
_SECONDS_BEFORE_RETRY = (5, 30, 120, 600, 1800, 3600, 2 * 3600, 4 * 3600)
# An endpoint that is down is asked ever less often, up to this.
_LONGEST_PAUSE_SECONDS = 60
# Longer than a batch can take.
_LEASE = timedelta(minutes=2)
_BATCH = 50
_SECONDS_A_BATCH = 2
_DELIVERED_KEPT = timedelta(days=30)
_ROWS_AT_ONCE = 2000


def _free(now: datetime) -> QuerySet[Endpoint]:
    is_free = Q(held_until=None) | Q(held_until__lt=now)
    is_awake = Q(paused_until=None) | Q(paused_until__lte=now)
    return Endpoint.objects.filter(is_free, is_awake, is_active=True)


def endpoints_with_work(now: datetime) -> list[int]:
    due = Delivery.objects.filter(endpoint=OuterRef("pk"), retry_at__lte=now)
    return list(_free(now).filter(Exists(due)).values_list("pk", flat=True))


def deliver_batch(endpoint_id: int) -> int:
    """Returns how many it tried: none if another worker has the endpoint. No lock is held while it sends."""
    now = timezone.now()
    if not _free(now).filter(pk=endpoint_id).update(held_until=now + _LEASE):
        return 0
    endpoint = Endpoint.objects.get(pk=endpoint_id)
    due = list(endpoint.deliveries.filter(retry_at__lte=now).order_by("retry_at", "pk")[:_BATCH])
    results = _send(endpoint, due)
    _record(endpoint, results, timezone.now())
    return len(results)


def _send(endpoint: Endpoint, due: Sequence[Delivery]) -> list[tuple[Delivery, Failure | None]]:
    _feed.number_the_committed()
    chosen = Delivery.objects.filter(pk__in=[delivery.pk for delivery in due])
    numbers = dict(chosen.values_list("pk", "event__number"))
    events = {event["id"]: event for event in _feed.as_json(list(filter(None, numbers.values())))}
    stop_at = time.monotonic() + _SECONDS_A_BATCH
    results = []
    for delivery in due:
        failure = _post(endpoint, events[numbers[delivery.pk]])
        results.append((delivery, failure))
        if (failure and failure.is_down) or time.monotonic() > stop_at:
            break
    return results


def _post(endpoint: Endpoint, event: dict[str, object]) -> Failure | None:
    try:
        secret = secrets.decrypt(endpoint.encrypted_secret)
    except secrets.WrongKey as error:
        return Failure(error.cause)
    body = json.dumps(event, separators=(",", ":"))
    return posting.post(
        endpoint.url, body, message_id=f"evt_{event['id']}", secret=secret, now=timezone.now()
    )


@transaction.atomic
def _record(endpoint: Endpoint, results: Sequence[tuple[Delivery, Failure | None]], now: datetime) -> None:
    """A crash before this sends the batch again, which a receiver knows by the ids."""
    Endpoint.objects.filter(pk=endpoint.pk).update(held_until=None)  # its lock comes before its deliveries'
    was_down = bool(endpoint.paused_until)
    delivered = [delivery.pk for delivery, failure in results if not failure]
    Delivery.objects.filter(pk__in=delivered).update(
        status=Delivery.Status.DELIVERED, delivered_at=now, retry_at=None
    )
    for delivery, failure in results:
        _note_on_endpoint(endpoint, failure, now)
        if failure:
            _try_later(delivery, failure, now)
    endpoint.save(update_fields=["succeeded_at", "failures", "failing_since", "last_error", "paused_until"])
    if was_down and delivered:
        _hurry(endpoint.deliveries.all(), now)
    if (
        endpoint.failing_since and now - endpoint.failing_since >= TRIED_FOR
    ):  # also those that never had a turn
        too_old = endpoint.deliveries.filter(status=Delivery.Status.WAITING, queued_at__lte=now - TRIED_FOR)
        too_old.update(status=Delivery.Status.GIVEN_UP, retry_at=None, last_error=endpoint.last_error)


def _note_on_endpoint(endpoint: Endpoint, failure: Failure | None, now: datetime) -> None:
    endpoint.paused_until = None
    if not failure:
        endpoint.succeeded_at = now
        endpoint.failures = 0
        endpoint.failing_since = None
        return
    endpoint.failures += 1
    endpoint.failing_since = endpoint.failing_since or now
    endpoint.last_error = failure.cause
    if failure.is_down:
        endpoint.paused_until = now + timedelta(seconds=min(endpoint.failures**2, _LONGEST_PAUSE_SECONDS))


def _try_later(delivery: Delivery, failure: Failure, now: datetime) -> None:
    """Its last attempt is at the very end of its three days."""
    last_chance = delivery.queued_at + TRIED_FOR
    seconds = _SECONDS_BEFORE_RETRY[min(delivery.attempts, len(_SECONDS_BEFORE_RETRY) - 1)]
    is_over = now >= last_chance
    not_replayed_meanwhile = Delivery.objects.filter(pk=delivery.pk, queued_at=delivery.queued_at)
    not_replayed_meanwhile.update(
        status=Delivery.Status.GIVEN_UP if is_over else Delivery.Status.WAITING,
        retry_at=None if is_over else min(now + timedelta(seconds=seconds), last_chance),
        attempts=delivery.attempts + 1,
        last_error=failure.cause,
    )


def _hurry(deliveries: QuerySet[Delivery], now: datetime) -> None:
    """Those that wait are due at once, in the order in which they were queued."""
    deliveries.filter(retry_at__gt=now).update(retry_at=F("queued_at"))


@transaction.atomic
def try_now(endpoints: QuerySet[Endpoint], *, now: datetime) -> None:
    """For when someone has mended them."""
    endpoints.update(paused_until=None)
    _hurry(Delivery.objects.filter(endpoint__in=endpoints), now)


@transaction.atomic
def replay(deliveries: QuerySet[Delivery], *, now: datetime) -> int:
    """Each is sent again, with its own id, and has three more days. Returns how many."""
    Endpoint.objects.filter(pk__in=deliveries.values("endpoint")).update(paused_until=None)
    return deliveries.update(status=Delivery.Status.WAITING, queued_at=now, retry_at=now, attempts=0)


def queue_earlier(events: QuerySet[FeedEvent], endpoint: Endpoint, *, now: datetime) -> int:
    """Those of these events that the endpoint takes, whether or not it has had them. Returns how many."""
    wanted = list(events.filter(type__in=endpoint.events).order_by("pk").values_list("pk", flat=True))
    for start in range(0, len(wanted), _ROWS_AT_ONCE):
        _turns.give_way()
        _feed.queue(wanted[start : start + _ROWS_AT_ONCE], endpoint_id=endpoint.pk, now=now)
    return len(wanted)


def forget_delivered(now: datetime) -> None:
    """Their events stay in the feed. Those that were given up stay until someone replays them."""
    old = Delivery.objects.filter(
        endpoint__in=Endpoint.objects.all(),
        status=Delivery.Status.DELIVERED,
        queued_at__lt=now - _DELIVERED_KEPT,
    )
    while batch := list(old.values_list("pk", flat=True)[:_ROWS_AT_ONCE]):
        _turns.give_way()
        old.filter(pk__in=batch).delete()
