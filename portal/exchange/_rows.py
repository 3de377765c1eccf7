"""What is kept of a file that comes in."""

import hashlib
import io
import re
from typing import IO

from portal import limits
from portal.cnmc import reader
from portal.exchange import _storing
from portal.exchange.archives import is_zip, too_large
from portal.exchange.models import IncomingFile
from portal.phrases import Phrase, phrase

# Enough to tell a zip, XML and a web page apart.
START_BYTES = 2048


def fill(file: IncomingFile, content: bytes | IO[bytes] | Phrase) -> None:
    """Give a new row its bytes, or the reason why there are none. Large ones go to the disk now."""
    if isinstance(content, dict):
        _without_bytes(file, content)
        return
    stream = io.BytesIO(content) if isinstance(content, bytes) else content
    size = stream.seek(0, io.SEEK_END)
    start = start_of(stream)
    if size > limits.FILE_BYTES:
        _without_bytes(file, too_large())
    elif file.archive_id and size > limits.XML_BYTES and not is_zip(start):  # its zip keeps it
        _without_bytes(file, too_large_for_a_message())
        if is_companion(file.name, start):
            file.status = IncomingFile.Status.COMPANION
    elif size > _storing.LARGEST_IN_A_ROW:
        file.stored, file.sha256, file.size = _storing.keep(stream)
        file.content = b""
    else:
        data = stream.read()
        file.content = data
        file.sha256 = hashlib.sha256(data).hexdigest()
        file.size = len(data)


def _without_bytes(file: IncomingFile, cause: Phrase) -> None:
    file.content = None
    file.sha256 = hashlib.sha256(b"").hexdigest()
    file.size = 0
    file.problems = [cause]


def start_of(stream: IO[bytes]) -> bytes:
    """Its first bytes. It is left at its beginning."""
    stream.seek(0)
    start = stream.read(START_BYTES)
    stream.seek(0)
    return start


def too_large_for_a_message() -> Phrase:
    return phrase(
        "It is larger than %(size)s MB and is not a zip, so it was not taken.",
        size=limits.XML_BYTES // limits.MEGABYTE,
    )


def is_companion(name: str, start: bytes) -> bool:
    """Whether a member of a zip was never meant as a message, like a PDF or a web page."""
    if "__MACOSX/" in name:
        return True
    if reader.looks_like_xml(start):
        is_html = re.match(rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html)", start)
        return bool(is_html)
    is_named_as_a_message = re.search(r"\.(xml|zip|\d)$", name, re.IGNORECASE)
    return not is_named_as_a_message
