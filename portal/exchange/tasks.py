"""What the worker runs. Every task is safe to run twice, and `tick` picks up whatever was dropped."""

import logging
from collections.abc import Callable, Collection
from datetime import timedelta
from functools import wraps
from typing import Any

from django.db import DatabaseError, transaction
from django.db.models import Max
from django.utils import timezone
from django_q.tasks import async_task

from portal import faults
from portal.cases import watch
from portal.cases.models import Deadline
from portal.exchange import outbox
from portal.exchange.intake import ABANDONED, Intake
from portal.exchange.models import Channel, Heartbeat, IncomingFile
from portal.supplies.models import Distributor, Retailer
from portal.supplies.rulebook import Rulebook

logger = logging.getLogger(__name__)


def task(function: Callable[..., None]) -> Callable[..., None]:
    """Logs a failure ourselves: django-q2 would store and log its text, which may hold personal data."""

    @wraps(function)
    def guarded(*args: Any) -> None:
        try:
            if Retailer.objects.exists():  # else the set-up page has not been filled in yet
                function(*args)
        except (DatabaseError, OSError) as error:
            logger.error("%s: %s", function.__name__, faults.explain(error))
        except Exception:
            logger.exception("%s failed", function.__name__)

    return guarded


def over_sftp() -> list[Distributor]:
    return list(Distributor.objects.filter(channel=Distributor.Channel.SFTP).select_related("link"))


@task
def tick() -> None:
    """Every minute."""
    from portal.exchange import rounds  # asyncssh is slow to import, and the web server rarely needs it

    now = timezone.now()
    Heartbeat.beat(now)
    polls = [(distributor, rounds.is_due(distributor, now)) for distributor in over_sftp()]
    rounds.exchange_with_all([(d, poll) for d, poll in polls if poll or outbox.ready(d, now=now).exists()])
    settle_deadlines()


@task
def exchange_with(distributor_id: int, poll: bool) -> None:
    from portal.exchange import rounds

    distributor = Distributor.objects.get(pk=distributor_id)
    if distributor.uses_sftp and (poll or outbox.ready(distributor, now=timezone.now()).exists()):
        rounds.exchange_with(distributor, poll=poll, hurry=poll)


@task
def recount() -> None:
    watch.recount(Rulebook.current())


def settle_deadlines(*, idle: timedelta = ABANDONED) -> int:
    """Waiting messages come in first: one of them may annul the notice that silence would accept."""
    if behind := _not_heard_from():
        from portal.exchange import rounds

        rounds.exchange_with_all([(distributor, True) for distributor in behind])
    Intake(Rulebook.current()).sweep(idle=idle)
    rules = Rulebook.current()
    reading = IncomingFile.objects.filter(status=IncomingFile.Status.PENDING).exists()
    unsettled = Distributor.objects.all() if reading else _not_heard_from()
    return watch.watch(rules, unsettled=[distributor.pk for distributor in unsettled])


def _not_heard_from() -> list[Distributor]:
    """Those with a term that ended after our last attempt to read their server."""
    now = timezone.now()
    ended = Deadline.objects.filter(
        watch_at__lt=now, due_at__lt=now, case__distributor__channel=Distributor.Channel.SFTP
    )
    latest = dict(ended.order_by().values_list("case__distributor").annotate(Max("due_at")))
    for channel in Channel.objects.filter(distributor__in=list(latest)):
        if any(moment and moment > latest[channel.pk] for moment in (channel.polled_at, channel.failed_at)):
            del latest[channel.pk]
    return list(Distributor.objects.filter(pk__in=list(latest)))


def enqueue(function: Callable[..., None], *arguments: Any) -> None:
    path = f"{function.__module__}.{function.__name__}"
    transaction.on_commit(lambda: async_task(path, *arguments), robust=True)


def deliver_soon(sender: Any, *, distributor_ids: Collection[int], **kwargs: Any) -> None:
    for distributor in Distributor.objects.filter(pk__in=distributor_ids, channel=Distributor.Channel.SFTP):
        enqueue(exchange_with, distributor.pk, False)


def recount_soon(sender: Any, **kwargs: Any) -> None:
    enqueue(recount)
