"""The worker recovers by itself, and no task keeps a deadline or a reconnection waiting."""

import asyncio
import os
import signal
from contextlib import suppress

import pytest
from django.db import connection
from django.utils import timezone

from portal.exchange import tasks
from portal.exchange.models import Heartbeat
from tests.support import habits, replies
from tests.support.desk import fresh
from tests.support.installation import until

pytestmark = pytest.mark.long
# The watchdog, its four lanes, and the queue's two workers, monitor and pusher.
PROCESSES = 9


def started(portal, *command, **options):
    worker = portal.start(*command or ["qcluster"], **options)
    until(lambda: Heartbeat.last() and len(worker.family()) == PROCESSES)
    return worker


def is_gone(pid):
    with suppress(FileNotFoundError, ProcessLookupError), open(f"/proc/{pid}/stat") as status:  # noqa: PTH123
        return status.read().rpartition(")")[2].split()[0] == "Z"
    return True


def does_a_task():
    last = Heartbeat.last()
    tasks.enqueue(tasks.tick)
    return until(lambda: Heartbeat.last() > last)


def test_it_goes_on_whichever_of_its_processes_is_killed(portal, shared_desk):
    worker = started(portal)
    for position in range(1, PROCESSES):
        victim = sorted(worker.family())[position] if position < 5 else worker.family()[position]
        os.kill(victim, signal.SIGKILL)
        until(lambda: victim not in (family := worker.family()) and len(family) == PROCESSES)  # noqa: B023
        assert does_a_task()


def test_an_idle_worker_writes_nothing_to_the_shared_cache(portal, shared_desk):
    started(portal)
    assert does_a_task()
    with connection.cursor() as cursor:
        cursor.execute("SELECT count(*) FROM portal_cache WHERE cache_key LIKE '%django_q%'")
        assert cursor.fetchone() == (0,)


def test_a_frozen_queue_is_started_again(portal, shared_desk):
    impatient = (
        "from dataclasses import replace; from portal.exchange._worker import lanes, queue, watchdog;"
        "queue._SECONDS_BETWEEN_CHECKS = 1;"
        "watchdog.run([replace(lanes.LANES[0], longest_silence=8), *lanes.LANES[1:]])"
    )
    worker = started(portal, "shell", "-v0", "-c", impatient)
    pusher = worker.family()[-1]
    os.kill(pusher, signal.SIGSTOP)
    tasks.enqueue(tasks.tick)
    worker.says("queue lane is frozen")
    until(lambda: is_gone(pusher))
    assert does_a_task()


def test_none_of_its_processes_outlives_it(portal, shared_desk):
    worker = started(portal)
    family = worker.family()
    worker.kill()
    assert until(lambda: all(map(is_gone, family)))


def test_deadlines_and_reconnections_do_not_wait_for_the_task_queue(portal, shared_desk, remote):
    desk = shared_desk
    cut = desk.hear(desk.file("B1", desk.supply(), motive="03"), replies.b1_accepted())
    supply = desk.supply(code="0021")
    notice = desk.arrives(replies.d1(supply), supply, sender="0021")
    remote.serve(desk.distributor)
    desk.travel("2027-01-08")
    busy = "from django_q.tasks import async_task; [async_task('time.sleep', 600) for _each in range(4)]"
    portal.run("shell", "-v0", "-c", busy)
    portal.start("qcluster")
    until(lambda: fresh(notice).state == "tacitly_accepted")
    desk.do(cut, "reconnect", paid_at=timezone.now())
    assert list(until(remote.files)) == [cut.messages.get(step="03").file_name]
    assert Heartbeat.last() is None


def test_ctrl_c_stops_an_exchange_at_the_next_message(portal, shared_desk, remote):
    class Interrupting(habits.Plain):
        async def rename(self, *arguments):
            if not remote.files():
                command.send_signal(signal.SIGINT)
            await asyncio.sleep(0.5)
            super().rename(*arguments)

    for _message in range(30):
        shared_desk.queue("B1", shared_desk.supply(), motive="01")
    remote.start(habit=Interrupting)
    remote.serve(shared_desk.distributor)
    # A test run in the background ignores Ctrl-C, and its children would too.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    command = portal.start("exchange")
    signal.signal(signal.SIGINT, usual)
    assert command.wait() == 130 and len(remote.files()) < 30 and "Traceback" not in command.log
