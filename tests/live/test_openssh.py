"""Debian's own SFTP servers, as they come and as distributors restrict them."""

import pytest

from portal.exchange import _connection_test
from portal.exchange.models import Channel
from tests.exchange.test_intake import notice
from tests.exchange.test_sftp import exchange
from tests.live.test_browser import reject_from_today, sign_in
from tests.support import servers
from tests.support.desk import valid
from tests.support.installation import until

pytestmark = pytest.mark.reference


@pytest.mark.parametrize(
    ("name", "restriction", "habit"),
    [
        ("OpenSSH", {}, ""),
        ("OpenSSH", {"sftp_options": "-P rename,posix-rename"}, "no_rename"),
        ("ProFTPD", {}, ""),
        ("ProFTPD", {"directives": "<Limit RNFR RNTO>\nDenyAll\n</Limit>"}, "no_rename"),
        ("ProFTPD", {"directives": r"PathDenyFilter \.part$"}, "no_temporary"),
    ],
)
def test_a_restricted_server_is_tested_and_then_gets_each_message_once(
    portal, shared_desk, tmp_path, name, restriction, habit
):
    desk, server = shared_desk, servers.named(name, portal, tmp_path / "sftp")
    server.start(**restriction)
    distributor = server.serve(desk.distributor)
    report = _connection_test.run(distributor)
    assert bool(report.warnings) == bool(habit) and not any(server.received.iterdir())

    (server.home / "real.xml").write_bytes(notice(desk.supply()))
    (server.offered / "enlace.xml").symlink_to(server.home / "real.xml")
    messages = [desk.queue("B1", desk.supply(), motive="01").messages.get() for _message in range(2)]
    assert exchange(distributor) == exchange(distributor) == ""
    received = {path.name: path.read_bytes() for path in server.received.iterdir()}
    assert received == {message.file_name: bytes(message.content) for message in messages}
    assert Channel.objects.get().habit == habit and distributor.cases.filter(kind="D1").count() == 1


def test_a_public_sample_is_exchanged_with_openssh(portal, shared_desk, page, reference, tmp_path):
    server, archive = servers.OpenSSH(portal, tmp_path / "sftp"), tmp_path / "archive"
    server.start()
    server.offer("D1.XML", (reference / "samples/d101_min_with_info.xml").read_bytes())
    shared_desk.travel("2016-06-09")
    shared_desk.supply(cups="ES0116000000011531LK0F")
    server.serve(shared_desk.distributor, after_reading="move", archive_folder=str(archive))

    sign_in(page, portal.serve().address)
    reject_from_today(page, "22/06/2016")
    [path] = until(lambda: list(server.received.glob("*.xml")))
    assert valid(path.read_bytes(), "RechazoD1").text("CodigoDeSolicitud") == "201605219497"
    assert (archive / "D1.XML").exists()
