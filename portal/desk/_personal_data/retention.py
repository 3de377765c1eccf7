"""Whose personal data is due to be erased, and what keeps someone back."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from django import forms
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from portal.cases.models import Case, Deadline, Message
from portal.cnmc.calendar import add_months, day_of
from portal.contracts import _facts
from portal.contracts._record import Record
from portal.contracts.models import Statement
from portal.desk._personal_data import people
from portal.desk._personal_data.files import UnusedFiles
from portal.desk._personal_data.people import Person
from portal.exchange.models import IncomingFile, Parcel
from portal.phrases import Phrase, Problem, phrase
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.options import Option
from portal.supplies.rulebook import Rulebook

# RD 88/2026.
YEARS_OF_CONSENT = 5
_OTHERS_AT_ONCE = 50
RETENTION_YEARS = Option(
    "retention_years",
    0,
    forms.IntegerField(
        label=_("Years that personal data is kept after a contract ends"),
        min_value=0,
        max_value=50,
        help_text=_(
            "0 turns erasure off. Nothing is erased until a supervisor confirms a preview, or the command is "
            "run. Proof of a customer's consent must be kept for five years (RD 88/2026)."
        ),
    ),
)


class ErasureIsOff(Problem):
    """No retention period is set."""


@dataclass
class Assessment:
    """Someone with a contract that ended before the cut-off."""

    person: Person
    end_date: date
    # Why they are kept back. With none, they are erased.
    obstacles: list[Phrase]


def cutoff(rules: Rulebook) -> date:
    """Contracts that ended before this day are due. Raises `ErasureIsOff`."""
    years = rules[RETENTION_YEARS]
    if not years:
        raise ErasureIsOff(phrase("Erasure is off. A supervisor must first set how many years data is kept."))
    return add_months(rules.today, -12 * years)


def former_holder_ids() -> list[int]:
    """Everyone who may have an ended contract. The erased are among them, in case more has come since."""
    ended = SupplyPoint.objects.filter(status=SupplyPoint.Status.ENDED)
    named = Statement.objects.filter(supply__isnull=False, customer__isnull=False)
    replaced = named.exclude(supply__customer=F("customer"))
    return sorted({*ended.values_list("customer", flat=True), *replaced.values_list("customer", flat=True)})


def assess(customer_ids: Sequence[int], files: UnusedFiles, rules: Rulebook) -> list[Assessment]:
    """Those of these customers who have a contract that is due, and something left to erase."""
    due_before = cutoff(rules)
    customers = list(Customer.objects.filter(pk__in=customer_ids).order_by("pk"))
    due = []
    for person in people.with_records(customers, rules):
        if ends := [end for end in _ends(person) if end and end < due_before]:
            due.append(Assessment(person, max(ends), []))
    people.add_cases_and_messages([each.person for each in due])
    due = [each for each in due if _has_something_to_erase(each.person, files)]
    others = _OtherCustomers(rules)
    for each in due:
        each.obstacles = [
            *_own_obstacles(each.person, due_before),
            *_doubts_in_the_way(each.person, others, due_before),
            *_files_in_the_way(each.person, files, others, rules),
        ]
    return due


def _own_obstacles(person: Person, due_before: date) -> Iterator[Phrase]:
    yield from _contracts_in_the_way(person, due_before)
    yield from _protections_in_the_way(person, due_before)
    yield from _cases_in_the_way(person)


class _OtherCustomers:
    """What two people share goes only once both are due. It remembers whom it has looked at."""

    def __init__(self, rules: Rulebook) -> None:
        self.rules = rules
        self._is_kept: dict[int, bool] = {}

    def is_any_kept(self, customer_ids: Collection[int]) -> bool:
        in_order = sorted(customer_ids)
        for start in range(0, len(in_order), _OTHERS_AT_ONCE):
            some = in_order[start : start + _OTHERS_AT_ONCE]
            if unseen := [pk for pk in some if pk not in self._is_kept]:
                self._look_at(unseen)
            if any(self._is_kept.get(pk) for pk in some):
                return True
        return False

    def _look_at(self, customer_ids: list[int]) -> None:
        found = people.with_records(list(Customer.objects.filter(pk__in=customer_ids)), self.rules)
        people.add_cases_and_messages(found)
        for person in found:
            has_obstacle = any(_own_obstacles(person, cutoff(self.rules)))
            self._is_kept[person.customer.pk] = has_obstacle or not any(_ends(person))


def _doubts_in_the_way(person: Person, others: _OtherCustomers, due_before: date) -> Iterator[Phrase]:
    for doubt in person.doubts:
        if doubt.day < due_before and not others.is_any_kept(doubt.other_ids):
            continue
        if isinstance(doubt.about, Case):
            yield phrase("Case %(case)s may be another person's, whose data is still kept.", case=doubt.about)
        else:
            yield phrase(
                "The payment of %(day)s on %(cups)s may be another person's, whose data is still kept.",
                day=doubt.day,
                cups=doubt.about.supply.cups,
            )


def _files_in_the_way(
    person: Person, files: UnusedFiles, others: _OtherCustomers, rules: Rulebook
) -> Iterator[Phrase]:
    """A file's bytes are the only copy of what has not been applied, even if it was set aside."""
    for file in sorted(files.about(person), key=lambda file: file.pk):
        named = files.others_in(file, person, rules)
        is_shared = named.has_strangers or bool(named.customer_ids)
        is_recent = day_of(file.received_at) >= cutoff(rules)
        is_in_the_tray = file.status == IncomingFile.Status.REFUSED
        if is_shared and (is_recent or others.is_any_kept(named.customer_ids)):
            yield phrase(
                "Incoming file %(number)s names them and has not been read. It is the only copy, "
                "and concerns another person whose data is still kept.",
                number=file.pk,
            )
        elif file.status == IncomingFile.Status.PENDING or (is_shared and is_in_the_tray):
            yield phrase(
                "Incoming file %(number)s names them and has not been read. Read it or set it aside.",
                number=file.pk,
            )


def _protections_in_the_way(person: Person, due_before: date) -> Iterator[Phrase]:
    """Someone may depend on that supply now, however long ago our contract ended."""
    for record in person.records.values():
        for statement in record.statements:
            day = _last_day_of_protection(statement)
            if day and day >= due_before and _would_be_erased(statement, record, person):
                yield phrase(
                    "%(cups)s has a protection dated %(day)s, which is too recent to erase.",
                    cups=record.supply.cups,
                    day=day,
                )
                break


def _last_day_of_protection(statement: Statement) -> date | None:
    """The latest of the days on which it was learnt, starts and ends. None if it protects nothing."""
    until = statement.facts.get(_facts.ESSENTIAL_UNTIL)
    if not (until or any(statement.facts.get(fact) for fact in _facts.PROTECTIONS)):
        return None
    # One that is not stored is the row itself, read just now.
    learnt_on = day_of(statement.learnt_at) if statement.pk else None
    days = [learnt_on, statement.start_date, date.fromisoformat(until) if until else None]
    return max(filter(None, days), default=None)


def _would_be_erased(statement: Statement, record: Record, person: Person) -> bool:
    """Theirs, or that of a holder who was erased before them."""
    if person.is_subject_of(statement, record):
        return True
    subject_id = statement.customer_id or people.holder_id_on(record, statement.start_date or date.min)
    return Customer.objects.filter(pk=subject_id, erased_at__isnull=False).exists()


def _has_something_to_erase(person: Person, files: UnusedFiles) -> bool:
    if not person.customer.erased_at or person.cases or person.doubtful_cases:
        return True
    if person.loose_messages or files.about(person):
        return True
    return person.customer.payments.exclude(reference="", void_reason="").exists()


def _ends(person: Person) -> Iterator[date | None]:
    """None for a contract that has not ended."""
    for record in person.records.values():
        yield from _ends_on(person, record)


def _ends_on(person: Person, record: Record) -> list[date | None]:
    """Where the record has no contract of theirs, the last that it heard of them stands for its end."""
    if contracts := person.contracts_on(record):
        return [contract.end_date for contract in contracts]
    if _is_their_prospect(person, record):
        return []
    theirs = [each for each in record.statements if person.is_subject_of(each, record)]
    return [max((each.start_date or day_of(each.learnt_at) for each in theirs), default=record.day)]


def _is_their_prospect(person: Person, record: Record) -> bool:
    supply = record.supply
    return supply.customer_id == person.customer.pk and supply.status == SupplyPoint.Status.PROSPECT


def _contracts_in_the_way(person: Person, due_before: date) -> Iterator[Phrase]:
    customer_id = person.customer.pk
    for record in person.records.values():
        cups = record.supply.cups
        ends = _ends_on(person, record)
        is_present_holder = record.supply.customer_id == customer_id
        if None in ends or (is_present_holder and record.supply.is_ours):
            yield phrase("They still have a contract on %(cups)s.", cups=cups)
        elif _is_their_prospect(person, record):
            yield phrase("They are a prospect on %(cups)s.", cups=cups)
        elif (last := max(filter(None, ends))) >= due_before:
            yield phrase("Their contract on %(cups)s ended on %(day)s.", cups=cups, day=last)
        disputed = record.disputed()
        holder = disputed.get(_facts.HOLDER)
        may_be_holder = holder and holder.rival and customer_id in (holder.value, holder.rival.value)
        if may_be_holder or (is_present_holder and _facts.STATUS in disputed):
            yield phrase(
                "Our sources disagree on whether they have %(cups)s. Settle the conflict.", cups=cups
            )


def _cases_in_the_way(person: Person) -> Iterator[Phrase]:
    for case in person.noted_in:
        if case.is_open:
            yield phrase("Case %(case)s is open.", case=case)
    cases = [*person.cases, *person.doubtful_cases]
    if not cases:
        return
    ids = [case.pk for case in cases]
    unfinished = {
        *Message.objects.filter(case__in=ids, waiting=True).values_list("case", flat=True),
        *Deadline.objects.filter(case__in=ids, watch_at__isnull=False).values_list("case", flat=True),
    }
    for case in cases:
        if case.is_open:
            yield phrase("Case %(case)s is open.", case=case)
        elif case.needs_us or case.due_at or case.owed_at or case.pk in unfinished:
            yield phrase("Case %(case)s still has something pending.", case=case)
    for child in Case.objects.filter(Q(parent__in=ids, parent__isnull=False) & ~Q(pk__in=ids)):
        if child.is_open:
            yield phrase("Case %(case)s, which follows from one of theirs, is open.", case=child)
    theirs = Parcel.objects.filter(messages__case__in=ids)
    if Message.objects.filter(parcels__in=theirs, waiting=True).exclude(case__in=ids).exists():
        yield phrase("A file with a message of theirs has still to leave.")
