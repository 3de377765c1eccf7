"""What the worker does. Deadlines and reconnections have a process each, so that no task delays them."""

import threading

from django.db import close_old_connections, connections
from django.utils import timezone
from django.utils.module_loading import import_string

from portal.cases.models import Message
from portal.exchange import _watching, outbox, rounds, tasks
from portal.exchange._worker import OTHER_LANES, queue
from portal.exchange._worker.watchdog import Lane, Pulse
from portal.supplies.models import Distributor

_SECONDS_BETWEEN_PASSES = 60
_SECONDS_BETWEEN_LOOKS = 0.5


def _watch_deadlines(pulse: Pulse) -> None:
    while not pulse.is_stopping:
        pulse.beat()
        _one_pass()
        connections.close_all()
        pulse.rest(_SECONDS_BETWEEN_PASSES)


@tasks.task
def _one_pass() -> None:
    _watching.one_pass()


def _deliver_the_urgent(pulse: Pulse) -> None:
    threads: dict[int, threading.Thread] = {}
    while pulse.rest(_SECONDS_BETWEEN_LOOKS):
        pulse.beat()
        close_old_connections()
        _start_deliveries(threads)


@tasks.task
def _start_deliveries(threads: dict[int, threading.Thread]) -> None:
    """Where another round has the lease, that one delivers."""
    urgent = Message.objects.filter(waiting=True, urgent=True, distributor__channel=Distributor.Channel.SFTP)
    addressees = outbox._free_to_leave(urgent, now=timezone.now()).values_list("distributor", flat=True)
    for pk in set(addressees):
        if pk not in threads or not threads[pk].is_alive():
            jobs = [(Distributor.objects.get(pk=pk), False)]
            threads[pk] = threading.Thread(target=rounds.exchange_with_all, args=[jobs], daemon=True)
            threads[pk].start()


LANES = (
    Lane("queue", queue.work, longest_silence=90),
    Lane("deadlines", _watch_deadlines, longest_silence=600),
    Lane("urgent", _deliver_the_urgent, longest_silence=90),
    *map(import_string, OTHER_LANES),
)
