"""The feed's part in exporting and erasing one person's data."""

from collections.abc import Collection, Iterator

from portal.api.models import FeedEvent
from portal.contracts.feed import _EVENT_TYPES
from portal.supplies.models import Customer


def sections(customer: Customer) -> Iterator[tuple[str, object]]:
    """What other systems were told of them, less the timelines, which the export has anyway."""
    events = FeedEvent.objects.filter(customer=customer, customer__isnull=False).order_by("pk")
    yield "events", list(events.values("type", "at", "data"))


def erase(
    sender: object, *, customer_ids: Collection[int], case_ids: Collection[int], **kwargs: object
) -> None:
    """Receives `_personal_data_erased`. The events stay, so that no reader finds a gap."""
    theirs = FeedEvent.objects.filter(customer__in=customer_ids, customer__isnull=False)
    before_they_were_known = FeedEvent.objects.filter(case__in=case_ids, customer=None, entry=None)
    for event in [*theirs, *before_they_were_known]:
        kind = _EVENT_TYPES.get(event.type)
        # Of an app that is gone, nobody knows any more which are personal.
        names = kind.personal if kind else list(event.data)
        if blanks := {name: type(event.data[name])() for name in names if name in event.data}:
            FeedEvent.objects.filter(pk=event.pk).update(data=event.data | blanks)
