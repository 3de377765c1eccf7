"""Keeping a case's `Deadline` rows equal to the terms that its facts imply."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from django.db.models import Q

from portal.cases.flow import DISTRIBUTOR, RETAILER, Term
from portal.cases.models import Case, Deadline
from portal.cnmc.calendar import day_of, start_of
from portal.inserting import _update_each, insert
from portal.supplies.rulebook import Rulebook

HOURS_OF_WARNING = 6
# No term's warning starts earlier than this before its end.
_LONGEST_WARNING = timedelta(days=10)
_COMPARED = [column.attname for column in Deadline._meta.concrete_fields if column.name not in ("id", "case")]


def implied(case: Case, rules: Rulebook) -> list[Deadline]:
    """The rows that the case should have, unsaved. A closed case keeps only the terms that ended."""
    rows = []
    adopted_at = case._adopted_at
    for term in case.terms(rules):
        if adopted_at and term.due.at < adopted_at:
            continue
        row = _row(case, term, rules)
        has_ended = row.outcome != Deadline.Outcome.OPEN
        still_binds = case.is_open or (term.outlives and not case.closed_by_hand)
        if has_ended or still_binds:
            rows.append(row)
    return rows


def _row(case: Case, term: Term, rules: Rulebook) -> Deadline:
    done_at = _done_at(term)
    # A term that was moved after it expired, by a new holiday for one, runs again.
    has_expired = case.expired.get(term.key) == term.due.at.timestamp()
    is_running = not done_at and not has_expired
    outcome = _outcome(term, done_at, has_expired=has_expired)
    return Deadline(
        key=term.key,
        name=term.name,
        party=term.party,
        start_date=term.due.start,
        due_at=term.due.at,
        hourly=term.due.hourly,
        basis=term.basis,
        working=term.due.working,
        outcome=outcome,
        done_at=done_at,
        claim_subtype=term.claim,
        on_expiry=term.on_expiry,
        watch_at=_watch_at(case, term, rules) if is_running else None,
        report_at=None if outcome == Deadline.Outcome.MET else term.due.at,
        distributor_id=case.distributor_id,
        days_to_answer=_days_to_answer(term, done_at),
    )


def _done_at(term: Term) -> datetime | None:
    if term.done is None or isinstance(term.done, datetime):
        return term.done
    return start_of(term.done)


def _days_to_answer(term: Term, done_at: datetime | None) -> int | None:
    if term.key != "answer" or term.party != DISTRIBUTOR or not (done_at and term.due.start):
        return None
    return max((day_of(done_at) - term.due.start).days, 0)


def _outcome(term: Term, done_at: datetime | None, *, has_expired: bool) -> Deadline.Outcome:
    if done_at:
        return Deadline.Outcome.MET if done_at <= term.due.at else Deadline.Outcome.LATE
    silence_decides = term.on_expiry and term.party == RETAILER
    if has_expired and silence_decides:
        return Deadline.Outcome.EXPIRED
    return Deadline.Outcome.OPEN


def _watch_at(case: Case, term: Term, rules: Rulebook) -> datetime | None:
    """When the watch must look at a running term, if at all."""
    if term.party != RETAILER:
        return term.due.at if term.on_expiry else None
    if case.undelivered and term.key not in case.alarmed:
        return warning_time(term.due.at, hourly=term.due.hourly, rules=rules)
    return term.due.at


def warning_time(due_at: datetime, *, hourly: bool, rules: Rulebook) -> datetime:
    """From when a term is about to run out: the start of the working day before its last."""
    if hourly:
        return due_at - timedelta(hours=HOURS_OF_WARNING)
    return start_of(rules.calendar.previous_working_day(due_at))


def _at_risk(rules: Rulebook) -> list[Deadline]:
    """Our terms that are about to run out. One that silence settles counts while its case needs us."""
    running = Deadline.objects.filter(
        party=RETAILER,
        outcome=Deadline.Outcome.OPEN,
        watch_at__isnull=False,
        due_at__range=(rules.now, rules.now + _LONGEST_WARNING),
    )
    pressing = running.filter(Q(case__needs_us=True) | Q(on_expiry=""))
    return [row for row in pressing if warning_time(row.due_at, hourly=row.hourly, rules=rules) <= rules.now]


def earliest(rows: Sequence[Deadline]) -> tuple[datetime | None, datetime | None]:
    """When our first running term ends, and when the distributor's does."""
    running = [row for row in rows if row.outcome == Deadline.Outcome.OPEN]
    ours = [row.due_at for row in running if row.party == RETAILER]
    theirs = [row.due_at for row in running if row.party == DISTRIBUTOR]
    return min(ours, default=None), min(theirs, default=None)


def _aside_until(case: Case, rows: Sequence[Deadline], rules: Rulebook) -> datetime | None:
    """When a case that a clerk put aside is back on Today. No reminder outlasts the warning of a term."""
    asked = case._hidden_until
    if not asked or case.urgent:
        return None
    ours = [row for row in rows if row.outcome == Deadline.Outcome.OPEN and row.party == RETAILER]
    return min([asked, *(warning_time(row.due_at, hourly=row.hourly, rules=rules) for row in ours)])


def _was_reported(stored: Deadline) -> bool:
    return stored.report_at is None and stored.outcome != Deadline.Outcome.MET


def store(wanted: Sequence[tuple[Case, list[Deadline]]], stored_before: Sequence[Case]) -> None:
    """Make each case's rows those that are wanted. Only the cases in `stored_before` can have any yet."""
    existing = Deadline.objects.filter(case__in=stored_before).order_by() if stored_before else []
    leftover = {(row.case_id, row.key): row for row in existing}
    new = []
    changes = []
    for case, rows in wanted:
        for row in rows:
            row.case_id = case.pk
            old = leftover.pop((case.pk, row.key), None)
            if old is None:
                new.append(row)
            else:
                row.pk = old.pk
                if _was_reported(old) and old.due_at == row.due_at:
                    row.report_at = None
                changes.append(
                    (row, [name for name in _COMPARED if getattr(old, name) != getattr(row, name)])
                )
    insert(new)
    _update_each(changes)
    if leftover:
        Deadline.objects.filter(pk__in=[row.pk for row in leftover.values()]).delete()
