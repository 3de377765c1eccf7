"""Whom a change of contract names, and what it must repeat of the contract."""

from dataclasses import replace

from portal.cases import _surroundings
from portal.cases.facts import FormValues
from portal.contracts.reading import Standing
from portal.requests.contracting import ACTIVATED
from portal.supplies.models import SupplyPoint
from switching._electricity import asked
from switching._electricity._facts import SwitchingFacts
from switching._electricity.asked import Person

# The prefix of the fields that correct the holder's name or NIF.
CORRECTED = "right_"


def person_named(request: SwitchingFacts, contract: Standing) -> Person:
    """The holder as the distributor is to have them."""
    if request._newcomer:
        return request._newcomer
    values = request._values_now
    holder = Person.of(contract.supply.customer)
    named = Person.typed_in(values, CORRECTED) or holder
    return replace(
        named, phone=values.get("contact_phone", ""), email=values.get("contact_email") or holder.email
    )


def known_tax_address(supply: SupplyPoint) -> FormValues:
    """The one that we last gave for its holder. Every M1 must repeat it, or say that it is the supply's."""
    for case in reversed(_surroundings.cases_on(supply.cups20)):
        is_the_holders = case.contract_holder_id == supply.customer_id and case.state == ACTIVATED
        if not (is_the_holders and isinstance(case, SwitchingFacts)) or case._withdrawal_date:
            continue
        if case.values.get("other_address"):
            return {name: case.values[name] for name in asked.TAX_ADDRESS if name in case.values}
        if case.values.get("same_address") or case._changes_holder:
            break
    return {}


def essential_code(request: SwitchingFacts, contract: Standing) -> str:
    """Table 137. Blank if the supply is essential and nobody has said why.

    The schema requires it, and a wrong "no" would take a home's protection away.
    """
    typed = request.values.get("essential", "")
    if request.topic == asked.CONTACT and typed:
        return typed
    if contract.supply.essential or contract.essential_from:
        return contract.essential_kind or (typed if typed != asked.NOT_ESSENTIAL else "")
    return asked.NOT_ESSENTIAL
