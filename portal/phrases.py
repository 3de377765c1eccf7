"""Sentences that are stored now and translated when someone reads them."""

from datetime import date, datetime
from typing import Any, TypedDict

from django.utils import timezone
from django.utils.translation import gettext


class Phrase(TypedDict):
    text: str
    values: dict[str, Any]


def phrase(text: str, /, **values: Any) -> Phrase:
    """`makemessages` collects `text`. Values are text, numbers, dates or other phrases."""
    return {"text": text, "values": {name: _stored(value) for name, value in values.items()}}


def verbatim(text: str) -> Phrase:
    """Someone's own words, which are never translated."""
    return {"text": "%(text)s", "values": {"text": text}}


def say(stored: Phrase | None) -> str:
    if not stored:
        return ""
    values = {name: say(v) if isinstance(v, dict) else v for name, v in stored["values"].items()}  # type: ignore[arg-type]
    return gettext(stored["text"]) % values


def show_date(value: date) -> str:
    if isinstance(value, datetime):
        return f"{timezone.localtime(value):%d/%m/%Y %H:%M}"
    return f"{value:%d/%m/%Y}"


def _stored(value: Any) -> Any:
    if isinstance(value, date):
        return show_date(value)
    return value if isinstance(value, dict | int) else str(value)


class Problem(Exception):
    """A fault that a user can understand and mend."""

    def __init__(self, cause: Phrase) -> None:
        super().__init__(cause)
        self.cause = cause

    def __str__(self) -> str:
        return say(self.cause)
