"""Supply points as JSON or as a spreadsheet, today or on any day. Both are written as a stream."""

import json
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import IO

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from portal.cases._describing import DatedSupply, dated_supplies
from portal.cases._supply_filters import SupplyFilter
from portal.contracts import _facts
from portal.desk import jobs
from portal.desk.exports import Report, _chunks
from portal.phrases import phrase
from portal.supplies.models import DistributorCode, Sector
from portal.supplies.models.customers import PERIODS
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets.writing import write_csv, write_xlsx


def _exported(
    supplies: QuerySet, on: date | None, rules: Rulebook, progress: Report
) -> Iterator[DatedSupply]:
    for chunk in _chunks(supplies, progress):
        yield from dated_supplies(chunk, on, rules)


def _json(exported: Iterator[DatedSupply], target: IO[bytes]) -> None:
    separator = "["
    for each in exported:
        target.write(f"{separator}\n{json.dumps(each.as_json())}".encode())
        separator = ","
    target.write(b"[]\n" if separator == "[" else b"\n]\n")


def _rows(exported: Iterator[DatedSupply]) -> Iterator[list[object]]:
    """Under the titles of a list, so that the file can be corrected and imported."""
    yield [
        *("cups", "nif", "nombre", "apellido1", "apellido2", "razon_social", "telefono", "email"),
        *("sector", "distribuidora", "direccion", "provincia", "tarifa"),
        *(f"potencia_p{period}" for period in PERIODS),
        *("vivienda_habitual", "esencial", "vulnerable", "estado", "autoconsumo", "conflictos"),
    ]
    codes = {(row.distributor_id, row.sector): row.code for row in DistributorCode.objects.order_by("-pk")}
    for each in exported:
        supply = each.supply
        powers = each.powers
        is_gas = supply.sector == Sector.GAS
        yield [
            supply.cups,
            each.nif,
            *(getattr(each.holder, part) for part in _facts.NAME_PARTS),
            each.holder.phone,
            each.holder.email,
            "gas" if is_gas else "electricidad",
            codes.get((supply.distributor_id, supply.sector), ""),
            supply.address,
            supply.province,
            supply.tariff if is_gas else supply.tariff_label,
            *(Decimal(powers[period]) / 1000 if period in powers else None for period in PERIODS),
            supply.main_home,
            each.is_essential,
            supply.vulnerable,
            supply.get_status_display(),
            " ".join(each.caus),
            " ".join(each.conflicts),
        ]


def write(
    supplies: QuerySet,
    kind: str,
    target: IO[bytes],
    *,
    rules: Rulebook,
    on: date | None = None,
    progress: Report = lambda done: None,
) -> set[int]:
    """`kind` is csv, xlsx or json. `progress` is told how many are done. Returns the holders' ids."""
    holder_ids: set[int] = set()

    def remembering_holders() -> Iterator[DatedSupply]:
        for each in _exported(supplies, on, rules, progress):
            holder_ids.add(each.holder.pk)
            yield each

    exported = remembering_holders()
    if kind == "csv":
        write_csv(target, _rows(exported))
    elif kind == "xlsx":
        write_xlsx(target, {_("Supply points"): _rows(exported)})
    else:
        _json(exported, target)
    return holder_ids


@jobs.kind("export_supplies")
def export(job: jobs.Progress, *, query: dict[str, str], format: str) -> list[jobs.Line]:
    """The job behind a long export. `query` is the list's query string."""
    supplies = SupplyFilter(query).supplies
    count = supplies.count()
    job.expect(count)
    with job.result(f"suministros.{format}") as target:
        holder_ids = write(supplies, format, target, rules=Rulebook.current(), progress=job.advance)
        job._exports(holder_ids, where="supplies")
    job.say(phrase("Supply points exported: %(count)s.", count=count))
    return []
