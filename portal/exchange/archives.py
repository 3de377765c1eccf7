"""The members of a zip, within the limits."""

import io
import zipfile
from collections.abc import Iterator
from typing import IO

from portal import limits
from portal.exchange import _storing
from portal.phrases import Phrase, Problem, phrase

# Other methods can expand without bound before the declared size is checked.
METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)

# Marks of the zip format: how a zip starts, with members or with none, and each entry of its directory.
_STARTS = (b"PK\x03\x04", b"PK\x05\x06")
_DIRECTORY_ENTRY = b"PK\x01\x02"
_ENCRYPTED_FLAG = 1


class BadArchive(Problem):
    """The zip as a whole cannot be used."""


def is_zip(content: bytes) -> bool:
    return content.startswith(_STARTS)


def too_large() -> Phrase:
    """The cause that stands in for the bytes of a file over the limit."""
    megabytes = limits.FILE_BYTES // limits.MEGABYTE
    return phrase("The file is larger than %(size)s MB, so it was not taken.", size=megabytes)


class Allowance:
    """What a zip and all the zips inside it may still expand to."""

    def __init__(self) -> None:
        self.bytes = limits.ZIP_EXPANDED_BYTES
        self.members = limits.ZIP_MEMBERS

    def spend(self, members: list[zipfile.ZipInfo]) -> None:
        """Raises `BadArchive`, and spends nothing, if they do not all fit."""
        size = sum(member.file_size for member in members)
        if len(members) > self.members:
            raise _too_many()
        if size > self.bytes:
            megabytes = limits.ZIP_EXPANDED_BYTES // limits.MEGABYTE
            raise BadArchive(phrase("The zip expands to more than %(size)s MB. Split it.", size=megabytes))
        self.bytes -= size
        self.members -= len(members)


def _too_many() -> BadArchive:
    return BadArchive(phrase("The zip has more than %(count)s files. Split it.", count=limits.ZIP_MEMBERS))


def _directory_entries(stream: IO[bytes]) -> int:
    """About as many as it has: one that lies across two blocks is missed."""
    stream.seek(0)
    return sum(block.count(_DIRECTORY_ENTRY) for block in iter(lambda: stream.read(limits.MEGABYTE), b""))


class Archive:
    """An open zip. `depth` is the number of zips that it lies inside."""

    def __init__(self, content: bytes | IO[bytes], *, depth: int) -> None:
        stream = io.BytesIO(content) if isinstance(content, bytes) else content
        if depth >= limits.ZIP_DEPTH:
            raise BadArchive(phrase("Zips are nested more than %(depth)s deep.", depth=limits.ZIP_DEPTH))
        # Counted before the directory is loaded, which is what would take the memory.
        if _directory_entries(stream) > limits.ZIP_MEMBERS + 1000:
            raise _too_many()
        try:
            self._zip = zipfile.ZipFile(stream)
        except Exception as error:  # zipfile raises many kinds for a damaged archive
            raise BadArchive(phrase("The zip is damaged or incomplete.")) from error
        self.members = [member for member in self._zip.infolist() if not member.filename.endswith("/")]
        if not self.members:
            raise BadArchive(phrase("The zip is empty."))

    @property
    def is_office_document(self) -> bool:
        """Word, Excel and OpenDocument files are zips too."""
        return any(member.filename in ("[Content_Types].xml", "mimetype") for member in self.members)

    def read(self, start: int) -> Iterator[tuple[int, str, bytes | Phrase]]:
        """Each member's position and name, and its bytes or why they cannot be had."""
        for position, name, content in self._streams(start):
            yield position, name, content if isinstance(content, dict) else content.read()

    def _streams(self, start: int) -> Iterator[tuple[int, str, IO[bytes] | Phrase]]:
        """The same, with a stream that lasts until the next member is asked for."""
        for position, member in enumerate(self.members[start:], start):
            with _storing.spool() as extracted:
                cause = self._extract(member, extracted)
                extracted.seek(0)
                yield position, member.filename, cause or extracted

    def _extract(self, member: zipfile.ZipInfo, target: IO[bytes]) -> Phrase | None:
        """Returns why it cannot be had, if so."""
        if member.file_size > limits.FILE_BYTES:
            return too_large()
        has_password = member.flag_bits & _ENCRYPTED_FLAG
        if has_password or member.compress_type not in METHODS:
            return phrase("It has a password or an unusual compression. Unzip it and upload it by itself.")
        blocks = self._blocks(member)
        while True:
            try:
                block = next(blocks, None)
            except Exception:  # zipfile raises many kinds
                return phrase("This file is damaged inside its zip.")
            if block is None:
                return None
            target.write(block)  # a full disk is not the zip's fault

    def _blocks(self, member: zipfile.ZipInfo) -> Iterator[bytes]:
        with self._zip.open(member) as file:
            yield from iter(lambda: file.read(limits.MEGABYTE), b"")
