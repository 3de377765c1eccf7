"""Whose word counts. Each rule takes the words on one fact that are in force, and gives its verdict."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from portal.cnmc.calendar import day_of
from portal.contracts import _announcements
from portal.contracts._facts import (
    ACTIVE,
    STATUS,
    UNSAID,
    Terms,
    agree,
)
from portal.contracts._words import (
    OURS,
    RULINGS,
    SYSTEMS,
    Role,
    Source,
    Word,
    by_date,
    by_knowledge,
)

_OUR_VOICES = (SYSTEMS, (Source.CLERK,), RULINGS)
# The first that we say of a supply point has no date. A notice older than this does not settle it.
_AGE_OF_A_FIRST_WORD = timedelta(days=90)


@dataclass(frozen=True, slots=True)
class Verdict:
    """A fact's value, the word that gives it, and the word that contradicts it, if any."""

    value: Any
    word: Word | None = None
    rival: Word | None = None


def last_by_date(words: Iterable[Word]) -> Word | None:
    """Of words that are all the distributor's, or none of them."""
    words = list(words)
    return words[0] if len(words) == 1 else max(words, key=by_date, default=None)


def _from(words: Sequence[Word], *sources: str) -> Word | None:
    return last_by_date(word for word in words if word.source in sources)


def _authority(words: Sequence[Word]) -> Word | None:
    """The distributor's latest word, unless a person has weighed it and ruled."""
    theirs = _from(words, Source.DISTRIBUTOR)
    ruling = _from(words, *RULINGS)
    if theirs and ruling:
        return ruling if _was_said_knowing(ruling, theirs) else theirs
    return theirs or ruling


def _was_said_knowing(word: Word, other: Word) -> bool:
    """A word of ours that came before the other is merely out of date. One that came after disputes it."""
    return word.learnt_at > other.learnt_at and word.speaks_of >= other.start


def distributors_first(fact: str, words: Sequence[Word]) -> Verdict:
    authority = _authority(words)
    ours = _from(words, *OURS)
    if not authority:
        return Verdict(ours.value, ours) if ours else Verdict(UNSAID[fact])
    is_disputed = ours and _was_said_knowing(ours, authority) and not agree(fact, ours.value, authority.value)
    return Verdict(authority.value, authority, rival=ours if is_disputed else None)


def status(words: Sequence[Word], *, starts: Sequence[Word]) -> Verdict:
    """A list that still shows a customer does not bring them back. A start after the end does."""
    verdict = distributors_first(STATUS, words)
    start = last_by_date(starts)
    if not start or verdict.value == ACTIVE:
        return verdict
    end = verdict.word
    # A settlement confirms an end, and does not move it to its own day.
    if end and end.source == Source.SETTLEMENT and start.learnt_at > end.learnt_at:
        end = _from(words, Source.DISTRIBUTOR) or end
    return Verdict(ACTIVE, start) if not end or start.start > end.start else verdict


def with_whole_terms(verdict: Verdict, words: Sequence[Word]) -> Verdict:
    """A message or a list may give the tariff or the powers alone. The rest comes from words that fit it."""
    if not verdict.word or verdict.word.source not in (Source.DISTRIBUTOR, Source.LIST):
        return verdict
    terms = Terms(tariff=verdict.value["tariff"], powers=verdict.value["powers"])
    for sources in ([Source.DISTRIBUTOR], OURS):
        for word in sorted((word for word in words if word.source in sources), key=by_date, reverse=True):
            if not _complete(terms, word.value):
                break
    return Verdict(terms, verdict.word, verdict.rival)


def _complete(terms: Terms, other: Terms) -> bool:
    """Fill in what `terms` lacks. Returns False, and takes nothing, if `other` is of another tariff."""
    if terms["tariff"] and other["tariff"] and terms["tariff"] != other["tariff"]:
        return False
    terms["tariff"] = terms["tariff"] or other["tariff"]
    terms["powers"] = terms["powers"] or other["powers"]
    return True


def protection(words: Sequence[Word]) -> Verdict:
    """Protected while any source says so. Each takes back only its own word."""
    last_words = [_distributors_protection(words), *(_from(words, *voice) for voice in _OUR_VOICES)]
    standing = [word for word in last_words if word and not any(_settles(other, word) for other in words)]
    protecting = sorted((word for word in standing if word.value), key=by_knowledge)
    if not protecting:
        return Verdict(False, max(standing, key=by_knowledge, default=None))
    against = [word for word in standing if not word.value and _disputes(word, protecting)]
    return Verdict(True, protecting[-1], rival=max(against, key=by_knowledge, default=None))


def _distributors_protection(words: Sequence[Word]) -> Word | None:
    """The latest by date, unless a later message protects the supply from an earlier day."""
    latest = _from(words, Source.DISTRIBUTOR)
    if not latest or latest.value or not latest.statement.said_at:
        return latest
    backdated = [
        word
        for word in words
        if word.source == Source.DISTRIBUTOR
        and word.value
        and word.statement.said_at is not None
        and word.statement.said_at > latest.statement.said_at
        # An activation only repeats the flag, so it does not outweigh the notice that changed it.
        and (word.statement.role == Role.SETTLES or latest.statement.role != Role.SETTLES)
    ]
    return last_by_date(backdated) or latest


def _disputes(denial: Word, protecting: Sequence[Word]) -> bool:
    """A denial of ours from before the protection is merely out of date."""
    if denial.source == Source.DISTRIBUTOR:
        return True
    if denial.source in RULINGS:
        return all(word.source != Source.DISTRIBUTOR for word in protecting)
    return _was_said_knowing(denial, protecting[0])


def _settles(decision: Word, word: Word) -> bool:
    """A person's ruling, or the notice that exists to change the flag, ends the words against it."""
    if decision.value == word.value or decision.learnt_at <= word.learnt_at:
        return False
    if decision.source in RULINGS:
        return word.start <= decision.start
    said_at = decision.statement.said_at
    if decision.statement.role != Role.SETTLES or word.source == Source.DISTRIBUTOR or not said_at:
        return False
    said_on = word.statement.start_date or day_of(word.learnt_at) - _AGE_OF_A_FIRST_WORD
    return said_on <= max(decision.start, day_of(said_at))


def leaving(words: Sequence[Word]) -> Verdict:
    ended = _announcements.endings(words)
    running = [word for word in words if _announcements.is_announcement(word) and word not in ended]
    if running:
        latest = max(running, key=_announcements.in_order)
        return Verdict(latest.value, latest)
    call_offs = [word for word in words if not _announcements.is_announcement(word)]
    return Verdict(None, max(call_offs, key=by_knowledge, default=None))


def latest_word(fact: str, words: Sequence[Word]) -> Verdict:
    """By date, whoever says it. A list that only repeats a former holder does not put them back."""
    repeated = [word for word in words if word.statement.role == Role.REPEATS]
    said = [word for word in words if word not in repeated]
    candidates = filter(None, [_from(said, Source.DISTRIBUTOR), _from(said, *OURS, *RULINGS)])
    latest = max(candidates, key=lambda word: (word.start, by_knowledge(word)), default=None)
    if not latest:
        return Verdict(UNSAID.get(fact))
    last_of_systems = max((word for word in words if word.source in SYSTEMS), key=by_knowledge, default=None)
    rival = last_of_systems if last_of_systems in repeated else None
    is_disputed = rival and rival.value != latest.value and _was_said_knowing(rival, latest)
    return Verdict(latest.value, latest, rival=rival if is_disputed else None)
