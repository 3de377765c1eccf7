"""The members of a zip, within the limits."""

import io
import zipfile
from collections.abc import Iterator

from portal import limits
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


class Archive:
    """An open zip. `depth` is the number of zips that it lies inside."""

    def __init__(self, content: bytes, *, depth: int) -> None:
        if depth >= limits.ZIP_DEPTH:
            raise BadArchive(phrase("Zips are nested more than %(depth)s deep.", depth=limits.ZIP_DEPTH))
        # Counted before the directory is loaded, which is what would take the memory.
        if content.count(_DIRECTORY_ENTRY) > limits.ZIP_MEMBERS + 1000:
            raise _too_many()
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(content))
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
        for position, member in enumerate(self.members[start:], start):
            yield position, member.filename, self._content(member)

    def _content(self, member: zipfile.ZipInfo) -> bytes | Phrase:
        if member.file_size > limits.FILE_BYTES:
            return too_large()
        has_password = member.flag_bits & _ENCRYPTED_FLAG
        if has_password or member.compress_type not in METHODS:
            return phrase("It has a password or an unusual compression. Unzip it and upload it by itself.")
        try:
            with self._zip.open(member) as file:
                return file.read(member.file_size + 1)
        except Exception:
            return phrase("This file is damaged inside its zip.")
