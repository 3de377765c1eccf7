"""What is one person's, and not another holder's of the same supply point, for export and erasure alike."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from django.db.models import Q

from portal.cases import receiving
from portal.cases.models import Case, Message
from portal.cnmc import identifiers, reader
from portal.cnmc.calendar import day_of
from portal.contracts import _facts, _record, _timeline
from portal.contracts._record import Record
from portal.contracts._summing import Sum
from portal.contracts._timeline import Contract
from portal.contracts.models import Payment, Statement
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.rulebook import Rulebook

# For so long after a contract's end, what comes about its supply point is taken to be about that contract.
_AFTERMATH = timedelta(days=180)
_AT_ONCE = 500


@dataclass
class Doubt:
    """A case or a payment that may be theirs or somebody else's. No export has it."""

    about: Case | Payment
    day: date
    # The other customers whose it may be. With none, it may be a stranger's.
    other_ids: set[int]


@dataclass
class Person:
    """A customer, with all that is theirs."""

    customer: Customer
    # The present one, and those that were corrected and are no other customer's.
    nifs: set[str]
    # Those that were corrected, and are now another customer's.
    lost_nifs: set[str] = field(default_factory=set)
    # By CUPS: those of every supply point that has ever named them.
    records: dict[str, Record] = field(default_factory=dict)
    # The rest are filled by `add_cases_and_messages`, and leave out what is already erased.
    cases: list[Case] = field(default_factory=list)
    # Other people's requests, which noted them as the holder of that day.
    noted_in: list[Case] = field(default_factory=list)
    # Those that are not in one of their cases.
    loose_messages: list[Message] = field(default_factory=list)
    payments: list[Payment] = field(default_factory=list)
    # What is filed under them and may be another's. It is in none of the lists above.
    doubts: list[Doubt] = field(default_factory=list)
    # What is filed under another and may be theirs. It is erased with that other person.
    others_doubts: list[Doubt] = field(default_factory=list)

    @property
    def doubtful_cases(self) -> list[Case]:
        return [doubt.about for doubt in self.doubts if isinstance(doubt.about, Case)]

    def contracts_on(self, record: Record) -> list[Contract]:
        return [each for each in _timeline.contracts(record.sum) if each.holder_id == self.customer.pk]

    def holds(self, record: Record, day: date) -> bool:
        """After an end, the last holder is still the one that the record names."""
        return holder_id_on(record, day) == self.customer.pk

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


def holder_id_on(record: Record, day: date) -> int:
    return record.sum.verdict(_facts.HOLDER, day).value


def was_holder_revised(record: Record, day: date, *, since: datetime) -> bool:
    """Whether we have learnt since that moment that the day had another holder than we then thought."""
    if len({each.customer_id for each in record.statements if each.customer_id}) < 2:
        return False
    # The first that we recorded was in the row before that.
    first_at = min(each.learnt_at for each in record.statements)
    known = [each for each in record.statements if each.learnt_at < since or each.learnt_at == first_at]
    return Sum(known).verdict(_facts.HOLDER, day).value != holder_id_on(record, day)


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
    _set_lost_nifs_apart(list(people.values()))
    supply_ids = sorted(holders_by_supply)
    for start in range(0, len(supply_ids), _AT_ONCE):
        supplies = list(SupplyPoint.objects.filter(pk__in=supply_ids[start : start + _AT_ONCE]))
        for record in _record.read(supplies, rules):
            for customer_id in holders_by_supply[record.supply.pk]:
                people[customer_id].records[record.supply.cups20] = record
    return list(people.values())


def _set_lost_nifs_apart(people: Sequence[Person]) -> None:
    corrected = {nif for person in people for nif in person.nifs - {person.customer.nif}}
    taken = set(Customer.objects.filter(nif__in=corrected).values_list("nif", flat=True))
    for person in people:
        person.lost_nifs = (person.nifs & taken) - {person.customer.nif}
        person.nifs -= person.lost_nifs


def add_cases_and_messages(people: Sequence[Person]) -> None:
    """And their payments, and what is in doubt."""
    _add_cases(people)
    _add_cases_without_supply(people)
    _add_payments(people)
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
                if case not in person.cases and case not in person.doubtful_cases:
                    _add_anothers_case(person, case)
        about_them = Message.objects.filter(cups20__in=all_cups[start : start + _AT_ONCE])
        for message in about_them.filter(is_loose, erased_at=None).order_by("pk"):
            if owner := _owner_of(message, holders_by_cups[message.cups20]):
                owner.loose_messages.append(message)


def _add_cases(people: Sequence[Person]) -> None:
    by_id = {person.customer.pk: person for person in people}
    cases = Case.objects.select_related("distributor").order_by("pk")
    for case in cases.filter(contract_holder__in=by_id):
        if not case.erased_at:
            _add_case(by_id[case.contract_holder_id or 0], case)
    for case in cases.filter(contract_holder=None, supply__customer__in=by_id, erased_at=None):
        assert case.supply
        _add_case(by_id[case.supply.customer_id], case)


def _add_case(person: Person, case: Case) -> None:
    """One that is filed under them. That was the holder whom we knew then, who may have left already."""
    record = person.records.get(case.cups20)
    if not record or person.is_concerned(case.cups20, day_of(case.opened_at)):
        person.cases.append(case)
        return
    day = _day_of_case(case)
    if person.holds(record, day):
        # Long after their contract, a distributor's notice is about whoever lives there by then.
        is_in_doubt = not (case.is_ours or person.is_concerned(case.cups20, day))
    else:
        # Unless it was filed under them on purpose, as a former holder's claim or a newcomer's switch is.
        is_in_doubt = not case.contract_holder_id or was_holder_revised(record, day, since=case.opened_at)
    if is_in_doubt:
        person.doubts.append(Doubt(case, day, {holder_id_on(record, day)} - {person.customer.pk}))
    else:
        person.cases.append(case)


def _add_anothers_case(person: Person, case: Case) -> None:
    """One on a supply point of theirs, which is filed under somebody else."""
    if case.data.get("values", {}).get("holder") in person.nifs:
        person.noted_in.append(case)
    record = person.records[case.cups20]
    day = day_of(case.opened_at)
    if person.holds(record, day) and was_holder_revised(record, day, since=case.opened_at):
        person.others_doubts.append(Doubt(case, day, {case.contract_holder_id or 0}))


def _day_of_case(case: Case) -> date:
    """A distributor's notice may speak of an earlier day than its own, such as a contract's last."""
    first = None if case.is_ours else case.messages.order_by("pk").first()
    return _day_spoken_of(first, bytes(first.content)) if first else day_of(case.opened_at)


def _add_cases_without_supply(people: Sequence[Person]) -> None:
    """These name their customer only by the NIF in their form, which two customers may have had in turn."""
    by_nif = defaultdict(list)
    for person in people:
        for nif in person.nifs | person.lost_nifs:
            by_nif[nif].append(person)
    cases = Case.objects.filter(contract_holder=None, supply=None, data__values__nif__in=list(by_nif))
    for case in cases.filter(erased_at=None).select_related("distributor").order_by("pk"):
        nif = case.data["values"]["nif"]
        owner_ids = set(Customer.objects.filter(nif=nif).values_list("pk", flat=True))
        mistaken_ids = _had_by_mistake(nif, at=case.opened_at) - owner_ids
        day = day_of(case.opened_at)
        for person in by_nif[nif]:
            customer_id = person.customer.pk
            if customer_id in mistaken_ids:
                person.doubts.append(Doubt(case, day, (owner_ids | mistaken_ids) - {customer_id}))
            elif customer_id in owner_ids and mistaken_ids:
                person.others_doubts.append(Doubt(case, day, mistaken_ids))
            elif customer_id in owner_ids:
                person.cases.append(case)


def _had_by_mistake(nif: str, *, at: datetime) -> set[int]:
    """The customers who have had this NIF, and whose NIF was corrected after that moment."""
    about_customers = Statement.objects.filter(supply=None, customer__isnull=False)
    found = set()
    for given in about_customers.filter(**{f"facts__{_facts.NIF}": nif}):
        later = about_customers.filter(customer=given.customer_id, learnt_at__gt=given.learnt_at)
        changes = [each for each in later if each.facts.get(_facts.NIF, nif) != nif]
        if given.customer_id and changes and at <= min(each.learnt_at for each in changes):
            found.add(given.customer_id)
    return found


def _add_payments(people: Sequence[Person]) -> None:
    by_id = {person.customer.pk: person for person in people}
    for payment in Payment.objects.filter(customer__in=by_id).select_related("supply").order_by("pk"):
        person = by_id[payment.customer_id]
        record = person.records.get(payment.supply.cups20)
        if record and is_in_anothers_contract(payment, record):
            person.doubts.append(Doubt(payment, payment.day, {holder_id_on(record, payment.day)}))
        else:
            person.payments.append(payment)


def is_in_anothers_contract(payment: Payment, record: Record) -> bool:
    """By what we learnt after it was recorded. A former holder who pays an old debt is not meant."""
    is_the_holders = holder_id_on(record, payment.day) == payment.customer_id
    return not is_the_holders and was_holder_revised(record, payment.day, since=payment.recorded_at)


def _owner_of(message: Message, holders: list[Person]) -> Person | None:
    """Whom it names as its customer, or else the holder of its day. Any other mention counts for nothing."""
    content = bytes(message.content)
    named = _customers_named(content)
    for person in holders:
        if named and named <= person.nifs:
            filed_under_them = [*person.cases, *person.doubtful_cases]
            is_in_their_case = any(case.pk == message.case_id for case in filed_under_them)
            return None if is_in_their_case else person
    if message.case_id:
        return None
    day = _day_spoken_of(message, content)
    for person in holders:
        is_theirs = person.is_concerned(message.cups20, day) or _follows_erased_case(message, person)
        others = named - person.nifs - person.lost_nifs
        if is_theirs and not Customer.objects.filter(nif__in=others).exists():
            return person
    return None


def _customers_named(content: bytes) -> set[str]:
    """The NIFs of a message's holders, present or new, and not of a generator's owner or a claimant."""
    try:
        root = reader.parse(content)
    except reader.Unreadable:
        return set()
    numbers = [
        *root.iterfind(".//{*}IdCliente/{*}Identificador"),
        *root.iter("{*}documentnum", "{*}newdocumentnum"),
    ]
    return {identifiers.clean_nif(number.text or "") for number in numbers} - {""}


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
