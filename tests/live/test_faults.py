"""Real processes, killed, doubled, starved of disk and locked out."""

import os
import random
import resource
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db import connection, transaction

from portal.cases.models import Case, Event, Message
from portal.exchange import tasks
from portal.exchange.models import IncomingFile
from tests.exchange.test_intake import notice, zipped
from tests.support.desk import valid
from tests.support.http import Caller, fetch
from tests.support.installation import free_port, until
from tests.support.pages import upload
from tests.support.sftp import SECRET, connect

# Each round moves three lots of messages: in over SFTP, in through the importer, and out.
KILLS, LOT = (54, 13) if os.environ.get("ATR_TEST_FAULTS") == "full" else (6, 8)
SEED = int(os.environ.get("ATR_TEST_SEED", 1))


class Collector:
    """Takes delivered files away as a distributor does, so that a second delivery would show."""

    def __init__(self, folder):
        self.folder, self.files = folder, []

    def collect(self):
        for path in self.folder.glob("*.xml"):
            taken = path.replace(self.folder.parent / "taken")
            self.files.append((path.name, taken.read_bytes()))
        return len(self.files)


def queued_files():
    return {(m.file_name, bytes(m.content)) for m in Message.objects.filter(direction="out")}


@pytest.mark.long
def test_nothing_is_lost_or_repeated_when_processes_are_killed_at_random(portal, shared_desk, tmp_path):
    desk, chance, port, home = shared_desk, random.Random(SEED), free_port(), tmp_path / "sftp" / "atr"
    for folder in (home / "in", home / "out", tmp_path / "zips"):
        folder.mkdir(parents=True)
    connect(desk.distributor, port, after_reading="delete")
    collector, codes, supply = Collector(home / "in"), [], desk.supply()

    def notices():
        fresh_codes = [f"2026{len(codes) + n:08}" for n in range(LOT)]
        codes.extend(fresh_codes)
        return {f"{code}_xml": notice(supply, code) for code in fresh_codes}

    def start(name):
        if name == "sftp":
            server = portal.start(home.parent, port, SECRET, module="tests.support.sftp_process")
            return server.says("listening") and server
        if name == "worker":  # some minutes later, as after a real crash
            desk.clock.shift(timedelta(minutes=6))
        return portal.start(*(["qcluster"] if name == "worker" else ["import_xml", tmp_path / "zips"]))

    def progress(victim):
        if victim == "importer":
            return IncomingFile.objects.filter(source="command").count()
        return collector.collect()

    running = {name: start(name) for name in ("sftp", "worker")}
    victims = ["worker", "importer", "sftp"] * (KILLS // 3)
    chance.shuffle(victims)
    for number, victim in enumerate(victims):
        before = progress(victim)
        for name, content in notices().items():
            (home / "draft").write_bytes(content)
            (home / "draft").replace(home / "out" / name)
        (tmp_path / "zips" / f"{99 - number}.zip").write_bytes(zipped(**notices()))
        with transaction.atomic():
            for _message in range(LOT):
                desk.queue("B1", desk.supply(), motive="01")
            tasks.enqueue(tasks.exchange_with, desk.distributor.pk, True)
        if victim == "importer":
            running[victim] = start(victim)
        until(lambda: progress(victim) > before, pause=0.005)  # noqa: B023
        time.sleep(chance.uniform(0, 0.1 if victim == "importer" else 0.04 * LOT))
        running[victim].crash()
        if victim != "importer":
            running[victim] = start(victim)

    portal.run("import_xml", tmp_path / "zips")
    running["worker"].crash()
    desk.clock.shift(timedelta(minutes=31))
    start("worker")
    tasks.enqueue(tasks.tick)
    unfinished = (Message.objects.filter(waiting=True), IncomingFile.objects.filter(status="pending"))
    until(
        lambda: (
            collector.collect()
            and not any(rows.exists() for rows in unfinished)
            and not any((home / "out").iterdir())
        )
    )
    collector.collect()

    assert Counter(Event.objects.filter(action="notify").values_list("case__code", flat=True)) == Counter(
        codes
    )
    assert not IncomingFile.objects.filter(status="refused").exists()
    assert set(collector.files) == queued_files() and len(queued_files()) == KILLS * LOT
    assert all(valid(content, "BajaSuspension") for _name, content in collector.files)
    assert Event.objects.filter(action="mark_delivered").count() == KILLS * LOT
    print(
        f"{KILLS} kills, {len(codes)} in, {KILLS * LOT} out, {len(collector.files) - KILLS * LOT} sent again"
    )


@pytest.mark.long
def test_two_portals_on_one_database_repeat_no_file_code_or_transition(portal, shared_desk, remote):
    desk, collector = shared_desk, Collector(remote.received)
    supplies = [desk.supply() for _supply in range(20)]
    desk.take(*(notice(supply, f"2026{supply.pk:08}") for supply in supplies[10:]))
    notices = list(Case.objects.all())
    for supply in supplies[10:]:
        remote.offer(f"{supply.pk}.xml", notice(supply, f"2027{supply.pk:08}"))
    remote.serve(desk.distributor)
    addresses = [portal.serve().address for _machine in range(2)]
    callers = [Caller(desk.clerk), Caller(desk.supervisor)]
    posts = [(f"/new/B1/?supply={supply.pk}", {"motive": "02"}) for supply in supplies[:10]]
    posts += [
        (f"/cases/{c.pk}/do/reject/", {"code": "F1", "comment": "No.", "version": c.version}) for c in notices
    ]
    with ThreadPoolExecutor(8) as pool:
        calls = [
            pool.submit(caller.post, address + path, **values)
            for path, values in posts
            for caller, address in zip(callers, addresses, strict=True)
        ]
        until(lambda: collector.collect() >= 20, pause=0.005)
    assert Counter(call.result()[0] for call in calls) == {302: 20, 200: 20}
    until(lambda: Case.objects.count() == 30 and not Message.objects.filter(waiting=True).exists())
    collector.collect()
    assert sorted(collector.files) == sorted(queued_files()) and len(collector.files) == 20
    assert len(set(Case.objects.filter(kind="B1").values_list("code", flat=True))) == 10
    assert max(Counter(Event.objects.values_list("case", "action")).values()) == 1


@pytest.mark.long
def test_a_locked_database_is_explained_and_the_portal_goes_on_afterwards(portal, shared_desk, remote):
    desk, caller = shared_desk, Caller(shared_desk.clerk)
    remote.serve(desk.distributor)
    server = portal.serve(ATR_DATABASE_WAIT_SECONDS="1")
    url = f"{server.address}/new/B1/?supply={desk.supply().pk}"
    with transaction.atomic():  # on SQLite, beginning is enough
        if connection.vendor == "postgresql":
            connection.cursor().execute("LOCK TABLE cases_case, django_q_ormq IN EXCLUSIVE MODE")
        status, text = caller.post(url, motive="02")
        assert status == 503 and "The database is locked by another program" in text
        time.sleep(3)
    assert caller.post(url, motive="02")[0] == 302
    assert len(until(remote.files)) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="changes the limits of running processes")
@pytest.mark.long
def test_a_full_disk_is_explained_and_the_portal_goes_on_afterwards(portal, shared_desk):
    server, caller = portal.serve(), Caller(shared_desk.clerk)

    def send(room):
        server.limit_files(room)
        rows = "cups;nif;razon_social\nES1234000000000001JN0F;B12345674;Ejemplo SL"
        return caller.post(f"{server.address}/import/supplies/", file=upload("s.csv", rows))

    # The disk fills under a worker that is running, not at whatever point its start-up has reached.
    until(lambda: fetch(f"{server.address}/healthz?strict")[0] == 200)
    assert caller.post(f"{server.address}/import/supplies/")[0] == 200
    status, text = send(1)
    assert status == 503 and "The disk is full" in text
    time.sleep(3)
    assert send(resource.RLIM_INFINITY)[0] == 302
    assert until(shared_desk.distributor.supplies.first).customer.name == "Ejemplo SL"
