"""Which supply points and people a file names, whatever its format and even if it is damaged."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

from portal import limits
from portal.cases import _holders
from portal.cases.models import Message
from portal.exchange.archives import METHODS, is_zip
from portal.exchange.models import IncomingFile
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook

_CUPS = re.compile(rb"ES[0-9]{16}[A-Z]{2}")
_NIF = re.compile(rb"[0-9]{8}[A-Z]|[A-Z][0-9]{7}[0-9A-Z]")
# What people write inside either, and the zeros of UTF-16.
_FILLING = b" .-\0"
_LONGEST = 20
_AT_ONCE = 500


def is_cups(identifier: str) -> bool:
    return bool(_CUPS.fullmatch(identifier.encode()))


def in_bytes(content: bytes) -> set[str]:
    return in_stream(io.BytesIO(content))


def in_stream(stream: IO[bytes], *, most_bytes: int = limits.ZIP_EXPANDED_BYTES) -> set[str]:
    """Each CUPS, in its 20 characters, and each NIF. A zip, such as a workbook, is looked into."""
    is_archive = is_zip(stream.read(4))
    stream.seek(0)
    found: set[str] = set()
    ending = b""
    for block in _unzipped(stream) if is_archive else _blocks(stream):
        found.update(match.decode() for match in _NIF.findall(_CUPS.sub(b"", block.upper())))
        text = ending + block.upper().translate(None, _FILLING)
        found.update(match.decode() for match in (*_CUPS.findall(text), *_NIF.findall(_CUPS.sub(b",", text))))
        ending = text[-_LONGEST:]
        most_bytes -= len(block)
        if most_bytes <= 0:
            break
    return found


def _blocks(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: stream.read(limits.MEGABYTE), b"")


def _unzipped(stream: IO[bytes]) -> Iterator[bytes]:
    """As much as can be had."""
    try:
        with zipfile.ZipFile(stream) as archive:
            for member in archive.infolist():
                yield f",{member.filename},".encode(errors="replace")
                if member.compress_type in METHODS:
                    with archive.open(member) as file:
                        yield from _blocks(file)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        stream.seek(0)
        yield from _blocks(stream)


def in_file(file: IncomingFile, *, most_bytes: int = limits.ZIP_EXPANDED_BYTES) -> set[str]:
    """In its name or its bytes."""
    found = in_bytes(file.name.encode())
    try:
        stream = file._open()
    except FileNotFoundError:
        stream = None
    if stream:
        with stream:
            found |= in_stream(stream, most_bytes=most_bytes)
    return found


def with_members(file_ids: list[int]) -> list[int]:
    """These files, and all that is inside those that are zips."""
    found = list(file_ids)
    for start in range(0, len(file_ids), _AT_ONCE):
        members = IncomingFile.objects.filter(
            archive__in=file_ids[start : start + _AT_ONCE], archive__isnull=False
        )
        found += with_members(list(members.values_list("pk", flat=True)))
    return found


def holders_in(file: IncomingFile, rules: Rulebook, *, is_whole: bool) -> Iterator[int | None]:
    """For the log of views: the ids of the customers in all of it, or in the start that its page shows."""
    file_ids = with_members([file.pk]) if is_whole else [file.pk]
    most_bytes = limits.XML_BYTES if is_whole else limits.MEGABYTE
    for start in range(0, len(file_ids), _AT_ONCE):
        files = IncomingFile.objects.filter(pk__in=file_ids[start : start + _AT_ONCE], erased_at=None)
        yield from _holders.of_messages(Message.objects.filter(file_sha256__in=files.values("sha256")), rules)
        for other in files.defer("content"):
            if not _is_all_in_messages(other):
                yield from _present_holders(in_file(other, most_bytes=most_bytes))


def _is_all_in_messages(file: IncomingFile) -> bool:
    return file.status == IncomingFile.Status.DONE and not file.counts.get("duplicate")


def _present_holders(identifiers: set[str]) -> Iterator[int]:
    all_cups = sorted(filter(is_cups, identifiers))
    for start in range(0, len(all_cups), _AT_ONCE):
        supplies = SupplyPoint.objects.filter(cups20__in=all_cups[start : start + _AT_ONCE])
        yield from supplies.values_list("customer", flat=True)
