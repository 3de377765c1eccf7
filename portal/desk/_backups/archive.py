"""The zip: manifest.json, database, documents/, and checksums.json with the SHA-256 of each of those."""

import errno
import hashlib
import io
import json
import os
import zipfile
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO

from portal.phrases import Problem, phrase

# The first format has no checksums.json. Its release refuses this one, whose tables it does not know.
_FORMAT = 2
_MANIFEST = "manifest.json"
_CHECKSUMS = "checksums.json"
_CHUNK = 1024 * 1024


@dataclass
class Manifest:
    """What a backup says of itself."""

    # Django's name for the kind of database.
    database: str
    encryption_key: str
    # Apps that had left migrations in the database and were no longer installed. None if it does not say.
    removed_apps: list[str] | None


class _Outlet(io.RawIOBase):
    """Holds what zipfile writes until it is taken. It cannot seek, so zipfile never goes back."""

    def __init__(self) -> None:
        self.pending = bytearray()

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self.pending += data
        return len(data)

    def take(self) -> bytes:
        taken = bytes(self.pending)
        self.pending.clear()
        return taken


def packed(manifest: Manifest, database: Path, documents: Path) -> Iterator[bytes]:
    """The zip, a piece at a time."""
    outlet = _Outlet()
    checksums = {}
    with zipfile.ZipFile(outlet, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, file in _members(manifest, database, documents):
            digest = hashlib.sha256()
            with file, archive.open(name, "w", force_zip64=True) as member:
                while chunk := file.read(_CHUNK):
                    digest.update(chunk)
                    member.write(chunk)
                    yield outlet.take()
            checksums[name] = digest.hexdigest()
        archive.writestr(_CHECKSUMS, json.dumps(checksums))
    yield outlet.take()


def _members(manifest: Manifest, database: Path, documents: Path) -> Iterator[tuple[str, IO[bytes]]]:
    yield _MANIFEST, io.BytesIO(json.dumps({"format": _FORMAT} | asdict(manifest)).encode())
    yield "database", database.open("rb")
    for folder, _subfolders, names in os.walk(documents, onerror=_raise_unless_gone):
        for path in (Path(folder, name) for name in sorted(names)):
            if path.match(".*.part") or not path.is_file():
                continue
            try:
                file = path.open("rb")
            except FileNotFoundError:  # a job's file, tidied away since the listing
                continue
            yield f"documents/{path.relative_to(documents)}", file


def _raise_unless_gone(error: OSError) -> None:
    """A folder that cannot be read must not be left out in silence."""
    if not isinstance(error, FileNotFoundError):
        raise error


def newer() -> Problem:
    return Problem(phrase("This backup comes from a newer release. Upgrade first."))


def unpack(source: Path, folder: Path) -> Manifest:
    """Extracts it, and raises unless every file is as it was written."""
    try:
        with zipfile.ZipFile(source) as archive:
            stored = json.loads(archive.read(_MANIFEST))
            if stored["format"] > _FORMAT:
                raise newer()
            manifest = Manifest(stored["database"], stored["encryption_key"], stored.get("removed_apps"))
            archive.getinfo("database")  # raises if it is missing
            archive.extractall(folder)  # which checks each file's CRC
            if stored["format"] > 1:
                _compare(json.loads(archive.read(_CHECKSUMS)), archive.namelist(), folder)
    except Problem:
        raise
    except Exception as error:  # zipfile raises many kinds for a damaged archive
        # A damaged offset makes it seek before the start.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise Problem(
            phrase("This is not a backup of the portal, or it is damaged. Nothing was changed.")
        ) from error
    return manifest


def _compare(checksums: dict[str, str], names: list[str], folder: Path) -> None:
    files = {name for name in names if name != _CHECKSUMS and not name.endswith("/")}
    for name in sorted(files | checksums.keys()):
        is_listed = name in files and name in checksums
        if not is_listed or sha256(folder / name) != checksums[name]:
            raise Problem(
                phrase(
                    "The backup is damaged: %(name)s is not as it was written. Nothing was changed.",
                    name=name,
                )
            )


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
