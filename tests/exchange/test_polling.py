"""Fetching: nothing is lost or passed over in silence, and nothing waits for a long download."""

import asyncio
import os
from datetime import timedelta

import asyncssh
import pytest
from django.utils import timezone

from portal.cases.models import Case
from portal.exchange import intake, leases, rounds, sftp
from portal.exchange.models import Channel, IncomingFile
from portal.phrases import say
from tests.exchange.test_intake import notice, zipped
from tests.exchange.test_sftp import exchange
from tests.support import habits, replies
from tests.support.desk import fresh


def offer_notices(desk, remote, count):
    supply = desk.supply()
    for number in range(count):
        remote.offer(f"{number:02}.xml", notice(supply, f"2026122100{number:02}"))


def tray():
    return {file.name: say(file.problems[0]) for file in IncomingFile.objects.filter(status="refused")}


@pytest.mark.parametrize(
    ("operation", "at", "after"), [("open", 15, False), ("close", 15, True), ("read", 30, False)]
)
def test_a_dropped_line_loses_nothing_of_a_mailbox_that_deletes_what_was_read(
    desk, remote, operation, at, after
):
    remote.start(habit=habits.dropping(habits.DeletesWhatWasRead, operation, at=at, after=after))
    distributor = remote.serve(desk.distributor)
    offer_notices(desk, remote, 20)
    assert "was lost" in exchange(distributor)
    assert Case.objects.count() >= 14
    assert exchange(distributor) == ""
    assert Case.objects.count() == IncomingFile.objects.count() == 20


def test_a_file_that_vanished_with_its_interrupted_download_is_reported(desk, remote):
    remote.start(habit=habits.dropping(habits.Plain, "read", at=1))
    distributor = remote.serve(desk.distributor)
    offer_notices(desk, remote, 1)
    exchange(distributor)
    (remote.offered / "00.xml").unlink()
    exchange(distributor)
    assert "Ask the distributor to send it again" in tray()["00.xml"]


def test_a_mailbox_that_lists_no_sizes_is_read_to_the_end(desk, remote):
    class Sizeless(habits.DeletesWhatWasRead):
        async def scandir(self, path):
            async for name in super().scandir(path):
                name.attrs.size = 0
                yield name

    remote.start(habit=Sizeless)
    offer_notices(desk, remote, 1)
    assert exchange(remote.serve(desk.distributor)) == "" and Case.objects.count() == 1


def test_links_are_followed_and_what_cannot_be_read_is_reported_once_and_tried_again(desk, remote):
    locked = {b"cerrado.xml"}

    class Locking(habits.Plain):
        def open(self, path, *arguments):
            if path.rpartition(b"/")[2] in locked:
                raise asyncssh.SFTPPermissionDenied("Permission denied")
            return super().open(path, *arguments)

    remote.start(habit=Locking)
    distributor, supply = remote.serve(desk.distributor), desk.supply()
    (remote.home / "real.xml").write_bytes(notice(supply))
    (remote.offered / "enlace.xml").symlink_to("../real.xml")
    (remote.offered / "carpeta").symlink_to("../in")
    (remote.offered / "roto.xml").symlink_to("../nada.xml")
    os.mkfifo(remote.offered / "tubo.xml")
    remote.offer("cerrado.xml", notice(supply, "202612210002"))
    for _round in range(2):
        assert len(rounds.exchange_with(fresh(distributor)).refused) == 3
    assert Case.objects.count() == 1 and IncomingFile.objects.count() == 4
    causes = tray()
    assert "a link" in causes["roto.xml"] and "not an ordinary file" in causes["tubo.xml"]
    assert "Permission denied" in causes["cerrado.xml"]

    locked.clear()
    exchange(distributor)
    assert Case.objects.count() == 2 and "cerrado.xml" not in tray()


@pytest.mark.long
def test_a_listing_may_take_longer_than_the_time_limit_while_it_gets_further(desk, remote, settings):
    class Endless(habits.Plain):
        async def scandir(self, path):
            for number in range(128 * 14):
                if number % 128 == 0:
                    await asyncio.sleep(0.3)
                yield asyncssh.SFTPName(b"%d.xml" % number, attrs=asyncssh.SFTPAttrs(permissions=0o100644))

    remote.start(habit=Endless)
    with sftp.connected(remote.serve(desk.distributor)) as server:
        settings.SFTP_TIMEOUT_SECONDS = 4
        assert len(server.listing("out")) == 128 * 14


@pytest.mark.long
def test_a_folder_of_70000_files_is_listed(desk, remote):
    for number in range(70_000):
        (remote.offered / f"{number}.xml.tmp").touch()
    offer_notices(desk, remote, 1)
    assert exchange(remote.serve(desk.distributor)) == "" and Case.objects.count() == 1


def test_a_server_that_hangs_in_the_middle_of_a_file_times_out(desk, remote, settings):
    class Hanging(habits.Plain):
        async def read(self, *arguments):
            settings.SFTP_TIMEOUT_SECONDS = 30
            await asyncio.sleep(3600)

        def open(self, *arguments):
            settings.SFTP_TIMEOUT_SECONDS = 1
            return super().open(*arguments)

    remote.start(habit=Hanging)
    offer_notices(desk, remote, 1)
    assert "did not answer" in exchange(remote.serve(desk.distributor))


@pytest.fixture
def between_steps(monkeypatch):
    """Runs a function at each step of a download, or of the reading of a zip."""
    monkeypatch.setattr(rounds, "_SECONDS_BETWEEN_LOOKS", -1)
    monkeypatch.setattr(sftp, "_LARGEST_STEP_BYTES", sftp._SMALLEST_STEP_BYTES)

    def at_each_step(function, of="_attend"):
        attend = getattr(rounds._Round, of)
        monkeypatch.setattr(rounds._Round, of, lambda round: (function(), attend(round)))

    return at_each_step


def test_a_long_download_keeps_its_lease(desk, remote, between_steps):
    distributor, is_held = remote.serve(desk.distributor), []
    remote.offer("lote.zip", zipped(a_xml=notice(desk.supply()), b_pdf=os.urandom(400_000)))

    def two_minutes_pass():
        desk.clock.shift(timedelta(minutes=2))
        is_held.append(leases._is_taken(Channel.objects.get()))

    between_steps(two_minutes_pass)
    assert exchange(distributor) == "" and Case.objects.count() == 1
    assert len(is_held) > 10 and all(is_held)


def test_a_reconnection_leaves_in_the_middle_of_a_download(desk, remote, between_steps):
    cut = desk.hear(desk.file("B1", desk.supply(), motive="03"), replies.b1_accepted())
    remote.offer("lote.zip", zipped(b_pdf=os.urandom(400_000)))
    seen = []

    def pay_at_the_third():
        seen.append((len(remote.files()), IncomingFile.objects.filter(source="sftp").exists()))
        if len(seen) == 3:
            desk.do(cut, "reconnect", paid_at=timezone.now())

    between_steps(pay_at_the_third)
    exchange(remote.serve(desk.distributor))
    assert seen[2:5] == [(0, False), (1, False), (1, False)]


def test_a_reconnection_leaves_while_a_zip_is_read_even_if_the_server_hung_up(
    desk, remote, between_steps, monkeypatch
):
    monkeypatch.setattr(intake, "BATCH_MESSAGES", 2)
    cut = desk.hear(desk.file("B1", desk.supply(), motive="03"), replies.b1_accepted())
    supply, seen = desk.supply(), []
    remote.start(habit=habits.dropping(habits.Plain, "open", at=2))
    remote.offer("lote.zip", zipped(**{f"{n}_xml": notice(supply, f"20261221000{n}") for n in range(6)}))

    def pay_at_the_first():
        seen.append((len(remote.files()), Case.objects.filter(kind="D1").count()))
        if len(seen) == 1:
            desk.do(cut, "reconnect", paid_at=timezone.now())

    between_steps(pay_at_the_first, of="_attend_quietly")
    assert exchange(remote.serve(desk.distributor)) == ""
    assert (1, 2) in seen and not tray()


def test_a_file_that_killed_its_reader_is_not_fetched_again_and_is_cleared_once_read(
    desk, remote, monkeypatch
):
    distributor = remote.serve(desk.distributor, after_reading="delete")
    offer_notices(desk, remote, 1)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(intake.reader, "read", lambda content: exec("raise KeyboardInterrupt"))
        exchange(distributor)
    exchange(distributor)
    assert IncomingFile.objects.get().status == "pending" and (remote.offered / "00.xml").exists()
    intake.Intake(desk.rules).sweep(idle=timedelta(0))
    exchange(distributor)
    assert IncomingFile.objects.get().status == "done" and not (remote.offered / "00.xml").exists()


def test_a_file_that_always_drops_the_line_goes_last_and_is_reported(desk, remote):
    class Choking(habits.Plain):
        def open(self, path, *arguments):
            if path.endswith(b"00.xml"):
                self.connection.abort()
            return super().open(path, *arguments)

    remote.start(habit=Choking)
    distributor = remote.serve(desk.distributor)
    offer_notices(desk, remote, 4)
    for _poll in range(3):
        exchange(distributor)
    assert Case.objects.count() == 3 and list(tray()) == ["00.xml"]
