"""Erasing a person from the contract record. Call it inside a transaction that holds their supply points."""

import re
from datetime import date

from portal.contracts import _facts, _record
from portal.contracts._record import Record
from portal.contracts._summing import Sum
from portal.contracts.models import Statement
from portal.desk._personal_data import scrubbing
from portal.desk._personal_data.censoring import WITHHELD, details_of
from portal.desk._personal_data.people import Person
from portal.supplies.models import Customer
from portal.supplies.rulebook import Rulebook


def erase(person: Person, rules: Rulebook) -> None:
    """The contracts keep their dates, tariffs and powers, under a customer who has no details."""
    customer = person.customer
    details = sorted(set(details_of([customer.pk])) - person.lost_nifs, key=len, reverse=True)
    mention = re.compile("|".join(map(re.escape, details)), re.IGNORECASE)
    customer.statements.filter(supply=None).delete()
    customer.words.all().delete()
    customer.payments.update(reference="", void_reason="")
    Customer.objects.filter(pk=customer.pk).update(
        # The column is unique, and no identity document looks like this.
        nif=f"#{customer.pk}",
        other_document=False,
        name_is_guess=False,
        erased_at=customer.erased_at or rules.now,
        **dict.fromkeys((*_facts.NAME_PARTS, "phone", "email"), ""),
    )
    # Read afresh, since another holder of theirs may have just been erased.
    for record in _record.locked([each.supply.pk for each in person.records.values()], rules):
        _erase_statements(person, record, mention)
        _erase_milestones(person, record)


def _erase_statements(person: Person, record: Record, mention: re.Pattern[str]) -> None:
    named = {each.customer_id for each in record.statements if each.customer_id}
    erased = set(Customer.objects.filter(pk__in=named, erased_at__isnull=False).values_list("pk", flat=True))
    holder_on = {
        day: record.sum.verdict(_facts.HOLDER, day).value
        for day in (date.min, *record.sum.days(), record.day)
    }
    others_days = [day for day, holder_id in holder_on.items() if holder_id not in erased]
    for statement in record.statements:
        # An earlier holder's too: what was kept for this person's sake can now go.
        if (statement.customer_id or holder_on.get(statement.start_date or date.min)) in erased:
            statement.reason = ""
            _drop_personal_facts(statement, record, others_days)
        elif person.is_subject_of(statement, record):
            statement.reason = ""
        else:
            statement.reason = mention.sub(WITHHELD, statement.reason)
    Statement.objects.bulk_update([each for each in record.statements if each.pk], ["facts", "reason"])
    record._sum = None
    _record.store([record], quietly=True)


def _drop_personal_facts(statement: Statement, record: Record, others_days: list[date]) -> None:
    """Except one that another holder's contract still rests on, such as the address."""
    for fact in _facts.CUSTOMERS_FACTS:
        statement.facts.pop(fact, None)
    for fact in scrubbing.PERSONAL_FACTS:
        if fact not in statement.facts:
            continue
        before = _on_days(fact, record, others_days)
        value = statement.facts.pop(fact)
        if _on_days(fact, record, others_days) != before:
            statement.facts[fact] = value


def _on_days(fact: str, record: Record, days: list[date]) -> list[tuple[object, bool]]:
    """Its value on each, and whether that is in conflict."""
    total = Sum(record.statements)
    verdicts = [total.verdict(fact, day) for day in days]
    return [(verdict.value, bool(verdict.rival)) for verdict in verdicts]


def _erase_milestones(person: Person, record: Record) -> None:
    for change in record.supply.changes.all():
        if person.holds(record, change.day):
            change.text = scrubbing.sentence(change.text)
            change.save(update_fields=["text"])
