"""Facts and their values, in words."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, TypeAlias

from portal.cnmc import labels
from portal.contracts import _facts
from portal.contracts.models import Statement
from portal.phrases import Phrase, phrase, verbatim
from portal.supplies import _powers
from portal.supplies.models import Customer, Distributor

# The names of holders and distributors that the caller has at hand, by fact and id.
Known: TypeAlias = Mapping[tuple[str, int], str]

# In the order in which they are shown.
NAMES = {
    _facts.HOLDER: phrase("Holder"),
    _facts.ESSENTIAL: phrase("Essential supply"),
    _facts.ESSENTIAL_UNTIL: phrase("Essential until"),
    _facts.VULNERABLE: phrase("Vulnerable consumer"),
    _facts.STATUS: phrase("Contract"),
    _facts.START: phrase("Start of the contract"),
    _facts.CUT: phrase("Service"),
    _facts.LEAVING: phrase("Switch away"),
    _facts.TERMS: phrase("Tariff and powers"),
    _facts.BILLING_PERIOD: phrase("Billing period"),
    _facts.CONTRACT_TYPE: phrase("Type of contract"),
    _facts.MAIN_HOME: phrase("Main home"),
    _facts.ADDRESS: phrase("Address"),
    _facts.PROVINCE: phrase("Province"),
    _facts.DISTRIBUTOR: phrase("Distributor"),
    _facts.UNDOES: phrase("Request withdrawn"),
    _facts.NIF: verbatim("NIF"),
    _facts.OTHER_DOCUMENT: phrase("Passport or foreign document"),
    _facts.NAME: phrase("Name"),
    _facts.PHONE: phrase("Phone"),
    _facts.EMAIL: phrase("E-mail"),
}
SOURCES: dict[str, Phrase] = {
    Statement.Source.DISTRIBUTOR: phrase("The distributor"),
    Statement.Source.LIST: phrase("Our list"),
    Statement.Source.PROGRAM: phrase("A program of ours"),
    Statement.Source.STORED: phrase("Our earlier data"),
    Statement.Source.CLERK: phrase("A clerk"),
    Statement.Source.SUPERVISOR: phrase("A supervisor"),
    Statement.Source.SETTLEMENT: phrase("A settled conflict"),
    Statement.Source.KEPT: phrase("Our data before the upgrade"),
}
_CHOICES: dict[str, dict[Any, Phrase]] = {
    _facts.STATUS: {
        _facts.ACTIVE: phrase("Ours"),
        _facts.ENDED: phrase("No longer ours"),
        _facts.PROSPECT: phrase("Not ours yet"),
    },
    _facts.CUT: {True: phrase("Cut off"), False: phrase("In service")},
    _facts.BILLING_PERIOD: {"01": phrase("Monthly"), "02": phrase("Every two months")},
}
_NOTHING = verbatim("—")


def value_of(fact: str, value: Any, known: Known | None = None) -> Phrase:
    if known and isinstance(value, int) and (fact, value) in known:
        return verbatim(known[fact, value])
    if fact in _CHOICES and value in _CHOICES[fact]:
        return _CHOICES[fact][value]
    if isinstance(value, bool):
        return phrase("yes") if value else phrase("no")
    if fact == _facts.LEAVING:
        return _leaving(value)
    if not value:
        return _NOTHING
    return verbatim(_text(fact, value) or "—")


def _text(fact: str, value: Any) -> str:
    match fact:
        case _facts.HOLDER:
            return holder(Customer.objects.filter(pk=value).first())
        case _facts.DISTRIBUTOR:
            return str(Distributor.objects.filter(pk=value).first() or "")
        case _facts.TERMS:
            return _terms(value)
        case _facts.NAME:
            *personal, company = value
            return company or " / ".join(filter(None, personal))
        case _facts.START | _facts.ESSENTIAL_UNTIL:
            return f"{date.fromisoformat(value):%d/%m/%Y}"
        case _facts.CONTRACT_TYPE:
            return labels.labelled("9", value)
    return str(value)


def holder(customer: Customer | None) -> str:
    if not customer:
        return ""
    if customer.erased_at:
        return customer.name
    return f"{customer.name} ({customer.nif})" if customer.name else customer.nif


def _leaving(value: Any) -> Phrase:
    if not isinstance(value, dict):
        return phrase("Not announced")
    if value["day"]:
        return phrase("Announced for %(day)s", day=date.fromisoformat(value["day"]))
    return phrase("Announced, without a date")


def _terms(value: _facts.Terms) -> str:
    tariff = labels.table("17").get(value["tariff"], value["tariff"])
    powers = " / ".join(_powers.kilowatts(watts) for _period, watts in sorted(value["powers"].items()))
    return " · ".join(filter(None, [tariff, powers and f"{powers} kW"]))


def names_of(facts: Iterable[str]) -> Phrase:
    """As one phrase, so that each name is translated when it is read."""
    wanted = set(facts)
    *others, joined = [name for fact, name in NAMES.items() if fact in wanted] or [_NOTHING]
    for name in reversed(others):
        joined = phrase("%(first)s, %(rest)s", first=name, rest=joined)
    return joined
