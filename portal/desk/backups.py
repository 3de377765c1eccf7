"""A backup is one zip: the database in its own format, the documents, and the key of the stored logins."""

import os
import shutil
from pathlib import Path

from django.conf import settings
from django.db import connection

from portal import _running
from portal.desk import setting_up
from portal.desk._backups import archive, contents, encryption, logins, postgres, scratch, sqlite
from portal.desk._backups.keys import NONE, Keys
from portal.exchange.models import Channel, IncomingFile
from portal.phrases import Phrase, Problem, phrase
from portal.supplies.models import Distributor

# The oldest format that can be restored.
FORMAT = 1


def back_up(target: Path, *, keys: Keys = NONE) -> None:
    """Documents never change and are written before their rows, so copying them last misses none."""
    _require_place_for(target)
    # An encrypted backup may be going to a disk that must never see the data.
    private = settings.DATA_DIR if keys.encrypts else target.parent
    with scratch.folder_in(private) as inside, scratch.folder_in(target.parent) as beside:
        database = inside / "database"
        draft = beside / "backup"
        manifest = archive.Manifest(connection.vendor, settings.ENCRYPTION_KEY, contents.removed_apps())
        if connection.vendor == "sqlite":
            sqlite.dump(database)
        else:
            postgres.dump(database)
        draft.touch(0o600)
        with draft.open("wb") as file:
            encryption.write(archive.packed(manifest, database, Path(settings.MEDIA_ROOT)), file, keys)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)


def _require_place_for(target: Path) -> None:
    if not target.parent.is_dir():
        raise Problem(phrase("The folder %(folder)s does not exist.", folder=target.parent))
    if target.resolve().is_relative_to(Path(settings.MEDIA_ROOT).resolve()):
        raise Problem(phrase("A backup cannot go in the documents folder, which it copies."))


def _holds_data() -> bool:
    has_tables = Distributor._meta.db_table in connection.introspection.table_names()
    return has_tables and (Distributor.objects.exists() or IncomingFile.objects.exists())


def restore(source: Path, *, replace: bool, keys: Keys = NONE) -> list[Phrase]:
    """Put a backup in place and migrate it. Only with `replace` does it overwrite a portal in use.

    Returns a sentence for each document or login that the backup lacks.
    """
    if not replace and _holds_data():
        raise Problem(
            phrase("This portal already holds data. Stop it, and add --replace to overwrite that data.")
        )
    with _running.kept_stopped(), scratch.folder_in(settings.DATA_DIR) as folder:
        backup = contents.unpack(encryption.opened(source, keys, scratch=folder), folder / "contents")
        _require_same_kind(backup.manifest)
        contents.require_restorable(backup)
        gaps = contents.gaps(backup)
        _put_documents(backup.documents)
        if connection.vendor == "sqlite":
            sqlite.load(backup.database)
        else:
            postgres.load(backup.database)
        setting_up.migrate()
        Channel.objects.update(holder="", held_until=None)
        logins.encrypt_again(backup.manifest.encryption_key)
    return gaps


def _require_same_kind(manifest: archive.Manifest) -> None:
    if manifest.database != connection.vendor:
        raise Problem(
            phrase(
                "This is a backup of a %(theirs)s database, and this one is %(ours)s.",
                theirs=manifest.database,
                ours=connection.vendor,
            )
        )


def _put_documents(source: Path) -> None:
    """Each in one step, so that a disk that fills up spoils none of those already there."""
    for path in [path for path in source.rglob("*") if path.is_file()]:
        target = settings.MEDIA_ROOT / path.relative_to(source)
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name}.part")
        path.chmod(0o600)
        shutil.move(path, draft)
        draft.replace(target)
