"""One supply point's record, loaded: adding statements to it, and writing what they add up to."""

import copy
import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime, timedelta
from typing import Any

from django.db import DatabaseError, transaction

from portal.cnmc.calendar import DAY
from portal.contracts import _facts, _history, _occurrences, feed
from portal.contracts._facts import HOLDER, PROTECTIONS, START, UNSAID, Facts
from portal.contracts._summing import Sum
from portal.contracts._weighing import Verdict
from portal.contracts._words import SYSTEMS, Source, Word, by_knowledge
from portal.contracts.models import Conflict, Statement, Summary
from portal.contracts.signals import facts_changed
from portal.inserting import _update, _update_each, insert
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.signals import supply_protected

_logger = logging.getLogger(__name__)

BATCH = 500
INSTANT = timedelta(microseconds=1)


class Record:
    """Nothing is stored until `store` is called with it."""

    def __init__(
        self, supply: SupplyPoint, statements: list[Statement], summary: Summary | None, rules: Rulebook
    ) -> None:
        self.supply = supply
        self.statements = statements
        self.summary = summary
        self.rules = rules
        # A job that began before midnight must not undo what took effect since.
        self.day = max(rules.today, summary.day) if summary else rules.today
        # Whether the list that is being imported says just what the row does. None outside an import.
        self.matches_list: bool | None = None
        self._sum: Sum | None = None

    @property
    def sum(self) -> Sum:
        if self._sum is None:
            self._sum = Sum(self.statements)
        return self._sum

    def verdict(self, fact: str) -> Verdict:
        return self.sum.verdict(fact, self.day)

    def facts(self) -> Facts:
        return self.sum.facts(self.day)

    def disputed(self) -> dict[str, Verdict]:
        return {fact: verdict for fact, verdict in self.sum.verdicts(self.day).items() if verdict.rival}

    def last_said_by_systems(self, fact: str, *, in_force: bool = False) -> Word | None:
        words = [word for word in self.sum.words.get(fact, ()) if word.source in SYSTEMS]
        if in_force:
            words = [word for word in words if word.is_in_force(self.day)]
        return max(words, key=by_knowledge, default=None)

    def next_moment(self) -> datetime:
        """When we learn of whatever is added next."""
        return max([self.rules.now, *(statement.learnt_at + INSTANT for statement in self.statements)])

    def add(self, statements: Iterable[Statement], *, learnt_at: datetime | None = None) -> None:
        """Statements that are learnt together."""
        learnt_at = learnt_at or self.next_moment()
        for statement in statements:
            statement.supply_id = self.supply.pk
            statement.customer_id = statement.facts.get(HOLDER, statement.customer_id)
            statement.learnt_at = learnt_at
            self.statements.append(statement)
        self._sum = None

    def say(self, source: str, facts: Facts, **fields: Any) -> None:
        """Add a statement that is in force from today, unless `fields` give another day."""
        if facts:
            fields.setdefault("start_date", self.day)
            self.add([Statement(source=source, facts=facts, **fields)])

    def take_in_row(self, first_source: str = Source.STORED) -> None:
        """Make a statement of whatever the row says and the record did not write."""
        stored = _facts.of_supply(self.supply)
        if self.summary:
            self.say(Source.PROGRAM, _facts.differing(stored, UNSAID | self.summary.facts))
        else:
            self.say(first_source, _facts.only_said(stored), start_date=None)

    def row(self, facts: Facts) -> SupplyPoint:
        """A copy of the supply point with these facts. It is for reading."""
        row = copy.copy(self.supply)
        give(row, _facts.as_columns(facts))
        return row


def give(supply: SupplyPoint, columns: dict[str, Any]) -> dict[str, Any]:
    """Set them in memory. Returns those that changed."""
    changed = {name: value for name, value in columns.items() if getattr(supply, name) != value}
    for name, value in changed.items():
        setattr(supply, name, value)
    return changed


def refresh(supply: SupplyPoint, record: Record) -> None:
    """Bring a caller's own copy of the row up to a record that has been stored."""
    give(supply, _facts.as_columns(_facts.of_supply(record.supply)))


def read(
    supplies: Sequence[SupplyPoint], rules: Rulebook, *, first_source: str = Source.STORED
) -> list[Record]:
    """The records of rows that have just been loaded, in two queries."""
    ids = [supply.pk for supply in supplies]
    statements = defaultdict(list)
    for statement in Statement.objects.filter(supply__in=ids):
        statements[statement.supply_id].append(statement)
    summaries = {summary.supply_id: summary for summary in Summary.objects.filter(supply__in=ids)}
    records = [Record(supply, statements[supply.pk], summaries.get(supply.pk), rules) for supply in supplies]
    for record in records:
        record.take_in_row(first_source)
    return records


def locked(
    supply_ids: Collection[int], rules: Rulebook, *, first_source: str = Source.STORED
) -> list[Record]:
    """For adding to them. Call it inside a transaction."""
    rows = SupplyPoint.objects.select_for_update().filter(pk__in=supply_ids).order_by("pk")
    return read(list(rows), rules, first_source=first_source)


def store(records: Sequence[Record], *, quietly: bool = False, keep_rows: bool = False) -> None:
    """Write the new statements and all that follows from them. Unless `quietly`, tell cases and feed."""
    if not records:
        return
    added = {record.supply.pk: [each for each in record.statements if not each.pk] for record in records}
    insert([statement for statements in added.values() for statement in statements])
    changes = _store_conflicts(records)
    protected = []
    rewritten = []
    occurrences: list[feed.Occurrence] = []
    for record in records:
        former = UNSAID | record.summary.facts if record.summary else _facts.of_supply(record.supply)
        if not keep_rows and (columns := give(record.supply, _facts.as_columns(record.facts()))):
            rewritten.append((record.supply, list(columns)))
        changed = changes[record.supply.pk]
        present = _facts.of_supply(record.supply)
        changed.update(_facts.differing(present, former))
        if not quietly:
            news = _news(record, former, present, added[record.supply.pk])
            occurrences += _occurrences.of_news(news, record.supply, record.rules.now)
        gained = _protections_gained(record, former, added[record.supply.pk])
        changed.update(gained)
        if any(_facts.ESSENTIAL_KIND in statement.facts for statement in added[record.supply.pk]):
            changed.add(_facts.ESSENTIAL)
        if gained:
            protected.append(record.supply)
    _update_each(rewritten)
    _store_summaries(records, added)
    if quietly:
        return
    feed.publish(occurrences)
    for supply in protected:
        supply_protected.send(SupplyPoint, supply=supply)
    if changed_supplies := {pk: facts for pk, facts in changes.items() if facts}:
        facts_changed.send(SupplyPoint, changes=changed_supplies, rules=records[0].rules)


def _news(record: Record, former: Facts, present: Facts, added: list[Statement]) -> _history.News:
    """What has happened since the record was last stored. `former` and `present` are the row's facts."""
    waited_for = record.summary.next_date if record.summary else None
    told_until = waited_for - DAY if waited_for and waited_for <= record.day else record.day
    known = [
        each for each in record.statements if each not in added or not (record.summary or each.start_date)
    ]
    if told_until == record.day and len(known) == len(record.statements):
        news = _history.NO_NEWS
    elif told_until == record.day and (day := _day_of_first_cut(record, added)):
        return _history.news([], list(_history.turns_between(former, present, day)))
    else:
        told = _history.turns(Sum(known), until=told_until)
        news = _history.news(told, _history.turns(record.sum, until=record.day))
    if news == _history.NO_NEWS:  # what is said of no day in particular is told as of today
        return _history.news([], list(_history.turns_between(former, present, record.day)))
    return news


def _day_of_first_cut(record: Record, added: list[Statement]) -> date | None:
    """If that is all that was added, and it comes last. Cuts come by the thousand, and need no look back."""
    words = record.sum.words.get(_facts.CUT, [])
    is_all = len(words) == len(added) == 1 and words[0].statement is added[0] and len(added[0].facts) == 1
    if is_all and words[0].start <= record.day and record.sum.days()[-1:] == [words[0].start]:
        return words[0].start
    return None


def _protections_gained(record: Record, former: Facts, added: list[Statement]) -> list[str]:
    """One that is announced for a later day counts: a cut that is under way would last until then."""
    gained = []
    for fact in PROTECTIONS:
        is_announced = any(statement.facts.get(fact) for statement in added) and record.sum.first_day(
            fact, True, after=record.day
        )
        if not former[fact] and (getattr(record.supply, fact) or is_announced):
            gained.append(fact)
    return gained


def _store_conflicts(records: Sequence[Record]) -> dict[int, set[str]]:
    """Returns the facts whose conflict began, ended or changed, by supply point."""
    stored = Conflict.objects.filter(supply__in=[record.supply.pk for record in records if record.summary])
    leftover = {(row.supply_id, row.fact, row.holding_id, row.rival_id): row.pk for row in stored}
    new = []
    for record in records:
        for fact, verdict in record.disputed().items():
            conflict = _conflict(record, fact, verdict)
            key = (record.supply.pk, fact, conflict.holding_id, conflict.rival_id)
            if leftover.pop(key, None) is None:
                new.append(conflict)
    if leftover:
        Conflict.objects.filter(pk__in=leftover.values()).delete()
    insert(new)
    changes: dict[int, set[str]] = defaultdict(set)
    for supply_id, fact, _holding, _rival in leftover:
        changes[supply_id].add(fact)
    for conflict in new:
        changes[conflict.supply_id].add(conflict.fact)
    return changes


def _conflict(record: Record, fact: str, verdict: Verdict) -> Conflict:
    assert verdict.word and verdict.rival
    kind = [fact, verdict.word.source, verdict.rival.source]
    if fact in (_facts.STATUS, _facts.CUT, *PROTECTIONS):  # the two directions call for different decisions
        kind.append("yes" if verdict.value in (True, _facts.ACTIVE) else "no")
    return Conflict(
        supply_id=record.supply.pk,
        fact=fact,
        kind="-".join(kind),
        holding_id=verdict.word.statement.pk,
        holding_value=verdict.value,
        rival_id=verdict.rival.statement.pk,
        rival_value=verdict.rival.value,
        opened_at=record.rules.now,
    )


def _store_summaries(records: Sequence[Record], added: dict[int, list[Statement]]) -> None:
    new = []
    changed = []
    for record in records:
        listed_start = record.last_said_by_systems(START)
        holder = record.verdict(HOLDER).word
        columns = {
            "holder_date": holder.statement.start_date if holder else None,
            "day": record.day,
            "facts": _facts.only_said(_facts.of_supply(record.supply)),
            "next_date": next((day for day in record.sum.days() if day > record.day), None),
            "listed_start": date.fromisoformat(listed_start.value) if listed_start else None,
            "matches_list": _matches_list(record, added[record.supply.pk]),
        }
        if not record.summary:
            record.summary = Summary(supply_id=record.supply.pk, **columns)
            new.append(record.summary)
        elif any(getattr(record.summary, name) != columns[name] for name in columns.keys() - {"day"}):
            record.summary = Summary(pk=record.summary.pk, supply_id=record.supply.pk, **columns)
            changed.append(record.summary)
    insert(new)
    _update(changed, list(columns))


def _matches_list(record: Record, added: list[Statement]) -> bool:
    if record.matches_list is not None:
        return record.matches_list
    summary = record.summary
    has_moved_on = summary and summary.next_date and summary.next_date <= record.day
    has_others_word = any(statement.source not in SYSTEMS for statement in added)
    return not (has_moved_on or has_others_word) and (summary is None or summary.matches_list)


def catch_up(rules: Rulebook, *, only: int | None = None) -> None:
    """Give effect to the statements whose day has come. `only` is one supply point's id."""
    due = Summary.objects.filter(next_date__lte=rules.today).values_list("supply", flat=True)
    if only:
        due = due.filter(supply=only)
    supply_ids = sorted(due)
    for start in range(0, len(supply_ids), BATCH):
        _sum_again(supply_ids[start : start + BATCH], rules)


def _sum_again(supply_ids: list[int], rules: Rulebook) -> None:
    """One broken record must not stop the others, nor the deadlines and the deliveries that come after."""
    try:
        with transaction.atomic():
            store(locked(supply_ids, rules))
    except DatabaseError:
        raise
    except Exception:
        if len(supply_ids) == 1:
            _logger.exception("The record of supply point %s could not be brought up to date", supply_ids[0])
            return
        for supply_id in supply_ids:
            _sum_again([supply_id], rules)
