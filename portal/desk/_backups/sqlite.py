"""Consistent copies of the SQLite database, out of the portal and into it."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from django.conf import settings
from django.db import connection


def _copy(source: Path | str, target: Path | str) -> None:
    wait = settings.DATABASE_WAIT_SECONDS
    with (
        closing(sqlite3.connect(source, timeout=wait)) as reader,
        closing(sqlite3.connect(target, timeout=wait)) as writer,
    ):
        reader.backup(writer)


def dump(target: Path) -> None:
    with connection.wrap_database_errors:
        _copy(connection.settings_dict["NAME"], target)


def load(source: Path) -> None:
    connection.close()
    live = connection.settings_dict["NAME"]
    with connection.wrap_database_errors:
        try:
            _copy(source, live)
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode not in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
                raise
            # SQLite does not write over a ruined database, which is just when a backup is needed.
            for suffix in ("-wal", "-shm"):
                Path(f"{live}{suffix}").unlink(missing_ok=True)
            shutil.move(source, live)
