"""The lane that runs django-q2's cluster: the exchange, jobs and e-mail.

The cluster's processes share locks. One that is killed while it holds one leaves the others waiting for ever,
and django-q2 only replaces the dead one. So this lane ends instead, and the watchdog starts it afresh.
"""

import ctypes
import logging
import os
import threading
import uuid
from multiprocessing.sharedctypes import RawValue
from typing import Any

from django.db import DatabaseError, connections
from django_q.cluster import Sentinel
from django_q.signals import pre_execute

from portal.exchange import tasks
from portal.exchange._worker.watchdog import Pulse

logger = logging.getLogger(__name__)

# What a worker's timer says while it has no task.
_IDLE = -1
_SECONDS_BETWEEN_CHECKS = 10


def work(pulse: Pulse) -> None:
    tasks.enqueue(tasks.tick)  # for whatever the former cluster left half done
    _Cluster(pulse).start()


class _Cluster(Sentinel):
    def __init__(self, pulse: Pulse) -> None:
        super().__init__(_StopEvent(self), threading.Event(), uuid.uuid4(), start=False)
        self.pulse = pulse
        self.tasks_begun = RawValue(ctypes.c_long, 0)
        self.tasks_seen = 0
        pre_execute.connect(self._count_task)

    def _count_task(self, **kwargs: object) -> None:
        self.tasks_begun.value += 1

    def reincarnate(self, process: Any) -> None:
        was_at_a_task = hasattr(process, "timer") and process.timer.value > 0
        if process.exitcode and not was_at_a_task:
            logger.error("A process of the task queue ended with code %s", process.exitcode)
            os._exit(1)
        super().reincarnate(process)

    def show_that_it_works(self) -> None:
        """It does not if tasks wait, a process is free to take them, and none has been begun."""
        if self.pulse.silence < _SECONDS_BETWEEN_CHECKS:
            return
        has_moved = self.tasks_begun.value != self.tasks_seen
        self.tasks_seen = self.tasks_begun.value
        is_anyone_free = any(process.timer.value == _IDLE for process in self.pool)
        if has_moved or not is_anyone_free or not self._has_backlog():
            self.pulse.beat()

    def _has_backlog(self) -> bool:
        try:
            return not self.task_queue.empty() or bool(self.broker.queue_size())
        except DatabaseError:  # starting again would not help
            connections.close_all()
            return False


class _StopEvent:
    """As much of an `Event` as the cluster uses. It waits on it once in each of its rounds."""

    def __init__(self, cluster: _Cluster) -> None:
        self.cluster = cluster

    def is_set(self) -> bool:
        return self.cluster.pulse.is_stopping

    def wait(self, seconds: float) -> bool:
        self.cluster.show_that_it_works()
        return not self.cluster.pulse.rest(seconds)
