"""Real processes, killed at random while they move files. ATR_TEST_KILLS is the number for each server."""

import os
import random
import secrets
import signal
import time
from collections import Counter
from contextlib import suppress
from datetime import timedelta

import pytest
from django.db import transaction

from portal.cases.models import Event, Message
from portal.exchange import tasks
from portal.exchange.models import Channel, IncomingFile
from portal.supplies.models import SupplyPoint
from tests.exchange.test_intake import notice, zipped
from tests.support import habits, servers
from tests.support.desk import cups
from tests.support.installation import until

KILLS = int(os.environ.get("ATR_TEST_KILLS", 4))
SEED = int(os.environ.get("ATR_TEST_SEED", 1))
VICTIMS = ["worker", "child", "importer", "sftp"]
# Each round moves three lots of messages: in over SFTP, in through the importer, and out.
LOT = 5
SERVERS = [
    *(pytest.param(name, marks=pytest.mark.long) for name in habits.BY_NAME),
    *(pytest.param(name, marks=pytest.mark.reference) for name in ("OpenSSH", "ProFTPD")),
]
# Those on which a file gets its final name in one step. On the others, a kill can leave it in doubt.
RENAMING = {"Plain", "DeletesWhatWasRead", "OpenSSH", "ProFTPD"}


class Trial:
    def __init__(self, portal, desk, server, zips):
        self.portal, self.desk, self.server, self.zips = portal, desk, server, zips
        self.chance = random.Random(SEED)
        self.codes = []
        self.running = {}

    def start(self, name):
        if name == "sftp":
            self.running[name] = self.server.start()
        elif name == "worker":  # some minutes later, as after a real crash
            self.desk.clock.shift(timedelta(minutes=6))
            self.running[name] = self.portal.start("qcluster")
        else:
            self.running[name] = self.portal.start("import_xml", self.zips)

    def notices(self):
        codes = [f"2026{len(self.codes) + number:08}" for number in range(LOT)]
        self.codes += codes
        return {f"{code}_xml": notice(SupplyPoint(cups=cups(10**6 + int(code[4:]))), code) for code in codes}

    def collect(self):
        """Takes delivered files away at once, as a distributor may, so that a second delivery would show."""
        for path in self.server.received.glob("*.xml"):
            with suppress(FileNotFoundError):
                path.replace(self.server.taken / f"{secrets.token_hex(4)} {path.name}")
        return len(list(self.server.taken.iterdir()))

    def give_work(self, number):
        for name, content in self.notices().items():
            self.server.offer(name, content)
        (self.zips / f"{9999 - number}.zip").write_bytes(zipped(**self.notices()))
        with transaction.atomic():
            for _message in range(LOT):
                self.desk.queue("B1", self.desk.supply(), motive="01")
            tasks.enqueue(tasks.exchange_with, self.desk.distributor.pk, True)

    def wait_for(self, condition):
        """A task dies with its process, and the next minute's tick is not waited for. A clerk lets go of a
        message that two kills in a row have left in doubt.
        """
        asked_at = time.monotonic()

        def ask_again_meanwhile():
            nonlocal asked_at
            if time.monotonic() - asked_at > 2:
                asked_at = time.monotonic()
                for message in Message.objects.filter(delivery="held", waiting=True):
                    self.desk.do(message.case, "release")
                tasks.enqueue(tasks.exchange_with, self.desk.distributor.pk, True)
            return condition()

        until(ask_again_meanwhile, pause=0.005)

    def kill_one(self, number, victim):
        imported = IncomingFile.objects.filter(source="command")
        progress = imported.count if victim == "importer" else self.collect
        before = progress()
        self.give_work(number)
        if victim == "importer":
            self.start(victim)
        self.wait_for(lambda: progress() > before)
        time.sleep(self.chance.uniform(0, 0.1 if victim == "importer" else 0.07 * LOT))
        if victim == "child":
            self.kill_a_child()
        else:
            self.running[victim].crash()
        if victim in ("worker", "sftp"):
            self.start(victim)

    def kill_a_child(self):
        """The one that is exchanging, if any. The worker must recover by itself."""
        children = self.running["worker"].family()[1:]
        holder = Channel.objects.get().holder.split()
        exchanging = [pid for pid in children if str(pid) in holder]
        with suppress(ProcessLookupError):
            os.kill(self.chance.choice(exchanging or children), signal.SIGKILL)

    def finish(self):
        self.portal.run("import_xml", self.zips)
        self.running["worker"].crash()
        self.start("worker")
        unfinished = (Message.objects.filter(waiting=True), IncomingFile.objects.filter(status="pending"))
        self.wait_for(
            lambda: not any(rows.exists() for rows in unfinished) and not any(self.server.offered.iterdir())
        )
        self.collect()


@pytest.mark.parametrize("name", SERVERS)
def test_nothing_is_lost_or_applied_twice_when_processes_are_killed(portal, shared_desk, tmp_path, name):
    server = servers.named(name, portal, tmp_path / "sftp")
    server.serve(shared_desk.distributor, after_reading="delete")
    (tmp_path / "zips").mkdir()
    trial = Trial(portal, shared_desk, server, tmp_path / "zips")
    trial.start("sftp")
    trial.start("worker")
    victims = (VICTIMS * KILLS)[:KILLS]
    trial.chance.shuffle(victims)
    for number, victim in enumerate(victims):
        trial.kill_one(number, victim)
    trial.finish()

    applied = Counter(Event.objects.filter(action="notify").values_list("case__code", flat=True))
    queued = {bytes(message.content) for message in Message.objects.filter(direction="out")}
    received = Counter(path.read_bytes() for path in server.taken.iterdir())
    figures = {
        "kills": len(victims),
        "in": len(trial.codes),
        "out": len(queued),
        "lost in": len(set(trial.codes) - applied.keys()),
        "lost out": len(queued - received.keys()),
        "applied twice": applied.total() - len(applied),
        "delivered twice": sum(count - 1 for content, count in received.items() if content in queued),
        "held for a clerk": Event.objects.filter(action="hold").count(),
        "left empty": received[b""],
    }
    print(f"FIGURES {name}: {figures}")
    assert figures["lost in"] == figures["lost out"] == figures["applied twice"] == 0
    assert received.keys() <= queued | {b""} and len(queued) == len(victims) * LOT
    assert Event.objects.filter(action="mark_delivered").count() == len(queued)
    assert not IncomingFile.objects.filter(status="refused").exists()
    assert name not in RENAMING or figures["delivered twice"] == figures["left empty"] == 0
