"""A real restore, by a process of its own, into a folder and a database that are thrown away."""

import os
import secrets
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote, urlencode

from django.db import DatabaseError, connection

from portal.desk._backups import postgres
from portal.phrases import Problem, phrase

# Waits up to a minute for each to be gone.
_END_OUR_CONNECTIONS = """
    SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity
    WHERE datname = %s AND usename = session_user AND backend_type = 'client backend'
"""


def is_possible(vendor: str) -> bool:
    """A PostgreSQL backup needs a server on which the portal's user may create a database."""
    if vendor == "sqlite":
        return True
    if connection.vendor != "postgresql":
        return False
    with connection.cursor() as cursor:
        cursor.execute("SELECT rolcreatedb OR rolsuper FROM pg_roles WHERE rolname = current_user")
        return bool(cursor.fetchone()[0])


def rehearse(source: Path, *, vendor: str, folder: Path) -> None:
    if vendor == "sqlite":
        _restore(source, folder, {"DATABASE_URL": ""})
        return
    with _spare_database() as environment:
        _restore(source, folder, environment)


@contextmanager
def _spare_database() -> Iterator[dict[str, str]]:
    """The environment that names it."""
    name = f"atr_verify_{secrets.token_hex(6)}"
    options = postgres.parameters()
    options.pop("dbname", None)
    # Apart, since a password of digits would be read from the address as a number.
    environment = {"PGPASSWORD": options.pop("password")} if "password" in options else {}
    environment["DATABASE_URL"] = f"postgres:///{name}?{urlencode(options, quote_via=quote)}"
    with connection.cursor() as cursor:
        cursor.execute(f"CREATE DATABASE {name} TEMPLATE template0 ENCODING 'UTF8'")
    try:
        yield environment
    finally:
        _drop(name)


def _drop(name: str) -> None:
    """Ends the connections that a stopped trial's tools, or a pooler, still hold.

    WITH (FORCE) would too, but it is refused to an ordinary user while autovacuum works in the database.
    A plain DROP stops autovacuum by itself.
    """
    try:
        with connection.cursor() as cursor:
            cursor.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
            cursor.execute(_END_OUR_CONNECTIONS, [name])
            cursor.execute(f"DROP DATABASE {name}")
    except DatabaseError as error:
        raise Problem(
            phrase(
                "The trial's database could not be deleted, and it is a copy of all the data. "
                "Another program may be connected to it. As PostgreSQL's administrator, run: %(statement)s",
                statement=f"DROP DATABASE {name} WITH (FORCE)",
            )
        ) from error


def _restore(source: Path, folder: Path, database: dict[str, str]) -> None:
    # Another settings module might name the live database whatever the environment says.
    apart = {"ATR_DATA_DIR": str(folder), "DJANGO_SETTINGS_MODULE": "portal.settings", "EMAIL_URL": ""}
    result = subprocess.run(
        [sys.executable, "-P", "-m", "portal", "restore", str(source.absolute())],
        env=os.environ | apart | database,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if result.returncode:
        last_line = result.stderr.strip().rpartition("\n")[2].removeprefix("CommandError: ")
        raise Problem(phrase("A trial restore of this backup failed: %(detail)s", detail=last_line[-400:]))
