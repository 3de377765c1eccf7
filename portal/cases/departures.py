"""Processes that we do not manage, but that take a supply point from us."""

from datetime import date
from functools import reduce
from operator import or_

from django.db.models import Q

from portal.cases.models import Message
from portal.cases.moves import move
from portal.cnmc.calendar import day_of
from portal.cnmc.node import Node
from portal.cnmc.reader import parse
from portal.phrases import Phrase, phrase
from portal.supplies.models import SupplyChange, SupplyPoint
from portal.supplies.rulebook import Rulebook

ANNOUNCES = {("C1", "11"), ("C2", "11")}
CALLS_OFF = {("C1", "10"), ("C2", "10"), ("C1", "12"), ("C2", "12")}
ENDS = {("C1", "06"), ("C2", "06"), ("T1", "06"), ("B2", "05")}
STEPS = ANNOUNCES | CALLS_OFF | ENDS
STEPS_QUERY = reduce(or_, (Q(process=process, step=step) for process, step in sorted(STEPS)))


def review(supply: SupplyPoint, rules: Rulebook, *, news: Message | None = None) -> None:
    """Go through all such messages about the supply point, so that their order does not matter."""
    messages = list(Message.objects.filter(STEPS_QUERY, cups20=supply.cups20).order_by("issued_at"))
    settled = {(m.process, m.code) for m in messages if (m.process, m.step) not in ANNOUNCES}
    supply.leaving_process, supply.leaving_date = "", None
    for message in messages:
        step, day = (message.process, message.step), _day(message)
        if step in ANNOUNCES and (message.process, message.code) not in settled:
            supply.leaving_process, supply.leaving_date = message.process, day
        kind = SupplyChange.Kind.ENDED if step in ENDS else SupplyChange.Kind.UPDATED
        supply.record(
            kind,
            day=day if step in ENDS else day_of(message.issued_at),
            source=str(message),
            text=_text(message),
        )
    supply.save(update_fields=["leaving_process", "leaving_date"])
    if news:
        for case in supply.cases.filter(is_open=True):
            move(case, "take_note", rules=rules, text=_text(news))


def _day(message: Message) -> date:
    body = Node(parse(bytes(message.content)))
    return body.day("FechaActivacion") or body.day("FechaActivacionPrevista") or day_of(message.issued_at)


def _text(message: Message) -> Phrase:
    step, day = (message.process, message.step), _day(message)
    if step in ANNOUNCES:
        return phrase("A switch to another retailer is announced for %(day)s.", day=day)
    if step in CALLS_OFF:
        return phrase("The announced switch to another retailer was called off.")
    if message.process == "T1":
        return phrase("Transferred to the last-resort retailer on %(day)s.", day=day)
    if message.process == "B2":
        return phrase("The distributor ended the contract on %(day)s.", day=day)
    return phrase("Switched to another retailer on %(day)s.", day=day)
