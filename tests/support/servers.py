"""Distributors' servers as processes on loopback: Debian's OpenSSH and ProFTPD, and ours with each habit."""

import getpass
import grp
import os
from pathlib import Path

import asyncssh
import pytest

from portal.supplies import secrets
from tests.support.installation import Process, free_port, is_listening, until
from tests.support.sftp import SECRET, connect

SSHD = Path("/usr/sbin/sshd")
PROFTPD = Path("/usr/sbin/proftpd")


class Server:
    """`start` may be called again after its process was killed."""

    def __init__(self, portal, root):
        self.portal, self.root, self.port = portal, root, free_port()
        self.home = root / "atr"
        self.received, self.offered, self.taken = (self.home / name for name in ("in", "out", "taken"))
        for folder in (self.received, self.offered, self.taken):
            folder.mkdir(parents=True)

    def offer(self, name, content):
        (self.home / "draft").write_bytes(content)
        (self.home / "draft").replace(self.offered / name)

    def run(self, *command):
        self.portal.processes.append(process := Process(command))
        until(lambda: is_listening(self.port) or process.poll() is not None, pause=0.02)
        assert process.poll() is None, process.log
        return process


class WithHabit(Server):
    def __init__(self, portal, root, habit):
        super().__init__(portal, root)
        self.habit = habit

    def start(self):
        process = self.portal.start(
            self.root, self.port, SECRET, self.habit, module="tests.support.sftp_process"
        )
        return process.says("listening") and process

    def serve(self, distributor, **fields):
        return connect(distributor, self.port, **fields)


class SignedInByKey(Server):
    def __init__(self, portal, root):
        if not self.program.exists():
            pytest.skip(f"{self.program} is not installed")
        super().__init__(portal, root)
        self.key = asyncssh.generate_private_key("ecdsa-sha2-nistp256")
        asyncssh.generate_private_key("ecdsa-sha2-nistp256").write_private_key(root / "host", "pkcs1-pem")
        (root / "host").chmod(0o600)

    def serve(self, distributor, **fields):
        login = {
            "username": getpass.getuser(),
            "encrypted_password": "",
            "encrypted_private_key": secrets.encrypt(self.key.export_private_key().decode()),
        }
        folders = {"incoming_folder": str(self.offered), "outgoing_folder": str(self.received)}
        return connect(distributor, self.port, **login | folders | fields)


class OpenSSH(SignedInByKey):
    program = SSHD

    def start(self, *, sftp_options=""):
        if os.getuid() == 0:
            Path("/run/sshd").mkdir(exist_ok=True)
        self.key.write_public_key(self.root / "authorized")
        lines = [
            f"ListenAddress 127.0.0.1:{self.port}",
            f"HostKey {self.root}/host",
            f"AuthorizedKeysFile {self.root}/authorized",
            "PidFile none",
            "StrictModes no",
            "PasswordAuthentication no",
            "UsePAM yes",
            "Subsystem sftp internal-sftp",
            f"ForceCommand internal-sftp {sftp_options}",
        ]
        (self.root / "config").write_text("\n".join(lines) + "\n")
        return self.run(SSHD, "-D", "-e", "-f", self.root / "config")


class ProFTPD(SignedInByKey):
    program = PROFTPD

    def start(self, *, directives=""):
        self.key.write_public_key(self.root / "authorized", "rfc4716")
        lines = [
            "LoadModule mod_sftp.c",
            "ServerType standalone",
            "DefaultAddress 127.0.0.1",
            "SocketBindTight on",
            "UseIPv6 off",
            "UseReverseDNS off",
            f"Port {self.port}",
            f"User {getpass.getuser()}",
            f"Group {grp.getgrgid(os.getgid()).gr_name}",
            f"PidFile {self.root}/pid",
            "ScoreboardFile off",
            "DelayEngine off",
            "DelayTable none",
            "WtmpLog off",
            "TransferLog none",
            "AuthOrder mod_auth_unix.c",
            "RootLogin on",
            "UseFtpUsers off",
            "RequireValidShell off",
            "AllowOverwrite on",
            "SFTPEngine on",
            f"SFTPHostKey {self.root}/host",
            "SFTPAuthMethods publickey",
            f"SFTPAuthorizedUserKeys file:{self.root}/authorized",
            directives,
        ]
        (self.root / "config").write_text("\n".join(lines) + "\n")
        return self.run(PROFTPD, "--nodaemon", "--config", self.root / "config")


def named(name, portal, root):
    real = {"OpenSSH": OpenSSH, "ProFTPD": ProFTPD}
    return real[name](portal, root) if name in real else WithHabit(portal, root, name)
