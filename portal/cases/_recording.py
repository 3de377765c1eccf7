"""Feeding the contract record with the distributor's messages, as they come or once their supply is known."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from functools import reduce
from operator import or_
from typing import NamedTuple

from django.db.models import Q

from portal.cases._search import indexing
from portal.cases.models import Case, Message
from portal.cases.moves import move
from portal.cnmc import _holders, identifiers
from portal.cnmc.calendar import day_of
from portal.cnmc.node import Node
from portal.cnmc.reader import Unreadable, agent_code, parse
from portal.contracts import _facts, _occurrences, _record
from portal.contracts._hearing import Heard
from portal.contracts._meanings import MEANINGS, Effect
from portal.contracts._record import Record
from portal.contracts.models import Statement
from portal.contracts.signals import activations_recorded
from portal.inserting import insert
from portal.supplies.models import Customer, Distributor, SupplyChange, SupplyPoint
from portal.supplies.rulebook import Rulebook

_Kind = SupplyChange.Kind
_MILESTONES = {Effect.BEGINS: _Kind.JOINED, Effect.ENDS: _Kind.ENDED, Effect.WITHDRAWS: _Kind.ENDED}
TELLING_STEPS = reduce(or_, (Q(process=process, step=step) for process, step in MEANINGS))


class Telling(NamedTuple):
    """A message that says something about a contract, and its statements."""

    message: Message
    heard: Heard
    statements: list[Statement]


def telling(message: Message, root: Node) -> Telling | None:
    if (message.process, message.step) not in MEANINGS:
        return None
    heard = Heard(message.sector, message.process, message.step, message.code, message.issued_at, root)
    statements = heard.statements()
    return Telling(message, heard, statements) if statements else None


def stored_tellings(all_cups: Collection[str]) -> dict[str, list[Telling]]:
    """By CUPS, in the order in which they came."""
    found = defaultdict(list)
    messages = Message.objects.filter(cups20__in=all_cups).filter(
        TELLING_STEPS, direction=Message.Direction.IN, erased_at=None
    )
    for message in messages.order_by("pk"):
        try:
            told = telling(message, Node(parse(bytes(message.content))))
        except Unreadable:  # the limits may be stricter than when it came
            continue
        if told:
            found[message.cups20].append(told)
    return found


def add(record: Record, told: Telling, *, learnt_at: datetime | None = None) -> bool:
    """Returns False if the record already had it."""
    if any(statement.message_id == told.message.pk for statement in record.statements):
        return False
    first = told.statements[0]
    if holder := told.heard.holder():
        first.facts[_facts.HOLDER] = _customer(*holder).pk
    if told.heard.sector != record.supply.sector:  # a list without the sector took gas for electricity
        first.facts.pop(_facts.TERMS, None)
    for statement in told.statements:
        statement.message_id = told.message.pk
    record.add(told.statements, learnt_at=learnt_at)
    return True


def _customer(nif: str, name: _holders.Name) -> Customer:
    """One that we already know keeps their details."""
    parts = [*name, ""] if name.surname else ["", "", "", name.name[:80]]
    return Customer.objects.get_or_create(nif=nif, defaults=dict(zip(_facts.NAME_PARTS, parts, strict=True)))[
        0
    ]


def record_news(news: Sequence[Telling], rules: Rulebook) -> None:
    """Of messages that have just been stored, no two of them about one supply point."""
    if not news:
        return
    by_cups = {told.message.cups20: told for told in news}
    supply_ids = dict(SupplyPoint.objects.filter(cups20__in=by_cups).values_list("cups20", "pk"))
    records = _record.locked(list(supply_ids.values()), rules)
    heard = [(record, by_cups[record.supply.cups20]) for record in records]
    heard = [(record, told) for record, told in heard if add(record, told)]
    _record.store(records)
    announce_activations(heard)
    for record, told in heard:
        if _is_for_us_to_tell(told.message):
            _note_milestone(record.supply, told)
            tell_open_cases(record.supply, told, rules)
    for cups20 in sorted(by_cups.keys() - supply_ids.keys()):
        _create_supply(by_cups[cups20], rules)


def _is_for_us_to_tell(message: Message) -> bool:
    return not (message.case and message.step_key) or message.case._is_told_by_the_record


def _create_supply(told: Telling, rules: Rulebook) -> None:
    """A supply that becomes ours needs a holder. Where the message names none, it waits for a list."""
    message = told.message
    holder = told.heard.holder() if told.heard.meaning.effect == Effect.BEGINS else None
    if not (holder and identifiers.is_valid_cups(message.cups20)):
        return
    sender = told.heard.root.text("dispatchingcompany") or told.heard.root.text("CodigoREEEmpresaEmisora")
    supply = SupplyPoint(
        cups=message.cups20,
        cups20=message.cups20,
        sector=message.sector,
        status=SupplyPoint.Status.PROSPECT,
        customer=_customer(*holder),
        distributor=Distributor.objects.for_code(message.sector, agent_code(sender)),
    )
    insert([supply])
    _occurrences.publish_new_supplies(SupplyPoint, supplies=[supply])
    indexing.follow_new_supplies(SupplyPoint, supplies=[supply])
    adopt([supply], rules)


def adopt(supplies: Sequence[SupplyPoint], rules: Rulebook) -> None:
    """The cases and messages that came before their supply point now find it."""
    by_cups = {supply.cups20: supply for supply in supplies}
    replay(supplies, rules)
    for case in Case.objects.filter(cups20__in=by_cups).order_by("opened_at"):
        if not (case.supply_id or case.erased_at):
            move(case, "link_supply", rules=rules, supply=by_cups[case.cups20])


def replay(supplies: Sequence[SupplyPoint], rules: Rulebook) -> None:
    """Record the stored messages that the record lacks. We knew them before all that it has."""
    by_cups = {supply.cups20: supply for supply in supplies}
    tellings = stored_tellings(by_cups)
    if not tellings:
        return
    records = _record.locked([by_cups[cups20].pk for cups20 in tellings], rules)
    heard = [
        (record, told) for record in records for told in _as_earlier(record, tellings[record.supply.cups20])
    ]
    _record.store(records)
    announce_activations(heard)
    for record, told in heard:
        if _is_for_us_to_tell(told.message):
            _note_milestone(record.supply, told)
    for record in records:
        _record.refresh(by_cups[record.supply.cups20], record)


def _as_earlier(record: Record, tellings: Sequence[Telling]) -> Iterator[Telling]:
    first_known = min(statement.learnt_at for statement in record.statements)
    for from_the_end, told in enumerate(reversed(tellings), start=1):
        latest = first_known - from_the_end * _record.INSTANT
        if add(record, told, learnt_at=min(told.message.stored_at, latest)):
            yield told


def announce_activations(heard: Sequence[tuple[Record, Telling]], *, is_upgrade: bool = False) -> None:
    began = {
        record.supply.pk: record.supply
        for record, told in heard
        if told.heard.meaning.effect == Effect.BEGINS
    }
    if began:
        activations_recorded.send(SupplyPoint, supplies=list(began.values()), is_upgrade=is_upgrade)


def _note_milestone(supply: SupplyPoint, told: Telling) -> None:
    meaning = told.heard.meaning
    if meaning.wording:
        kind = _MILESTONES.get(meaning.effect, _Kind.UPDATED)
        day = told.heard.day if meaning.effect in _MILESTONES else day_of(told.message.issued_at)
        supply._note(kind, day=day, source=str(told.message), text=meaning.wording(told.heard.day))


def tell_open_cases(supply: SupplyPoint, told: Telling, rules: Rulebook) -> None:
    if wording := told.heard.meaning.wording:
        for case in supply.cases.filter(is_open=True).exclude(pk=told.message.case_id or 0):
            move(case, "take_note", rules=rules, text=wording(told.heard.day))


def replay_for_new_row(sender: object, *, supply: SupplyPoint, is_new: bool, **kwargs: object) -> None:
    """Receives a program's save."""
    if is_new:
        replay([supply], Rulebook.current())
