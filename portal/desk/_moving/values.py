"""Columns' raw values. They never pass through a model, whose fields may rewrite what they read."""

import hashlib
import ipaddress
import json
import re
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

# What PostgreSQL has no way to store in a text: NUL, and half of a surrogate pair.
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_ESCAPE = re.compile(
    r"\\ud[89ab]..\\ud[c-f].. | (?P<unstorable> \\u0000 | \\ud[89a-f].. ) | \\.", re.VERBOSE | re.IGNORECASE
)
_REPLACEMENT = "\ufffd"


def _moment(text: str) -> datetime:
    moment = datetime.fromisoformat(text)
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


# By Django's internal type. The others are the same in both databases.
_FROM_SQLITE: dict[str, Callable[[Any], object]] = {
    "BooleanField": bool,
    "DateField": date.fromisoformat,
    "DateTimeField": _moment,
    "DecimalField": lambda number: Decimal(str(number)),
    "DurationField": lambda microseconds: timedelta(microseconds=microseconds),
    "TimeField": time.fromisoformat,
    "UUIDField": UUID,
}


def _number(text: str | Decimal) -> tuple[int, int]:
    return Decimal(text).as_integer_ratio()


def _json(text: str) -> str:
    """PostgreSQL keeps the value, and not the order of its keys or the spelling of its numbers."""
    return json.dumps(json.loads(text, parse_float=_number, parse_int=_number), sort_keys=True)


_COMPARABLE: dict[str, Callable[[Any], object]] = {
    "BinaryField": lambda content: hashlib.sha256(content).digest(),
    "DateTimeField": lambda moment: moment.astimezone(UTC),
    "DecimalField": _number,
    "GenericIPAddressField": ipaddress.ip_interface,
    "JSONField": _json,
}


def from_sqlite(kind: str, value: object) -> object:
    convert = _FROM_SQLITE.get(kind)
    return convert(value) if convert and value is not None else value


def storable(kind: str, text: str) -> str:
    """The text, with U+FFFD for each character that PostgreSQL would refuse."""
    if kind == "JSONField":
        text = _ESCAPE.sub(lambda found: _REPLACEMENT if found["unstorable"] else found[0], text)
    return _UNSTORABLE.sub(_REPLACEMENT, text)


def fingerprint(kinds: Sequence[str], row: Sequence[object]) -> int:
    """A table's is the sum of its rows', since the two databases sort differently."""
    comparable = [
        _COMPARABLE[kind](value) if kind in _COMPARABLE and value is not None else value
        for kind, value in zip(kinds, row, strict=True)
    ]
    return int.from_bytes(hashlib.sha256(repr(comparable).encode()).digest())
