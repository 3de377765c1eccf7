"""Which announced switch away each call-off ends. It does not depend on the order in which they came."""

from collections.abc import Sequence
from datetime import datetime

from portal.contracts._facts import CALLS_OFF_ALL, CALLS_OFF_ITS_OWN, CALLS_OFF_ITS_OWN_OR_ALL
from portal.contracts._words import Word, by_knowledge


def is_announcement(word: Word) -> bool:
    return isinstance(word.value, dict)


def in_order(word: Word) -> tuple[object, ...]:
    """Of two at the same moment, the one with the lower request code was asked for first."""
    return _moment(word), len(_code(word)), _code(word), by_knowledge(word)


def endings(words: Sequence[Word]) -> dict[Word, Word]:
    """Each announcement that no longer stands, with the word that ended it."""
    announced = sorted(filter(is_announcement, words), key=in_order)
    others = [word for word in words if not is_announcement(word)]
    others.sort(key=lambda word: (_moment(word), word.value == CALLS_OFF_ALL, in_order(word)))
    # One that is said twice ends no second request.
    call_offs = {(word.statement.origin, _moment(word), word.value): word for word in others}.values()
    ended = {each: word for word in call_offs for each in announced if _is_its_own(word, each)}
    for word in call_offs:
        has_its_own = any(_is_its_own(word, each) for each in announced)
        earlier = [each for each in announced if each not in ended and _follows(word, each)]
        if word.value == CALLS_OFF_ALL:
            ended |= dict.fromkeys(earlier, word)
        elif word.value == CALLS_OFF_ITS_OWN_OR_ALL and not has_its_own:
            ended |= dict.fromkeys(_up_to_the_one_meant(earlier, word), word)
    return ended


def _moment(word: Word) -> datetime:
    return word.statement.said_at or word.learnt_at


def _code(word: Word) -> str:
    return word.statement.origin.partition(" ")[2]


def _is_its_own(call_off: Word, announcement: Word) -> bool:
    """A gas cancellation is a process of its own, which may repeat the switch's code."""
    if call_off.value == CALLS_OFF_ITS_OWN_OR_ALL:
        return bool(_code(call_off)) and _code(call_off) == _code(announcement)
    has_same_origin = call_off.statement.origin == announcement.statement.origin
    return has_same_origin and (bool(_code(call_off)) or call_off.value == CALLS_OFF_ITS_OWN)


def _follows(call_off: Word, announcement: Word) -> bool:
    one, other = call_off.statement, announcement.statement
    if one.said_at and other.said_at:
        return one.said_at >= other.said_at
    return one.learnt_at > other.learnt_at


def _up_to_the_one_meant(earlier: list[Word], call_off: Word) -> list[Word]:
    """It ends one request, and a supply point has one at a time, so any before that one had ended too.

    A request that is cancelled and asked for again may have all three messages dated alike.
    """
    before = [each for each in earlier if _moment(each) < _moment(call_off)] or earlier
    if not before:
        return []
    meant = next(each for each in before if _moment(each) == _moment(before[-1]))
    return [each for each in before if _moment(each) < _moment(meant) or _code(each) == _code(meant)]
