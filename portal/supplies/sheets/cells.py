"""Typed values from a row's cells. An ambiguous value is an error, never a guess."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError

from portal.cnmc import identifiers
from portal.cnmc.calendar import MADRID
from portal.cnmc.node import YEARS
from portal.phrases import Phrase, Problem, phrase, verbatim
from portal.text import fold, printable

MONTHS = {
    "ene": 1, "feb": 2, "mar": 3, "abr": 4, "may": 5, "jun": 6,
    "jul": 7, "ago": 8, "sep": 9, "oct": 10, "nov": 11, "dic": 12,
    "jan": 1, "apr": 4, "aug": 8, "set": 9, "dec": 12,
}  # fmt: skip
YES = {"si", "s", "yes", "y", "true", "verdadero", "1", "x"}
NO = {"no", "n", "false", "falso", "0"}
EXCEL_EPOCH = date(1899, 12, 30)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff\x1a"))

_PLAIN = re.compile(r"[\w ,.@/+-]*", re.ASCII)

# The two ways in which a CSV tells Excel that a cell is text.
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_TEXT_APOSTROPHE = re.compile(r"^'(?=[=+\-@\d])")

_FORMULA_ERROR = re.compile(r"#(N/[AD]|¡?(REF|VALUE|VALOR|NUM|DIV/0)!|¿?(NAME|NOMBRE)\?)")
_SCIENTIFIC_NOTATION = re.compile(r"\d[.,]\d+E\+\d+", re.IGNORECASE)
_NUMERIC_CODE = re.compile(r"([0-9]+)(?:[.,]0+|\s*[-·:]\s*\D.*|\s+\D.*)?")

_SPACES_AND_UNITS = re.compile(r"(?i)\s|€|%|eur$|kwh?$")
_THOUSANDS_WITH_COMMA = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_THOUSANDS_WITH_POINT = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_SPANISH_NUMBER = re.compile(r"-?[1-9][0-9]{0,2}(\.[0-9]{3}){1,4}(,[0-9]{1,18})?|-?[0-9]{1,15},[0-9]{1,18}")
_ENGLISH_NUMBER = re.compile(r"-?[0-9]{1,15}(\.[0-9]{1,18})?|-?[1-9][0-9]{0,2}(,[0-9]{3}){1,4}\.[0-9]{1,18}")

_TRAILING_TIME = re.compile(r"[ t]\d{1,2}:\d\d(:\d\d(\.\d+)?)?(z|[+-]\d\d:?\d\d)?$")
# A date, and then the hour, minutes, seconds, half of the day and zone of a time.
_DATE_AND_TIME = re.compile(
    r"(.+?)(?:,?\s+(?:a las\s+)?|t)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?"
    r"\s*(?:h|([ap])\.?\s*m\.?)?\s*(z|utc|[+-]\d\d(?::?\d\d)?)?"
)
_MOMENT_IN_UTC = re.compile(r"2\d{3}-\d\d-\d\d[ t]\d\d:\d\d(:\d\d(\.\d+)?)?(z|\+00:?00)", re.ASCII)
_EXCEL_MOMENT = re.compile(r"[3-7]\d{4}[.,]\d+")
_LEADING_WEEKDAY = re.compile(r"^[a-z]+, ")
_EXCEL_DAY_NUMBER = re.compile(r"[3-7]\d{4}")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_FIRST_RUN_TOGETHER = re.compile(r"(20\d\d)([01]\d)(\d\d)")
_GAP = r"(?:\s+del?\s+|\.?[-/. ]\s*)"
_DAY_FIRST = re.compile(rf"(\d\d?){_GAP}(\d\d?|[a-z]{{3,10}}){_GAP}(\d{{4}}|\d\d)")


class BadCell(Problem):
    """One row cannot be used. `column` is "" when no single cell is to blame."""

    def __init__(self, column: str, cause: Phrase, *, first_of: str = "") -> None:
        """`first_of` is the first of several columns that do not fit each other."""
        self.column = column or first_of
        self.reason = cause
        if column:
            cause = phrase("%(column)s: %(cause)s", column=column, cause=cause)
        super().__init__(cause)


def as_text(value: object) -> str:
    """A cell as its writer meant it, without what Excel and pasting add."""
    if value is None:
        return ""
    if isinstance(value, str) and _PLAIN.fullmatch(value):  # most cells, and a list may have ten million
        return value.strip()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, date):
        return f"{value:%d/%m/%Y}"
    text = printable(str(value).translate(_INVISIBLE)).replace("\xa0", " ").replace("\r\n", "\n").strip()
    formula = _TEXT_FORMULA.fullmatch(text)
    text = formula[1] if formula else _TEXT_APOSTROPHE.sub("", text)
    return unicodedata.normalize("NFC", text)


@dataclass
class Row:
    """One row: `values` by column and `cells` as they came. Its methods raise `BadCell` for a bad value."""

    number: int
    values: dict[str, Any]
    cells: list[Any]
    # It has values beyond the header's last column.
    overflows: bool = False

    def text(self, column: str, *, required: bool = False) -> str:
        if self.overflows:
            raise BadCell(
                "", phrase("The row has more cells than the header. A value may hold the separator.")
            )
        text = as_text(self.values.get(column))
        if required and not text:
            raise BadCell(column, phrase("a value is needed."))
        if not text:
            return text
        if _FORMULA_ERROR.fullmatch(text):
            raise BadCell(column, phrase("the cell holds the formula error %(value)s.", value=text))
        if "\ufffd" in text:
            raise BadCell(column, phrase("some letters are damaged. Save the file again as XLSX."))
        if _SCIENTIFIC_NOTATION.fullmatch(text):
            raise BadCell(
                column,
                phrase("Excel turned this into %(value)s and lost digits. Format it as text.", value=text),
            )
        return text

    def code(self, column: str, width: int, *, required: bool = False) -> str:
        """With the leading zeros that Excel dropped, and without a label after it ("03 - Corte")."""
        text = self.text(column, required=required)
        numeric = _NUMERIC_CODE.fullmatch(text)
        if not numeric:
            return text.upper()
        digits = numeric[1].lstrip("0") or "0"
        return digits.zfill(width)

    def cups(self, column: str = "cups", *, required: bool = True) -> str:
        cups = identifiers.compact(self.text(column, required=required))
        if not cups:
            return ""
        try:
            identifiers.validate_cups(cups)
        except ValidationError as error:
            raise BadCell(column, verbatim(error.messages[0])) from error
        return cups

    def flag(self, column: str) -> bool | None:
        """Yes or no in either language, or None if the cell is blank."""
        text = self.text(column)
        if not text:
            return None
        answer = fold(text)
        if answer in YES:
            return True
        if answer in NO:
            return False
        raise BadCell(column, phrase("“%(value)s” is neither sí nor no.", value=text))

    def amount(self, column: str, *, whole: bool = False) -> Decimal | None:
        """`whole` says that the value has no decimals, so "12.000" is clear and "12,000" is not."""
        raw = self.values.get(column)
        text = self.text(column)
        if isinstance(raw, int | float) and not isinstance(raw, bool) and abs(raw) < 1e15:
            # Rounding drops a float's noise, and adding zero turns 1E+3 back into 1000.
            return round(Decimal(str(raw)), 12).normalize() + 0
        digits = _SPACES_AND_UNITS.sub("", text)
        if not digits:
            return None
        ambiguous = _THOUSANDS_WITH_COMMA if whole else _THOUSANDS_WITH_POINT
        if ambiguous.fullmatch(digits):
            cause = phrase(
                "“%(value)s” is ambiguous. Write decimals with a comma and no thousands point.", value=text
            )
            raise BadCell(column, cause)
        if _SPANISH_NUMBER.fullmatch(digits):
            return Decimal(digits.replace(".", "").replace(",", "."))
        if _ENGLISH_NUMBER.fullmatch(digits):
            return Decimal(digits.replace(",", ""))
        raise BadCell(column, phrase("“%(value)s” is not a number.", value=text))

    def day(self, column: str) -> date | None:
        """A date, which never has the month first, or None if the cell is blank."""
        raw = self.values.get(column)
        text = self.text(column)
        if not text:
            return None
        try:
            found = raw.date() if isinstance(raw, datetime) else _spelled_date(fold(text))
        except (ValueError, KeyError):
            found = None
        if not found or found.year not in YEARS:
            raise BadCell(column, phrase("“%(value)s” is not a date. Write it as dd/mm/yyyy.", value=text))
        return found

    def moment(self, column: str) -> date | None:
        """A date and a time, in Madrid unless it names a zone. Without a time, or at midnight, a date."""
        raw = self.values.get(column)
        text = self.text(column)
        try:
            found = raw if isinstance(raw, datetime) else _spelled_moment(fold(text))
        except (ValueError, KeyError) as error:
            cause = phrase("“%(value)s” is not a date and a time. Write dd/mm/yyyy hh:mm.", value=text)
            raise BadCell(column, cause) from error
        if not found or found.year not in YEARS:
            return self.day(column)
        if found.tzinfo:
            return found
        # That is how spreadsheets and databases write a day alone.
        return found.date() if found.time() == time.min else found.replace(tzinfo=MADRID)


def _spelled_moment(text: str) -> datetime | None:
    """None if the text has no time."""
    if _EXCEL_MOMENT.fullmatch(text):
        seconds = round(float(text.replace(",", ".")) * timedelta(days=1).total_seconds())
        return datetime.combine(EXCEL_EPOCH, time.min) + timedelta(seconds=seconds)
    parts = _DATE_AND_TIME.fullmatch(text)
    if not parts:
        return None
    day_text, hour, minute, second, half, zone = parts.groups()
    day = _spelled_date(day_text)
    if not day:
        raise ValueError(text)
    hours = int(hour) % 12 + (12 if half == "p" else 0) if half else int(hour)
    offset = {None: "", "z": "+00:00", "utc": "+00:00"}.get(zone, zone)
    return datetime.fromisoformat(f"{day}T{hours:02}:{minute}:{second or '00'}{offset}")


def _spelled_date(text: str) -> date | None:
    if _MOMENT_IN_UTC.fullmatch(text):  # how programs write Madrid's midnight, on the day before
        return datetime.fromisoformat(text.upper()).astimezone(MADRID).date()
    text = _TRAILING_TIME.sub("", text)
    text = _LEADING_WEEKDAY.sub("", text)
    if _EXCEL_DAY_NUMBER.fullmatch(text):
        return EXCEL_EPOCH + timedelta(days=int(text))
    if year_first := _YEAR_FIRST.fullmatch(text) or _YEAR_FIRST_RUN_TOGETHER.fullmatch(text):
        year, month, day = year_first.groups()
    elif day_first := _DAY_FIRST.fullmatch(text):
        day, month, year = day_first.groups()
    else:
        return None
    century = 2000 if len(year) == 2 else 0
    month_number = int(month) if month.isdigit() else MONTHS[month[:3]]
    return date(century + int(year), month_number, int(day))
