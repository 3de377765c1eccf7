"""Whose personal data is due to be erased, and what keeps someone back."""

from collections.abc import Iterator, Sequence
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
from portal.exchange.models import Parcel
from portal.phrases import Phrase, Problem, phrase
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.options import Option
from portal.supplies.rulebook import Rulebook

# RD 88/2026.
YEARS_OF_CONSENT = 5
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
    for each in due:
        each.obstacles = [
            *_contracts_in_the_way(each.person, due_before),
            *_cases_in_the_way(each.person),
            *files.obstacles(each.person),
        ]
    return due


def _has_something_to_erase(person: Person, files: UnusedFiles) -> bool:
    if not person.customer.erased_at or person.cases or person.loose_messages or files.about(person):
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
    if not person.cases:
        return
    ids = [case.pk for case in person.cases]
    unfinished = {
        *Message.objects.filter(case__in=ids, waiting=True).values_list("case", flat=True),
        *Deadline.objects.filter(case__in=ids, watch_at__isnull=False).values_list("case", flat=True),
    }
    for case in person.cases:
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
