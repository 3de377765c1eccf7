"""Text as it comes from people and from other systems."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from typing import TYPE_CHECKING

from django.utils.functional import Promise

# A string, or one that is translated when it is shown. The stubs are not installed in production.
if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

    Label = StrOrPromise
else:
    Label = str | Promise

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# More digits than this could overflow the database's integers.
_LONGEST_ID = 17
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def wide_encoding(content: bytes) -> str | None:
    """The encoding, where a byte order mark or the zero bytes of UTF-16 give it away."""
    for mark, encoding in _BOMS:
        if content.startswith(mark):
            return encoding
    start = content[:40]
    if len(start) < 4:
        return None
    a_third = len(start) // 3
    if start[1::2].count(0) > a_third:
        return "utf-16-le"
    if start[0::2].count(0) > a_third:
        return "utf-16-be"
    return None


def decode(content: bytes) -> str:
    """Decode by the bytes themselves, since declarations lie: Unicode, else Windows-1252."""
    encoding = wide_encoding(content) or "utf-8"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            return content.decode(encoding, "replace")
    return content.removeprefix(codecs.BOM_UTF8).decode(narrow_encoding([content]), STRAY_BYTES)


def narrow_encoding(blocks: Iterable[bytes]) -> str:
    """UTF-8 if most of the letters beyond ASCII are, since one pasted byte must not garble the rest."""
    sound = 0
    stray = 0
    for text in codecs.iterdecode(blocks, "utf-8", "replace"):
        beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
        broken = text.count("\ufffd")
        sound += beyond_ascii - broken
        stray += broken
    return "utf-8" if sound >= stray else "cp1252"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    stray = bytes(error.object[error.start : error.end])
    return stray.decode("cp1252", "replace"), error.end


# An error handler for `decode`: it reads as Windows-1252 the bytes that are not UTF-8.
STRAY_BYTES = "atr-windows"
codecs.register_error(STRAY_BYTES, _as_windows)


def fold(text: str) -> str:
    """Lower case without accents, for comparing and searching."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words(text: str) -> list[str]:
    """The runs of letters and digits, folded."""
    return re.findall(r"[a-z0-9]+", fold(text))


def reference_key(text: str) -> str:
    """Equal for the ways in which people and spreadsheets write one invoice's number."""
    key = "".join(words(text))
    return (key.lstrip("0") or "0") if key.isdigit() else key


def printable(text: str) -> str:
    """Without the characters that XML, spreadsheets and PostgreSQL cannot hold."""
    return _UNPRINTABLE.sub(" ", text)


def safe_file_name(name: str) -> str:
    """One path component that any file system, zip or header takes."""
    last_component = re.split(r"[/\\]", name)[-1]
    safe = re.sub(r"[^\w.\- ]", "_", last_component).strip(". ")
    return safe[-120:] or "file"


def number(text: str | None) -> int:
    """An id from a query string, or 0, which matches no row."""
    if text and text.isdecimal() and len(text) <= _LONGEST_ID:
        return int(text)
    return 0
