"""The report of what a list changes, with the changes that can hurt someone first."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum

from portal.contracts import _facts, _wording
from portal.contracts._facts import HOLDER, PROTECTIONS, Facts
from portal.contracts._record import Record
from portal.contracts._weighing import Verdict
from portal.contracts.models import Statement
from portal.phrases import Phrase, phrase
from portal.supplies.sheets import Row

# Of each rank. The rest are only counted, since a list may have a million rows.
MOST_DESCRIBED = 5000


class Rank(IntEnum):
    HOLDER = 1
    PROTECTION = 2
    CONFLICT = 3
    OTHER = 4
    NEW = 5


@dataclass(frozen=True)
class Change:
    """What one row does to its supply point."""

    row_number: int
    cups: str
    rank: Rank
    texts: list[Phrase]
    # None for one that the list creates.
    supply_id: int | None = None


class Changes:
    def __init__(self) -> None:
        self._described: dict[Rank, list[Change]] = defaultdict(list)
        self._counts = Counter[Rank]()
        self._rows = Counter[Rank]()

    def in_order(self) -> list[Change]:
        return [change for rank in Rank for change in self._described[rank]]

    def notes(self) -> Iterator[Phrase]:
        counts = self._counts
        if counts[Rank.HOLDER] or counts[Rank.PROTECTION] or counts[Rank.CONFLICT]:
            yield phrase(
                "Changes of holder: %(holders)s. Of protection: %(protections)s. "
                "New conflicts: %(conflicts)s.",
                holders=counts[Rank.HOLDER],
                protections=counts[Rank.PROTECTION],
                conflicts=counts[Rank.CONFLICT],
            )
        if any(count > MOST_DESCRIBED for rank, count in self._rows.items() if rank != Rank.NEW):
            yield phrase("Only the first %(count)s changes of each kind are described.", count=MOST_DESCRIBED)

    def _has_room(self, rank: Rank) -> bool:
        self._rows[rank] += 1
        return self._rows[rank] <= MOST_DESCRIBED

    def add_new(self, row: Row, record: Record, name: list[str], nif: str) -> None:
        if self._has_room(Rank.NEW):
            texts = [
                phrase("New: %(holder)s (%(nif)s).", holder=_wording.value_of(_facts.NAME, name), nif=nif)
            ]
            if (terms := record.verdict(_facts.TERMS)).word:
                texts.append(_wording.value_of(_facts.TERMS, terms.value))
            self._described[Rank.NEW].append(Change(row.number, record.supply.cups, Rank.NEW, texts))

    def compare(
        self,
        row: Row,
        record: Record,
        before: Facts,
        after: Facts,
        disputed_before: Mapping[str, Verdict],
        added: Sequence[Statement],
    ) -> bool:
        """Note what the `added` statements did to the record. Returns whether they did anything."""
        if not added:
            return False
        changed = list(_facts.differing(after, before))
        disputed = record.disputed()
        opened = [fact for fact in disputed if fact not in disputed_before]
        closed = [fact for fact in disputed_before if fact not in disputed]
        dated = [
            (fact, statement)
            for statement in added
            for fact, value in statement.facts.items()
            if fact == _facts.START or (_is_to_come(statement, record) and value != after.get(fact))
        ]
        if not (changed or opened or closed or dated):
            return False
        ranks = _ranks([*changed, *(fact for fact, _statement in dated)], opened)
        self._counts.update(ranks)
        rank = min(ranks)
        if rank == Rank.CONFLICT and set(opened) & set(PROTECTIONS):
            rank = Rank.PROTECTION
        if self._has_room(rank):
            by_fact = [
                *((fact, _changed(fact, before[fact], after[fact])) for fact in changed),
                *((fact, _dated(fact, statement)) for fact, statement in dated),
                *((fact, _disputed(fact, disputed[fact])) for fact in opened),
                *(
                    (fact, phrase("%(fact)s: the conflict ends.", fact=_wording.NAMES[fact]))
                    for fact in closed
                ),
            ]
            by_fact.sort(key=lambda pair: list(_wording.NAMES).index(pair[0]))
            texts = [text for _fact, text in by_fact]
            self._described[rank].append(
                Change(row.number, record.supply.cups, rank, texts, record.supply.pk)
            )
        return True


def _is_to_come(statement: Statement, record: Record) -> bool:
    return statement.start_date is not None and statement.start_date > record.day


def _ranks(changed: Sequence[str], opened: Sequence[str]) -> list[Rank]:
    ranks = [Rank.OTHER]
    if HOLDER in changed:
        ranks.append(Rank.HOLDER)
    if set(changed) & set(PROTECTIONS):
        ranks.append(Rank.PROTECTION)
    return ranks + [Rank.CONFLICT] * len(opened)


def _changed(fact: str, former: object, value: object) -> Phrase:
    return phrase(
        "%(fact)s: %(former)s → %(value)s.",
        fact=_wording.NAMES[fact],
        former=_wording.value_of(fact, former),
        value=_wording.value_of(fact, value),
    )


def _dated(fact: str, statement: Statement) -> Phrase:
    name = _wording.NAMES[fact]
    value = _wording.value_of(fact, statement.facts[fact])
    if fact == _facts.START:
        return phrase("%(fact)s: %(value)s.", fact=name, value=value)
    return phrase("%(fact)s: %(value)s from %(day)s.", fact=name, value=value, day=statement.start_date)


def _disputed(fact: str, verdict: Verdict) -> Phrase:
    assert verdict.word and verdict.rival
    return phrase(
        "%(fact)s: conflict. %(source)s says “%(value)s”, which holds. %(rival)s says “%(other)s”.",
        fact=_wording.NAMES[fact],
        value=_wording.value_of(fact, verdict.value),
        source=_wording.SOURCES[verdict.word.source],
        rival=_wording.SOURCES[verdict.rival.source],
        other=_wording.value_of(fact, verdict.rival.value),
    )
