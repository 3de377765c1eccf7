"""The feed of events: storing them, numbering them and reading them.

A reader resumes from its last number, so no event may ever appear with a lower one. SQLite has one writer
at a time, which can number its own. On PostgreSQL a slow transaction commits after a quick one that began
later, so events get their numbers only once they are committed, from whoever reads next.
"""

from collections.abc import Collection, Sequence
from datetime import datetime

from django.db import connection, transaction
from django.db.models import Max
from django.utils import timezone

from portal.api.models import Delivery, Endpoint, FeedEvent
from portal.cases.models import Counter
from portal.cnmc.calendar import MADRID
from portal.contracts.feed import Occurrence
from portal.inserting import _insert_columns, _update, insert
from portal.phrases import say

_NUMBERED_AT_ONCE = 2000


def store(sender: object, *, occurrences: Sequence[Occurrence], **kwargs: object) -> None:
    """Receives what is published, inside its transaction. The deliveries are written with it."""
    now = timezone.now()
    with transaction.atomic(savepoint=False):
        count = len(occurrences)
        columns: dict[str, Sequence[object]] = {
            "number": _next_numbers(count, now) if connection.vendor == "sqlite" else [None] * count,
            "type": [each.type.key for each in occurrences],
            "at": [each.at for each in occurrences],
            "data": [each.data for each in occurrences],
            "supply": [each.supply_id for each in occurrences],
            "customer": [each.customer_id for each in occurrences],
            "case": [each.case_id for each in occurrences],
            "entry": [each.entry_id for each in occurrences],
        }
        stored = list(zip(_insert_columns(FeedEvent, columns), occurrences, strict=True))
        for endpoint_id, wanted in Endpoint.objects.filter(is_active=True).values_list("pk", "events"):
            queue([pk for pk, each in stored if each.type.key in wanted], endpoint_id=endpoint_id, now=now)


def queue(event_ids: Sequence[int], *, endpoint_id: int, now: datetime) -> None:
    insert([Delivery(endpoint_id=endpoint_id, event_id=pk, queued_at=now, retry_at=now) for pk in event_ids])


def _next_numbers(count: int, now: datetime) -> range:
    """They follow the clock, so that none is used again after an old backup is restored."""
    last = FeedEvent.objects.filter(number__isnull=False).aggregate(last=Max("number"))["last"] or 0
    first = max(last + 1, int(now.timestamp() * 1000))
    return range(first, first + count)


def number_the_committed() -> None:
    unnumbered = FeedEvent.objects.filter(number=None).order_by("pk").only("pk")
    has_more = unnumbered.exists()
    while has_more:
        with transaction.atomic():
            Counter.locked("event numbers")
            events = list(unnumbered[:_NUMBERED_AT_ONCE])
            for event, number in zip(events, _next_numbers(len(events), timezone.now()), strict=True):
                event.number = number
            _update(events, ["number"])
        has_more = len(events) == _NUMBERED_AT_ONCE


def numbers_after(last: int, *, types: Collection[str], most: int) -> list[int]:
    """Oldest first. With no `types`, of them all."""
    number_the_committed()
    later = FeedEvent.objects.filter(number__gt=last).order_by("number").values_list("number", flat=True)
    if not types:
        return list(later[:most])  # type: ignore[arg-type]
    # What was numbered between two of these queries could leave a gap in an earlier type.
    settled = later.filter(number__lte=later.last() or 0)
    return sorted(number for key in types for number in settled.filter(type=key)[:most])[:most]  # type: ignore[type-var,return-value]


def customers_in(numbers: Sequence[int]) -> list[int | None]:
    return list(
        FeedEvent.objects.filter(number__in=numbers, number__isnull=False).values_list("customer", flat=True)
    )


def as_json(numbers: Sequence[int]) -> list[dict[str, object]]:
    """Oldest first. Names and sentences are looked up now, so that the feed itself holds none."""
    rows = FeedEvent.objects.filter(number__in=numbers, number__isnull=False).order_by("number")
    columns = (
        *("number", "type", "at", "data", "supply__cups", "customer__nif", "customer__erased_at"),
        *("case", "case__process", "case__code", "case__cups", "entry__headline", "entry__user__username"),
    )
    return [
        {
            "id": row["number"],
            "type": row["type"],
            "timestamp": row["at"].astimezone(MADRID).isoformat(timespec="seconds"),
            "cups": row["supply__cups"] or row["case__cups"] or None,
            "nif": None if row["customer__erased_at"] else row["customer__nif"],
            "case": row["case"]
            and {"id": row["case"], "process": row["case__process"], "code": row["case__code"]},
            "text": say(row["entry__headline"]) or None,
            "by": row["entry__user__username"],
            "data": row["data"],
        }
        for row in rows.values(*columns)
    ]
