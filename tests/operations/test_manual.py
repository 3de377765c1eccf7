"""An operator follows docs/production.md word for word."""

import json
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.operations.desks import FILLING
from tests.operations.manual import USER, Machine
from tests.support.desk import cups, nif
from tests.support.http import fetch
from tests.support.installation import is_listening, until

pytestmark = [
    pytest.mark.reference,
    pytest.mark.xdist_group("operations"),
    pytest.mark.skipif(
        os.geteuid() != 0 or not all(map(shutil.which, ["sudo", "setpriv", "systemd-analyze"])),
        reason="needs root, sudo, setpriv and systemd",
    ),
]

SECRETS = """
from portal.supplies import secrets
print(secrets.decrypt(Distributor.objects.get().encrypted_password), Document.objects.get().file.read())
"""


@pytest.fixture
def new_machine(cluster):
    with ExitStack() as stack:

        def make():
            machine = Machine(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="atr-"))), cluster)
            stack.callback(machine.switch_off)
            return machine

        yield make


def install(machine, database):
    """Returns the line of DATABASE_URL, which SQLite leaves out."""
    machine.follow("Install")
    line = re.search(r"DATABASE_URL=.*\n", machine.settings.read_text())[0]
    if database == "sqlite":
        machine.settings.write_text(machine.settings.read_text().replace(line, ""))
    else:
        machine.follow("The database")
    machine.follow("The services")
    assert_running(machine, "/healthz")  # the worker shows itself only once there is a retailer
    return line


def add_supply(machine, number):
    rows = f"cups;nif;nombre;apellido1\n{cups(number)};{nif(number)};Ana;Ejemplo"
    (machine.root / "root" / "list.csv").write_text(rows)
    machine.shell("atr-portal import_supplies ~/list.csv")


def work(machine):
    machine.shell("atr-portal init --name Luz --electricity-code 4321")
    add_supply(machine, 1)
    machine.shell(f"atr-portal shell -c {shlex.quote(FILLING)}")


def assert_running(machine, path):
    until(lambda: is_listening(machine.port) or machine.services["atr-portal@web"].poll() is not None)
    until(lambda: fetch(f"http://127.0.0.1:{machine.port}{path}")[0] == 200)
    assert [process.poll() for process in machine.services.values()] == [None, None]


def assert_whole(machine):
    assert_running(machine, "/healthz?strict")
    assert [row["cups"] for row in json.loads(machine.shell("atr-portal export_supplies"))] == [cups(1)]
    assert machine.shell(f"atr-portal shell -v0 -c {shlex.quote(SECRETS)}") == "contraseña b'%PDF-1'\n"
    assert machine.shell(f"find {machine.data} -ignore_readdir_race ! -uid {USER.pw_uid}") == ""
    assert machine.settings.stat().st_mode & 0o777 == 0o600
    assert not (machine.root / "root" / ".local").exists()


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_the_portal_is_installed_backed_up_restored_and_upgraded(new_machine, database):
    machine = new_machine()
    install(machine, database)
    work(machine)
    machine.follow("Backups")
    copies = machine.root / "var/backups/atr-portal"
    for name in ("atr-portal-old.zip.age", "kept.age"):
        (copies / name).touch()
        os.utime(copies / name, (0, 0))
    machine.follow("Every night")
    [nightly] = copies.glob("atr-portal-*")
    assert (copies / "kept.age").exists()
    verdict = machine.shell(f"atr-portal verify_backup {nightly} --identity ~/atr-backup.key")
    assert "restauración de prueba" in verdict
    add_supply(machine, 2)
    machine.follow("Restoring")
    assert_whole(machine)
    machine.follow("Upgrades", "From 1.0")
    assert_whole(machine)
    machine.switch_off()

    replacement = new_machine()
    install(replacement, database)
    shutil.copytree(copies, replacement.root / "var/backups/atr-portal")
    shutil.copy(machine.root / "root/atr-backup.key", replacement.root / "root")
    replacement.follow("Restoring")
    assert_whole(replacement)


def test_the_portal_moves_to_postgresql(new_machine):
    machine = new_machine()
    address = install(machine, "sqlite")
    work(machine)
    machine.follow("The database")
    stopping, moving = machine.blocks("From SQLite to PostgreSQL")
    machine.do(stopping)
    machine.settings.write_text(machine.settings.read_text() + address)
    machine.do(moving)
    (machine.data / "portal.sqlite3").unlink()
    assert_whole(machine)


def test_systemd_finds_no_fault_in_the_units(new_machine):
    machine = new_machine()
    machine.follow("Install")
    for block in [*machine.blocks("The services"), *machine.blocks("Every night")]:
        if block["path"]:
            machine.do(block)

    def complaints():
        units = [
            "atr-portal@web.service",
            "atr-portal@worker.service",
            "atr-backup.service",
            "atr-backup.timer",
        ]
        environment = os.environ | {"SYSTEMD_UNIT_PATH": f"{machine.units}:"}
        command = ["systemd-analyze", "verify", *units]
        result = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
        # A misspelt directive is only a warning. The one about `nobody` is of this test's making.
        return [line for line in result.stderr.splitlines() if "atr" in line and "nobody" not in line]

    assert complaints() == []
    with (machine.units / "atr-.service.d" / "common.conf").open("a") as common:
        common.write("ProtectSistem=strict\n")
    assert len(complaints()) >= 3
