"""Spreadsheets that open correctly in Spanish Excel, in which text stays text. Written as a stream."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import IO, Any

from django.utils import timezone
from django.utils.translation import gettext as _

from portal.phrases import show_date
from portal.text import printable

Rows = Iterable[Sequence[object]]


def write_csv(target: IO[bytes], rows: Rows) -> None:
    """With semicolons, decimal commas and a byte order mark. `target` is left open."""
    text = io.TextIOWrapper(target, encoding="utf-8-sig", newline="")
    writer = csv.writer(text, delimiter=";")
    for row in rows:
        writer.writerow(map(_csv_cell, row))
    text.flush()
    text.detach()


def _csv_cell(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return _("yes") if value else _("no")
        case date():
            return show_date(value)
        case int() | float() | Decimal():
            return str(value).replace(".", ",")
    text = printable(str(value))
    if re.fullmatch(r"0[0-9]+|[0-9]{12,}|[0-9]+E[0-9]+", text):
        return f'="{text}"'  # or Excel drops the zeros, or shows 2,03E+11
    looks_like_a_formula = text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if looks_like_a_formula else text


def write_xlsx(target: IO[bytes], sheets: Mapping[str, Rows], *, text_columns: bool = False) -> None:
    """The first row of each sheet is its header. `text_columns` formats empty cells as text too."""
    import openpyxl  # slow to import

    workbook = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title[:31])
        remaining = iter(rows)
        _write_header(sheet, next(remaining), text_columns=text_columns)
        for row in remaining:
            sheet.append([None if value in (None, "") else _xlsx_cell(sheet, value) for value in row])
    workbook.save(target)


def _write_header(sheet: Any, titles: Sequence[object], *, text_columns: bool) -> None:
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    header = [_xlsx_cell(sheet, title) for title in titles]
    for position, cell in enumerate(header, start=1):
        cell.font = Font(bold=True)
        column = sheet.column_dimensions[get_column_letter(position)]
        column.width = 25
        if text_columns:
            column.number_format = "@"
    sheet.freeze_panes = "A2"
    sheet.append(header)


def _xlsx_cell(sheet: Any, value: object) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet)
    if isinstance(value, datetime):
        cell.value = timezone.make_naive(value)
        cell.number_format = "dd/mm/yyyy hh:mm"
    elif isinstance(value, date):
        cell.value = value
        cell.number_format = "dd/mm/yyyy"
    elif isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        cell.value = value
    else:
        cell.value = _csv_cell(value) if isinstance(value, bool) else printable(str(value))
        cell.data_type = "s"  # or text that starts with "=" would be a formula
    return cell
