"""The worker's lane for webhooks. Each endpoint has a thread, so that a slow one delays no other."""

import threading
import time

from django.db import close_old_connections, connections
from django.utils import timezone

from portal.api import _feed, _idempotency
from portal.api._webhooks import delivering
from portal.exchange._worker.watchdog import Lane, Pulse
from portal.exchange.tasks import task

_SECONDS_BETWEEN_LOOKS = 1
_SECONDS_BETWEEN_TIDYINGS = 3600
_SECONDS_TO_FINISH = 3


def _work(pulse: Pulse) -> None:
    threads: dict[int, threading.Thread] = {}
    tidy_at = time.monotonic()
    while pulse.rest(_SECONDS_BETWEEN_LOOKS):
        pulse.beat()
        close_old_connections()
        _start_deliveries(threads, pulse)
        if time.monotonic() >= tidy_at:
            tidy_at = time.monotonic() + _SECONDS_BETWEEN_TIDYINGS
            _tidy()
    for thread in threads.values():
        thread.join(_SECONDS_TO_FINISH)


@task
def _start_deliveries(threads: dict[int, threading.Thread], pulse: Pulse) -> None:
    for pk in delivering.endpoints_with_work(timezone.now()):
        if pk not in threads or not threads[pk].is_alive():
            threads[pk] = threading.Thread(target=_serve, args=[pk, pulse], daemon=True)
            threads[pk].start()
    _feed.number_the_committed()  # so that no reader finds many to number


def _serve(endpoint_id: int, pulse: Pulse) -> None:
    _deliver_all(endpoint_id, pulse)
    connections.close_all()


@task
def _deliver_all(endpoint_id: int, pulse: Pulse) -> None:
    while not pulse.is_stopping and delivering.deliver_batch(endpoint_id):
        pass


@task
def _tidy() -> None:
    delivering.forget_delivered(timezone.now())
    _idempotency.forget_old_answers(timezone.now())


LANE = Lane("webhooks", _work, longest_silence=600)
