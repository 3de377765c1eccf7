"""Keeping a case's `Deadline` rows equal to the terms that its facts imply."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from portal.cases.flow import DISTRIBUTOR, RETAILER, Term
from portal.cases.models import Case, Deadline
from portal.cnmc.calendar import start_of
from portal.inserting import insert
from portal.supplies.rulebook import Rulebook

HOURS_OF_WARNING = 6
_COMPARED = [column.attname for column in Deadline._meta.concrete_fields if column.name not in ("id", "case")]


def implied(case: Case, rules: Rulebook) -> list[Deadline]:
    rows = [(term, _row(case, term, rules)) for term in case.terms(rules)]
    return [
        row
        for term, row in rows
        if row.outcome != Deadline.Outcome.OPEN or case.is_open or (term.outlives and not case.closed_by_hand)
    ]


def _row(case: Case, term: Term, rules: Rulebook) -> Deadline:
    due = term.due
    done = term.done if isinstance(term.done, datetime) or not term.done else start_of(term.done)
    has_expired = case.expired.get(term.key) == due.at.timestamp()
    if done:
        outcome = Deadline.Outcome.MET if done <= due.at else Deadline.Outcome.LATE
    elif has_expired and term.on_expiry and term.party == RETAILER:
        outcome = Deadline.Outcome.EXPIRED
    else:
        outcome = Deadline.Outcome.OPEN
    watch_at = None
    if not done and not has_expired and (term.on_expiry or term.party == RETAILER):
        watch_at = due.at
        if term.party == RETAILER and case.undelivered and term.key not in case.alarmed:
            watch_at = warning_time(due.at, hourly=due.hourly, rules=rules)
    return Deadline(
        key=term.key,
        name=term.name,
        party=term.party,
        start_date=due.start,
        due_at=due.at,
        hourly=due.hourly,
        basis=term.basis,
        working=due.working,
        outcome=outcome,
        done_at=done,
        claim_subtype=term.claim,
        on_expiry=term.on_expiry,
        watch_at=watch_at,
    )


def warning_time(due_at: datetime, *, hourly: bool, rules: Rulebook) -> datetime:
    """From when a term is about to run out: the start of the working day before its last."""
    if hourly:
        return due_at - timedelta(hours=HOURS_OF_WARNING)
    return start_of(rules.calendar.previous_working_day(due_at))


def earliest(rows: Sequence[Deadline]) -> tuple[datetime | None, datetime | None]:
    """When our first running term ends, and when the distributor's does."""
    running = [row for row in rows if row.outcome == Deadline.Outcome.OPEN]
    ours, theirs = (
        [row.due_at for row in running if row.party == party] for party in (RETAILER, DISTRIBUTOR)
    )
    return min(ours, default=None), min(theirs, default=None)


def store(wanted: Sequence[tuple[Case, list[Deadline]]], stored_before: Sequence[Case]) -> None:
    existing = Deadline.objects.filter(case__in=stored_before).order_by() if stored_before else []
    leftover = {(row.case_id, row.key): row for row in existing}
    new = []
    for case, rows in wanted:
        for row in rows:
            row.case_id = case.pk
            old = leftover.pop((case.pk, row.key), None)
            if old is None:
                new.append(row)
            elif changed := [name for name in _COMPARED if getattr(old, name) != getattr(row, name)]:
                row.pk = old.pk
                row.save(update_fields=changed)
    insert(new)
    if leftover:
        Deadline.objects.filter(pk__in=[row.pk for row in leftover.values()]).delete()
