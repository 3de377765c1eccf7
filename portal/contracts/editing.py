"""What a person can do to customers and supply points. Each change is a statement with its author."""

from collections.abc import Collection
from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction

from portal.contracts import _customers, _facts, _programs, _record, _wording
from portal.contracts._facts import ESSENTIAL, ESSENTIAL_UNTIL, HOLDER, PROTECTIONS, START, STATUS, Facts
from portal.contracts._record import Record
from portal.contracts._words import Source
from portal.contracts.models import Conflict, Statement
from portal.inserting import insert
from portal.phrases import Problem, phrase
from portal.supplies.models import Customer, SupplyChange, SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.signals import supplies_created

_SUPERVISE = "cases.supervise"


class NotPermitted(Problem):
    """The change needs a supervisor, or a reason."""


# Customers.


@transaction.atomic
def create_customer(customer: Customer, *, rules: Rulebook, by: User) -> Customer:
    """Store one that a form has validated."""
    customer.save()
    facts = _facts.of_customer(customer)
    Statement.objects.create(
        customer=customer, facts=facts, source=Source.CLERK, learnt_at=rules.now, user=by
    )
    return customer


@transaction.atomic
def correct_customer(customer: Customer, *, rules: Rulebook, by: User, **columns: Any) -> Customer:
    """Change these columns, which a form has validated. Giving any part of the name says that it is right."""
    # Supply points are locked before customers everywhere, so that nobody waits for anybody in a circle.
    list(SupplyPoint.objects.select_for_update().filter(customer=customer).order_by("pk").values_list("pk"))
    stored = Customer.objects.select_for_update(no_key=True).get(pk=customer.pk)
    wanted = Customer.objects.get(pk=customer.pk)
    for name, value in columns.items():
        setattr(wanted, name, value)
    confirms_name = stored.name_is_guess and bool(columns.keys() & set(_facts.NAME_PARTS))
    facts = _facts.of_customer(wanted)
    _customers.change(stored, facts, source=Source.CLERK, rules=rules, by=by, confirms_name=confirms_name)
    return stored


@transaction.atomic
def change_contact(supply: SupplyPoint, *, phone: str, email: str, rules: Rulebook, by: User) -> None:
    """Replace the holder's phone and e-mail, which a form has validated."""
    supply.customer = correct_customer(supply.customer, phone=phone, email=email, rules=rules, by=by)
    supply._note(
        SupplyChange.Kind.UPDATED,
        day=rules.today,
        source=f"contact {rules.now.isoformat()}",
        text=phrase("%(user)s changed the contact details.", user=by.get_username()),
    )


# Supply points.


@transaction.atomic
def create_supply(
    supply: SupplyPoint, *, start_date: date | None = None, rules: Rulebook, by: User
) -> SupplyPoint:
    """Store one that a form has validated. It is ours from `start_date`, or since before we know."""
    supply.cups20 = supply.cups[:20]
    insert([supply])
    record = Record(supply, [], None, rules)
    facts = _facts.only_said(_facts.of_supply(supply))
    if start_date:
        del facts[STATUS]
    record.say(Source.CLERK, facts, start_date=None, user=by)
    if start_date:
        record.say(Source.CLERK, {START: start_date.isoformat()}, start_date=start_date, user=by)
    _record.store([record], quietly=True)
    supplies_created.send(SupplyPoint, supplies=[supply])
    return SupplyPoint.objects.get(pk=supply.pk)


@transaction.atomic
def correct_supply(
    supply: SupplyPoint,
    *,
    start_date: date | None = None,
    reason: str = "",
    rules: Rulebook,
    by: User,
    **columns: Any,
) -> SupplyPoint:
    """State these columns from today. Where the distributor says otherwise, that opens a conflict."""
    [record] = _record.locked([supply.pk], rules)
    facts = _facts.differing(_programs.facts_in(columns, record.supply), _facts.of_supply(record.supply))
    lowered = {fact: facts.pop(fact) for fact in list(facts) if _lowers(record, fact, facts[fact])}
    if lowered:
        _require_supervisor(lowered, reason=reason, by=by)
        record.say(Source.SUPERVISOR, _without_its_end(record, lowered), user=by, reason=reason)
    record.say(Source.CLERK, facts, user=by, reason=reason)
    if start_date:
        record.say(
            Source.CLERK, {START: start_date.isoformat()}, start_date=start_date, user=by, reason=reason
        )
    _record.store([record])
    return record.supply


@transaction.atomic
def change_holder(
    supply: SupplyPoint, customer: Customer, *, day: date, reason: str = "", rules: Rulebook, by: User
) -> SupplyPoint:
    """Start a contract with another holder on `day`. After an end, that makes the supply point ours again."""
    [record] = _record.locked([supply.pk], rules)
    holding = record.verdict(HOLDER).word
    if holding and day < holding.start:
        raise NotPermitted(phrase("The present holder has been so since %(day)s.", day=holding.start))
    facts: Facts = {HOLDER: customer.pk}
    status = record.verdict(STATUS)
    if status.value == _facts.ENDED and status.word and day > status.word.start:
        facts[START] = day.isoformat()
    record.say(Source.CLERK, facts, start_date=day, user=by, reason=reason)
    _record.store([record])
    return record.supply


@transaction.atomic
def set_status(supply: SupplyPoint, *, change: SupplyChange.Kind, rules: Rulebook, by: User) -> None:
    """Take a supervisor's word that it joined us, or ended, today. An announced switch away is forgotten."""
    [record] = _record.locked([supply.pk], rules)
    record.say(
        Source.SUPERVISOR, _programs.STATED_BY[change] | {_facts.LEAVING: _facts.CALLS_OFF_ALL}, user=by
    )
    _record.store([record])
    _record.refresh(supply, record)
    supply._note(
        change,
        day=rules.today,
        source=f"admin {rules.now.isoformat()}",
        text=phrase("Status set by %(user)s.", user=by.get_username()),
    )


def _lowers(record: Record, fact: str, value: Any) -> bool:
    if fact == ESSENTIAL_UNTIL:
        until = record.verdict(ESSENTIAL_UNTIL).value or ""
        return until >= record.day.isoformat() and (value or "") < until
    return fact in PROTECTIONS and not value


def _without_its_end(record: Record, facts: Facts) -> Facts:
    """A supply that is declared not essential is not so until some later day either."""
    if facts.get(ESSENTIAL) is False and record.verdict(ESSENTIAL_UNTIL).value:
        return facts | {ESSENTIAL_UNTIL: None}
    return facts


def _require_supervisor(facts: Collection[str], *, reason: str, by: User) -> None:
    names = _wording.names_of(facts)
    if not by.has_perm(_SUPERVISE):
        raise NotPermitted(phrase("Only a supervisor can decide this: %(facts)s.", facts=names))
    if not reason.strip():
        raise NotPermitted(phrase("Give the reason for this decision: %(facts)s.", facts=names))


# Conflicts.


def needs_supervisor(conflict: Conflict, *, take_rival: bool) -> bool:
    """To lift a protection, or to go against the distributor on whether a supply is ours or is cut."""
    value = conflict.rival_value if take_rival else conflict.holding_value
    if conflict.fact in PROTECTIONS:
        return not value
    return conflict.fact in (STATUS, _facts.CUT) and overrules_distributor(conflict, take_rival=take_rival)


def overrules_distributor(conflict: Conflict, *, take_rival: bool) -> bool:
    """That takes a reason, unless it keeps a home protected."""
    losing = conflict.holding if take_rival else conflict.rival
    return losing.source == Source.DISTRIBUTOR and conflict.fact not in PROTECTIONS


def check_settlement(conflict: Conflict, *, take_rival: bool, reason: str, by: User) -> None:
    """Raises `NotPermitted` if this person may not decide so. It is the same for all of one kind."""
    if needs_supervisor(conflict, take_rival=take_rival):
        _require_supervisor([conflict.fact], reason=reason, by=by)
    elif overrules_distributor(conflict, take_rival=take_rival) and not reason.strip():
        raise NotPermitted(phrase("Give the reason for going against the distributor."))


@transaction.atomic
def settle_conflicts(
    conflict_ids: Collection[int], *, take_rival: bool = False, reason: str = "", rules: Rulebook, by: User
) -> int:
    """Keep the value that holds, or take the other. Returns how many. Those that are gone are skipped."""
    chosen = Conflict.objects.filter(pk__in=conflict_ids)
    records = _record.locked(list(chosen.values_list("supply", flat=True)), rules)
    by_supply = {record.supply.pk: record for record in records}
    conflicts = list(chosen.select_related("holding", "rival"))
    for conflict in conflicts:
        check_settlement(conflict, take_rival=take_rival, reason=reason, by=by)
        record = by_supply[conflict.supply_id]
        facts = {conflict.fact: conflict.rival_value if take_rival else conflict.holding_value}
        record.say(Source.SETTLEMENT, _without_its_end(record, facts), user=by, reason=reason)
    _record.store(records)
    return len(conflicts)
