"""Telling other programs what has happened. `portal.api` stores it, and serves it as events and webhooks.

docs/events.md lists the types. A type's key and fields are a promise: add to them, and never change them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple, TypeAlias

from django.dispatch import Signal

from portal.text import Label

# The JSON schema of one value.
Shape: TypeAlias = Mapping[str, Any]

TEXT: Shape = {"type": "string"}
TEXT_OR_NULL: Shape = {"type": ["string", "null"]}
FLAG: Shape = {"type": "boolean"}
NUMBER: Shape = {"type": "integer"}
DAY: Shape = {"type": "string", "format": "date"}
DAY_OR_NULL: Shape = {"type": ["string", "null"], "format": "date"}

_EVENT_TYPES: dict[str, "EventType"] = {}

# With `occurrences`.
_occurred = Signal()


@dataclass(frozen=True)
class EventType:
    """One kind of thing that happens. Creating one declares it."""

    key: str
    label: Label
    # Those of its `data`. They name no person, so that the feed can be kept for ever.
    fields: Mapping[str, Shape]
    # The texts, flags and lists among them that are blanked when their holder's personal data is erased.
    personal: Sequence[str] = ()

    def __post_init__(self) -> None:
        _EVENT_TYPES[self.key] = self


class Occurrence(NamedTuple):
    """One thing that has happened. Its data holds only what JSON can."""

    type: EventType
    at: datetime
    data: Mapping[str, object]
    supply_id: int | None = None
    # The holder whom it concerns, who need not be today's.
    customer_id: int | None = None
    case_id: int | None = None
    # The entry of the case's timeline that tells of it.
    entry_id: int | None = None


def publish(occurrences: Sequence[Occurrence]) -> None:
    """Call it inside the transaction that makes them true. A move has `Move.publish` instead."""
    if occurrences:
        _occurred.send(None, occurrences=occurrences)
