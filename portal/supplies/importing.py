"""Creating and updating customers and supply points from a spreadsheet.

A blank cell leaves the stored value as it is.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from typing import IO, TypeVar

from django.core.exceptions import ValidationError
from django.db import models, transaction

from portal.cnmc import ELECTRICITY, GAS, identifiers, labels
from portal.phrases import Phrase, phrase, verbatim
from portal.supplies.models import Customer, CustomerWord, Distributor, SupplyPoint
from portal.supplies.models.customers import PERIODS
from portal.supplies.sheets import BadCell, BadSheet, Columns, Row, Sheet
from portal.supplies.sheets.table import give_up_after
from portal.supplies.signals import supplies_created
from portal.text import fold, words

_Value = TypeVar("_Value")

BATCH = 500
_ROWS_NAMED = 20
CUSTOMER_COLUMNS = {
    "nombre": "first_name",
    "apellido1": "surname",
    "apellido2": "second_surname",
    "razon_social": "company_name",
    "telefono": "phone",
    "email": "email",
}
TEXT_COLUMNS = {"direccion": "address", "provincia": "province"}
FLAG_COLUMNS = {"vivienda_habitual": "main_home", "esencial": "essential", "vulnerable": "vulnerable"}
POWER_COLUMNS = {f"potencia_p{period}": f"power_p{period}" for period in PERIODS}
COLUMNS = Columns(
    names=(
        "cups",
        "nif",
        *CUSTOMER_COLUMNS,
        "sector",
        "distribuidora",
        *TEXT_COLUMNS,
        "tarifa",
        *POWER_COLUMNS,
        *FLAG_COLUMNS,
    ),
    required=("cups", "nif"),
    aliases={
        "dni": "nif",
        "cif": "nif",
        "nif/cif": "nif",
        "correo": "email",
        "correo electronico": "email",
        "primer apellido": "apellido1",
        "segundo apellido": "apellido2",
        "peaje": "tarifa",
    },
)
SECTORS = {"electricidad": ELECTRICITY, "luz": ELECTRICITY, "electricity": ELECTRICITY, "gas": GAS}


@dataclass
class SupplyImport:
    """What an import did, and what it could not do."""

    header: list[str] = field(default_factory=list)
    created: int = 0
    updated: int = 0
    unchanged: int = 0
    notes: list[Phrase] = field(default_factory=list)
    bad_rows: list[tuple[Row, Phrase]] = field(default_factory=list)
    # Why the file could not be read to its end, if so.
    stopped: Phrase | None = None

    @property
    def summary(self) -> Phrase:
        return phrase(
            "Supply points created: %(created)s. Updated: %(updated)s. Unchanged: %(unchanged)s. Bad "
            "rows: %(bad)s.",
            created=self.created,
            updated=self.updated,
            unchanged=self.unchanged,
            bad=len(self.bad_rows),
        )


@dataclass
class _Entry:
    """A good row. `customer` and `supply` hold the cells that are not blank, by the model's field."""

    row: Row
    cups: str
    nif: str
    distributor_code: str
    customer: dict[str, str]
    supply: dict[str, str | int]

    @property
    def cups20(self) -> str:
        return self.cups[:20]

    @property
    def customer_name(self) -> str:
        return self.customer.get("company_name") or self.customer["first_name"] + self.customer["surname"]


class _Comparison:
    """Compares each row with the earlier ones. It keeps only hashes, as there may be a million."""

    def __init__(self) -> None:
        self._first_by_cups: dict[str, tuple[int, int]] = {}
        self._name_by_nif: dict[str, int] = {}

    def is_repetition(self, entry: _Entry) -> bool:
        """Raises `BadCell` if an earlier row has the same CUPS and says something else."""
        content = hash(repr((entry.nif, entry.distributor_code, entry.customer, entry.supply)))
        first_row, first_content = self._first_by_cups.setdefault(entry.cups20, (entry.row.number, content))
        if first_content != content:
            raise BadCell("cups", phrase("it is also in row %(row)s, with other data.", row=first_row))
        return first_row != entry.row.number

    def renames_customer(self, entry: _Entry) -> bool:
        name = hash(fold(entry.customer_name))
        return self._name_by_nif.setdefault(entry.nif, name) != name


def import_supplies(file: IO[bytes], *, progress: Callable[[int], None] = lambda done: None) -> SupplyImport:
    """Stores the good rows, a batch to a transaction, and reports the bad ones."""
    sheet = Sheet(file, COLUMNS)
    result = SupplyImport(header=sheet.header, notes=sheet.notes)
    known_distributors = list(Distributor.objects.values_list("pk", flat=True))
    entries = _entries(sheet, result)
    while batch := list(islice(entries, BATCH)):
        with transaction.atomic():
            _store(batch, result)
        progress(batch[-1].row.number)
    if new_distributors := Distributor.objects.exclude(pk__in=known_distributors):
        names = ", ".join(map(str, new_distributors))
        result.notes.append(phrase("New distributors, with the manual channel: %(names)s.", names=names))
    return result


def _entries(sheet: Sheet, result: SupplyImport) -> Iterator[_Entry]:
    """Each supply point once. What is wrong with the rows goes into `result`."""
    comparison = _Comparison()
    doubtful_rows = []
    renaming_rows = []
    try:
        for row in sheet:
            try:
                entry = _entry(row)
                if comparison.is_repetition(entry):
                    continue
            except BadCell as error:
                result.bad_rows.append((row, error.cause))
                give_up_after(len(result.bad_rows), row)
                continue
            if not identifiers.is_valid_nif(entry.nif):
                doubtful_rows.append(row.number)
            if comparison.renames_customer(entry):
                renaming_rows.append(row.number)
            yield entry
    except BadSheet as error:
        result.stopped = error.cause
    result.notes += _notes(renaming_rows=renaming_rows, doubtful_rows=doubtful_rows)


def _notes(*, renaming_rows: list[int], doubtful_rows: list[int]) -> Iterator[Phrase]:
    if renaming_rows:
        yield phrase(
            "An earlier row gives this NIF another name, and the last one is kept: row %(rows)s.",
            rows=_some(renaming_rows),
        )
    if doubtful_rows:
        yield phrase(
            "Imported, but the NIF is not valid, so requests will be refused: row %(rows)s.",
            rows=_some(doubtful_rows),
        )


def _some(rows: list[int]) -> str:
    named = ", ".join(map(str, rows[:_ROWS_NAMED]))
    return f"{named}…" if len(rows) > _ROWS_NAMED else named


def _entry(row: Row) -> _Entry:
    cups = row.cups()
    typed_nif = identifiers.clean_nif(row.text("nif", required=True))
    nif = _valid(Customer, "nif", typed_nif, column="nif")
    customer = _texts(row, Customer, CUSTOMER_COLUMNS)
    if not nif:
        raise BadCell("nif", phrase("a value is needed."))
    has_name = customer["company_name"] or (customer["first_name"] and customer["surname"])
    if not has_name:
        raise BadCell("", phrase("Give nombre and apellido1, or razon_social."))
    supply = _supply_values(row)
    return _Entry(
        row=row,
        cups=cups,
        nif=nif,
        distributor_code=distributor_code(row),
        customer=_given(customer),
        supply=_given(supply),
    )


def _supply_values(row: Row) -> dict[str, str | int | None]:
    sector = _sector(row)
    values: dict[str, str | int | None] = {**_texts(row, SupplyPoint, TEXT_COLUMNS)}
    for column, name in FLAG_COLUMNS.items():
        values[name] = row.flag(column)
    for column, name in POWER_COLUMNS.items():
        values[name] = _watts(row, column)
    values["sector"] = sector
    values["tariff"] = tariff_code(row, "tarifa", sector or ELECTRICITY)
    return values


def _sector(row: Row) -> str | None:
    text = row.text("sector")
    sector = SECTORS.get(fold(text))
    if text and not sector:
        raise BadCell("sector", phrase("write electricidad or gas."))
    return sector


def _texts(row: Row, model: type[models.Model], columns: Mapping[str, str]) -> dict[str, str]:
    """`columns` gives the model's field for each column."""
    return {name: _valid(model, name, row.text(column), column=column) for column, name in columns.items()}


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


def _watts(row: Row, column: str) -> int | None:
    kilowatts = row.amount(column)
    if kilowatts is None:
        return None
    if not 0 <= kilowatts <= 1_000_000:
        raise BadCell(column, phrase("write the power in kW, between 0 and 1000000."))
    return round(kilowatts * 1000)


def _valid(model: type[models.Model], name: str, value: str, *, column: str) -> str:
    """The value with single spaces, once the model's field `name` has accepted it."""
    model_field = model._meta.get_field(name)
    assert isinstance(model_field, models.Field)
    try:
        model_field.run_validators(value)
    except ValidationError as error:
        raise BadCell(column, verbatim(error.messages[0])) from error
    return " ".join(value.split())


def _given(values: Mapping[str, _Value | None]) -> dict[str, _Value]:
    return {name: value for name, value in values.items() if value is not None and value != ""}


def _assign(instance: models.Model, values: Mapping[str, object]) -> list[str]:
    """Returns the names of the fields that changed."""
    changed = [name for name, value in values.items() if getattr(instance, name) != value]
    for name in changed:
        setattr(instance, name, values[name])
    return changed


def _store(batch: list[_Entry], result: SupplyImport) -> None:
    customers, changed_nifs = _store_customers(batch)
    supplies = SupplyPoint.objects.in_bulk([entry.cups20 for entry in batch], field_name="cups20")
    distributor_for = cache(Distributor.objects.for_code)
    new = []
    for entry in batch:
        supply = supplies.get(entry.cups20) or SupplyPoint(cups20=entry.cups20)
        values = _values_to_store(entry, supply, customers[entry.nif], distributor_for)
        changed = _assign(supply, values)
        if not supply.pk:
            new.append(supply)
        elif changed or entry.nif in changed_nifs:
            supply.save(update_fields=changed)
            result.updated += 1
        else:
            result.unchanged += 1
    SupplyPoint.objects.bulk_create(new)
    supplies_created.send(SupplyPoint, supplies=new)
    result.created += len(new)


def _values_to_store(
    entry: _Entry, supply: SupplyPoint, customer: Customer, distributor_for: Callable[[str, str], Distributor]
) -> dict[str, str | int]:
    """What the row gives for the supply point, and what follows from it."""
    values = dict(entry.supply)
    values["customer_id"] = customer.pk
    values["cups"] = max(entry.cups, supply.cups, key=len)
    if entry.distributor_code or not supply.pk:
        sector = str(values.get("sector", supply.sector))
        code = entry.distributor_code or entry.cups[2:6]
        values["distributor_id"] = distributor_for(sector, code).pk
    is_prospect = supply.status == SupplyPoint.Status.PROSPECT
    if is_prospect and not supply.cases.filter(is_open=True).exists():
        values["status"] = SupplyPoint.Status.ACTIVE
    return values


def _store_customers(batch: list[_Entry]) -> tuple[dict[str, Customer], set[str]]:
    """Returns the batch's customers by NIF, and the NIFs of the known ones that changed."""
    customers = Customer.objects.in_bulk([entry.nif for entry in batch], field_name="nif")
    changed_nifs = set()
    for entry in batch:
        customer = customers.setdefault(entry.nif, Customer(nif=entry.nif))
        changed = _assign(customer, entry.customer)
        if changed and customer.pk:
            customer.save()
            changed_nifs.add(entry.nif)
    new = [customer for customer in customers.values() if not customer.pk]
    Customer.objects.bulk_create(new)
    CustomerWord.index(new)
    return customers, changed_nifs
