"""Sentences that are stored now and translated when someone reads them."""

from datetime import date, datetime
from typing import TypedDict, cast

from django.utils import timezone
from django.utils.translation import gettext


class Phrase(TypedDict):
    """An English sentence with its values. `portal.phrasebook` stores it by a key."""

    text: str
    values: "dict[str, str | int | Phrase]"


def phrase(text: str, /, **values: object) -> Phrase:
    """`makemessages` collects `text`. Values are text, numbers, dates or other phrases."""
    return {"text": text, "values": {name: _stored(value) for name, value in values.items()}}


def verbatim(text: str) -> Phrase:
    """Someone's own words, which are never translated."""
    return {"text": "%(text)s", "values": {"text": text}}


def say(stored: Phrase | None) -> str:
    """The phrase in the active language."""
    if not stored:
        return ""
    values = {
        name: say(value) if isinstance(value, dict) else value for name, value in stored["values"].items()
    }
    return gettext(stored["text"]) % values


def show_date(value: date) -> str:
    if isinstance(value, datetime):
        return f"{timezone.localtime(value):%d/%m/%Y %H:%M}"
    return f"{value:%d/%m/%Y}"


def _stored(value: object) -> "str | int | Phrase":
    if isinstance(value, date):
        return show_date(value)
    if isinstance(value, dict):
        return cast(Phrase, value)
    return value if isinstance(value, int) else str(value)


class Problem(Exception):
    """A fault that a user can understand and mend."""

    def __init__(self, cause: Phrase) -> None:
        super().__init__(cause)
        self.cause = cause

    def __str__(self) -> str:
        return say(self.cause)
