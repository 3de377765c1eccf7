"""The columns that the lists of these requests share, read as a clerk would type them."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from portal.cases.facts import FormValues
from portal.cnmc import ELECTRICITY, identifiers
from portal.phrases import phrase
from portal.supplies import _contact_cells, _headers, _powers, lists
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.models.customers import PERIODS
from portal.supplies.sheets import BadCell, Columns, Row
from portal.text import fold
from switching._electricity import asked

PERSON = ("nif", "nombre", "apellido1", "apellido2", "razon_social", "telefono", "email")
TERMS = ("tarifa", *(f"potencia_p{period}" for period in PERIODS))
PAPERS = ("tipo_contrato", "fecha_fin", "cie", "sello_cie")
# The column behind each field.
COLUMN_OF = {
    "distributor": "distribuidora",
    "name": "nombre",
    "surname": "apellido1",
    "second_surname": "apellido2",
    "phone": "telefono",
    "address": "direccion",
    "main_home": "vivienda_habitual",
    "consent_date": "consentimiento",
    "consent_reference": "referencia_consentimiento",
    "day": "fecha",
    "next_reading": "fecha",
    "transfer": "tramite",
    "tariff": "tarifa",
    **{f"p{period}": f"potencia_p{period}" for period in PERIODS},
    "contract_type": "tipo_contrato",
    "end_date": "fecha_fin",
    "paper_code": "cie",
    "paper_seal": "sello_cie",
    "comments": "comentarios",
}
# Other ways to give what a column holds, which a list of supply points may use too.
_OTHER_SHAPES = {
    "nombre": ("titular", "apellidos_nombre", "apellidos"),
    "telefono": ("telefono2",),
    "potencia_p1": tuple(f"potencia_p{period}_w" for period in PERIODS),
}
_ALIASES = {
    **dict.fromkeys(("fecha consentimiento", "fecha firma", "fecha contrato"), "consentimiento"),
    **dict.fromkeys(("comentario", "observaciones"), "comentarios"),
}
_AS_SOON_AS_POSSIBLE = ("cuanto antes", "a")
_AT_NEXT_READING = ("l", "lectura", "proxima lectura", "ciclo de lectura", "en ciclo de lectura")
_PROCEDURES = {"traspaso": asked.TRANSFER, "subrogacion": asked.SUBROGATION}


def columns(names: Sequence[str], *, required: Sequence[str]) -> Columns:
    """Under the titles that a list of supply points may give them."""
    known = {*names, *(shape for name in names for shape in _OTHER_SHAPES.get(name, ()))}
    usual = _headers.COLUMNS
    return replace(
        usual,
        names=tuple(names),
        required=tuple(required),
        aliases={title: name for title, name in {**usual.aliases, **_ALIASES}.items() if name in known},
        likely={title: name for title, name in usual.likely.items() if name in known},
    )


def nif_in(row: Row) -> str:
    return identifiers.clean_nif(row.text("nif"))


def name_in(row: Row) -> FormValues:
    name = _contact_cells.name_in(row, nif_in(row))
    if name.surname:
        return {"name": name.first_name, "surname": name.surname, "second_surname": name.second_surname}
    return {"name": name.company_name}


def person_in(row: Row) -> FormValues:
    row.text("nif", required=True)
    return {
        "nif": nif_in(row),
        **name_in(row),
        "phone": _contact_cells.phone_in(row),
        "email": _contact_cells.email_in(row),
        "main_home": row.flag("vivienda_habitual"),
    }


def distributor_in(row: Row) -> int | None:
    code = lists.distributor_code(row)
    return Distributor.objects.for_code(ELECTRICITY, code).pk if code else None


def timing_in(row: Row) -> FormValues:
    said = fold(row.text("fecha"))
    if said in _AT_NEXT_READING:
        return {"next_reading": True}
    return {"day": None if said in _AS_SOON_AS_POSSIBLE else row.day("fecha")}


def procedure_in(row: Row, allowed: Sequence[str]) -> str:
    """A code of table 53, or "" if the cell is blank."""
    text = row.text("tramite")
    code = _PROCEDURES.get(fold(text), text.upper())
    if code and code not in allowed:
        raise BadCell("tramite", phrase("write one of these: %(codes)s.", codes=", ".join(allowed)))
    return code


def terms_in(row: Row, present: SupplyPoint | None) -> FormValues:
    """Empty if the row gives neither a tariff nor a power. What it leaves out is as in `present`."""
    given_tariff = lists.tariff_code(row, "tarifa", ELECTRICITY)
    given = lists._given_powers(row)
    watts = _powers.without_padding(given_tariff or (present.tariff if present else ""), given)
    if not (given_tariff or watts):
        return {}
    has_two = sorted(watts) == [1, 2]
    tariff = (
        given_tariff or (present.tariff if present else "") or (_powers.TWO_PERIOD_TARIFF if has_two else "")
    )
    periods = _powers.periods_of(tariff)
    if not periods:
        raise BadCell("tarifa", phrase("give a tariff that is in force, such as 2.0TD or 3.0TD."))
    if present and periods == _powers.periods_of(present.tariff):
        watts = {period: each for period, each in present.powers.items() if period <= periods} | watts
    if not watts or sorted(watts) != list(range(1, periods + 1)) or not min(watts.values()):
        cause = _powers.fault(tariff, watts) or phrase("The tariff needs all its powers.")
        raise BadCell("", cause, first_of="potencia_p1")
    return {
        "tariff": tariff,
        **{f"p{period}": Decimal(each) / 1000 for period, each in watts.items()},
        "contract_type": row.code("tipo_contrato", 2),
        "end_date": row.day("fecha_fin"),
        "paper": asked.ELECTRONIC_CERTIFICATE if row.text("cie") else "",
        "paper_code": row.text("cie"),
        "paper_seal": row.text("sello_cie"),
    }


def change_of(*, holder: bool, terms: bool) -> str:
    if holder:
        return asked.HOLDER_AND_TERMS if terms else asked.HOLDER
    return asked.TERMS if terms else asked.NOTHING
