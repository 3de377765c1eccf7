"""Whether work is being finished: it is not enough that the worker runs."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Count, Min, OuterRef, QuerySet, Subquery

from portal.cases.models import Message
from portal.exchange import outbox
from portal.exchange.models import Channel, Heartbeat, IncomingFile
from portal.phrases import Phrase, phrase
from portal.supplies.models import Distributor

FAILURES = 3
_LONGEST_START = timedelta(minutes=3)
_LONGEST_FOR_A_FILE = timedelta(minutes=15)
_LONGEST_FOR_A_MESSAGE = timedelta(hours=1)
_LONGEST_FOR_AN_URGENT_ONE = timedelta(minutes=15)


class _Reading(NamedTuple):
    """How one kind of work stands."""

    name: str
    # When it was last finished, or since when its oldest item waits. None if there is no such moment.
    since: datetime | None
    # What is wrong, if anything.
    stall: Phrase | None = None


class _Queue(NamedTuple):
    """Work that waits for the worker."""

    name: str
    length: int
    # Since when its oldest item waits.
    since: datetime | None


# What the layers above add.
_other_readings: list[Callable[[datetime], _Reading]] = []
_other_queues: list[Callable[[], _Queue]] = []


def _queue(name: str, waiting: QuerySet, *, since: str) -> _Queue:
    """`since` is the column that says when an item began to wait."""
    totals = waiting.aggregate(length=Count("pk"), since=Min(since))
    return _Queue(name, totals["length"], totals["since"])


def _queues() -> list[_Queue]:
    """Unlike the readings, they include what waits for a person to upload it."""
    waiting = Message.objects.filter(waiting=True)
    files = IncomingFile.objects.filter(status=IncomingFile.Status.PENDING)
    return [
        _queue("files", files, since="received_at"),
        _queue("outbox", waiting, since="stored_at"),
        _queue("urgent", waiting.filter(urgent=True), since="stored_at"),
        *(other() for other in _other_queues),
    ]


def worker_is_silent(now: datetime) -> bool:
    last = Heartbeat.last()
    return not last or now - last > Heartbeat.QUIET


def _await_the_worker(now: datetime) -> None:
    """It does nothing before the set-up, and then takes up to a minute to show that it runs."""
    if not Heartbeat.last():
        Heartbeat._mark(Heartbeat._AWAITED, now)


def _is_starting(now: datetime) -> bool:
    moments = Heartbeat._moments()
    awaited_at = moments.get(Heartbeat._AWAITED)
    return bool(awaited_at and Heartbeat._WORKER not in moments and now - awaited_at < _LONGEST_START)


def failing_channels() -> list[Channel]:
    """The SFTP connections that have failed several times in a row."""
    failing = Channel.objects.filter(failures__gte=FAILURES, distributor__channel=Distributor.Channel.SFTP)
    # Every page asks and there is seldom one, so the distributors are fetched only then.
    return list(failing.prefetch_related("distributor"))


def stalls(now: datetime) -> list[Phrase]:
    """A sentence for each thing that keeps files from moving, the worst first, and none for what follows."""
    found = []
    is_silent = worker_is_silent(now)
    if is_silent and not _is_starting(now):
        found.append(phrase("The worker has stopped: no files are exchanged and no deadlines are watched."))
    channels = failing_channels()
    for channel in channels:
        stall = phrase(
            "The exchange with %(name)s has stalled. %(cause)s",
            name=channel.distributor,
            cause=channel.last_error,
        )
        found.append(stall)
    if not is_silent:
        found += [reading.stall for reading in _readings(now, besides=channels) if reading.stall]
    return found


def _readings(now: datetime, *, besides: list[Channel] | None = None) -> list[_Reading]:
    """`besides` are the connections whose messages are left out."""
    others = [other(now) for other in _other_readings]
    return [_deadlines(now), _files(now), _messages(now, besides or []), *others]


def _deadlines(now: datetime) -> _Reading:
    moments = Heartbeat._moments()
    finished_at = moments.get(Heartbeat._DEADLINES)
    owed_since = finished_at or moments.get(Heartbeat._STARTED)
    if not owed_since or now - owed_since <= Heartbeat.QUIET:
        return _Reading("deadlines", finished_at)
    stall = phrase(
        "No pass over the deadlines has been finished since %(moment)s. The worker's log says why.",
        moment=owed_since,
    )
    return _Reading("deadlines", finished_at, stall)


def _files(now: datetime) -> _Reading:
    """A large zip counts from the last time that its reader got further."""
    pending = IncomingFile.objects.filter(status=IncomingFile.Status.PENDING)
    since = pending.order_by("pk").values_list("touched_at", flat=True).first()
    if not since or now - since <= _LONGEST_FOR_A_FILE:
        return _Reading("files", since)
    return _Reading(
        "files", since, phrase("A file has been waiting to be read since %(moment)s.", moment=since)
    )


def _messages(now: datetime, besides: list[Channel]) -> _Reading:
    """Those that wait for the worker alone, and not for a person."""
    over_sftp = Distributor.objects.filter(channel=Distributor.Channel.SFTP).exclude(
        pk__in=[channel.pk for channel in besides]
    )
    waiting = outbox._free_to_leave(Message.objects.filter(waiting=True))
    moments = waiting.order_by("pk").values_list("stored_at", flat=True)
    # The first of each queue, so that the cost does not grow with a queue.
    firsts = over_sftp.annotate(since=Subquery(moments.filter(distributor=OuterRef("pk"))[:1]))
    since = min(filter(None, firsts.values_list("since", flat=True)), default=None)
    if not since:
        return _Reading("messages", None)
    is_late = now - since > _LONGEST_FOR_A_MESSAGE
    urgent = waiting.filter(urgent=True, distributor__in=over_sftp)
    if is_late or urgent.filter(stored_at__lt=now - _LONGEST_FOR_AN_URGENT_ONE).exists():
        stall = phrase("A message has been waiting in the outbox since %(moment)s.", moment=since)
        return _Reading("messages", since, stall)
    return _Reading("messages", since)
