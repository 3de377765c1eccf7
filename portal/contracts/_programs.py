"""Programs save the rows directly, or pass on the distributor's word. Each makes a statement."""

import copy
from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db import transaction

from portal.contracts import _customers, _facts, _record
from portal.contracts._facts import ACTIVE, CUT, ENDED, STATUS, TERMS, Facts
from portal.contracts._words import Source
from portal.inserting import _update, insert
from portal.supplies.models import Customer, SupplyChange, SupplyPoint
from portal.supplies.rulebook import Rulebook

_Kind = SupplyChange.Kind
# What each milestone states.
STATED_BY: dict[str, Facts] = {
    _Kind.JOINED: {STATUS: ACTIVE, CUT: False},
    _Kind.CUT: {CUT: True},
    _Kind.RECONNECTED: {CUT: False},
    _Kind.ENDED: {STATUS: ENDED},
}


def keep_stored_values(sender: object, *, supply: SupplyPoint, **kwargs: object) -> None:
    """The record must have what the row says before that is overwritten."""
    _record.store(_record.locked([supply.pk], Rulebook.current()))


def take_saved_values(sender: object, *, supply: SupplyPoint, **kwargs: object) -> None:
    """Where another source outranks what was saved, the row and the program's copy go back to that."""
    [record] = _record.locked([supply.pk], Rulebook.current(), first_source=Source.PROGRAM)
    saved = _facts.as_columns(_facts.of_supply(record.supply))
    _record.store([record])
    outranked = [name for name, value in saved.items() if getattr(record.supply, name) != value]
    _record.give(supply, {name: getattr(record.supply, name) for name in outranked})


def take_saved_customer(sender: object, *, customer: Customer, before: Customer, **kwargs: object) -> None:
    saved = Customer.objects.get(pk=customer.pk)
    _customers.change(before, _facts.of_customer(saved), source=Source.PROGRAM, rules=Rulebook.current())


@transaction.atomic
def take_distributors_word(
    sender: object,
    *,
    supply: SupplyPoint,
    day: date,
    source: str,
    values: dict[str, Any],
    change: str = "",
    **kwargs: object,
) -> None:
    rules = Rulebook.current()
    [record] = _record.locked([supply.pk], rules)
    if change:
        _say_milestone(record, change, day=day, source=source)
    else:
        record.say(Source.DISTRIBUTOR, facts_in(values, record.supply), start_date=day, said_at=rules.now)
        unrecorded = {name: value for name, value in values.items() if not _facts.held_in(name)}
        if _record.give(supply, unrecorded):
            SupplyPoint.objects.filter(pk=supply.pk).update(**unrecorded)
    _record.store([record])
    _record.refresh(supply, record)


def _say_milestone(record: _record.Record, kind: str, *, day: date, source: str) -> None:
    earlier = [each for each in record.statements if (each.origin, each.step) == (source, kind)]
    last = max(earlier, key=lambda each: each.learnt_at, default=None)
    if not last or last.start_date != day:
        record.say(Source.DISTRIBUTOR, STATED_BY[kind], start_date=day, origin=source, step=kind)


def record_milestones(milestones: Sequence[SupplyChange]) -> None:
    """`SupplyPoint.record` for many at once, each unsaved and a change of status. In a transaction."""
    if not milestones:
        return
    latest = {(each.supply_id, each.source, each.kind): each for each in milestones}
    supply_ids = {each.supply_id for each in milestones}
    stored = SupplyChange.objects.filter(supply__in=supply_ids).values_list("pk", "supply", "source", "kind")
    for pk, supply_id, source, kind in stored:
        if again := latest.get((supply_id, source, kind)):
            again.pk = pk
    _update([each for each in latest.values() if each.pk], ["day", "text"])
    insert([each for each in latest.values() if not each.pk])

    records = {record.supply.pk: record for record in _record.locked(supply_ids, Rulebook.current())}
    for each in milestones:
        _say_milestone(records[each.supply_id], each.kind, day=each.day, source=each.source)
    _record.store(list(records.values()))
    for each in milestones:
        _record.refresh(each.supply, records[each.supply_id])


def facts_in(columns: dict[str, Any], supply: SupplyPoint) -> Facts:
    """What these columns state, with the rest of each fact as the supply point has it."""
    row = copy.copy(supply)
    if columns.get("tariff", supply.tariff) != supply.tariff:
        _record.give(row, _facts.as_columns(_facts.of_supply(row) | {TERMS: _facts.UNSAID[TERMS]}))
    for name, value in columns.items():
        setattr(row, name, value)
    stated = {fact for name in columns for fact in _facts.held_in(name)}
    return {fact: value for fact, value in _facts.of_supply(row).items() if fact in stated}
