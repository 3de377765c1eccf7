import os
import socket
import threading
from datetime import timedelta

import asyncssh
import pytest
from django.utils import timezone

from portal.cases.models import Case, Message
from portal.exchange import health, rounds, sftp, tasks
from portal.exchange.models import IncomingFile
from portal.phrases import say
from portal.supplies import secrets
from tests.exchange.test_intake import notice
from tests.support import replies
from tests.support.desk import fresh, valid
from tests.support.sftp import SECRET, connect


def exchange(distributor, **options):
    return " ".join(map(say, rounds.exchange_with(fresh(distributor), **options).errors))


def test_a_round_delivers_the_queue_and_takes_what_is_offered_once(desk, remote):
    distributor, supply = remote.serve(desk.distributor, encoding="ISO-8859-1"), desk.supply()
    case = desk.queue("B1", supply, motive="01")
    remote.offer("aviso.0", notice(supply))
    assert exchange(distributor) == exchange(distributor) == ""
    [path] = remote.received.iterdir()
    assert path.name == f"4321_1234_B1_01_{supply.cups}_01_{case.code}.xml"
    assert b"I\xf1igo" in path.read_bytes() and valid(path.read_bytes(), "BajaSuspension")
    assert case.messages.get().delivery == "sent"
    assert IncomingFile.objects.count() == 1 and (remote.offered / "aviso.0").exists()


def test_a_reused_name_is_read_again(desk, remote):
    distributor = remote.serve(desk.distributor)
    for number in (1, 2):
        remote.offer("salida.xml", notice(desk.supply(), f"20261221000{number}"))
        os.utime(remote.offered / "salida.xml", (number, number))
        exchange(distributor)
    assert Case.objects.count() == 2


@pytest.mark.parametrize(("choice", "archived"), [("move", ["a.xml", "a.xml.1"]), ("delete", [])])
def test_a_file_is_moved_or_deleted_but_an_unusable_one_stays(desk, remote, choice, archived):
    distributor = remote.serve(desk.distributor, after_reading=choice, archive_folder="leidos")
    remote.offer("roto.xml", b"<Mensaje")
    for number in (1, 2):
        remote.offer("a.xml", notice(desk.supply(), f"20261221000{number}"))
        assert exchange(distributor) == ""
    assert [path.name for path in remote.offered.iterdir()] == ["roto.xml"]
    assert sorted(path.name for path in remote.home.glob("leidos/*")) == archived


def test_a_file_that_is_still_growing_waits_for_the_next_round(desk, remote, monkeypatch):
    distributor, content = remote.serve(desk.distributor, settle_seconds=1), notice(desk.supply())
    remote.offer("a.xml", content[:200])
    monkeypatch.setattr(rounds.time, "sleep", lambda seconds: (remote.offered / "a.xml").write_bytes(content))
    exchange(distributor)
    assert not IncomingFile.objects.exists()
    monkeypatch.undo()
    exchange(distributor)
    assert bytes(IncomingFile.objects.get().content) == content


def test_a_key_logs_in_and_no_secret_is_stored_in_clear(desk, remote):
    key = asyncssh.generate_private_key("ssh-ed25519")
    remote.start(password="otra", client_keys=[key.export_public_key().decode()])
    private = secrets.encrypt(key.export_private_key().decode())
    assert (
        exchange(remote.serve(desk.distributor, encrypted_password="", encrypted_private_key=private)) == ""
    )
    assert "PRIVATE" not in fresh(desk.distributor).encrypted_private_key


def test_a_changed_host_key_stops_the_exchange(desk, remote):
    distributor = remote.serve(desk.distributor)
    exchange(distributor)
    remote.start(key="another")
    desk.queue("B1", desk.supply(), motive="01")
    assert "The server's key has changed from SHA256:" in exchange(distributor)
    assert remote.files() == {}


def test_a_refused_login_is_explained_backs_off_and_recovers_with_the_same_file(desk, remote, clerk, caplog):
    distributor = remote.serve(desk.distributor)
    message = desk.queue("B1", desk.supply(), motive="01").messages.get()
    remote.start(password="otra")
    waits = []
    for _attempt in range(3):
        assert "refused the login" in exchange(distributor)
        wait = fresh(message).retry_at - timezone.now()
        waits.append(round(wait / timedelta(minutes=1)))
        desk.clock.shift(wait + timedelta(seconds=1))
    assert waits == [1, 2, 4]
    assert "has stalled" in clerk.get("/").text and SECRET not in caplog.text
    remote.start()
    assert exchange(distributor) == "" and not health.failing_channels()
    assert remote.files() == {message.file_name: bytes(message.content)}


def test_a_missing_folder_is_named_and_the_message_can_still_be_withdrawn(desk, remote):
    case = desk.queue("B1", desk.supply(), motive="01")
    assert "The server has no “entrada/" in exchange(
        remote.serve(desk.distributor, outgoing_folder="entrada")
    )
    assert desk.do(case, "request_cancellation").state == "cancelled"


def test_a_reconnection_jumps_the_queue_and_files_appear_whole(desk, remote, monkeypatch):
    cut = desk.hear(desk.file("B1", desk.supply(), motive="03"), replies.b1_accepted())
    earlier = desk.queue("B1", desk.supply(), motive="01")
    desk.do(cut, "reconnect", paid_at=timezone.now())
    renamed, rename = [], sftp.Server.rename
    monkeypatch.setattr(sftp.Server, "rename", lambda *args: (renamed.append(args[1:]), rename(*args)))
    exchange(remote.serve(desk.distributor))
    assert [target[-16:-4] for _source, target in renamed] == [cut.code, earlier.code]
    assert all(source.endswith(".part") for source, _target in renamed)


def test_a_hung_server_delays_no_other_and_recovers(shared_desk, remote, settings):
    desk, settings.SFTP_TIMEOUT_SECONDS = shared_desk, 60
    stuck, moving = (desk.queue("B1", desk.supply(code=code), motive="01") for code in ("0021", "1234"))
    remote.serve(desk.distributor)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        connect(stuck.distributor, silent.getsockname()[1], name="A")
        tick = threading.Thread(
            target=rounds.exchange_with_all, args=[[(d, True) for d in tasks.over_sftp()]]
        )
        tick.start()
        hanging = silent.accept()[0]
        while tick.is_alive() and not remote.files():
            tick.join(0.05)
        assert tick.is_alive() and list(remote.files()) == [moving.messages.get().file_name]
        hanging.close()
        tick.join()
        settings.SFTP_TIMEOUT_SECONDS = 1
        assert "did not answer within 1 seconds" in exchange(stuck.distributor, hurry=True)
    settings.SFTP_TIMEOUT_SECONDS = 60
    remote.serve(stuck.distributor)
    desk.clock.shift(timedelta(minutes=6))
    tasks.tick()
    assert not Message.objects.filter(waiting=True).exists()


def test_a_worker_that_was_down_for_a_week_reads_its_messages_before_it_settles(shared_desk, remote):
    desk = shared_desk
    annulled, silent = (desk.arrives(replies.d1(supply), supply) for supply in (desk.supply(), desk.supply()))
    remote.serve(desk.distributor)
    desk.travel("2027-01-04")
    tasks.tick()
    remote.offer("anulacion.xml", desk.answer(annulled, replies.D1_ANNULLED, at="2027-01-05"))
    desk.travel("2027-01-11")
    assert health.worker_is_silent(timezone.now())
    tasks.tick()
    assert list(annulled.events.order_by("pk").values_list("target", flat=True)) == ["pending", "annulled"]
    assert fresh(silent).state == "tacitly_accepted" and not health.worker_is_silent(timezone.now())


def test_the_admin_tests_a_connection_and_never_shows_its_password(desk, remote, supervisor):
    url = f"/admin/supplies/distributor/{desk.distributor.pk}/change/"
    form = supervisor.get(url).tree.get_element_by_id("distributor_form")
    values = dict(form.form_values()) | {"channel": "sftp", "host": "127.0.0.1", "port": remote.port}
    values |= {"username": "atr", "_test": "1"}
    assert "refused the login" in supervisor.post(url, **values | {"password": "mala"}).text
    page = supervisor.post(url, **values | {"password": SECRET})
    assert "the login works" in page.text and SECRET.encode() not in page.content
    assert fresh(desk.distributor).host_key.startswith("ssh-ed25519")


def test_a_poll_asked_for_during_another_round_is_done_by_that_round(desk, remote, monkeypatch):
    distributor = remote.serve(desk.distributor)
    listing = sftp.Server.listing

    def list_and_then_be_asked_again(server, folder):
        monkeypatch.undo()
        files = listing(server, folder)
        remote.offer("tarde.xml", notice(desk.supply()))
        assert rounds.exchange_with(fresh(distributor), poll=True).busy
        return files

    monkeypatch.setattr(sftp.Server, "listing", list_and_then_be_asked_again)
    assert exchange(distributor) == ""
    assert IncomingFile.objects.get().name == "tarde.xml"
    assert not rounds.is_due(fresh(distributor), timezone.now())
