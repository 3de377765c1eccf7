"""What the record says of a supply point. Checks and outgoing messages ask here, and not the row."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

from portal import _memo
from portal.cnmc.calendar import DAY
from portal.contracts import _facts, _record, _timeline
from portal.contracts._facts import ACTIVE, CUT, HOLDER, LEAVING, PROTECTIONS, STATUS
from portal.contracts._timeline import Contract as Contract
from portal.contracts._weighing import Verdict
from portal.contracts._words import Source
from portal.contracts.models import Summary
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook


@dataclass(frozen=True)
class Standing:
    """A contract at one moment, with the safer value of every fact that is in conflict."""

    # A copy of the row with those values. It is for reading.
    supply: SupplyPoint
    # The keys of the facts in conflict.
    disputed: frozenset[str] = frozenset()
    # Why the distributor holds it essential (table 137), if it does.
    essential_kind: str = ""
    # The day on which a supply that is not essential yet becomes so.
    essential_from: date | None = None
    # Since when the holder is today's, if we know of a change.
    holder_date: date | None = None


def standing(supply: SupplyPoint, rules: Rulebook) -> Standing:
    """Read afresh, however old the caller's copy of the row is. It writes nothing."""
    found = _memo.recall("standing", (supply.pk, rules.today), lambda: _stored_standing(supply, rules))
    return found or Standing(supply)


def _stored_standing(supply: SupplyPoint, rules: Rulebook) -> Standing | None:
    stored = SupplyPoint.objects.select_related("customer").filter(pk=supply.pk or 0).first()
    return _standing_of(*_record.read([stored], rules)) if stored else None


def _read_ahead(supplies: Sequence[SupplyPoint], rules: Rulebook) -> None:
    records = _record.read(supplies, rules)
    _memo.keep("standing", {(record.supply.pk, rules.today): _standing_of(record) for record in records})


def _standing_of(record: _record.Record) -> Standing:
    disputed = record.disputed()
    facts = record.facts() | {fact: _safer(fact, verdict) for fact, verdict in disputed.items()}
    is_essential = facts[_facts.ESSENTIAL]
    kind = record.verdict(_facts.ESSENTIAL_KIND).value if is_essential else ""
    essential_from = None if is_essential else record.sum.first_day(_facts.ESSENTIAL, True, after=record.day)
    return Standing(record.row(facts), frozenset(disputed), kind or "", essential_from, _holder_date(record))


def _holder_date(record: _record.Record) -> date | None:
    present = record.verdict(HOLDER).value
    for day in reversed(record.sum.days(HOLDER)):
        if day <= record.day and record.sum.verdict(HOLDER, day - DAY).value != present:
            return day
    return None


def _safer(fact: str, verdict: Verdict) -> object:
    assert verdict.word and verdict.rival
    holding, other = verdict.value, verdict.rival.value
    if fact in (*PROTECTIONS, CUT, LEAVING):
        return holding or other
    if fact == STATUS:
        return other if holding == ACTIVE else holding
    # The distributor judges a request by its own terms.
    is_kept = verdict.word.source == Source.KEPT
    return other if is_kept and fact != HOLDER else holding


def contracts(supply: SupplyPoint, rules: Rulebook) -> list[Contract]:
    """Ours on this supply point, oldest first."""
    [record] = _record.read([SupplyPoint.objects.get(pk=supply.pk)], rules)
    return _timeline.contracts(record.sum)


def holder_id_on(supply: SupplyPoint, day: date, rules: Rulebook) -> int:
    [record] = _record.read([SupplyPoint.objects.get(pk=supply.pk)], rules)
    return record.sum.verdict(HOLDER, day).value


def _end_of_contract(supply: SupplyPoint, day: date, rules: Rulebook) -> date | None:
    """When the supply stopped being ours after that day, if it has. If it was not ours then, it is the
    end of the next contract, or of the last one where there is none.
    """
    [record] = _record.read([SupplyPoint.objects.get(pk=supply.pk)], rules)
    ended_on = None
    for change in record.sum.days(STATUS, _facts.START):
        if change > record.day or (ended_on and ended_on > day):
            break
        has_ended = record.sum.verdict(STATUS, change).value == _facts.ENDED
        ended_on = (ended_on or change) if has_ended else None
    return ended_on


def _terms_on(supply: SupplyPoint, day: date, rules: Rulebook) -> _facts.Terms:
    [record] = _record.read([SupplyPoint.objects.get(pk=supply.pk)], rules)
    return record.sum.verdict(_facts.TERMS, day).value


def catch_up(rules: Rulebook) -> None:
    """Give effect to the statements whose day has come."""
    _record.catch_up(rules)


def holders_changed_after(supply_ids: Collection[int], day: date) -> dict[int, date]:
    """Those whose present holder came later than that day, each with the day on which they did."""
    changed = Summary.objects.filter(supply__in=supply_ids, holder_date__gt=day)
    return dict(changed.values_list("supply", "holder_date"))  # type: ignore[arg-type]
