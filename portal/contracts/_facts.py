"""The facts that a statement can give, their values as JSON, and the columns that hold each."""

from collections.abc import Mapping
from datetime import date
from typing import Any, TypeAlias, TypedDict

from portal.supplies import _powers
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.models.customers import PERIODS

# By the keys below, which are stored.
Facts: TypeAlias = dict[str, Any]

# "active", "ended" or "prospect". Being cut is a fact of its own.
STATUS = "status"
CUT = "cut"
# The day on which we say that a contract starts, in ISO form.
START = "start"
# An `Announcement`, or one of the three ways to call it off.
LEAVING = "leaving"
# A customer's id.
HOLDER = "holder"
# `Terms`: the tariff and its powers are one fact, so that a new tariff never keeps the old one's periods.
TERMS = "terms"
BILLING_PERIOD = "billing_period"
CONTRACT_TYPE = "contract_type"
ESSENTIAL = "essential"
# Why the distributor holds it essential (table 137).
ESSENTIAL_KIND = "essential_kind"
ESSENTIAL_UNTIL = "essential_until"
VULNERABLE = "vulnerable"
MAIN_HOME = "main_home"
ADDRESS = "address"
PROVINCE = "province"
# A distributor's id.
DISTRIBUTOR = "distributor"
# The origin of the request that a withdrawal undoes. Only our own request says it.
UNDOES = "undoes"

# A customer's. The name is a list: first name, two surnames and company name.
NIF = "nif"
OTHER_DOCUMENT = "other_document"
NAME = "name"
PHONE = "phone"
EMAIL = "email"

# Whose word counts. For the rest it is the latest, whoever gave it.
DISTRIBUTORS_FACTS = (STATUS, CUT, TERMS, BILLING_PERIOD, CONTRACT_TYPE)
PROTECTIONS = (ESSENTIAL, VULNERABLE)
CUSTOMERS_FACTS = (NIF, OTHER_DOCUMENT, NAME, PHONE, EMAIL)

ACTIVE = SupplyPoint.Status.ACTIVE.value
ENDED = SupplyPoint.Status.ENDED.value
PROSPECT = SupplyPoint.Status.PROSPECT.value

# Which announcements a call-off ends: all earlier ones, that of its own request, or that if we have it.
CALLS_OFF_ALL = None
CALLS_OFF_ITS_OWN = "own"
CALLS_OFF_ITS_OWN_OR_ALL = "own or all"

NAME_PARTS = ("first_name", "surname", "second_surname", "company_name")
# Those that are a column of the same name, as it is.
_PLAIN = (BILLING_PERIOD, CONTRACT_TYPE, ESSENTIAL, VULNERABLE, MAIN_HOME, ADDRESS, PROVINCE)


class Terms(TypedDict):
    """Either part is empty where the source did not give it."""

    tariff: str
    # In watts, by period.
    powers: dict[str, int]


class Announcement(TypedDict):
    process: str
    # In ISO form.
    day: str | None


# What holds while nobody has said anything. A holder and a distributor are always known.
UNSAID: Facts = {
    STATUS: PROSPECT,
    CUT: False,
    LEAVING: None,
    TERMS: Terms(tariff="", powers={}),
    BILLING_PERIOD: "",
    CONTRACT_TYPE: "01",
    ESSENTIAL: False,
    ESSENTIAL_UNTIL: None,
    VULNERABLE: False,
    MAIN_HOME: False,
    ADDRESS: "",
    PROVINCE: "",
}


def terms(tariff: str, powers: Mapping[int, int]) -> Terms:
    return Terms(tariff=tariff, powers={str(period): watts for period, watts in sorted(powers.items())})


def powers_in(value: Terms) -> dict[int, int]:
    return {int(period): watts for period, watts in value["powers"].items()}


def agree(fact: str, one: Any, other: Any) -> bool:
    """Two values of a fact. What only one of them gives is no disagreement."""
    if fact == STATUS:
        return (one == ACTIVE) == (other == ACTIVE)
    if fact == TERMS:
        return not disputed_terms(one, other)
    return one == other


def disputed_terms(one: Terms, other: Terms) -> list[str]:
    """Of "tariff" and "powers"."""
    disputed = []
    if one["tariff"] and other["tariff"] and one["tariff"] != other["tariff"]:
        disputed.append("tariff")
    powers, others = (_powers.without_padding(each["tariff"], powers_in(each)) for each in (one, other))
    # A 2.0TD of which only P1 is known lacks a period, but has none too many.
    periods = (powers.keys() & others.keys()) | {period for period in powers | others if period > 2}
    if powers and others and any(powers.get(period) != others.get(period) for period in periods):
        disputed.append("powers")
    return disputed


def of_supply(supply: SupplyPoint) -> Facts:
    """What its row says."""
    is_cut = supply.status == SupplyPoint.Status.CUT
    announcement = Announcement(process=supply.leaving_process, day=_iso(supply.leaving_date))
    return {
        STATUS: ACTIVE if is_cut else str(supply.status),
        CUT: is_cut,
        LEAVING: announcement if any(announcement.values()) else None,
        HOLDER: supply.customer_id,
        DISTRIBUTOR: supply.distributor_id,
        TERMS: terms(supply.tariff, supply.powers),
        ESSENTIAL_UNTIL: _iso(supply.essential_until),
        **{name: getattr(supply, name) for name in _PLAIN},
    }


def only_said(facts: Facts) -> Facts:
    """Without those that hold unsaid."""
    return {fact: value for fact, value in facts.items() if fact not in UNSAID or value != UNSAID[fact]}


def as_columns(facts: Facts) -> dict[str, Any]:
    """The row that a whole set of facts gives."""
    is_cut = facts[STATUS] == ACTIVE and facts[CUT]
    leaving = facts[LEAVING] or Announcement(process="", day=None)
    return {
        "status": SupplyPoint.Status.CUT.value if is_cut else facts[STATUS],
        "leaving_process": leaving["process"],
        "leaving_date": _day(leaving["day"]),
        "customer_id": facts[HOLDER],
        "distributor_id": facts[DISTRIBUTOR],
        "tariff": facts[TERMS]["tariff"],
        **{f"power_p{period}": facts[TERMS]["powers"].get(str(period)) for period in PERIODS},
        "essential_until": _day(facts[ESSENTIAL_UNTIL]),
        **{name: facts[name] for name in _PLAIN},
    }


def held_in(column: str) -> list[str]:
    """The facts that a column of the row holds, or helps to."""
    column = column.removesuffix("_id")
    if column == "tariff" or column.startswith("power_p"):
        return [TERMS]
    if column.startswith("leaving_"):
        return [LEAVING]
    named = {"status": [STATUS, CUT], "customer": [HOLDER], "distributor": [DISTRIBUTOR]}
    return named.get(column, [column] if column in UNSAID else [])


def of_customer(customer: Customer) -> Facts:
    return {
        NIF: customer.nif,
        OTHER_DOCUMENT: customer.other_document,
        NAME: [getattr(customer, part) for part in NAME_PARTS],
        PHONE: customer.phone,
        EMAIL: customer.email,
    }


def give_customer(customer: Customer, facts: Facts) -> None:
    for fact, value in facts.items():
        if fact == NAME:
            for part, text in zip(NAME_PARTS, value, strict=True):
                setattr(customer, part, text)
        else:
            setattr(customer, fact, value)


def differing(facts: Facts, former: Facts) -> Facts:
    """Those of `facts` whose value is not the former one."""
    return {fact: value for fact, value in facts.items() if fact not in former or value != former[fact]}


def _iso(day: date | str | None) -> str | None:
    return str(day) if day else None


def _day(text: str | None) -> date | None:
    return date.fromisoformat(text) if text else None
