"""A supply point's record as a series of turns, and what is new in it. It touches no table."""

from collections.abc import Iterator, Sequence
from datetime import date
from enum import Enum, auto
from typing import NamedTuple

from portal.contracts import _facts, _timeline
from portal.contracts._facts import ACTIVE, CUT, HOLDER, LEAVING, START, STATUS, TERMS, Facts
from portal.contracts._summing import Sum
from portal.supplies.models import SupplyChange

# Those whose change, while the contract goes on, is a turn.
CONDITIONS = (TERMS, _facts.BILLING_PERIOD, *_facts.PROTECTIONS, LEAVING)
_FOLLOWED = (STATUS, CUT, HOLDER, *CONDITIONS)


class Kind(Enum):
    ENDED = auto()
    BEGAN = auto()
    CHANGED = auto()
    CUT = auto()
    RECONNECTED = auto()


class Turn(NamedTuple):
    """One thing that happened to a contract, and the facts on either side of its day."""

    day: date
    kind: Kind
    before: Facts
    after: Facts

    @property
    def holder_id(self) -> int:
        return self.before[HOLDER] if self.kind == Kind.ENDED else self.after[HOLDER]

    @property
    def is_change_of_holder(self) -> bool:
        return self.before[STATUS] == self.after[STATUS] and self.before[HOLDER] != self.after[HOLDER]

    def says_the_same(self, other: "Turn") -> bool:
        if (self.day, self.kind, self.holder_id) != (other.day, other.kind, other.holder_id):
            return False
        gives_conditions = self.kind in (Kind.BEGAN, Kind.CHANGED)
        return not gives_conditions or all(self.after[fact] == other.after[fact] for fact in CONDITIONS)


def turns_between(before: Facts, after: Facts, day: date, *, is_start: bool = False) -> Iterator[Turn]:
    """`is_start` says that a contract which we held from an unknown day began on this one."""
    was_ours = before[STATUS] == ACTIVE
    is_ours = after[STATUS] == ACTIVE
    goes_on = was_ours and is_ours and before[HOLDER] == after[HOLDER]
    if was_ours and not goes_on:
        yield Turn(day, Kind.ENDED, before, after)
    if not is_ours:
        return
    if is_start or not goes_on:
        yield Turn(day, Kind.BEGAN, before, after)
    elif any(before[fact] != after[fact] for fact in CONDITIONS):
        yield Turn(day, Kind.CHANGED, before, after)
    if (was_ours and before[CUT]) != after[CUT]:
        yield Turn(day, Kind.CUT if after[CUT] else Kind.RECONNECTED, before, after)


def turns(total: Sum, *, until: date) -> list[Turn]:
    """Oldest first."""
    found: list[Turn] = []
    before = _facts_on(total, date.min)
    for day in total.days(START, *_FOLLOWED):
        if day > until:
            break
        after = _facts_on(total, day)
        has_begun = any(turn.kind == Kind.BEGAN for turn in found)
        found += turns_between(
            before, after, day, is_start=not has_begun and _timeline._begins_on(total, day)
        )
        if _is_cut_for_hours(total, day, before, after):
            found += [
                Turn(day, Kind.CUT, before, after | {CUT: True}),
                Turn(day, Kind.RECONNECTED, before, after),
            ]
        before = after
    return found


def _facts_on(total: Sum, day: date) -> Facts:
    return {fact: total.verdict(fact, day).value for fact in _FOLLOWED}


def _is_cut_for_hours(total: Sum, day: date, before: Facts, after: Facts) -> bool:
    """A cut that is undone on its own day shows in no day's facts, and is billed all the same."""
    if before[CUT] or after[CUT] or after[STATUS] != ACTIVE:
        return False
    return any(
        word.start == day and word.statement.step == SupplyChange.Kind.CUT
        for word in total.words.get(CUT, ())
    )


class News(NamedTuple):
    # The day from which what was told no longer holds. None if the new turns only follow it.
    corrected_from: date | None
    # Each with whether it had been told before.
    turns: list[tuple[Turn, bool]]


NO_NEWS = News(None, [])


def news(told: Sequence[Turn], present: Sequence[Turn]) -> News:
    """A late or corrected message rewrites the past. All is then told again, from where it differs."""
    fresh = [turn for turn in present if not any(map(turn.says_the_same, told))]
    untrue = [turn for turn in told if not any(map(turn.says_the_same, present))]
    first_day = min((turn.day for turn in (*fresh, *untrue)), default=date.max)
    if not untrue and all(turn.day <= first_day for turn in told):
        return News(None, [(turn, False) for turn in fresh])
    return News(first_day, [(turn, turn not in fresh) for turn in present if turn.day >= first_day])
