"""Counting each token's requests. A file holds the count for all of a machine's web processes.

It is not in the database, so that reading never waits for SQLite's one writer.
"""

import fcntl
import os
import struct
from datetime import UTC, datetime
from math import ceil
from pathlib import Path

from django.conf import settings

from portal.api.models import Token

_SECONDS = 60
# When the present minute began, its requests so far, and the moment of the last.
_RECORD = struct.Struct("dQd")


def _path(token: Token) -> Path:
    return settings.DATA_DIR / "rates" / token.sha256[:16]


def seconds_to_wait(token: Token, now: datetime) -> int:
    """Counts one request. Zero if it may go ahead, as it also may when the disk cannot be written."""
    try:
        _path(token).parent.mkdir(mode=0o700, exist_ok=True)
        descriptor = os.open(_path(token), os.O_RDWR | os.O_CREAT, 0o600)
        with os.fdopen(descriptor, "r+b", buffering=0) as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            began, requests, _last = _unpacked(file.read())
            moment = now.timestamp()
            if not began - _SECONDS < moment < began + _SECONDS:
                began, requests = moment, 0
            file.seek(0)
            file.write(_RECORD.pack(began, requests + 1, moment))
    except OSError:
        return 0
    if requests < settings.API_REQUESTS_PER_MINUTE:
        return 0
    return min(ceil(began + _SECONDS - moment), _SECONDS)


def last_used(token: Token) -> datetime | None:
    """On this machine."""
    try:
        _began, _requests, last = _unpacked(_path(token).read_bytes())
    except OSError:
        return None
    return datetime.fromtimestamp(last, UTC) if last else None


def _unpacked(content: bytes) -> tuple[float, int, float]:
    return _RECORD.unpack(content) if len(content) == _RECORD.size else (0, 0, 0)
