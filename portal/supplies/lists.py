"""Reading a list of customers and supply points. Nothing here stores anything.

A blank cell says nothing, so that what is known stays as it is.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from typing import TypeVar

from django.core.exceptions import ValidationError
from django.db import models

from portal.cnmc import ELECTRICITY, GAS, _holders, identifiers, labels
from portal.phrases import Phrase, phrase, verbatim
from portal.supplies import _contact_cells, _powers
from portal.supplies._contact_cells import ListedName
from portal.supplies._headers import COLUMNS as COLUMNS
from portal.supplies._headers import CUSTOMER_COLUMNS as CUSTOMER_COLUMNS
from portal.supplies._headers import FLAG_COLUMNS, TEXT_COLUMNS
from portal.supplies._headers import POWER_COLUMNS as POWER_COLUMNS
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.models.customers import PERIODS
from portal.supplies.sheets import BadCell, BadSheet, Row
from portal.supplies.sheets.table import give_up_after
from portal.text import fold, words

_Value = TypeVar("_Value")

SECTORS = {"electricidad": ELECTRICITY, "luz": ELECTRICITY, "electricity": ELECTRICITY, "gas": GAS}
_ROWS_NAMED = 20
_HASHES = 2**39
_MOST_KILOWATTS = 1_000_000
_NO_DATE = re.compile(r"\b(0000|0001|1899|1900|9999)\b")
_WATTS_UNIT = re.compile(r"(?i)(?<![k\s])\s*w$")
# Table 137, which the SIPS uses too.
_ESSENTIAL_CODES = {"00": False, "01": True, "02": True, "2": True}
_NOT_OURS = {
    **dict.fromkeys(("ya no es nuestro", "no longer ours", "ended"), SupplyPoint.Status.ENDED.value),
    **dict.fromkeys(("aun no es nuestro", "not ours yet", "prospect"), SupplyPoint.Status.PROSPECT.value),
}


@dataclass(slots=True)
class _Entry:
    """A good row. `contact` and `supply` hold the cells that are not blank, by the model's field."""

    row: Row
    cups: str
    nif: str
    name: ListedName
    contact: dict[str, str]
    supply: dict[str, str | bool]
    sector: str
    distributor_code: str
    tariff: str
    # In watts, by period.
    powers: dict[int, int]
    start_date: date | None
    # Set where the row itself says that the supply point is not ours, as an export's does.
    status: str = ""

    @property
    def cups20(self) -> str:
        return self.cups[:20]


@dataclass
class _Rows:
    """Some rows that have something in common. Only the first few are named."""

    count: int = 0
    first: list[int] = field(default_factory=list)

    def add(self, row: Row) -> None:
        self.count += 1
        if self.count <= _ROWS_NAMED:
            self.first.append(row.number)

    def __str__(self) -> str:
        named = ", ".join(map(str, self.first))
        return f"{named}…" if self.count > _ROWS_NAMED else named


class _ListReader:
    """One pass over the rows of a list."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self.rows = rows
        # Why the last bad row was refused.
        self.last_error: BadCell | None = None
        self.bad_rows: list[tuple[Row, Phrase]] = []
        # Why the file could not be read to its end, if so.
        self.stopped: Phrase | None = None
        self.first_cells: list[object] = []
        self._doubtful = _Rows()
        self._renaming = _Rows()
        # Only numbers are kept, as there may be a million rows: by the hash of a CUPS, its first row's number
        # and the hash of its content, packed into one; and by the hash of a NIF, that of its name.
        self._first_by_cups: dict[int, int] = {}
        self._name_by_nif: dict[int, int] = {}

    def entries(self) -> Iterator[_Entry]:
        """Each supply point once."""
        try:
            for row in self.rows:
                self.first_cells = self.first_cells or row.cells
                try:
                    entry = _entry(row)
                    if self._is_repetition(entry):
                        continue
                except BadCell as error:
                    self.refuse(row, error)
                    give_up_after(len(self.bad_rows), row)
                    continue
                if not _holders.is_acceptable(entry.nif):
                    self._doubtful.add(row)
                if self._renames_customer(entry):
                    self._renaming.add(row)
                yield entry
        except BadSheet as error:
            self.stopped = error.cause

    def refuse(self, row: Row, error: BadCell) -> None:
        self.last_error = error
        self.bad_rows.append((row, error.cause))

    def _is_repetition(self, entry: _Entry) -> bool:
        """Raises `BadCell` if an earlier row has the same CUPS and says something else."""
        holder = (entry.nif, entry.name, *entry.contact.items())
        terms = (entry.sector, entry.distributor_code, entry.tariff, *entry.powers.items(), entry.start_date)
        content = hash((holder, terms, *entry.supply.items())) % _HASHES
        first = self._first_by_cups.setdefault(hash(entry.cups20), entry.row.number * _HASHES + content)
        first_row, first_content = divmod(first, _HASHES)
        if first_content != content:
            raise BadCell("cups", phrase("it is also in row %(row)s, with other data.", row=first_row))
        return first_row != entry.row.number

    def _renames_customer(self, entry: _Entry) -> bool:
        name = hash(fold(entry.name.company_name or entry.name.first_name + entry.name.surname)) % _HASHES
        return self._name_by_nif.setdefault(hash(entry.nif), name) != name

    def notes(self) -> Iterator[Phrase]:
        if self._renaming.count:
            yield phrase(
                "An earlier row gives this NIF another name, and the last one is kept: row %(rows)s.",
                rows=self._renaming,
            )
        if self._doubtful.count:
            yield phrase(
                "Imported, but the NIF is not valid, so requests will be refused: row %(rows)s.",
                rows=self._doubtful,
            )


def _entry(row: Row) -> _Entry:
    cups = row.cups()
    nif = _valid(Customer, "nif", identifiers.clean_nif(row.text("nif", required=True)), column="nif")
    if not nif:
        raise BadCell("nif", phrase("a value is needed."))
    name = _name(row, nif)
    contact = {
        "phone": _valid(Customer, "phone", _contact_cells.phone_in(row), column="telefono"),
        "email": _valid(Customer, "email", _contact_cells.email_in(row), column="email"),
    }
    sector, tariff = _sector_and_tariff(row)
    return _Entry(
        row=row,
        cups=cups,
        nif=nif,
        name=name,
        contact=_given(contact),
        supply=_given(_supply_values(row)),
        sector=sector,
        distributor_code=distributor_code(row),
        tariff=tariff,
        powers=_powers.without_padding(tariff, _given_powers(row)),
        start_date=None if _NO_DATE.search(row.text("fecha_alta")) else row.day("fecha_alta"),
        status=_NOT_OURS.get(fold(row.text("estado")), ""),
    )


def _name(row: Row, nif: str) -> ListedName:
    name = _contact_cells.name_in(row, nif)
    for column in ("nombre", "apellido1", "apellido2", "razon_social"):
        part = CUSTOMER_COLUMNS[column]
        _valid(Customer, part, getattr(name, part), column=column)
    return name


def _supply_values(row: Row) -> dict[str, str | bool | None]:
    values: dict[str, str | bool | None] = {}
    for column, name in TEXT_COLUMNS.items():
        values[name] = _valid(SupplyPoint, name, row.text(column), column=column)
    for column, name in FLAG_COLUMNS.items():
        is_coded = column == "esencial" and row.text(column) in _ESSENTIAL_CODES
        values[name] = _ESSENTIAL_CODES[row.text(column)] if is_coded else row.flag(column)
    return values


def _sector_and_tariff(row: Row) -> tuple[str, str]:
    """With no sector given, a toll that only gas has tells it. A bare number may be a slip, and does not."""
    text = row.text("sector")
    sector = SECTORS.get(fold(text), "")
    if text and not sector:
        raise BadCell("sector", phrase("write electricidad or gas."))
    if not sector and _is_gas_toll(row.text("tarifa")):
        sector = GAS
    return sector, tariff_code(row, "tarifa", sector or ELECTRICITY)


def _is_gas_toll(text: str) -> bool:
    return text[:1].isalpha() and _spelling(text) in _tariffs(GAS)


def distributor_code(row: Row, *, required: bool = False) -> str:
    """The agent code in the row's `distribuidora` column, or "" if it is blank."""
    code = row.code("distribuidora", width=4, required=required)
    has_four_digits = len(code) == 4 and code.isascii() and code.isdigit()
    if code and not has_four_digits:
        raise BadCell("distribuidora", phrase("write the distributor's four-digit code."))
    return code


def tariff_code(row: Row, column: str, sector: str) -> str:
    """The CNMC's code for a tariff that was typed by name or by code, or "" if the cell is blank."""
    text = row.code(column, width=3 if sector == ELECTRICITY else 2)
    code = _tariffs(sector).get(_spelling(text))
    if text and not code:
        raise BadCell(
            column, phrase("“%(value)s” is not a known tariff, such as 2.0TD or, for gas, R1.", value=text)
        )
    return code or ""


@cache
def _tariffs(sector: str) -> dict[str, str]:
    """The code that each accepted spelling stands for."""
    is_electricity = sector == ELECTRICITY
    known = {}
    for code, label in labels.table("17" if is_electricity else "TIPO_PEAJE").items():
        name = _spelling(label if is_electricity else label.split("(")[0])
        for spelling in (name, name.replace("rl0", "rl"), code.lower()):
            known[spelling] = code
    return known


def _spelling(text: str) -> str:
    return "".join(words(text))


def _given_powers(row: Row) -> dict[int, int]:
    powers: dict[int, int] = {}
    for period in PERIODS:
        for column, in_watts in ((f"potencia_p{period}", False), (f"potencia_p{period}_w", True)):
            watts = _watts(row, column, in_watts=in_watts) if column in row.values else None
            if watts is not None:
                powers.setdefault(period, watts)
    return powers


def _watts(row: Row, column: str, *, in_watts: bool) -> int | None:
    """A unit in the cell outranks the column's."""
    text = row.text(column)
    if text in ("", "-"):
        return None
    if text[-1] in "wW":
        in_watts = bool(_WATTS_UNIT.search(text))
        row = replace(row, values={column: _WATTS_UNIT.sub("", text)})
    amount = row.amount(column, whole=in_watts)
    if amount is None:
        return None
    watts = round(amount if in_watts else amount * 1000)
    if amount < 0 or watts > _MOST_KILOWATTS * 1000:
        raise BadCell(column, phrase("write the power in kW, between 0 and 1000000."))
    return watts


def _valid(model: type[models.Model], name: str, value: str, *, column: str) -> str:
    """The value with single spaces, once the model's field `name` has accepted it."""
    if not value:
        return value
    model_field = model._meta.get_field(name)
    assert isinstance(model_field, models.Field)
    try:
        model_field.run_validators(value)
    except ValidationError as error:
        raise BadCell(column, verbatim(error.messages[0])) from error
    return " ".join(value.split())


def _given(values: Mapping[str, _Value | None]) -> dict[str, _Value]:
    return {name: value for name, value in values.items() if value is not None and value != ""}
