"""Making SQLite's files forget too: it leaves deleted values in free pages and in its write-ahead log."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from django.db import connection

from portal import _turns, limits

# Rewriting one of this size keeps other writers waiting for a few seconds.
_LARGEST_COMPACTED_UNASKED = 200 * limits.MEGABYTE
_SECONDS_FOR_READERS = 5


@contextmanager
def overwriting() -> Iterator[None]:
    """In this block, what is deleted is overwritten with zeros."""
    if connection.vendor != "sqlite":
        yield
        return
    with connection.cursor() as cursor:
        [usual] = cursor.execute("PRAGMA secure_delete").fetchone()
        cursor.execute("PRAGMA secure_delete = ON")
    try:
        yield
    finally:
        with connection.cursor() as cursor:
            cursor.execute(f"PRAGMA secure_delete = {'ON' if usual else 'OFF'}")


def compact(*, however_large: bool) -> bool:
    """Rewrite the database without its free space. Returns False if that is still to be done."""
    if connection.vendor != "sqlite" or connection.in_atomic_block:
        return True
    size = Path(connection.settings_dict["NAME"]).stat().st_size
    is_rewritten = however_large or size <= _LARGEST_COMPACTED_UNASKED
    with connection.cursor() as cursor:
        if is_rewritten:
            cursor.execute("VACUUM")
        with _turns._waiting_at_most(_SECONDS_FOR_READERS):
            is_busy, *_pages = cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
    return is_rewritten and not is_busy
