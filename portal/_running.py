"""Whether the portal runs: its services share a lock, which a restore or a move takes for itself."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from django.conf import settings
from django.db import connection

from portal.phrases import Problem, phrase

_LOCK = "running.lock"
# A service that has just been stopped takes a moment to leave PostgreSQL's list.
_LOOKS = 12
_PAUSE_SECONDS = 0.25


def _open_lock(folder: Path) -> int:
    return os.open(folder / _LOCK, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)


def announce(folder: Path) -> None:
    """Until this process ends. It waits for a restore or a move that is under way."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with suppress(OSError):  # a file system without locks must not keep the portal from starting
        fcntl.flock(_open_lock(folder), fcntl.LOCK_SH)


@contextmanager
def kept_stopped() -> Iterator[None]:
    """Raises if the portal runs. On this machine, it cannot start during the block."""
    with closing(os.fdopen(_open_lock(settings.DATA_DIR))) as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise Problem(phrase("The portal is running. Stop it first. Nothing was changed.")) from error
        if connection.vendor == "postgresql" and _has_other_clients():
            raise Problem(
                phrase(
                    "Another program is connected to the database as the portal's user. "
                    "Stop the portal on every machine first. Nothing was changed."
                )
            )
        yield


def _has_other_clients() -> bool:
    query = """
        SELECT 1 FROM pg_stat_activity
        WHERE datname = current_database() AND usename = session_user
            AND backend_type = 'client backend' AND pid <> pg_backend_pid()
    """
    with connection.cursor() as cursor:
        for _look in range(_LOOKS):
            cursor.execute(query)
            if not cursor.fetchone():
                return False
            time.sleep(_PAUSE_SECONDS)
    return True
