"""Creating and updating customers and supply points from a spreadsheet.

A blank cell leaves the stored value as it is.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from typing import IO, Any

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

BATCH = 500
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
        counts = {
            "created": self.created,
            "updated": self.updated,
            "unchanged": self.unchanged,
            "bad": len(self.bad_rows),
        }
        return phrase(
            "Supply points created: %(created)s. Updated: %(updated)s. Unchanged: %(unchanged)s. Bad "
            "rows: %(bad)s.",
            **counts,
        )


@dataclass
class _Entry:
    row: Row
    cups: str
    nif: str
    distributor_code: str
    customer: dict[str, Any]
    supply: dict[str, Any]


def import_supplies(file: IO[bytes], *, progress: Callable[[int], None] = lambda done: None) -> SupplyImport:
    sheet = Sheet(file, COLUMNS)
    result = SupplyImport(header=sheet.header, notes=sheet.notes)
    entries, known = _entries(sheet, result), list(Distributor.objects.values_list("pk", flat=True))
    while batch := list(islice(entries, BATCH)):
        with transaction.atomic():
            _store(batch, result)
        progress(batch[-1].row.number)
    if new := Distributor.objects.exclude(pk__in=known):
        result.notes.append(
            phrase("New distributors, with the manual channel: %(names)s.", names=", ".join(map(str, new)))
        )
    return result


def _entries(sheet: Sheet, result: SupplyImport) -> Iterator[_Entry]:
    seen: dict[str, tuple[int, int]] = {}
    names: dict[str, int] = {}
    doubtful, renamed = [], []
    try:
        for row in sheet:
            try:
                entry = _entry(row)
                content = hash(repr((entry.nif, entry.distributor_code, entry.customer, entry.supply)))
                first_row, first_content = seen.setdefault(entry.cups[:20], (row.number, content))
                if first_content != content:
                    raise BadCell(
                        "cups", phrase("it is also in row %(row)s, with other data.", row=first_row)
                    )
            except BadCell as error:
                result.bad_rows.append((row, error.cause))
                give_up_after(len(result.bad_rows), row)
                continue
            if first_row == row.number:
                doubtful += [] if identifiers.is_valid_nif(entry.nif) else [str(row.number)]
                name = hash(
                    fold(
                        entry.customer.get("company_name")
                        or entry.customer["first_name"] + entry.customer["surname"]
                    )
                )
                renamed += [] if names.setdefault(entry.nif, name) == name else [str(row.number)]
                yield entry
    except BadSheet as error:
        result.stopped = error.cause
    if renamed:
        text = phrase(
            "An earlier row gives this NIF another name, and the last one is kept: row %(rows)s.",
            rows=_some(renamed),
        )
        result.notes.append(text)
    if doubtful:
        rows = _some(doubtful)
        result.notes.append(
            phrase(
                "Imported, but the NIF is not valid, so requests will be refused: row %(rows)s.", rows=rows
            )
        )


def _some(rows: list[str]) -> str:
    return ", ".join(rows[:20]) + ("…" if len(rows) > 20 else "")


def _entry(row: Row) -> _Entry:
    cups = row.cups()
    nif = _valid(Customer, "nif", "nif", identifiers.clean_nif(row.text("nif", required=True)))
    customer = {
        name: _valid(Customer, name, column, row.text(column)) for column, name in CUSTOMER_COLUMNS.items()
    }
    if not nif:
        raise BadCell("nif", phrase("a value is needed."))
    if not (customer["company_name"] or (customer["first_name"] and customer["surname"])):
        raise BadCell("", phrase("Give nombre and apellido1, or razon_social."))
    sector = SECTORS.get(fold(row.text("sector")))
    if row.text("sector") and not sector:
        raise BadCell("sector", phrase("write electricidad or gas."))
    supply = {
        name: _valid(SupplyPoint, name, column, row.text(column)) for column, name in TEXT_COLUMNS.items()
    }
    supply |= {name: row.flag(column) for column, name in FLAG_COLUMNS.items()}
    supply |= {name: _watts(row, column) for column, name in POWER_COLUMNS.items()}
    supply |= {"sector": sector, "tariff": tariff_code(row, "tarifa", sector or ELECTRICITY)}
    return _Entry(row, cups, nif, distributor_code(row), _given(customer), _given(supply))


def distributor_code(row: Row, *, required: bool = False) -> str:
    code = row.code("distribuidora", 4, required=required)
    if code and not (len(code) == 4 and code.isascii() and code.isdigit()):
        raise BadCell("distribuidora", phrase("write the distributor's four-digit code."))
    return code


def tariff_code(row: Row, column: str, sector: str) -> str:
    text = row.code(column, 3 if sector == ELECTRICITY else 2)
    code = _tariffs(sector).get("".join(words(text.replace(".", ""))))
    if text and not code:
        raise BadCell(
            column, phrase("“%(value)s” is not a known tariff, such as 2.0TD or, for gas, R1.", value=text)
        )
    return code or ""


@cache
def _tariffs(sector: str) -> dict[str, str]:
    known: dict[str, str] = {}
    for code, label in labels.table("17" if sector == ELECTRICITY else "TIPO_PEAJE").items():
        name = "".join(words(label if sector == ELECTRICITY else label.split("(")[0]))
        known |= {name: code, name.replace("rl0", "rl"): code, code.lower(): code}
    return known


def _watts(row: Row, column: str) -> int | None:
    kilowatts = row.amount(column)
    if kilowatts is not None and not 0 <= kilowatts <= 1_000_000:
        raise BadCell(column, phrase("write the power in kW, between 0 and 1000000."))
    return None if kilowatts is None else round(kilowatts * 1000)


def _valid(model: type[models.Model], name: str, column: str, value: str) -> Any:
    try:
        model._meta.get_field(name).run_validators(value)  # type: ignore[union-attr]
    except ValidationError as error:
        raise BadCell(column, verbatim(error.messages[0])) from error
    return " ".join(value.split())


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value not in (None, "")}


def _assign(instance: models.Model, values: dict[str, Any]) -> list[str]:
    changed = [name for name, value in values.items() if getattr(instance, name) != value]
    for name in changed:
        setattr(instance, name, values[name])
    return changed


def _store(batch: list[_Entry], result: SupplyImport) -> None:
    customers, changed_customers = _store_customers(batch)
    supplies = SupplyPoint.objects.in_bulk([entry.cups[:20] for entry in batch], field_name="cups20")
    distributor = cache(Distributor.objects.for_code)
    new = []
    for entry in batch:
        supply = supplies.get(entry.cups[:20]) or SupplyPoint(cups20=entry.cups[:20])
        values = entry.supply | {
            "customer_id": customers[entry.nif].pk,
            "cups": max(entry.cups, supply.cups, key=len),
        }
        if entry.distributor_code or not supply.pk:
            sector = values.get("sector", supply.sector)
            values["distributor_id"] = distributor(sector, entry.distributor_code or entry.cups[2:6]).pk
        if supply.status == SupplyPoint.Status.PROSPECT and not supply.cases.filter(is_open=True).exists():
            values["status"] = SupplyPoint.Status.ACTIVE
        changed = _assign(supply, values)
        if not supply.pk:
            new.append(supply)
        elif changed or entry.nif in changed_customers:
            supply.save(update_fields=changed)
            result.updated += 1
        else:
            result.unchanged += 1
    SupplyPoint.objects.bulk_create(new)
    supplies_created.send(SupplyPoint, supplies=new)
    result.created += len(new)


def _store_customers(batch: list[_Entry]) -> tuple[dict[str, Customer], set[str]]:
    customers = Customer.objects.in_bulk([entry.nif for entry in batch], field_name="nif")
    changed = set()
    for entry in batch:
        customer = customers.setdefault(entry.nif, Customer(nif=entry.nif))
        if _assign(customer, entry.customer) and customer.pk:
            customer.save()
            changed.add(entry.nif)
    CustomerWord.index(Customer.objects.bulk_create([c for c in customers.values() if not c.pk]))
    return customers, changed
