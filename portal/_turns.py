"""Taking turns at SQLite, which has one writer at a time and no queue.

Whoever finds it locked only tries again now and then, so a long import, which commits and begins again at
once, would keep a reconnection waiting for many seconds. So a writer shows that it waits, with a shared
lock on the database's folder, and long work looks for that between its transactions.
"""

import fcntl
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from django.db import OperationalError, connections
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.backends.utils import CursorWrapper

# SQLite tries again at least every tenth of a second.
_LONGEST_PAUSE_SECONDS = 0.25
_STARTS_OF_A_WRITE = ("BEGIN", "INSERT", "UPDATE", "DELETE")


def join(sender: object, *, connection: BaseDatabaseWrapper, **kwargs: object) -> None:
    """Receives `connection_created`."""
    if connection.vendor == "sqlite" and _showing_that_it_waits not in connection.execute_wrappers:
        connection.execute_wrappers.insert(0, _showing_that_it_waits)


def give_way() -> None:
    """Let those who wait to write go first. It does nothing inside a transaction."""
    connection = connections["default"]
    if connection.vendor != "sqlite" or connection.in_atomic_block:
        return
    limit = time.monotonic() + _LONGEST_PAUSE_SECONDS
    while _is_anyone_waiting(connection) and time.monotonic() < limit:
        time.sleep(0.005)


@contextmanager
def _waiting_at_most(seconds: float) -> Iterator[None]:
    """In this block, a write that finds SQLite locked for longer raises an `OperationalError`."""
    connection = connections["default"]
    if connection.vendor != "sqlite":
        yield
        return
    connection.ensure_connection()
    database = connection.connection
    [usual] = database.execute("PRAGMA busy_timeout").fetchone()
    database.execute(f"PRAGMA busy_timeout = {int(seconds * 1000)}")
    try:
        yield
    finally:
        if connection.connection is database:  # a failure may have closed it
            database.execute(f"PRAGMA busy_timeout = {usual}")


def _showing_that_it_waits(
    execute: Callable[..., Any], sql: str, parameters: Any, many: bool, context: dict[str, Any]
) -> Any:
    connection = context["connection"]
    if connection.in_atomic_block or not sql.startswith(_STARTS_OF_A_WRITE):
        return execute(sql, parameters, many, context)
    with _folder_of(connection) as folder:
        with suppress(OSError):  # it is a courtesy, which no write depends on
            fcntl.flock(folder, fcntl.LOCK_SH | fcntl.LOCK_NB)
        try:
            return execute(sql, parameters, many, context)
        except OperationalError:
            if sql.startswith("BEGIN"):
                _close_in_its_own_thread(context["cursor"])
            raise


def _close_in_its_own_thread(cursor: CursorWrapper) -> None:
    """Django leaves the cursor of a refused BEGIN to the garbage collector, which runs in any thread.

    Freeing it waits for its connection. If the collecting thread is the writer, and that connection is
    waiting for the writer, every write stops until the wait times out.
    """
    cursor.close()


def _is_anyone_waiting(connection: BaseDatabaseWrapper) -> bool:
    with _folder_of(connection) as folder:
        try:
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


@contextmanager
def _folder_of(connection: BaseDatabaseWrapper) -> Iterator[int]:
    """Not the database itself: closing a descriptor of that would drop SQLite's own locks."""
    descriptor = os.open(Path(connection.settings_dict["NAME"]).parent, os.O_RDONLY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
