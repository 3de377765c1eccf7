"""What the worker runs. Every task is safe to run twice, and `tick` picks up whatever was dropped."""

import logging
from collections.abc import Callable, Collection
from datetime import timedelta
from functools import wraps

from django.db import DatabaseError, transaction
from django.utils import timezone
from django_q.tasks import async_task

from portal import faults
from portal.cases import watch
from portal.exchange import _watching, outbox
from portal.exchange.intake import ABANDONED, Intake
from portal.exchange.models import Heartbeat
from portal.supplies.models import Distributor, Retailer
from portal.supplies.rulebook import Rulebook

logger = logging.getLogger(__name__)


def task(function: Callable[..., None]) -> Callable[..., None]:
    """Logs a failure ourselves: django-q2 would store and log its text, which may hold personal data."""

    @wraps(function)
    def guarded(*args: object) -> None:
        try:
            if Retailer.objects.exists():  # else the set-up page has not been filled in yet
                function(*args)
        except (DatabaseError, OSError) as error:
            logger.error("%s: %s", function.__name__, faults.explain(error))
        except Exception:
            logger.exception("%s failed", function.__name__)

    return guarded


def over_sftp() -> list[Distributor]:
    """The distributors whose channel is SFTP."""
    return list(Distributor.objects.filter(channel=Distributor.Channel.SFTP).select_related("link"))


@task
def tick() -> None:
    """Every minute: exchanges files where a poll or a delivery is due, then acts on the deadlines."""
    from portal.exchange import rounds  # asyncssh is slow to import, and the web server rarely needs it

    now = timezone.now()
    Heartbeat.beat(now)
    due = []
    for distributor in over_sftp():
        poll = rounds.is_due(distributor, now)
        if poll or outbox.ready(distributor, now=now).exists():
            due.append((distributor, poll))
    rounds.exchange_with_all(due)
    settle_deadlines()


@task
def exchange_with(distributor_id: int, poll: bool) -> None:
    """One round with one distributor, ahead of the next tick."""
    from portal.exchange import rounds

    distributor = Distributor.objects.get(pk=distributor_id)
    if not distributor.uses_sftp:
        return
    if poll or outbox.ready(distributor, now=timezone.now()).exists():
        rounds.exchange_with(distributor, poll=poll, hurry=poll)


@task
def recount() -> None:
    """Work the deadlines out again, after a holiday or a setting has changed."""
    watch.recount(Rulebook.current())


def settle_deadlines(*, idle: timedelta = ABANDONED) -> int:
    """Waiting messages come in first: one of them may annul the notice that silence would accept.

    What need not wait for them is done before, in case reading one is the end of this process.
    """
    acted = _watching.one_pass(idle=idle)
    if behind := _watching.not_heard_from():
        from portal.exchange import rounds

        rounds.exchange_with_all([(distributor, True) for distributor in behind])
    Intake(Rulebook.current()).sweep(idle=idle)
    return acted + _watching.one_pass(idle=idle)


def enqueue(function: Callable[..., None], *arguments: object) -> None:
    """Hand a task to the worker, once the present transaction has committed."""
    path = f"{function.__module__}.{function.__name__}"
    transaction.on_commit(lambda: async_task(path, *arguments), robust=True)


def deliver_soon(sender: object, *, distributor_ids: Collection[int], **kwargs: object) -> None:
    """Receives `messages_queued`, so that a message does not wait for the next tick."""
    poll = False
    for distributor in Distributor.objects.filter(pk__in=distributor_ids, channel=Distributor.Channel.SFTP):
        enqueue(exchange_with, distributor.pk, poll)


def recount_soon(sender: object, **kwargs: object) -> None:
    """Receives `rules_changed`."""
    enqueue(recount)
