import getpass
import os
from pathlib import Path

import asyncssh
import pytest

from portal.supplies import secrets
from tests.live.test_browser import reject_from_today, sign_in
from tests.support.desk import valid
from tests.support.installation import Process, free_port, until
from tests.support.sftp import connect

SSHD = Path("/usr/sbin/sshd")


@pytest.mark.reference
def test_a_public_sample_is_exchanged_with_openssh(portal, shared_desk, page, reference, tmp_path):
    if not SSHD.exists():
        pytest.skip("OpenSSH's server is not installed")
    if os.getuid() == 0:
        Path("/run/sshd").mkdir(exist_ok=True)
    port, host, client = free_port(), *(asyncssh.generate_private_key("ssh-ed25519") for _key in range(2))
    host.write_private_key(tmp_path / "host")
    (tmp_path / "host").chmod(0o600)
    client.write_public_key(tmp_path / "authorized")
    (tmp_path / "sshd_config").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {tmp_path}/host\nAuthorizedKeysFile {tmp_path}/authorized\n"
        "PidFile none\nStrictModes no\nPasswordAuthentication no\nUsePAM yes\n"
        "Subsystem sftp internal-sftp\nForceCommand internal-sftp\n"
    )
    portal.processes.append(Process([SSHD, "-D", "-e", "-f", tmp_path / "sshd_config"]))
    portal.processes[-1].says("listening")
    folders = {name: tmp_path / name for name in ("incoming_folder", "outgoing_folder", "archive_folder")}
    for folder in folders.values():
        folder.mkdir()
    (folders["incoming_folder"] / "D1.XML").write_bytes(
        (reference / "samples/d101_min_with_info.xml").read_bytes()
    )
    shared_desk.travel("2016-06-09")
    shared_desk.supply(cups="ES0116000000011531LK0F")
    login = {
        "username": getpass.getuser(),
        "encrypted_private_key": secrets.encrypt(client.export_private_key().decode()),
    }
    connect(
        shared_desk.distributor,
        port,
        after_reading="move",
        encrypted_password="",
        **login,
        **{n: str(f) for n, f in folders.items()},
    )

    sign_in(page, portal.serve().address)
    reject_from_today(page, "22/06/2016")
    [path] = until(lambda: list(folders["outgoing_folder"].glob("*.xml")))
    assert valid(path.read_bytes(), "RechazoD1").text("CodigoDeSolicitud") == "201605219497"
    assert (folders["archive_folder"] / "D1.XML").exists()
