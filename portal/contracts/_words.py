"""Statements taken apart into single facts, less those that a later statement has taken back."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

from portal.cnmc.calendar import day_of
from portal.contracts._facts import (
    BILLING_PERIOD,
    CALLS_OFF_ITS_OWN,
    CALLS_OFF_ITS_OWN_OR_ALL,
    CONTRACT_TYPE,
    CUT,
    ENDED,
    HOLDER,
    LEAVING,
    MAIN_HOME,
    PROTECTIONS,
    STATUS,
    TERMS,
    UNDOES,
)
from portal.contracts.models import Statement

Source = Statement.Source
Role = Statement.Role

# Our own systems speak with one voice: each can take back what another said.
SYSTEMS = (Source.LIST, Source.PROGRAM, Source.STORED)
OURS = (*SYSTEMS, Source.CLERK)
# A person's decision, which outranks all that was known when it was taken.
RULINGS = (Source.SUPERVISOR, Source.SETTLEMENT)

# What a withdrawal from a change puts back.
_UNDONE = (TERMS, HOLDER, MAIN_HOME, BILLING_PERIOD, CONTRACT_TYPE)
_END_OF_DAY = datetime.max.replace(tzinfo=UTC)


@dataclass(frozen=True, eq=False, slots=True)
class Word:
    """One fact of one statement."""

    fact: str
    value: Any
    statement: Statement
    # The day from which a withdrawal undoes it.
    undone_on: date = date.max

    @property
    def source(self) -> str:
        return self.statement.source

    @property
    def start(self) -> date:
        return self.statement.start_date or date.min

    @property
    def learnt_at(self) -> datetime:
        return self.statement.learnt_at

    @property
    def speaks_of(self) -> date:
        """For a word of ours: the day on which we held it to be true."""
        return max(self.start, day_of(self.learnt_at))

    def is_in_force(self, day: date) -> bool:
        return self.start <= day < self.undone_on


def by_date(word: Word) -> tuple[Any, ...]:
    """The distributor's words are in the order of their own dates, whenever they reached us."""
    statement = word.statement
    content = json.dumps(word.value, sort_keys=True)
    if word.source != Source.DISTRIBUTOR:
        return word.start, word.learnt_at, word.source, False, content
    said_at = statement.said_at or _END_OF_DAY
    if word.fact in PROTECTIONS:  # of two at the same moment, the one that protects
        return word.start, said_at, content, statement.origin, statement.role, word.learnt_at
    is_reconnection = word.fact == CUT and not word.value
    return word.start, said_at, statement.origin, is_reconnection, content, word.learnt_at


def by_knowledge(word: Word) -> tuple[Any, ...]:
    return word.learnt_at, word.source, by_date(word)


def standing_words(statements: Iterable[Statement]) -> dict[str, list[Word]]:
    """By fact. It does not depend on the day: what was taken back never counted."""
    statements = list(statements)
    annulled = {statement.origin for statement in statements if statement.role == Role.ANNULS}
    statements = [
        each for each in statements if each.origin not in annulled and not _was_called_off(each, statements)
    ]
    undone, spared = _follow_withdrawals(statements)
    words: dict[str, list[Word]] = defaultdict(list)
    for statement in statements:
        for fact, value in statement.facts.items():
            if fact in (STATUS, LEAVING) and statement.role == Role.WITHDRAWS and statement.origin in spared:
                continue
            if fact == HOLDER and statement.pk and not statement.customer_id:  # who has been deleted
                continue
            undone_on = undone.get(statement.origin, date.max) if fact in _UNDONE else date.max
            words[fact].append(Word(fact, value, statement, undone_on))
    return {
        fact: [word for word in said if not any(_takes_back(other, word) for other in said)]
        for fact, said in words.items()
    }


def _follow_withdrawals(statements: list[Statement]) -> tuple[dict[str, date], set[str]]:
    """A withdrawal ends the contract unless what it undoes was only a change.

    Its message does not name what it undoes. Unless our request did, that is the last activation before it.
    Returns the day on which each change was undone, and the withdrawals that end nothing, both by origin.
    """
    undone: dict[str, date] = {}
    spared = set()
    named = {each.origin: each.facts[UNDOES] for each in statements if UNDOES in each.facts}
    activations = [each for each in statements if each.role in (Role.BEGINS, Role.CHANGES)]
    withdrawals = [each for each in statements if each.role == Role.WITHDRAWS]
    for withdrawal in sorted(withdrawals, key=lambda each: (_when(each), each.origin)):
        if withdrawal.origin in spared:
            continue
        if target := named.get(withdrawal.origin):
            began_the_contract = any(
                each.origin == target and each.role == Role.BEGINS for each in activations
            )
            if not began_the_contract:  # it was a change, or was never activated
                undone[target] = _when(withdrawal)[0]
                spared.add(withdrawal.origin)
            continue
        if any(each.origin == withdrawal.origin for each in activations):  # it also gave us the supply back
            spared.add(withdrawal.origin)
            continue
        earlier = [
            each for each in activations if _when(each) <= _when(withdrawal) and each.origin not in undone
        ]
        last = max(earlier, key=lambda each: (_when(each), each.role, each.origin), default=None)
        if last and last.role == Role.CHANGES:
            undone[last.origin] = _when(withdrawal)[0]
            spared.add(withdrawal.origin)
    return undone, spared


def _was_called_off(end: Statement, statements: list[Statement]) -> bool:
    """An end that is dated ahead can still be called off before its day."""
    if end.facts.get(STATUS) != ENDED or not (end.origin and end.said_at and end.start_date):
        return False
    return any(
        other.origin == end.origin
        and other.facts.get(LEAVING) in (CALLS_OFF_ITS_OWN, CALLS_OFF_ITS_OWN_OR_ALL)
        and other.said_at is not None
        and end.said_at < other.said_at
        and day_of(other.said_at) < end.start_date
        for other in statements
    )


def _when(statement: Statement) -> tuple[date, datetime]:
    return statement.start_date or date.min, statement.said_at or _END_OF_DAY


def _takes_back(later: Word, word: Word) -> bool:
    """Whether a source corrected itself, as against telling of a further change."""
    one, other = later.statement, word.statement
    if one is other:
        return False
    if word.source == Source.DISTRIBUTOR:
        is_same_step = one.origin and (one.origin, one.step) == (other.origin, other.step)
        is_later = (_when(one)[1], one.learnt_at) > (_when(other)[1], other.learnt_at)
        return bool(is_same_step) and later.source == word.source and is_later
    if word.source not in SYSTEMS or later.source not in SYSTEMS or one.role == Role.REPEATS:
        return False
    had_not_begun = day_of(later.learnt_at) < word.start
    return later.learnt_at > word.learnt_at and (later.start < word.start or had_not_begun)
