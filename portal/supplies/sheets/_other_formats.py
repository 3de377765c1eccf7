"""Old Excel files (XLS) and LibreOffice's (ODS). Their reader holds a whole sheet in memory."""

import zipfile
from collections.abc import Iterator
from typing import IO, Any

from lxml import etree

from portal import limits
from portal.phrases import Problem, phrase
from portal.supplies.sheets import _rows

_ODS_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


class Unreadable(Problem):
    pass


def is_ods(file: IO[bytes]) -> bool:
    try:
        return zipfile.ZipFile(file).open("mimetype").read(100).startswith(_ODS_TYPE)
    except Exception:  # zipfile raises many kinds, and the XLSX reader will name the damage
        return False


def xls_sheets(file: IO[bytes]) -> Iterator[Iterator[list[Any]]]:
    cause = phrase("This old or password-protected Excel file cannot be read. Save it as XLSX or CSV.")
    return _sheets(file, Unreadable(cause))


def ods_sheets(file: IO[bytes]) -> Iterator[Iterator[list[Any]]]:
    damaged = Unreadable(
        phrase("This ODS file is damaged or protected by a password. Save it as XLSX or CSV.")
    )
    try:
        archive = zipfile.ZipFile(file)
        is_too_large = archive.getinfo("content.xml").file_size > limits._WHOLE_SHEET_BYTES
        cause = None if is_too_large else _rows.oversized(archive.open("content.xml"))
        if not is_too_large and not cause:
            is_too_large = _cells(archive.open("content.xml")) > limits._WHOLE_SHEET_CELLS
    except Exception as error:
        raise damaged from error
    if cause:
        raise Unreadable(cause)
    if is_too_large:
        raise Unreadable(phrase("The workbook is too large once expanded. Split it, or save it as CSV."))
    return _sheets(file, damaged)


def _cells(content: IO[bytes]) -> int:
    """Those up to each sheet's last filled row and column. A few bytes can say "repeat a million times"."""
    total = 0
    rows = height = width = 0
    tags = (f"{_TABLE}table", f"{_TABLE}table-row")
    for _event, element in etree.iterparse(content, tag=tags, resolve_entities=False, no_network=True):
        if element.tag == f"{_TABLE}table":
            total += height * width
            rows = height = width = 0
        else:
            rows += int(element.get(f"{_TABLE}number-rows-repeated", 1))
            if filled := _filled_width(element):
                height = rows
                width = max(width, filled)
        element.clear()
    return total


def _filled_width(row: etree._Element) -> int:
    columns = 0
    filled = 0
    for cell in row:
        columns += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if len(cell) or any("value" in name for name in cell.attrib):
            filled = columns
    return filled


def _sheets(file: IO[bytes], damaged: Unreadable) -> Iterator[Iterator[list[Any]]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    file.seek(0)
    try:
        workbook = CalamineWorkbook.from_filelike(file)
        visible = [each.name for each in workbook.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
        # With the empty rows above the table, so that a row's number is the one that its user sees.
        sheets = [workbook.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in visible]
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic of the reader's is not an `Exception`
        raise damaged from error
    return map(iter, sheets)
