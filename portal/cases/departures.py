"""Applying the messages with which a process that we do not manage takes a supply point from us."""

from datetime import date
from functools import reduce
from operator import or_

from django.db.models import Q

from portal.cases.models import Message
from portal.cases.moves import move
from portal.cnmc.calendar import day_of
from portal.cnmc.node import Node
from portal.cnmc.reader import parse
from portal.contracts._meanings import MEANINGS, Effect, steps_with
from portal.phrases import Phrase
from portal.supplies.models import SupplyChange, SupplyPoint
from portal.supplies.rulebook import Rulebook

ANNOUNCES = steps_with(Effect.ANNOUNCES_END)
CALLS_OFF = steps_with(Effect.CALLS_OFF_END)
ENDS = steps_with(Effect.ENDS)
STEPS = set(MEANINGS)
STEPS_QUERY = reduce(or_, (Q(process=process, step=step) for process, step in sorted(STEPS)))


def review(supply: SupplyPoint, rules: Rulebook, *, news: Message | None = None) -> None:
    """Go through all such messages about the supply point, so that their order does not matter.

    `news` is the one that has just come, which the supply point's open cases are told of.
    """
    messages = list(Message.objects.filter(STEPS_QUERY, cups20=supply.cups20).order_by("issued_at"))
    decided = {(message.process, message.code) for message in messages if _step(message) not in ANNOUNCES}
    supply.leaving_process = ""
    supply.leaving_date = None
    for message in messages:
        if _step(message) in ANNOUNCES and (message.process, message.code) not in decided:
            supply.leaving_process = message.process
            supply.leaving_date = _day(message)
        _record(supply, message)
    supply.save(update_fields=["leaving_process", "leaving_date"])
    if news:
        for case in supply.cases.filter(is_open=True):
            move(case, "take_note", rules=rules, text=_text(news))


def _record(supply: SupplyPoint, message: Message) -> None:
    if _step(message) in ENDS:
        kind = SupplyChange.Kind.ENDED
        day = _day(message)
    else:
        kind = SupplyChange.Kind.UPDATED
        day = day_of(message.issued_at)
    supply.record(kind, day=day, source=str(message), text=_text(message))


def _step(message: Message) -> tuple[str, str]:
    return message.process, message.step


def _day(message: Message) -> date:
    body = Node(parse(bytes(message.content)))
    return body.day("FechaActivacion") or body.day("FechaActivacionPrevista") or day_of(message.issued_at)


def _text(message: Message) -> Phrase:
    return MEANINGS[_step(message)].wording(_day(message))
