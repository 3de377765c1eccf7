"""The rows of a CSV, XLSX, XLS or ODS file. The content decides which it is, not the name."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import islice
from typing import IO, Any

from portal import limits
from portal.phrases import Problem, phrase
from portal.supplies.sheets import _other_formats, _rows
from portal.text import STRAY_BYTES, narrow_encoding, wide_encoding

# A row's number and its cells.
Line = tuple[int, list[Any]]
SEPARATORS = ";\t,|"
LONGEST_LINE = 200_000

_XLSX_MARK = b"PK"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


class BadSheet(Problem):
    """The file as a whole cannot be read."""


def pages(file: IO[bytes]) -> Iterator[Iterator[Line]]:
    """Each way to see the file as numbered rows: a workbook's sheets, or a CSV by each separator."""
    size = file.seek(0, io.SEEK_END)
    if size > limits.SHEET_BYTES:
        megabytes = limits.SHEET_BYTES // limits.MEGABYTE
        raise BadSheet(phrase("The file is larger than %(size)s MB.", size=megabytes))
    file.seek(0)
    start = file.read(2048)
    if not start.strip():
        raise BadSheet(phrase("The file is empty."))
    if start.startswith(_OLD_EXCEL_MARK):
        yield from _pages_held_whole(file, _other_formats.xls_sheets)
    elif start.startswith(_XLSX_MARK) and _other_formats.is_ods(file):
        yield from _pages_held_whole(file, _other_formats.ods_sheets)
    elif start.startswith(_XLSX_MARK):
        yield from _workbook_pages(file)
    elif _is_binary(start):
        raise _not_a_spreadsheet()
    else:
        yield from _csv_pages(file, start)


def _pages_held_whole(
    file: IO[bytes], sheets: Callable[[IO[bytes]], Iterator[Iterator[list[Any]]]]
) -> Iterator[Iterator[Line]]:
    try:
        for rows in sheets(file):
            yield _limited(enumerate(rows, start=1))
    except _other_formats.Unreadable as error:
        raise BadSheet(error.cause) from error


def _is_binary(start: bytes) -> bool:
    has_stray_zeros = b"\0" in start and not wide_encoding(start)
    return has_stray_zeros or start.startswith(b"%PDF")


def _not_a_spreadsheet() -> BadSheet:
    return BadSheet(phrase("This is not a spreadsheet. Use an XLSX or CSV file."))


def _csv_pages(file: IO[bytes], start: bytes) -> Iterator[Iterator[Line]]:
    file.seek(0)
    encoding = wide_encoding(start) or narrow_encoding(_blocks(file))
    file.seek(0)
    if _count(file, b"\n") > limits.SHEET_ROWS:  # refused now, not after a million rows were imported
        _check_rows(file, encoding)
    for separator in SEPARATORS:
        yield _limited(_csv_lines(file, encoding, separator))


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(limits.MEGABYTE), b"")


def _count(file: IO[bytes], mark: bytes) -> int:
    return sum(block.count(mark) for block in _blocks(file))


def _check_rows(file: IO[bytes], encoding: str) -> None:
    """Excel may pad a file with empty rows, and a quoted cell may hold line breaks."""
    file.seek(0)
    text = io.TextIOWrapper(file, encoding=encoding, errors="replace")
    try:
        rows = 0
        within_quotes = False
        for line in _short_lines(text):
            is_blank = not line.strip(SEPARATORS + ' "\n')
            if not within_quotes and not is_blank:
                rows += 1
            if line.count('"') % 2 == 1:
                within_quotes = not within_quotes
            if rows > limits.SHEET_ROWS + 1:
                raise _too_long()
    finally:
        text.detach()


def _too_long() -> BadSheet:
    return BadSheet(phrase("The file has more than %(count)s rows. Split it.", count=limits.SHEET_ROWS))


def _csv_lines(file: IO[bytes], encoding: str, separator: str) -> Iterator[Line]:
    file.seek(0)
    errors = STRAY_BYTES if encoding.startswith("utf-8") else "replace"
    text = io.TextIOWrapper(file, encoding=encoding, errors=errors, newline="")
    # Strict, so that a stray quote cannot swallow the rows after it unnoticed.
    reader = csv.reader(_short_lines(text), delimiter=separator, strict=True, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, start=1):
            yield number, cells
    except csv.Error as error:
        raise BadSheet(
            phrase("Row %(row)s has a quotation mark that is not closed properly.", row=number + 1)
        ) from error
    finally:
        if not file.closed:
            text.detach()


def _short_lines(text: IO[str]) -> Iterator[str]:
    while line := text.readline(LONGEST_LINE):
        if len(line) == LONGEST_LINE:
            raise _not_a_spreadsheet()
        yield line


def _workbook_pages(file: IO[bytes]) -> Iterator[Iterator[Line]]:
    import openpyxl  # slow to import

    try:
        _check_size(zipfile.ZipFile(file))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    except BadSheet:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each raise their own kinds
        raise _damaged() from error
    for sheet in workbook.worksheets:
        if sheet.sheet_state == "visible":
            yield _limited(_sheet_lines(sheet))


def _check_size(archive: zipfile.ZipFile) -> None:
    """Sheets are streamed; every other part is held in memory."""
    members = archive.infolist()
    expanded = sum(member.file_size for member in members)
    held = sum(member.file_size for member in members if _is_held_in_memory(member))
    if held > limits.SHEET_STRINGS_BYTES or expanded > limits.SHEET_EXPANDED_BYTES:
        raise BadSheet(phrase("The workbook is too large once expanded. Split it, or save it as CSV."))
    for member in members:
        is_xml = member.filename.endswith(".xml")
        if is_xml and b"<!DOCTYPE" in archive.open(member).read(4096):
            raise BadSheet(phrase("The XML declares a DOCTYPE or entities, which are not accepted."))
        is_sheet = "worksheets/" in member.filename
        if is_sheet and _count(archive.open(member), b"</c></row>") > limits.SHEET_ROWS + 1:
            raise _too_long()
        if (is_xml or is_sheet) and (cause := _rows.oversized(archive.open(member))):
            raise BadSheet(cause)


def _is_held_in_memory(member: zipfile.ZipInfo) -> bool:
    return not re.search(r"worksheets/|media/", member.filename)


def _sheet_lines(sheet: Any) -> Iterator[Line]:
    sheet.reset_dimensions()
    try:
        for number, cells in enumerate(sheet.iter_rows(), start=1):
            yield number, [_cell_value(cell) for cell in islice(cells, limits.SHEET_COLUMNS + 1)]
    except Exception as error:
        raise _damaged() from error


def _cell_value(cell: Any) -> object:
    """A percentage is stored as a fraction, and is given as the user saw it."""
    is_percentage = isinstance(cell.value, int | float) and "%" in (cell.number_format or "")
    if is_percentage:
        percent = Decimal(str(cell.value)) * 100
        return f"{percent:f}%".replace(".", ",")
    return cell.value


def _damaged() -> BadSheet:
    return BadSheet(
        phrase("The file is not a readable XLSX workbook. Open it and save it again as XLSX or CSV.")
    )


def _limited(lines: Iterator[Line]) -> Iterator[Line]:
    """The rows that are not blank, for as long as they keep within the limits."""
    for number, cells in lines:
        is_blank = not any(cell not in (None, "") and str(cell).strip() for cell in cells)
        if is_blank:
            if number > 2 * limits.SHEET_ROWS:
                return
            continue
        if number > limits.SHEET_ROWS + 1:
            raise _too_long()
        if any(cells[limits.SHEET_COLUMNS :]):
            raise BadSheet(phrase("The file has more than %(count)s columns.", count=limits.SHEET_COLUMNS))
        yield number, cells[: limits.SHEET_COLUMNS]
