"""What a person can do to hurry the exchange, or to vouch for an upload made by hand."""

from collections.abc import Iterable
from datetime import datetime

from django.db.models import QuerySet

from portal.cases.models import Message
from portal.exchange import outbox, tasks
from portal.exchange.models import Parcel
from portal.phrases import Problem, phrase
from portal.supplies.models import Distributor
from portal.supplies.rulebook import Rulebook

IMPOSSIBLE_MOMENT = phrase("The upload must be after the zip was made, and not in the future.")


class AlreadySettled(Problem):
    """The zip no longer waits for anyone's word."""


class ImpossibleMoment(Problem):
    """The zip cannot have been uploaded when the clerk says."""


def exchange_now(distributors: Iterable[Distributor]) -> None:
    """Have the worker deliver to each and poll it, without waiting for its turn."""
    for distributor in distributors:
        tasks.enqueue(tasks.exchange_with, distributor.pk, True)


def exchange_with_all_now() -> None:
    """The same, for every distributor that uses SFTP."""
    exchange_now(tasks.over_sftp())


def retry_deliveries(messages: QuerySet[Message]) -> int:
    """End the back-off of those that are queued or have failed. Returns how many they are."""
    undelivered = messages.filter(delivery__in=[Message.Delivery.FAILED, Message.Delivery.QUEUED])
    count = undelivered.update(retry_at=None)
    tasks.deliver_soon(Message, distributor_ids=set(undelivered.values_list("distributor", flat=True)))
    return count


def unsettled_download(parcel_id: int) -> Parcel:
    """The zip for a web portal, while nobody has said whether it was uploaded."""
    parcel = Parcel.objects.filter(pk=parcel_id, kind=Parcel.Kind.DOWNLOAD, confirmed_at=None).first()
    if not parcel:
        raise AlreadySettled(phrase("Someone has already confirmed or discarded that zip."))
    return parcel


def confirm_upload(parcel: Parcel, *, rules: Rulebook, at: datetime | None = None) -> None:
    """Record that the zip was uploaded, by default just now. The distributor's terms count from then."""
    at = at or rules.now
    # People give the moment without seconds, so the minute in which the zip was made is good too.
    earliest = parcel.created_at.replace(second=0, microsecond=0)
    if not earliest <= at <= rules.now:
        raise ImpossibleMoment(IMPOSSIBLE_MOMENT)
    outbox.confirm_download(parcel, rules, at=max(at, parcel.created_at))
