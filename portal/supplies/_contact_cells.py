"""A holder's name, phone and e-mail, out of cells as billing systems fill them."""

import re
from typing import NamedTuple

from portal.cnmc import _holders, identifiers
from portal.phrases import phrase
from portal.supplies.sheets import BadCell, Row
from portal.text import fold

_BETWEEN_PHONES = re.compile(r"[/,;|\n]|\s[yo-]\s|(?<=\d{9})[\s-]+(?=[+\d])")
_PHONE_IN_TEXT = re.compile(r"\(?\+?\d[\d\s.\-()]*\d")
_AS_A_NUMBER = re.compile(r"(?<=\d{9})[.,]0+\b")
_CUSTOMER_NUMBER = re.compile(r"\S*\d\S*")
_NOTHING = re.compile(r"[0\s.\-–—]*|no|n/?[ad]|null|sin .*|no tiene")
_BETWEEN_ADDRESSES = re.compile(r"(?<=\w)(?:\s*[;,/]\s*|\s+)(?=[^\s@]+@)")


class ListedName(NamedTuple):
    first_name: str = ""
    surname: str = ""
    second_surname: str = ""
    company_name: str = ""
    # Whether the portal had to guess where the surnames begin or end.
    is_guess: bool = False


def name_in(row: Row, nif: str) -> ListedName:
    """A DNI or NIE has a person's name and a CIF a company's, whichever columns hold it."""

    def cell(column: str) -> str:
        return " ".join(row.text(column).split())

    first_name = cell("nombre")
    surname = cell("apellido1")
    second_surname = cell("apellido2")
    surnames = cell("apellidos")
    company = cell("razon_social")
    reversed_whole = cell("apellidos_nombre")
    # A column called "Cliente" may hold a customer's number instead.
    whole = "" if _CUSTOMER_NUMBER.fullmatch(cell("titular")) else cell("titular")
    kind = _holders.kind_of(nif)
    is_guess = False
    if surnames and not surname:
        surname, second_surname, is_guess = _holders.split_surnames(surnames)
    in_parts = " ".join(filter(None, (first_name, surname, second_surname)))
    in_one = company or whole or reversed_whole or in_parts
    if not in_one:
        raise _no_name()

    is_company = kind in (_holders.Kind.COMPANY, _holders.Kind.FOREIGN_COMPANY)
    if is_company:
        return ListedName(company_name=in_one)
    if first_name and surname:
        return ListedName(first_name, surname, second_surname, company, is_guess)
    if company and kind == _holders.Kind.UNKNOWN:
        return ListedName(company_name=company)
    name, is_guess = _holders.split_name(in_one, surnames_first=in_one == reversed_whole)
    if name.surname and (first_name or in_one != in_parts):
        return ListedName(*name, is_guess=is_guess)
    if company:  # a trade name of one word, which a clerk must replace before anything is sent
        return ListedName(company_name=company, is_guess=True)
    raise _no_name()


def _no_name() -> BadCell:
    how = phrase("Give nombre and apellido1, or razon_social.")
    return BadCell("", phrase("The holder has no name, or no surname. %(how)s", how=how), first_of="nombre")


def phone_in(row: Row) -> str:
    """The first number that can be called. With none, the cell as it is, for the error to quote."""
    cells = [text for text in (row.text("telefono"), row.text("telefono2")) if not _is_nothing(text)]
    for cell in cells:
        text = " ".join(_AS_A_NUMBER.sub("", cell).replace("(0)", "").split(" "))
        if identifiers.split_phone(text):
            return " ".join(text.split())
        for part in _BETWEEN_PHONES.split(text):
            number = _PHONE_IN_TEXT.search(part)
            if number and identifiers.split_phone(number[0]):
                return " ".join(number[0].split())
    is_in_main_column = cells and cells[0] == row.text("telefono")
    return cells[0] if is_in_main_column else ""


def email_in(row: Row) -> str:
    """The first, if the cell holds several."""
    text = row.text("email")
    if text.count("@") > 1:
        return _BETWEEN_ADDRESSES.split(text)[0]
    return "" if "@" not in text and _is_nothing(text) else text


def _is_nothing(text: str) -> bool:
    return not text or bool(_NOTHING.fullmatch(fold(text)))
