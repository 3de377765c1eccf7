"""The pass over the deadlines. It reads no file and calls no server, so that neither can stop it."""

from datetime import datetime, timedelta

from django.db.models import Max, Q
from django.utils import timezone

from portal.cases import watch
from portal.cases.models import Deadline
from portal.exchange.intake import ABANDONED
from portal.exchange.models import Channel, Heartbeat, IncomingFile
from portal.supplies.models import Distributor
from portal.supplies.rulebook import Rulebook

# How long a term that has ended waits for messages that may change its outcome.
LONGEST_WAIT = timedelta(minutes=10)
# After a longer pause between two passes the worker was down, and nobody was fetching those messages.
_USUAL_PAUSE = timedelta(minutes=5)


def one_pass(*, idle: timedelta = ABANDONED) -> int:
    """Returns how many deadlines it acted on. A file that has been quiet for `idle` has lost its reader."""
    rules = Rulebook.current()
    ended = Deadline.objects.filter(watch_at__lt=rules.now, due_at__lt=rules.now)
    unsettled = _with_messages_to_come(idle)
    if not ended.filter(case__distributor__in=unsettled).exists():
        Heartbeat.objects.filter(name=Heartbeat._HOLDING).delete()
    elif rules.now - _waiting_since(rules.now) > LONGEST_WAIT:
        unsettled = []
    acted = watch.watch(rules, unsettled=unsettled)
    Heartbeat._mark(Heartbeat._PASSED, timezone.now())
    has_failed_on_some = ended.exclude(case__distributor__in=unsettled).exists()
    if not has_failed_on_some:
        Heartbeat._mark(Heartbeat._DEADLINES, timezone.now())
    return acted


def _with_messages_to_come(idle: timedelta) -> list[int]:
    """An unread file may be from any distributor. One that has outlived a reader is not waited for."""
    pending = IncomingFile.objects.filter(status=IncomingFile.Status.PENDING)
    if pending.filter(Q(attempts=0) | Q(touched_at__gt=timezone.now() - idle)).exists():
        return list(Distributor.objects.values_list("pk", flat=True))
    return [distributor.pk for distributor in not_heard_from()]


def _waiting_since(now: datetime) -> datetime:
    moments = Heartbeat._moments()
    since = moments.get(Heartbeat._HOLDING)
    was_down = now - moments.get(Heartbeat._PASSED, now) > _USUAL_PAUSE
    if since and not was_down:
        return since
    Heartbeat._mark(Heartbeat._HOLDING, now)
    return now


def not_heard_from() -> list[Distributor]:
    """Those with a term that ended after our last attempt to read their server."""
    now = timezone.now()
    ended = Deadline.objects.filter(
        watch_at__lt=now, due_at__lt=now, case__distributor__channel=Distributor.Channel.SFTP
    )
    last_end = dict(ended.order_by().values_list("case__distributor").annotate(Max("due_at")))
    behind = set(last_end)
    for channel in Channel.objects.filter(distributor__in=list(last_end)):
        attempts = (channel.polled_at, channel.failed_at)
        was_tried_since = any(moment and moment > last_end[channel.pk] for moment in attempts)
        if was_tried_since:
            behind.remove(channel.pk)
    return list(Distributor.objects.filter(pk__in=behind))
