"""Typed attributes kept in a case's `data`, so that a process needs no table of its own."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

T = TypeVar("T")

# A row of texts, such as a code and its comment. JSON has no tuples.
Texts: TypeAlias = list[str]
# Such rows as a transition receives them.
Pairs: TypeAlias = Sequence[Sequence[str]]
# A form's cleaned values by field name, as they are stored: dates and decimals are text.
FormValues: TypeAlias = dict[str, Any]


def storable(value: Any) -> Any:
    """The value as JSON can hold it."""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, dict):
        return {key: storable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [storable(item) for item in value]
    return value


def as_date(stored: str | None) -> date | None:
    return date.fromisoformat(stored[:10]) if stored else None


def as_moment(stored: str | None) -> datetime | None:
    return datetime.fromisoformat(stored) if stored else None


def union(*lists: Pairs) -> list[Texts]:
    """Each row once, in an order that does not depend on which came first."""
    distinct = {tuple(row) for rows in lists for row in rows}
    return sorted(list(row) for row in distinct)


class _HasData(Protocol):
    @property
    def data(self) -> Any: ...


class Fact(Generic[T]):
    """One thing that a case remembers, stored under `key`, or else under the attribute's name.

    Assign to change one: a list or dict that is read is not written back. An empty value, or None,
    removes it, and a missing one reads as empty.
    """

    def __init__(self, load: Callable[[Any], T], key: str = "") -> None:
        self.load = load
        self.name = key

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = self.name or name

    def __get__(self, case: _HasData | None, owner: type | None = None) -> T:
        if case is None:
            return self  # type: ignore[return-value]
        return self.load(case.data.get(self.name))

    def __set__(self, case: _HasData, value: T | None) -> None:
        if value:
            case.data[self.name] = storable(value)
        else:
            case.data.pop(self.name, None)


def date_fact(key: str = "") -> Fact[date | None]:
    return Fact(as_date, key)


def moment_fact(key: str = "") -> Fact[datetime | None]:
    return Fact(as_moment, key)


def text_fact(key: str = "") -> Fact[str]:
    return Fact(lambda stored: stored or "", key)


def flag_fact(key: str = "") -> Fact[bool]:
    return Fact(bool, key)


def list_fact(key: str = "") -> Fact[list[T]]:
    """Annotate the attribute with the type of its items."""
    return Fact(lambda stored: list(stored or ()), key)


def dict_fact(key: str = "") -> Fact[T]:
    """Annotate the attribute with its `TypedDict`, or with the types of its keys and values."""
    load: Callable[[Any], Any] = lambda stored: dict(stored or {})  # noqa: E731
    return Fact(load, key)
