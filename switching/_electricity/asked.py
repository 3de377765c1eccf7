"""What a request asks for, read from the values of its form."""

import re
from dataclasses import dataclass
from datetime import date

from portal.cases import facts
from portal.cases.facts import FormValues
from portal.cnmc import _holders, labels
from portal.supplies.models import Customer
from portal.supplies.models.customers import PERIODS

# What changes. It is a request's topic.
NOTHING = "none"
HOLDER = "holder"
TERMS = "terms"
HOLDER_AND_TERMS = "both"
NEW_SUPPLY = "new"
CONTACT = "contact"
IDENTITY = "identity"
BILLING_PERIOD = "billing"
WITH_HOLDER = (HOLDER, HOLDER_AND_TERMS)
WITH_TERMS = (TERMS, HOLDER_AND_TERMS, NEW_SUPPLY)

# The two ways to change the holder (table 53).
TRANSFER = "T"
SUBROGATION = "S"

# The kinds of technical paper.
ELECTRONIC_CERTIFICATE = "electronic"
PAPER_CERTIFICATE = "paper"
COMMISSIONING_RECORD = "commissioning"

# Temporary and seasonal contracts (table 9), which end on a given day.
TEMPORARY_CONTRACTS = ("02", "09")
CONTRACTS_WITH_AN_END = (*TEMPORARY_CONTRACTS, "03")
NOT_ESSENTIAL = "00"
# The fields of a tax address that is not the supply's.
TAX_ADDRESS = (
    "other_address",
    *(
        f"tax_{part}"
        for part in ("street_type", "street", "number", "floor", "door", "postcode", "municipality")
    ),
)


@dataclass(frozen=True)
class Person:
    nif: str
    name: _holders.Name
    other_document: bool = False
    phone: str = ""
    email: str = ""

    @classmethod
    def typed_in(cls, values: FormValues, prefix: str = "") -> "Person | None":
        def typed(field: str) -> str:
            return values.get(prefix + field, "")

        if not typed("nif"):
            return None
        other_document = bool(typed("passport"))
        as_typed = _holders.Name(typed("name"), typed("surname"), typed("second_surname"))
        name = _holders.fitted(typed("nif"), as_typed, other_document=other_document)
        return cls(typed("nif"), name, other_document, typed("phone"), typed("email"))

    @classmethod
    def of(cls, customer: Customer) -> "Person":
        name = _holders.Name(*customer.name_parts)
        return cls(customer.nif, name, customer.other_document, customer.phone, customer.email)

    @property
    def whole_name(self) -> str:
        return " ".join(filter(None, self.name))

    @property
    def is_company(self) -> bool:
        return _holders.is_company(self.nif, self.name, other_document=self.other_document)

    @property
    def name_columns(self) -> dict[str, str]:
        """As a `Customer` has them."""
        columns = dict.fromkeys(("first_name", "surname", "second_surname", "company_name"), "")
        if self.is_company:
            return columns | {"company_name": self.name.name[:80]}
        return columns | dict(zip(("first_name", "surname", "second_surname"), self.name, strict=True))


def watts_in(values: FormValues) -> dict[int, int]:
    """By period. The form has them in kW."""
    typed = {period: values.get(f"p{period}") for period in PERIODS}
    return {period: round(float(kilowatts) * 1000) for period, kilowatts in typed.items() if kilowatts}


def day_in(values: FormValues, field: str) -> date | None:
    return facts.as_date(values.get(field))


def is_high_voltage(tariff: str) -> bool:
    return labels.table("17").get(tariff, "").startswith(("6.", "3.1"))


def volts_of(voltage: str) -> int | None:
    """Of a code of table 64. One that is named by its phases, as 3X400/230 is, gives its first figure."""
    figure = re.search(r"(?:[0-9]X)?([0-9.]+)", labels.table("64").get(voltage, "").upper())
    return int(figure[1].replace(".", "")) if figure else None


def is_three_phase(voltage: str) -> bool:
    return labels.table("64").get(voltage, "").upper().startswith("3X")
