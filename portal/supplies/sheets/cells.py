"""Typed values from a row's cells. An ambiguous value is an error, never a guess."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError

from portal.cnmc import identifiers
from portal.cnmc.node import YEARS
from portal.phrases import Phrase, Problem, phrase, verbatim
from portal.text import fold, printable

MONTHS = {
    **dict(zip("ene feb mar abr may jun jul ago sep oct nov dic".split(), range(1, 13), strict=True)),  # noqa: SIM905
    **{"jan": 1, "apr": 4, "aug": 8, "set": 9, "dec": 12},
}
YES = {"si", "s", "yes", "y", "true", "verdadero", "1", "x"}
NO = {"no", "n", "false", "falso", "0"}
EXCEL_EPOCH = date(1899, 12, 30)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff\x1a"))


class BadCell(Problem):
    def __init__(self, column: str, cause: Phrase) -> None:
        super().__init__(phrase("%(column)s: %(cause)s", column=column, cause=cause) if column else cause)


def as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, date):
        return f"{value:%d/%m/%Y}"
    text = printable(str(value).translate(_INVISIBLE)).replace("\xa0", " ").replace("\r\n", "\n").strip()
    # The two ways in which a CSV tells Excel that a cell is text.
    text = match[1] if (match := re.fullmatch(r'="([^"]*)"', text)) else re.sub(r"^'(?=[=+\-@\d])", "", text)
    return unicodedata.normalize("NFC", text)


@dataclass
class Row:
    number: int
    values: dict[str, Any]
    cells: list[Any]
    overflows: bool = False

    def text(self, column: str, *, required: bool = False) -> str:
        if self.overflows:
            raise BadCell(
                "", phrase("The row has more cells than the header. A value may hold the separator.")
            )
        text = as_text(self.values.get(column))
        if required and not text:
            raise BadCell(column, phrase("a value is needed."))
        if re.fullmatch(r"#(N/[AD]|¡?(REF|VALUE|VALOR|NUM|DIV/0)!|¿?(NAME|NOMBRE)\?)", text):
            raise BadCell(column, phrase("the cell holds the formula error %(value)s.", value=text))
        if "\ufffd" in text:
            raise BadCell(column, phrase("some letters are damaged. Save the file again as XLSX."))
        if re.fullmatch(r"\d[.,]\d+E\+\d+", text, re.IGNORECASE):
            raise BadCell(
                column,
                phrase("Excel turned this into %(value)s and lost digits. Format it as text.", value=text),
            )
        return text

    def code(self, column: str, width: int, *, required: bool = False) -> str:
        """With the leading zeros that Excel dropped, and without a label after it ("03 - Corte")."""
        text = self.text(column, required=required)
        match = re.fullmatch(r"([0-9]+)(?:[.,]0+|\s*[-·:]\s*\D.*|\s+\D.*)?", text)
        return (match[1].lstrip("0") or "0").zfill(width) if match else text.upper()

    def cups(self, column: str = "cups", *, required: bool = True) -> str:
        cups = identifiers.compact(self.text(column, required=required))
        try:
            if cups:
                identifiers.validate_cups(cups)
        except ValidationError as error:
            raise BadCell(column, verbatim(error.messages[0])) from error
        return cups

    def flag(self, column: str) -> bool | None:
        text = self.text(column)
        if text and fold(text) not in YES | NO:
            raise BadCell(column, phrase("“%(value)s” is neither sí nor no.", value=text))
        return fold(text) in YES if text else None

    def amount(self, column: str, *, whole: bool = False) -> Decimal | None:
        """`whole` says that the value has no decimals, so "12.000" is clear and "12,000" is not."""
        raw, text = self.values.get(column), self.text(column)
        if isinstance(raw, int | float) and not isinstance(raw, bool) and abs(raw) < 1e15:
            return round(Decimal(str(raw)), 12).normalize() + 0
        digits = re.sub(r"(?i)\s|€|%|eur$|kwh?$", "", text)
        if not digits:
            return None
        if re.fullmatch(rf"[1-9][0-9]{{0,2}}[{',' if whole else '.'}][0-9]{{3}}", digits):
            raise BadCell(
                column,
                phrase(
                    "“%(value)s” is ambiguous. Write decimals with a comma and no thousands point.",
                    value=text,
                ),
            )
        if re.fullmatch(
            r"-?[1-9][0-9]{0,2}(\.[0-9]{3}){1,4}(,[0-9]{1,18})?|-?[0-9]{1,15},[0-9]{1,18}", digits
        ):
            return Decimal(digits.replace(".", "").replace(",", "."))
        if re.fullmatch(
            r"-?[0-9]{1,15}(\.[0-9]{1,18})?|-?[1-9][0-9]{0,2}(,[0-9]{3}){1,4}\.[0-9]{1,18}", digits
        ):
            return Decimal(digits.replace(",", ""))
        raise BadCell(column, phrase("“%(value)s” is not a number.", value=text))

    def day(self, column: str) -> date | None:
        raw, text = self.values.get(column), self.text(column)
        if not text:
            return None
        try:
            found = raw.date() if isinstance(raw, datetime) else _spelled_date(fold(text))
        except (ValueError, KeyError):
            found = None
        if not found or found.year not in YEARS:
            raise BadCell(column, phrase("“%(value)s” is not a date. Write it as dd/mm/yyyy.", value=text))
        return found


def _spelled_date(text: str) -> date | None:
    text = re.sub(r"[ t]\d{1,2}:\d\d(:\d\d(\.\d+)?)?(z|[+-]\d\d:?\d\d)?$", "", text)
    text = re.sub(r"^[a-z]+, ", "", text)
    if re.fullmatch(r"[3-7]\d{4}", text):
        return EXCEL_EPOCH + timedelta(days=int(text))
    if match := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text) or re.fullmatch(
        r"(20\d\d)([01]\d)(\d\d)", text
    ):
        return date(*map(int, match.groups()))
    gap = r"(?:\s+del?\s+|\.?[-/. ]\s*)"
    if match := re.fullmatch(rf"(\d\d?){gap}(\d\d?|[a-z]{{3,10}}){gap}(\d{{4}}|\d\d)", text):
        day, month, year = match.groups()
        return date(
            int(year) + (2000 if len(year) == 2 else 0),
            int(month) if month.isdigit() else MONTHS[month[:3]],
            int(day),
        )
    return None
