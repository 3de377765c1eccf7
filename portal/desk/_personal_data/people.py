"""What is one person's, and not another holder's of the same supply point, for export and erasure alike."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

from django.db.models import Q

from portal.cases import receiving
from portal.cases.models import Case, Message
from portal.cnmc import reader
from portal.cnmc.calendar import day_of
from portal.contracts import _facts, _record, _timeline
from portal.contracts._record import Record
from portal.contracts._timeline import Contract
from portal.contracts.models import Statement
from portal.exchange import _mentions
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.rulebook import Rulebook

# For so long after a contract's end, what comes about its supply point is taken to be about that contract.
_AFTERMATH = timedelta(days=180)
_AT_ONCE = 500


@dataclass
class Person:
    """A customer, with all that is theirs."""

    customer: Customer
    # The present one, and those that were corrected.
    nifs: set[str]
    # By CUPS: those of every supply point that has ever named them.
    records: dict[str, Record] = field(default_factory=dict)
    # These three are filled by `add_cases_and_messages`, and leave out what is already erased.
    cases: list[Case] = field(default_factory=list)
    # Other people's requests, which noted them as the holder of that day.
    noted_in: list[Case] = field(default_factory=list)
    # Those that are not in one of their cases.
    loose_messages: list[Message] = field(default_factory=list)

    def contracts_on(self, record: Record) -> list[Contract]:
        return [each for each in _timeline.contracts(record.sum) if each.holder_id == self.customer.pk]

    def holds(self, record: Record, day: date) -> bool:
        """After an end, the last holder is still the one that the record names."""
        return record.sum.verdict(_facts.HOLDER, day).value == self.customer.pk

    def is_subject_of(self, statement: Statement, record: Record) -> bool:
        if statement.customer_id:
            return statement.customer_id == self.customer.pk
        return self.holds(record, statement.start_date or date.min)

    def is_concerned(self, cups20: str, day: date) -> bool:
        """Whether something about this supply point on this day, which names nobody, is about them."""
        record = self.records.get(cups20)
        if not (record and self.holds(record, day)):
            return False
        ends = [contract.end_date for contract in self.contracts_on(record)]
        return not ends or any(end is None or day <= end + _AFTERMATH for end in ends)


def with_records(customers: Sequence[Customer], rules: Rulebook) -> list[Person]:
    people = {customer.pk: Person(customer, {customer.nif}) for customer in customers}
    holders_by_supply = defaultdict(set)
    for supply_id, customer_id in SupplyPoint.objects.filter(customer__in=people).values_list(
        "pk", "customer"
    ):
        holders_by_supply[supply_id].add(customer_id)
    for statement in Statement.objects.filter(customer__in=people):
        assert statement.customer_id
        if nif := statement.facts.get(_facts.NIF):
            people[statement.customer_id].nifs.add(nif)
        if statement.supply_id:
            holders_by_supply[statement.supply_id].add(statement.customer_id)
    supply_ids = sorted(holders_by_supply)
    for start in range(0, len(supply_ids), _AT_ONCE):
        supplies = list(SupplyPoint.objects.filter(pk__in=supply_ids[start : start + _AT_ONCE]))
        for record in _record.read(supplies, rules):
            for customer_id in holders_by_supply[record.supply.pk]:
                people[customer_id].records[record.supply.cups20] = record
    return list(people.values())


def add_cases_and_messages(people: Sequence[Person]) -> None:
    _add_cases(people)
    holders_by_cups = defaultdict(list)
    for person in people:
        for cups20 in person.records:
            holders_by_cups[cups20].append(person)
    all_cups = sorted(holders_by_cups)
    # A request that was edited for a new holder keeps the message that it had written for the former one.
    is_loose = Q(case=None) | Q(delivery=Message.Delivery.WITHDRAWN)
    for start in range(0, len(all_cups), _AT_ONCE):
        for case in Case.objects.filter(cups20__in=all_cups[start : start + _AT_ONCE], erased_at=None):
            for person in holders_by_cups[case.cups20]:
                if case.data.get("values", {}).get("holder") in person.nifs and case not in person.cases:
                    person.noted_in.append(case)
        about_them = Message.objects.filter(cups20__in=all_cups[start : start + _AT_ONCE])
        for message in about_them.filter(is_loose, erased_at=None).order_by("pk"):
            if owner := _owner_of(message, holders_by_cups[message.cups20]):
                owner.loose_messages.append(message)


def _add_cases(people: Sequence[Person]) -> None:
    """A case without a supply point may have no holder, and name its customer only in its form."""
    by_id = {person.customer.pk: person for person in people}
    by_nif = {nif: person for person in people for nif in person.nifs}
    cases = Case.objects.select_related("distributor").order_by("pk")
    for case in cases.filter(contract_holder__in=by_id):
        if not case.erased_at:
            by_id[case.contract_holder_id or 0].cases.append(case)
    for case in cases.filter(contract_holder=None, supply__customer__in=by_id, erased_at=None):
        assert case.supply
        by_id[case.supply.customer_id].cases.append(case)
    for case in cases.filter(contract_holder=None, supply=None, data__values__nif__in=list(by_nif)):
        by_nif[case.data["values"]["nif"]].cases.append(case)


def _owner_of(message: Message, holders: list[Person]) -> Person | None:
    content = bytes(message.content)
    named = _mentions.in_bytes(content)
    for person in holders:
        if person.nifs & named:
            is_in_their_case = any(case.pk == message.case_id for case in person.cases)
            return None if is_in_their_case else person
    if message.case_id:
        return None
    day = _day_spoken_of(message, content)
    for person in holders:
        is_theirs = person.is_concerned(message.cups20, day) or _follows_erased_case(message, person)
        if is_theirs and not Customer.objects.filter(nif__in=named).exists():
            return person
    return None


def _follows_erased_case(message: Message, person: Person) -> bool:
    if not (person.customer.erased_at and message.code):
        return False
    return person.customer.cases.filter(code=message.code, cups20=message.cups20).exists()


def _day_spoken_of(message: Message, content: bytes) -> date:
    try:
        [record, *_others] = reader.read(content)
    except reader.Unreadable:  # the limits may be stricter than when it came
        return day_of(message.issued_at)
    return receiving._day_spoken_of(record) if record.issued_at else day_of(message.issued_at)
