"""Typed attributes kept in a case's `data`, so that a process needs no table of its own."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Generic, TypeVar

T = TypeVar("T")


def storable(value: Any) -> Any:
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


def union(*lists: Sequence[Sequence[str]]) -> list[list[str]]:
    """Each row once, in an order that does not depend on which came first."""
    return sorted(map(list, {tuple(row) for rows in lists for row in rows}))


class Fact(Generic[T]):
    """Assign to change one: a list or dict that is read is not written back."""

    def __init__(self, load: Callable[[Any], T]) -> None:
        self.load = load

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, case: Any, owner: type | None = None) -> T:
        return self if case is None else self.load(case.data.get(self.name))  # type: ignore[return-value]

    def __set__(self, case: Any, value: T) -> None:
        if value:
            case.data[self.name] = storable(value)
        else:
            case.data.pop(self.name, None)


def date_fact() -> Fact[date | None]:
    return Fact(as_date)


def moment_fact() -> Fact[datetime | None]:
    return Fact(as_moment)


def text_fact() -> Fact[str]:
    return Fact(lambda stored: stored or "")


def flag_fact() -> Fact[bool]:
    return Fact(bool)


def list_fact() -> Fact[list[Any]]:
    return Fact(lambda stored: list(stored or ()))


def dict_fact() -> Fact[dict[str, Any]]:
    return Fact(lambda stored: dict(stored or {}))
