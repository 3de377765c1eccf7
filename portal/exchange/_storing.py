"""Where an incoming file's bytes lie: in its row, or on the disk if they are many.

A database holds a value several times over while it stores or returns it, so a large one would not fit in
memory. Files on the disk are named by their SHA-256, never change, and are written before their rows.
"""

import hashlib
import os
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from django.conf import settings
from django.db import models
from django.db.models.query_utils import DeferredAttribute

from portal import limits

LARGEST_IN_A_ROW = 8 * limits.MEGABYTE
_FOLDER = "incoming"
_SECONDS_OF_A_LEFTOVER = 24 * 3600


class Kept(NamedTuple):
    """Bytes that are on the disk for good. `name` is below `MEDIA_ROOT`."""

    name: str
    sha256: str
    size: int


def spool() -> IO[bytes]:
    """A temporary file that leaves memory as it grows. /tmp may itself be memory, so it is not there."""
    return tempfile.SpooledTemporaryFile(LARGEST_IN_A_ROW, dir=str(settings.DATA_DIR))


def keep(source: IO[bytes]) -> Kept:
    folder = Path(settings.MEDIA_ROOT, _FOLDER)
    folder.mkdir(parents=True, exist_ok=True)
    _remove_leftovers(folder)
    digest = hashlib.sha256()
    source.seek(0)
    with tempfile.NamedTemporaryFile(dir=folder, prefix=".", suffix=".part", delete=False) as draft:
        try:
            while block := source.read(limits.MEGABYTE):
                digest.update(block)
                draft.write(block)
            draft.flush()
            os.fsync(draft.fileno())
            Path(draft.name).replace(folder / digest.hexdigest())
        finally:
            Path(draft.name).unlink(missing_ok=True)
        size = draft.tell()
    sync_folder(folder)
    return Kept(f"{_FOLDER}/{digest.hexdigest()}", digest.hexdigest(), size)


def sync_folder(folder: Path) -> None:
    """Make its names outlast a power cut, as a commit that speaks of them will."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _remove_leftovers(folder: Path) -> None:
    """Those of a process that was killed while it wrote."""
    for path in folder.glob(".*.part"):
        with suppress(FileNotFoundError):
            if time.time() - path.stat().st_mtime > _SECONDS_OF_A_LEFTOVER:
                path.unlink()


class _WhereverTheyLie(DeferredAttribute):
    def __get__(self, instance: Any, cls: Any = None) -> Any:
        if instance is None or not instance.stored:
            return super().__get__(instance, cls)
        with instance.stored.open("rb") as file:
            return file.read()

    def __set__(self, instance: Any, value: Any) -> None:
        vars(instance)[self.field.attname] = value


class ContentField(models.BinaryField):
    """Gives a program the file's bytes even when they are on the disk. The column is then empty."""

    descriptor_class = _WhereverTheyLie

    def pre_save(self, model_instance: Any, add: bool) -> Any:
        return b"" if model_instance.stored else super().pre_save(model_instance, add)

    def deconstruct(self) -> Any:
        name, _path, arguments, options = super().deconstruct()
        return name, "django.db.models.BinaryField", arguments, options
