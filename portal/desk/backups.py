"""A backup is one zip: the database in its own format, the documents, and the key of the stored logins."""

import json
import os
import shutil
import sqlite3
import subprocess
import tempfile
import zipfile
from contextlib import closing
from dataclasses import asdict, dataclass
from pathlib import Path

from django.conf import settings
from django.db import connection

from portal.desk import setting_up
from portal.exchange.models import Channel, IncomingFile
from portal.phrases import Problem, phrase
from portal.supplies import secrets
from portal.supplies.models import Distributor

FORMAT = 1


@dataclass
class _Manifest:
    """What a backup says of itself, in its manifest.json."""

    format: int
    # Django's name for the kind of database.
    database: str
    encryption_key: str


def _postgres(program: str, *arguments: str) -> None:
    database = connection.settings_dict
    names = {
        "PGDATABASE": "NAME",
        "PGUSER": "USER",
        "PGPASSWORD": "PASSWORD",
        "PGHOST": "HOST",
        "PGPORT": "PORT",
    }
    environment = os.environ | {
        variable: str(database[key]) for variable, key in names.items() if database[key]
    }
    if not shutil.which(program):
        raise Problem(
            phrase("%(program)s is not installed. It comes with PostgreSQL's client tools.", program=program)
        )
    result = subprocess.run([program, *arguments], env=environment, capture_output=True, text=True)
    if result.returncode:
        raise Problem(
            phrase("%(program)s failed: %(detail)s", program=program, detail=result.stderr.strip()[-400:])
        )


def _copy_sqlite(source: Path | str, target: Path | str) -> None:
    wait = settings.DATABASE_WAIT_SECONDS
    with (
        closing(sqlite3.connect(source, timeout=wait)) as reader,
        closing(sqlite3.connect(target, timeout=wait)) as writer,
    ):
        reader.backup(writer)


def back_up(target: Path) -> None:
    """Documents never change and are written before their rows, so copying them last misses none."""
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        database = Path(folder, "database")
        draft = Path(folder, "backup.zip")
        if connection.vendor == "sqlite":
            _copy_sqlite(connection.settings_dict["NAME"], database)
        else:
            _postgres("pg_dump", "--format=custom", "--no-owner", "--no-privileges", f"--file={database}")
        draft.touch(0o600)
        _pack(draft, database)
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        draft.replace(target)


def _pack(target: Path, database: Path) -> None:
    manifest = _Manifest(FORMAT, connection.vendor, settings.ENCRYPTION_KEY)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("manifest.json", json.dumps(asdict(manifest)))
        archive.write(database, "database")
        for path in sorted(Path(settings.MEDIA_ROOT).rglob("*")):
            if path.is_file():
                archive.write(path, f"documents/{path.relative_to(settings.MEDIA_ROOT)}")


def _unpack(source: Path, folder: str) -> _Manifest:
    """Raises, before anything of ours is touched, if this portal cannot take the backup."""
    try:
        with zipfile.ZipFile(source) as archive:
            stored = json.loads(archive.read("manifest.json"))
            manifest = _Manifest(stored["format"], stored.get("database"), stored["encryption_key"])
            is_newer = manifest.format > FORMAT
            archive.getinfo("database")  # raises if it is missing
            archive.extractall(folder)
    except OSError:
        raise
    except Exception as error:  # zipfile raises many kinds for a damaged archive
        raise Problem(
            phrase("This is not a backup of the portal, or it is damaged. Nothing was changed.")
        ) from error
    if is_newer:
        raise Problem(phrase("This backup comes from a newer release. Upgrade first."))
    if manifest.database != connection.vendor:
        raise Problem(
            phrase(
                "This is a backup of a %(theirs)s database, and this one is %(ours)s.",
                theirs=manifest.database,
                ours=connection.vendor,
            )
        )
    return manifest


def _holds_data() -> bool:
    has_tables = Distributor._meta.db_table in connection.introspection.table_names()
    return has_tables and (Distributor.objects.exists() or IncomingFile.objects.exists())


def restore(source: Path, *, replace: bool) -> None:
    """Put a backup in place and migrate it. Only with `replace` does it overwrite a portal in use."""
    if not replace and _holds_data():
        raise Problem(
            phrase("This portal already holds data. Stop it, and add --replace to overwrite that data.")
        )
    with tempfile.TemporaryDirectory(dir=settings.DATA_DIR) as folder:
        manifest = _unpack(source, folder)
        database = Path(folder, "database")
        documents = Path(folder, "documents")
        if documents.exists():
            shutil.copytree(documents, settings.MEDIA_ROOT, dirs_exist_ok=True)
        if connection.vendor == "sqlite":
            connection.close()
            _copy_sqlite(database, connection.settings_dict["NAME"])
        else:
            _restore_postgres(database)
    setting_up.migrate()
    Channel.objects.update(holder="", held_until=None)
    _encrypt_logins_again(manifest.encryption_key)


def _encrypt_logins_again(old_key: str) -> None:
    """The backup may come from an installation with another key."""
    for distributor in Distributor.objects.all():
        for name in ("encrypted_password", "encrypted_private_key"):
            secret = secrets.decrypt(getattr(distributor, name), key=old_key)
            setattr(distributor, name, secrets.encrypt(secret))
        distributor.save()


def _restore_postgres(dump: Path) -> None:
    """One transaction, which also drops the tables that a later release added."""
    script = dump.with_suffix(".sql")
    _postgres("pg_restore", "--no-owner", "--no-privileges", f"--file={script}", str(dump))
    tables = ", ".join(map(connection.ops.quote_name, connection.introspection.table_names()))
    connection.close()
    drop = [f"--command=DROP TABLE {tables} CASCADE"] if tables else []
    _postgres(
        "psql",
        "--no-psqlrc",
        "--quiet",
        "--single-transaction",
        "--set=ON_ERROR_STOP=1",
        *drop,
        f"--file={script}",
    )
