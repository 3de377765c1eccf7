"""What statements add up to on a day. It depends on nothing else, not even on their order."""

from collections.abc import Iterable
from datetime import date

from portal.cnmc.calendar import DAY
from portal.contracts import _facts, _weighing
from portal.contracts._facts import (
    CUT,
    DISTRIBUTORS_FACTS,
    ENDED,
    ESSENTIAL,
    ESSENTIAL_UNTIL,
    HOLDER,
    LEAVING,
    PROTECTIONS,
    START,
    STATUS,
    TERMS,
    UNSAID,
    Facts,
)
from portal.contracts._weighing import Verdict
from portal.contracts._words import (
    OURS,
    Source,
    Word,
    by_knowledge,
    standing_words,
)
from portal.contracts.models import Statement

_FACTS = (*UNSAID, HOLDER, _facts.DISTRIBUTOR, _facts.ESSENTIAL_KIND)


class Sum:
    """One supply point's statements, from which any day can be asked for."""

    def __init__(self, statements: Iterable[Statement]) -> None:
        self.words = standing_words(statements)
        self._by_day: dict[date, dict[str, Verdict]] = {}

    def verdicts(self, day: date) -> dict[str, Verdict]:
        if day not in self._by_day:
            self._by_day[day] = {fact: self.verdict(fact, day) for fact in _FACTS}
        return self._by_day[day]

    def verdict(self, fact: str, day: date) -> Verdict:
        if fact not in self.words and fact != STATUS:
            return Verdict(UNSAID.get(fact))
        words = self.words.get(fact, [])
        is_lone_first_word = len(words) == 1 and words[0].source in OURS and not words[0].statement.start_date
        if is_lone_first_word and fact not in (STATUS, CUT, LEAVING):  # as most are
            return Verdict(words[0].value, words[0])
        verdict = self._weighed(fact, day)
        kept = _weighing.last_by_date(
            word for word in self._in_force(fact, day) if word.source == Source.KEPT
        )
        return self._against_kept(kept, verdict, day) if kept else verdict

    def facts(self, day: date) -> Facts:
        facts = {fact: verdict.value for fact, verdict in self.verdicts(day).items()}
        if facts[ESSENTIAL] and (lifted_on := self.first_day(ESSENTIAL, False, after=day)):
            facts[ESSENTIAL_UNTIL] = (lifted_on - DAY).isoformat()
        return facts

    def days(self, *facts: str) -> list[date]:
        """Those on which these facts, or any, may change."""
        words = [word for fact in facts or self.words for word in self.words.get(fact, ())]
        return sorted({day for word in words for day in (word.start, word.undone_on)} - {date.min, date.max})

    def first_day(self, fact: str, value: object, *, after: date) -> date | None:
        """The first later day on which the fact will have that value."""
        later = [day for day in self.days(fact) if day > after]
        return next((day for day in later if self.verdict(fact, day).value == value), None)

    def _in_force(self, fact: str, day: date) -> list[Word]:
        return [word for word in self.words.get(fact, ()) if word.is_in_force(day)]

    def _said(self, fact: str, day: date) -> list[Word]:
        return [word for word in self._in_force(fact, day) if word.source != Source.KEPT]

    def _weighed(self, fact: str, day: date) -> Verdict:
        words = self._said(fact, day)
        if fact == STATUS:
            return _weighing.status(words, starts=self._said(START, day))
        if fact in DISTRIBUTORS_FACTS:
            words = self._of_this_contract(fact, words, day)
            verdict = _weighing.distributors_first(fact, words)
            return _weighing.with_whole_terms(verdict, words) if fact == TERMS else verdict
        if fact in PROTECTIONS:
            return _weighing.protection(words)
        if fact == LEAVING:
            return _weighing.leaving(words)
        if fact == HOLDER and not words:  # a day before the first that we know of
            words = sorted(self.words[HOLDER], key=lambda word: (word.start, by_knowledge(word)))[:1]
        return _weighing.latest_word(fact, words)

    def _of_this_contract(self, fact: str, words: list[Word], day: date) -> list[Word]:
        """Where only we know that a new contract has begun, what was said of the former one gives way."""
        began = self._weighed(STATUS, day).word if START in self.words else None
        follows_an_end = any(word.value == ENDED for word in self._said(STATUS, day))
        if not (began and began.fact == START and follows_an_end):
            return words
        since = [word for word in words if word.start >= began.start]
        return since if since or fact == CUT else words

    def _against_kept(self, kept: Word, verdict: Verdict, day: date) -> Verdict:
        """An upgrade changes no stored value: it stays, in conflict, until someone says something new."""
        if verdict.value == kept.value:
            return verdict
        is_outdated = verdict.word and verdict.word.learnt_at > kept.learnt_at
        ours_since = [
            word
            for word in self._said(kept.fact, day)
            if word.source in OURS and word.learnt_at > kept.learnt_at
        ]
        if is_outdated or any(word.value != kept.value for word in ours_since):
            return verdict
        was_applied_early = any(
            word.start > day and word.value == kept.value for word in self.words[kept.fact]
        )
        if was_applied_early or not verdict.word:
            return Verdict(kept.value, kept)
        return Verdict(kept.value, kept, rival=Word(kept.fact, verdict.value, verdict.word.statement))
