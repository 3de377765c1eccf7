"""The steps with which an electricity supply is taken from us, for programs. The record applies them."""

from functools import reduce
from operator import or_

from django.db import transaction
from django.db.models import Q

from portal.cases import _recording
from portal.cases.models import Message
from portal.cnmc.node import Node
from portal.cnmc.reader import parse
from portal.contracts._meanings import TAKE_A_SUPPLY_AWAY as _TAKE_A_SUPPLY_AWAY
from portal.contracts._meanings import Effect, steps_with
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook


def _steps(effect: Effect) -> set[tuple[str, str]]:
    return {(process, step) for process, step in steps_with(effect) if process in _TAKE_A_SUPPLY_AWAY}


ANNOUNCES = _steps(Effect.ANNOUNCES_END)
CALLS_OFF = _steps(Effect.CALLS_OFF_END)
ENDS = _steps(Effect.ENDS)
STEPS = ANNOUNCES | CALLS_OFF | ENDS
STEPS_QUERY = reduce(or_, (Q(process=process, step=step) for process, step in sorted(STEPS)))


@transaction.atomic
def review(supply: SupplyPoint, rules: Rulebook, *, news: Message | None = None) -> None:
    """Give the record any stored message about the supply point that it lacks.

    `news` is the one that has just come, which the supply point's open cases are told of.
    """
    _recording.replay([supply], rules)
    told = _recording.telling(news, Node(parse(bytes(news.content)))) if news else None
    if told:
        _recording.tell_open_cases(supply, told, rules)
