"""A backup once unpacked, and the checks of what it holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from django.apps import apps
from django.db import connection, models
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from portal.desk._backups import archive, factors, logins, snapshots
from portal.desk.models import Job
from portal.phrases import Phrase, Problem, phrase
from portal.supplies import secrets


@dataclass
class Contents:
    manifest: archive.Manifest
    database: Path
    documents: Path

    @property
    def snapshot(self) -> snapshots.Snapshot:
        return snapshots.at(self.database, self.manifest.database)


def unpack(source: Path, folder: Path) -> Contents:
    return Contents(archive.unpack(source, folder), folder / "database", folder / "documents")


def removed_apps() -> list[str]:
    """Those that have migrations in the live database, and are not installed."""
    applied = {app for app, _name in MigrationRecorder(connection).applied_migrations()}
    return sorted(applied - apps.app_configs.keys())


def require_restorable(contents: Contents) -> None:
    """Raises if its database is damaged, or has had a migration that this release does not know."""
    contents.snapshot.check()
    rows = contents.snapshot.rows(MigrationRecorder.Migration._meta.db_table, ["app", "name"])
    applied = {(row["app"], row["name"]) for row in rows}
    if not applied:
        raise snapshots.damaged()
    on_disk = MigrationLoader(None).disk_migrations
    known = on_disk.keys() | {key for migration in on_disk.values() for key in migration.replaces}
    removed = contents.manifest.removed_apps
    for app, name in sorted(applied - known):
        if app in apps.app_configs:
            raise Problem(
                phrase(
                    "This backup comes from a newer release: it has the migration %(migration)s. "
                    "Upgrade first. Nothing was changed.",
                    migration=f"{app}.{name}",
                )
            )
        # Only the first release's backups do not list them, and no app of that release is gone.
        if removed is not None and app not in removed:
            raise Problem(
                phrase(
                    "This backup has the app “%(app)s”, which is not installed. Upgrade first if it comes "
                    "from a newer release, or add the app to ATR_EXTRA_APPS. Nothing was changed.",
                    app=app,
                )
            )


def gaps(contents: Contents) -> list[Phrase]:
    """What would be lacking after a restore. None of it keeps the rest from being restored."""
    return [*_lost_files(contents), *_unreadable_logins(contents), *_unreadable_factors(contents)]


def _lost_files(contents: Contents) -> Iterator[Phrase]:
    for model in apps.get_models():
        columns = [
            str(field.column) for field in model._meta.local_fields if isinstance(field, models.FileField)
        ]
        if not columns or model is Job:  # a job's files are temporary
            continue
        # A row's sha256 is that of its file, if it has only one.
        wanted = [*columns, "sha256"] if len(columns) == 1 else columns
        for row in contents.snapshot.rows(model._meta.db_table, wanted):
            checksum = row.pop("sha256", "")
            for name in filter(None, row.values()):
                if not (contents.documents / name).is_file():
                    yield phrase("The backup lacks the document %(name)s.", name=name)
                elif checksum and archive.sha256(contents.documents / name) != checksum:
                    yield phrase("The document %(name)s is not the one that was stored.", name=name)


def _unreadable_logins(contents: Contents) -> Iterator[Phrase]:
    for model, columns in logins.columns().items():
        for row in contents.snapshot.rows(model._meta.db_table, ["name", *columns]):
            name = row.pop("name", model._meta.verbose_name)
            try:
                for token in row.values():
                    secrets.decrypt(token, key=contents.manifest.encryption_key)
            except secrets.WrongKey:
                yield phrase(
                    "The backup's key does not open the login of %(name)s. Enter it again.", name=name
                )


def _unreadable_factors(contents: Contents) -> Iterator[Phrase]:
    for name in factors.unreadable(contents.snapshot, contents.manifest.encryption_key):
        yield phrase("The backup's key does not open the second factor of %(name)s. Reset it.", name=name)
