"""Real processes, doubled, starved of disk and locked out."""

import resource
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection, transaction

from portal.cases.models import Case, Event, Message
from tests.exchange.test_intake import notice
from tests.support.http import Caller, fetch
from tests.support.installation import until
from tests.support.pages import upload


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
