"""The whole move, in one transaction of the target."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.contrib.auth.models import Permission
from django.contrib.contenttypes.models import ContentType
from django.core.management import call_command
from django.db import IntegrityError, connection, transaction
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from portal import _running
from portal.desk._moving.tables import Table
from portal.desk._signing_in import cache
from portal.phrases import Problem, phrase

_MIGRATIONS = MigrationRecorder.Migration._meta.db_table
# `migrate` fills these by itself, so their rows are nobody's data.
_FILLED_BY_MIGRATE = {_MIGRATIONS, ContentType._meta.db_table, Permission._meta.db_table}


def move(path: Path, *, replace_nul: bool) -> list[Table]:
    """Copies the SQLite file into the portal's PostgreSQL database. The file is only read."""
    if connection.vendor != "postgresql":
        raise Problem(phrase("Set DATABASE_URL to the PostgreSQL database that is to take the data."))
    with _running.kept_stopped(), _frozen(path) as source, transaction.atomic():
        tables = [
            Table(model, source, replace_nul=replace_nul)
            for model in apps.get_models(include_auto_created=True)
            if model._meta.managed and not model._meta.proxy
        ]
        _require_this_release(source)
        _require_nothing_else(source, tables)
        _require_empty_target()
        call_command("migrate", interactive=False, verbosity=0)
        _copy(tables)
    return tables


@contextmanager
def _frozen(path: Path) -> Iterator[sqlite3.Connection]:
    """Nothing can write to it during the block, so no row is left behind."""
    if not path.is_file():
        raise Problem(phrase("There is no SQLite database at %(path)s.", path=path))
    try:
        with closing(sqlite3.connect(path, timeout=settings.DATABASE_WAIT_SECONDS)) as source:
            source.text_factory = lambda raw: raw.decode(errors="surrogateescape")
            source.execute("BEGIN IMMEDIATE")
            yield source
    except sqlite3.Error as error:
        raise Problem(phrase("%(path)s cannot be read: %(cause)s.", path=path, cause=error)) from error


def _require_this_release(source: sqlite3.Connection) -> None:
    applied = set(source.execute(f"SELECT app, name FROM {_MIGRATIONS}"))
    loader = MigrationLoader(None)
    replaced = {key for migration in loader.disk_migrations.values() for key in migration.replaces}
    unknown = applied - loader.disk_migrations.keys() - replaced
    if any(app in apps.app_configs for app, _name in unknown):
        raise Problem(phrase("The SQLite database comes from a newer release. Upgrade first."))
    if loader.graph.nodes.keys() - applied:
        raise Problem(
            phrase(
                "The SQLite database is not up to date. Run “atr-portal migrate” without DATABASE_URL first."
            )
        )


def _require_nothing_else(source: sqlite3.Connection, tables: list[Table]) -> None:
    known = {table.name: {field.column for field in table.fields} for table in tables}
    listing = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB 'sqlite_*' AND name <> ?"
    for (name,) in source.execute(listing, [_MIGRATIONS]).fetchall():
        if name == cache.table():  # the last hours' wrong codes, which are nobody's data
            continue
        columns = {column for (column,) in source.execute("SELECT name FROM pragma_table_info(?)", [name])}
        has_rows = source.execute(f"SELECT 1 FROM {connection.ops.quote_name(name)} LIMIT 1").fetchone()
        if has_rows and columns - known.get(name, set()):
            raise Problem(
                phrase(
                    "The table %(table)s has data of no installed app, which would be lost. "
                    "Add its app to ATR_EXTRA_APPS, or remove that data.",
                    table=name,
                )
            )


def _require_empty_target() -> None:
    with connection.cursor() as cursor:
        for name in sorted(set(connection.introspection.table_names()) - _FILLED_BY_MIGRATE):
            cursor.execute(f"SELECT 1 FROM {connection.ops.quote_name(name)} LIMIT 1")
            if cursor.fetchone():
                raise Problem(
                    phrase(
                        "The PostgreSQL database already holds data, in %(table)s. Use an empty one.",
                        table=name,
                    )
                )


def _copy(tables: list[Table]) -> None:
    names = ", ".join(table.quoted for table in tables)
    with connection.cursor() as cursor:
        connection.check_constraints()  # or the checks still pending from `migrate` would bar TRUNCATE
        cursor.execute(f"TRUNCATE {names} RESTART IDENTITY")
        for table in tables:
            table.copy()
            table.continue_sequence()
        try:
            connection.check_constraints()
        except IntegrityError as error:
            table_name = error.__cause__.diag.table_name  # type: ignore[union-attr]
            raise Problem(
                phrase(
                    "A row of %(table)s refers to one that does not exist. Nothing was changed.",
                    table=table_name,
                )
            ) from error
        for table in tables:
            table.check()
        cursor.execute(f"ANALYZE {names}")
