"""Changing a customer's details. Only we speak of them, so the latest word holds, and the rest is history."""

from collections.abc import Collection

from django.contrib.auth.models import User

from portal.contracts import _facts
from portal.contracts._facts import CUSTOMERS_FACTS, NAME, Facts
from portal.contracts._record import INSTANT
from portal.contracts._words import Source
from portal.contracts.models import Statement, Summary
from portal.contracts.signals import customer_changed
from portal.supplies.models import Customer, CustomerWord
from portal.supplies.rulebook import Rulebook


def change(
    customer: Customer,
    facts: Facts,
    *,
    source: str,
    rules: Rulebook,
    by: User | None = None,
    name_is_guess: bool = False,
    confirms_name: bool = False,
) -> Collection[str]:
    """Returns the facts that changed. Call it inside a transaction, with the customer as it was stored."""
    former = _facts.of_customer(customer)
    changed = _facts.differing(facts, former)
    if confirms_name:
        changed[NAME] = facts[NAME]
    if not changed:
        return ()
    earlier = list(Statement.objects.filter(customer=customer, supply=None))
    learnt_at = max([rules.now, *(statement.learnt_at + 2 * INSTANT for statement in earlier)])
    statements = [
        Statement(facts=changed, source=source, start_date=rules.today, learnt_at=learnt_at, user=by),
    ]
    if not earlier:
        statements.insert(0, Statement(facts=former, source=Source.STORED, learnt_at=learnt_at - INSTANT))
    for statement in statements:
        statement.customer = customer
    Statement.objects.bulk_create(statements)

    _facts.give_customer(customer, changed)
    if NAME in changed:
        customer.name_is_guess = name_is_guess
        CustomerWord.index([customer])
    columns = [name for name in (*CUSTOMERS_FACTS, *_facts.NAME_PARTS, "name_is_guess") if name != NAME]
    Customer.objects.filter(pk=customer.pk).update(**{name: getattr(customer, name) for name in columns})
    Summary.objects.filter(supply__customer=customer, matches_list=True).update(matches_list=False)
    customer_changed.send(Customer, changes={customer.pk: set(changed)}, rules=rules)
    return changed.keys()
