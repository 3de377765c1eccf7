"""Backups, their verification and their restore, by real processes."""

import io
import json
import os
import shutil
import signal
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path
from urllib.parse import quote, urlencode, urlsplit

import pytest

from portal.desk._backups import archive, scratch
from tests.operations.cluster import KEY_PASSWORD, PASSWORD
from tests.operations.desks import DOCUMENT, files, fill, read
from tests.releases.conftest import release  # noqa: F401
from tests.releases.portals import Portal
from tests.support.installation import Installation, until

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("operations")]

NEWER = "INSERT INTO django_migrations (app, name, applied) VALUES ('%s', '9999_later', '2030-01-01')"


def execute(portal, statement):
    with closing(sqlite3.connect(portal.folder / "portal.sqlite3")) as database:
        database.executescript(statement)


def rewritten(backup, target, changes):
    """A sound zip whose files are changed, or left out where a change gives None."""
    with zipfile.ZipFile(backup) as source, zipfile.ZipFile(target, "w") as copy:
        for name in source.namelist():
            content = changes.get(name, bytes)(source.read(name))
            if content is not None:
                copy.writestr(name, content)
    return target


def assert_refused(portal, backup, cause, *options):
    before = files(portal.folder)
    assert cause in portal.run("verify_backup", backup, *options, code=1).stderr
    assert cause in portal.run("restore", backup, "--replace", *options, code=1).stderr
    assert files(portal.folder) == before


@pytest.mark.parametrize("way", ["key", "passphrase"])
def test_an_encrypted_backup_verifies_and_restores_under_other_keys(office, elsewhere, tmp_path, way):
    secret = tmp_path / "secret"
    if way == "key":
        public = office.run("create_backup_key", secret).stdout.strip()
        writing, opening = ["--recipient", public], ["--identity", secret]
    else:
        secret.write_text("una frase $larga\n")
        writing = opening = ["--passphrase-file", secret]
    (tmp_path / "copies").mkdir()
    office.run("backup", tmp_path / "copies", *writing)
    [backup] = (tmp_path / "copies").iterdir()
    assert backup.name.endswith(".zip.age") and b"manifest.json" not in backup.read_bytes()

    before = files(office.folder)
    assert "restauración de prueba" in office.run("verify_backup", backup, *opening).stdout
    assert files(office.folder) == before
    elsewhere.run("restore", backup, *opening)
    assert read(elsewhere) == read(office)
    assert (elsewhere.folder / DOCUMENT).stat().st_mode & 0o777 == 0o600

    backup.write_bytes(backup.read_bytes()[:-1])
    assert_refused(office, backup, "incompleta o alterada", *opening)


def test_a_newer_backup_is_known_by_its_migrations(office, tmp_path):
    execute(office, NEWER % "cases")
    office.run("backup", tmp_path / "copy.zip")
    (office.folder / DOCUMENT).unlink()
    assert_refused(office, tmp_path / "copy.zip", "cases.9999_later")


def test_a_backup_needs_the_apps_that_it_ran_with_and_not_those_already_removed(office, elsewhere, tmp_path):
    extra = {"ATR_EXTRA_APPS": "tests.example_process"}
    office.run("migrate", **extra)
    office.run("backup", tmp_path / "with.zip", **extra)
    office.run("backup", tmp_path / "without.zip")
    assert_refused(office, tmp_path / "with.zip", "ATR_EXTRA_APPS")
    elsewhere.run("restore", tmp_path / "without.zip")
    assert read(elsewhere) == read(office)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"manifest.json": lambda text: json.dumps(json.loads(text) | {"format": 3})}, "más reciente"),
        ({DOCUMENT: lambda content: content + b"x"}, DOCUMENT),
        ({DOCUMENT: lambda content: None}, DOCUMENT),
        (
            {
                "manifest.json": lambda text: json.dumps(json.loads(text) | {"format": 1}),
                "database": lambda content: content[:-8192] + b"\xff" * 8192,
            },
            "base de datos de esta copia está dañada",
        ),
    ],
    ids=["newer format", "altered file", "missing file", "damaged database"],
)
def test_a_spoilt_backup_changes_nothing(original, office, tmp_path, changes, cause):
    assert_refused(office, rewritten(original.backup, tmp_path / "copy.zip", changes), cause)


def test_what_a_backup_lacks_fails_its_verification_and_does_not_stop_its_restore(
    office, elsewhere, tmp_path
):
    (office.folder / DOCUMENT).write_bytes(b"otro")
    office.run("backup", tmp_path / "copy.zip")
    assert (
        "factura no es el que se guardó" in office.run("verify_backup", tmp_path / "copy.zip", code=1).stderr
    )
    (office.folder / DOCUMENT).unlink()
    office.run("backup", tmp_path / "copy.zip", ATR_ENCRYPTION_KEY="another")
    for result in (
        office.run("verify_backup", tmp_path / "copy.zip", code=1),
        elsewhere.run("restore", tmp_path / "copy.zip"),
    ):
        assert "falta el documento 2026/12/factura" in result.stderr
        assert "no descifra las credenciales" in result.stderr
    assert len(json.loads(elsewhere.run("export_cases").stdout)) == 1


def test_a_backup_that_would_not_migrate_fails_its_verification(office, tmp_path):
    execute(office, "DELETE FROM django_migrations WHERE app = 'sessions'")
    office.run("backup", tmp_path / "copy.zip")
    assert "restauración de prueba" in office.run("verify_backup", tmp_path / "copy.zip", code=1).stderr


def test_a_backup_of_a_release_verifies(release, elsewhere, tmp_path):  # noqa: F811
    with Portal(tmp_path / "old") as old:
        old.use(release)
        fill(old)
        old.run("backup", tmp_path / "copy.zip")
    assert "restauración de prueba" in elsewhere.run("verify_backup", tmp_path / "copy.zip").stdout


def test_a_restore_waits_for_the_portal_to_be_stopped_and_mends_a_ruined_database(original, office):
    server = office.serve("--only", "web")
    assert "está en marcha" in office.run("restore", original.backup, "--replace", code=1).stderr
    server.crash()
    for path in office.folder.glob("portal.sqlite3*"):
        path.write_bytes(b"ruined" * 1000)
    office.run("restore", original.backup, "--replace")
    assert read(office) == read(original)


def test_files_that_are_half_written_or_vanish_are_left_out(tmp_path):
    documents = tmp_path / "documents"
    documents.mkdir()
    for name in ("a", "b", "c", ".d.part", "../database"):
        (documents / name).write_bytes(name.encode() * 9)
    zipped = b""
    for piece in archive.packed(archive.Manifest("sqlite", "key", []), tmp_path / "database", documents):
        zipped += piece
        if b"documents/a" in zipped:
            (documents / "b").unlink(missing_ok=True)
    names = zipfile.ZipFile(io.BytesIO(zipped)).namelist()
    assert [name for name in names if name.startswith("documents/")] == ["documents/a", "documents/c"]


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_backup_leaves_no_plain_data_beside_its_target(office, tmp_path, stop):
    public = office.run("create_backup_key", tmp_path / "key").stdout.strip()
    with (office.folder / "documents" / "endless").open("wb") as file:
        file.truncate(2**40)
    copies = tmp_path / "copies"
    copies.mkdir()
    process = office.start("backup", copies / "copy.age", "--recipient", public)
    until(lambda: any(path.stat().st_size > 100 for path in copies.glob("*/backup")))
    with scratch.folder_in(copies):  # which spares a folder in use
        starts = {path.read_bytes()[:3] for path in copies.rglob("*") if path.is_file()}
    process.send_signal(stop)
    process.wait()
    (office.folder / "documents" / "endless").unlink()
    assert starts == {b"", b"age"}
    if stop == signal.SIGKILL:
        office.run("backup", copies / "next.age", "--recipient", public)
        (copies / "next.age").unlink()
    assert [*copies.iterdir(), *office.folder.glob(".atr-*")] == []


@pytest.fixture
def commands_seen(tmp_path):
    """A PATH whose PostgreSQL tools note their command lines."""
    folder = tmp_path / "bin"
    folder.mkdir()
    for name in ("pg_dump", "pg_restore", "psql"):
        (folder / name).write_text(f'#!/bin/sh\necho "$@" >> {folder}/seen\nexec {shutil.which(name)} "$@"\n')
        (folder / name).chmod(0o755)
    return folder


def test_postgresqls_tools_connect_with_every_option_and_show_no_password(cluster, commands_seen, tmp_path):
    options = {
        "sslmode": "verify-full",
        "sslrootcert": cluster.certificate,
        "sslcert": cluster.certificate,
        "sslkey": cluster.client_key(tmp_path),
        "sslpassword": KEY_PASSWORD,
    }
    first, second = (f"{cluster.database('certified')}?{urlencode(options, quote_via=quote)}" for _ in "12")
    path = os.pathsep.join([str(commands_seen), os.environ["PATH"]])
    source = Installation(tmp_path / "source", DATABASE_URL=first, PATH=path)
    target = Installation(tmp_path / "target", DATABASE_URL=second, PATH=path)
    fill(source)
    source.run("backup", tmp_path / "copy.zip")
    assert "restauración de prueba" in source.run("verify_backup", tmp_path / "copy.zip").stdout
    target.run("restore", tmp_path / "copy.zip")
    assert read(target) == read(source)
    seen = Path(commands_seen, "seen").read_text()
    assert seen.count("sslmode=verify-full") == 3
    assert PASSWORD[:6] not in seen and KEY_PASSWORD not in seen
    assert cluster.query(first, "SELECT datname FROM pg_database WHERE datname LIKE 'atr_verify%'") == []


def test_on_postgresql_by_a_socket_the_same_backups_are_refused(cluster, tmp_path):
    name = urlsplit(cluster.database(rights="")).username
    url = f"postgres://{name}@/{name}?port={cluster.port}&host={quote(str(cluster.folder), safe='')}"
    portal = Installation(tmp_path / "data", DATABASE_URL=url)
    fill(portal)
    portal.run("backup", tmp_path / "copy.zip")
    assert "CREATEDB" in portal.run("verify_backup", tmp_path / "copy.zip").stderr
    with Installation(tmp_path / "other machine", DATABASE_URL=url) as other:
        other.start(
            "shell", "-c", "import time; print(Case.objects.count(), 'seen', flush=True); time.sleep(600)"
        )
        other.processes[0].says("1 seen")
        assert "Otro programa" in portal.run("restore", tmp_path / "copy.zip", "--replace", code=1).stderr
    (portal.folder / DOCUMENT).unlink()
    portal.run("backup", tmp_path / "copy.zip")
    assert "falta el documento" in portal.run("verify_backup", tmp_path / "copy.zip", code=1).stderr
    cluster.query(url, NEWER % "cases")
    portal.run("backup", tmp_path / "copy.zip")
    assert_refused(portal, tmp_path / "copy.zip", "cases.9999_later")
