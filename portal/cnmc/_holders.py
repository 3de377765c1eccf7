"""What kind of holder an identifier stands for, and the name that a message must give for that kind."""

import re
from enum import Enum
from typing import NamedTuple

from portal.cnmc import identifiers
from portal.text import fold

_PERSON = re.compile(r"[0-9]{8}[A-Z]|[XYZKLM][0-9]{7}[A-Z]")
_COMPANY = re.compile(r"[A-HJNP-SUVW][0-9]{7}[0-9A-J]")
_VAT_COUNTRIES = "AT BE BG CY CZ DE DK EE EL FI FR GB HR HU IE IT LT LU LV MT NL PL PT SE SI SK XI CHE"
# Romania's numbers may be short. The others have at least eight characters, which a passport's rarely has.
_FOREIGN_VAT = re.compile(
    rf"(?:{_VAT_COUNTRIES.replace(' ', '|')})[0-9A-Z]{{2}}[0-9]{{5}}[0-9A-Z]{{1,5}}|RO[0-9]{{2,10}}"
)

# They belong to the word after them: "de la Fuente", "San Martín".
_PARTICLES = frozenset(
    ["de", "del", "la", "las", "los", "san", "santa", "da", "das", "do", "dos", "di", "van", "von", "der"]
    + ["el", "al", "ben", "le", "mc"]
)
# They stand between two surnames: "Ramón y Cajal", "Puig i Ferrer".
_CONJUNCTIONS = frozenset(["y", "i"])
# Common as the second half of a first name, and rare as a surname.
_SECOND_NAMES = frozenset(
    """alberto alejandro ana andres angel angeles antonia antonio belen carlos carmen concepcion cristina
    david dolores eduardo elena enrique eugenia felipe fernando francisca francisco ignacio isabel javier
    jesus jose josefa juan luis luisa manuel mar maria mercedes miguel pablo pedro pilar rafael ramon rosa
    rosario teresa victoria""".split()  # noqa: SIM905
)


class Kind(Enum):
    PERSON = "person"
    COMPANY = "company"
    FOREIGN_COMPANY = "foreign company"
    # A passport, or a mistyped number.
    UNKNOWN = "unknown"


class Name(NamedTuple):
    """As the CNMC's messages take it. A company has no surnames."""

    name: str
    surname: str = ""
    second_surname: str = ""


def kind_of(identifier: str) -> Kind:
    """By its shape alone: a wrong control letter does not turn a person into a company."""
    if _PERSON.fullmatch(identifier):
        return Kind.PERSON
    if _COMPANY.fullmatch(identifier):
        return Kind.COMPANY
    if _FOREIGN_VAT.fullmatch(identifier):
        return Kind.FOREIGN_COMPANY
    return Kind.UNKNOWN


def is_company(identifier: str, name: Name, *, other_document: bool = False) -> bool:
    """Only where the identifier does not tell does the lack of a surname."""
    kind = kind_of(identifier)
    # Some countries' passports have the shape of a CIF.
    is_passport = other_document and kind == Kind.COMPANY
    if kind == Kind.UNKNOWN or is_passport:
        return not name.surname
    return kind != Kind.PERSON


def fitted(identifier: str, name: Name, *, other_document: bool = False) -> Name:
    """The name in the shape that its identifier calls for, whichever fields it was typed into."""
    if is_company(identifier, name, other_document=other_document):
        return Name(" ".join(filter(None, name)))
    if name.surname:
        return name
    return split_name(name.name)[0]


def split_name(text: str, *, surnames_first: bool = False) -> tuple[Name, bool]:
    """A person's whole name in its parts, and whether that was a guess. One word stays unsplit."""
    surnames, comma, first_name = text.partition(",")
    if comma and surnames.strip() and first_name.strip():
        first, second, is_guess = split_surnames(surnames)
        return Name(" ".join(first_name.replace(",", " ").split()), first, second), is_guess
    units = _units(text.replace(",", " "))
    if surnames_first and len(units) > 1:
        count = min(2, len(units) - 1)
        return Name(" ".join(units[count:]), *units[:count]), len(units) > 2
    if len(units) <= 2:
        return Name(*units or [""]), False
    has_two_first_names = fold(units[1]).split()[-1] in _SECOND_NAMES
    first_names = max(len(units) - 2, 2 if has_two_first_names else 1)
    return Name(" ".join(units[:first_names]), *units[first_names:]), True


def split_surnames(text: str) -> tuple[str, str, bool]:
    """The first surname, the second, and whether that was a guess."""
    first, *rest = _units(text) or [""]
    return first, " ".join(rest), len(rest) > 1


def _units(text: str) -> list[str]:
    """The words of a name, each with the particles that go before it."""
    units: list[str] = []
    pending: list[str] = []
    for word in text.split():
        pending.append(word)
        folded = fold(word)
        if folded not in _PARTICLES and not (units and folded in _CONJUNCTIONS):
            units.append(" ".join(pending))
            pending = []
    if pending:
        units.append(" ".join(pending))
    return units


def is_acceptable(identifier: str) -> bool:
    """Whether a distributor takes it for a tax number. Only a Spanish one has a control that we check."""
    return identifiers.is_valid_nif(identifier) or kind_of(identifier) == Kind.FOREIGN_COMPANY
