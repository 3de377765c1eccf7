"""What billing must hear of a change in a contract's record."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal.contracts import _facts, feed
from portal.contracts._facts import BILLING_PERIOD, LEAVING, PROTECTIONS, TERMS, Facts
from portal.contracts._history import Kind, News, Turn
from portal.contracts.feed import DAY, DAY_OR_NULL, FLAG, TEXT, EventType, Occurrence
from portal.supplies import _powers
from portal.supplies.models import SupplyPoint

_TURN = {"date": DAY, "repeated": FLAG}
_CONDITIONS = {
    "tariff": TEXT,
    "powers": {"type": "object", "additionalProperties": feed.NUMBER},
    "billing_period": TEXT,
    "essential": FLAG,
    "vulnerable": FLAG,
    "leaving_date": DAY_OR_NULL,
}
SUPPLY_ADDED = EventType(
    "supply.added", _("A supply point was added"), {"status": TEXT, **_CONDITIONS}, personal=PROTECTIONS
)
CONTRACT_BEGAN = EventType(
    "contract.began",
    _("A contract began"),
    {**_TURN, "holder_changed": FLAG, **_CONDITIONS},
    personal=PROTECTIONS,
)
CONTRACT_ENDED = EventType("contract.ended", _("A contract ended"), {**_TURN, "holder_changed": FLAG})
CONTRACT_CHANGED = EventType(
    "contract.changed",
    _("A contract changed"),
    {**_TURN, "changed": {"type": "array", "items": TEXT}, **_CONDITIONS},
    personal=("changed", *PROTECTIONS),
)
CONTRACT_CORRECTED = EventType(
    "contract.corrected", _("A contract's past was corrected"), {"date": DAY, "status": TEXT}
)
SUPPLY_CUT = EventType("supply.cut", _("A supply was cut"), _TURN)
SUPPLY_RECONNECTED = EventType("supply.reconnected", _("A supply was reconnected"), _TURN)

_TYPES = {
    Kind.BEGAN: CONTRACT_BEGAN,
    Kind.ENDED: CONTRACT_ENDED,
    Kind.CHANGED: CONTRACT_CHANGED,
    Kind.CUT: SUPPLY_CUT,
    Kind.RECONNECTED: SUPPLY_RECONNECTED,
}


def _conditions(facts: Facts) -> dict[str, object]:
    terms = facts[TERMS]
    powers = _powers.without_padding(terms["tariff"], _facts.powers_in(terms))
    return {
        "tariff": terms["tariff"],
        "powers": {str(period): watts for period, watts in powers.items()},
        "billing_period": facts[BILLING_PERIOD],
        "essential": facts[_facts.ESSENTIAL],
        "vulnerable": facts[_facts.VULNERABLE],
        "leaving_date": facts[LEAVING]["day"] if facts[LEAVING] else None,
    }


def publish_new_supplies(sender: object, *, supplies: Sequence[SupplyPoint], **kwargs: object) -> None:
    """Receives `supplies_created`. Their contracts may be years old, so none is said to begin."""
    now = timezone.now()
    occurrences = []
    for supply in supplies:
        data = {"status": supply.status, **_conditions(_facts.of_supply(supply))}
        occurrences.append(Occurrence(SUPPLY_ADDED, now, data, supply.pk, supply.customer_id))
    feed.publish(occurrences)


def publish_new_row(sender: object, *, supply: SupplyPoint, is_new: bool, **kwargs: object) -> None:
    """Receives a program's save."""
    if is_new:
        publish_new_supplies(sender, supplies=[supply])


def of_news(news: News, supply: SupplyPoint, now: datetime) -> Iterator[Occurrence]:
    if news.corrected_from:
        data = {"date": news.corrected_from.isoformat(), "status": supply.status}
        yield Occurrence(CONTRACT_CORRECTED, now, data, supply.pk, supply.customer_id)
    for turn, is_repeated in news.turns:
        yield Occurrence(_TYPES[turn.kind], now, _data_of(turn, is_repeated), supply.pk, turn.holder_id)


def _data_of(turn: Turn, is_repeated: bool) -> dict[str, object]:
    data: dict[str, object] = {"date": turn.day.isoformat(), "repeated": is_repeated}
    if turn.kind in (Kind.BEGAN, Kind.ENDED):
        data["holder_changed"] = turn.is_change_of_holder
    if turn.kind == Kind.CHANGED:
        former = _conditions(turn.before)
        data["changed"] = [name for name, value in _conditions(turn.after).items() if value != former[name]]
    if turn.kind in (Kind.BEGAN, Kind.CHANGED):
        data |= _conditions(turn.after)
    return data
