"""Not asking the database the same thing twice while nothing can have changed.

Checks read the same few things about a supply point again and again. Inside `while_unchanged`, each answer is
kept, and a batch can fetch those of all its supply points at once. Any write by this connection forgets them
all, so a check never judges by anything older than what a query would give it.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from django.db import connection

T = TypeVar("T")

_HARMLESS = ("SELECT", "SAVEPOINT", "RELEASE")
_KEPT: ContextVar[dict[tuple[str, Hashable], Any] | None] = ContextVar("kept answers", default=None)


@contextmanager
def while_unchanged() -> Iterator[None]:
    """Other connections must be kept out by the locks on the supply points, or the block be brief."""
    if _KEPT.get() is not None:
        yield
        return
    kept: dict[tuple[str, Hashable], Any] = {}

    def forget_at_a_write(execute: Callable[..., Any], sql: str, *rest: Any) -> Any:
        if not sql.startswith(_HARMLESS):
            kept.clear()
        return execute(sql, *rest)

    token = _KEPT.set(kept)
    try:
        with connection.execute_wrapper(forget_at_a_write):
            yield
    finally:
        _KEPT.reset(token)


def recall(kind: str, key: Hashable, fetch: Callable[[], T]) -> T:
    """The answer is shared, so it is for reading."""
    kept = _KEPT.get()
    if kept is None:
        return fetch()
    if (kind, key) not in kept:
        answer = fetch()
        kept[kind, key] = answer
    return kept[kind, key]


def keep(kind: str, answers: Mapping[Any, object]) -> None:
    """Answers that were fetched together, by key."""
    kept = _KEPT.get()
    assert kept is not None
    kept.update({(kind, key): answer for key, answer in answers.items()})
