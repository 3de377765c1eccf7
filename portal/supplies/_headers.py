"""The columns of a list of supply points, under the titles that billing systems and the SIPS give them."""

import re
from dataclasses import replace
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.supplies.models import ColumnTitle
from portal.supplies.models.customers import PERIODS
from portal.supplies.sheets import Columns
from portal.supplies.sheets.cells import as_text
from portal.text import Label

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

# What a column can hold, in words. Some are not in the template, which has a plainer way to say the same.
MEANINGS: dict[str, Label] = {
    "cups": "CUPS",
    "nif": "NIF",
    "titular": _("Whole name, first name first"),
    "apellidos_nombre": _("Whole name, surnames first"),
    "nombre": _("First name"),
    "apellidos": _("Both surnames"),
    "apellido1": _("First surname"),
    "apellido2": _("Second surname"),
    "razon_social": _("Company name"),
    "telefono": _("Phone"),
    "telefono2": _("Other phone"),
    "email": _("E-mail"),
    "sector": _("Sector"),
    "distribuidora": _("Distributor's code"),
    "direccion": _("Address"),
    "provincia": _("Province"),
    "tarifa": _("Tariff"),
    **{f"potencia_p{period}": f"P{period} (kW)" for period in PERIODS},
    **{f"potencia_p{period}_w": f"P{period} (W)" for period in PERIODS},
    "vivienda_habitual": _("Main home"),
    "esencial": _("Essential supply"),
    "vulnerable": _("Vulnerable consumer"),
    "fecha_alta": _("Start of the contract"),
    "estado": _("State"),
}

# By column, the best first. Case, accents, spaces, punctuation, "de" and "kW" do not count.
_TITLES = {
    "cups": "codigo cups; cups22; cups20; cups suministro; punto suministro",
    "nif": "idTitular; nif titular; nif cliente; dni titular; cif titular; cif/nif; dni/cif; dni/nif;"
    " nif/dni; nif/nie; dni/nie; nif/cif titular; dni/nie/cif; nif/nie/cif; nif/cif/nie; nie; documento;"
    " numero documento; documento identidad; identificador; identificador fiscal; vat",
    "titular": "titular; nombre y apellidos; nombre apellidos; nombre completo; nombre/razon social;"
    " nombre o razon social; razon social/nombre; titular contrato; titular suministro; cliente",
    "apellidos_nombre": "apellidos y nombre; apellidos, nombre; apellidos y nombre o razon social",
    "nombre": "nombreTitular; nombre cliente; nombre pila",
    "apellidos": "apellidos; apellidos titular; apellidos cliente; apellido",
    "apellido1": "apellido1Titular; 1er apellido; 1º apellido; primer apellido titular",
    "apellido2": "apellido2Titular; 2º apellido; 2do apellido; segundo apellido titular",
    "razon_social": "razon social titular; denominacion social",
    "telefono": "telefono 1; telefono titular; telefono contacto; telefonos; tel; telf; tlf; tfno; "
    "tlfno; movil; telefono movil",
    "telefono2": "telefono 2; telefono fijo; fijo",
    "email": "mail; email titular; email contacto; correo titular; correo-e",
    "sector": "tipo energia",
    "distribuidora": "codigoEmpresaDistribuidora; codigo distribuidora; cod distribuidora",
    "direccion": "direccion suministro; direccion punto suministro; direccion ps; domicilio suministro",
    "provincia": "provincia suministro; provincia ps",
    "tarifa": "codigoTarifaATREnVigor; tarifa atr; tarifa acceso; peaje acceso; peaje atr; codigo tarifa",
    "vivienda_habitual": "esViviendaHabitual; primera vivienda",
    "esencial": "suministroEsencial; es esencial; ind esencial; esencialidad",
    "vulnerable": "consumidor vulnerable; cliente vulnerable; es vulnerable",
    "estado": "estado; estado contrato",
    "fecha_alta": "f alta; fecha alta contrato; fecha activacion; fecha inicio contrato; inicio contrato",
}
_POWER_TITLES = (
    "potencia p{}",
    "potencia contratada p{}",
    "potencias contratadas p{}",
    "pot contratada p{}",
    "pot cont p{}",
    "pot p{}",
    "potencia periodo {}",
    "potencia contratada {}",
    "potencia {}",
    "pot {}",
    "pc{}",
    "p{}",
)
_LONGEST_TITLE = 200
_BARE_PERIOD = re.compile(r"(?i)p[1-6]")
_IN_WATTS = ("{} w", "{} en w", "{} vatios")


def _likely_titles() -> dict[str, str]:
    titles = {title.strip(): column for column, listed in _TITLES.items() for title in listed.split(";")}
    for period in PERIODS:
        titles[f"potenciasContratadasEnWP{period}"] = f"potencia_p{period}_w"
        for pattern in _POWER_TITLES:
            title = pattern.format(period)
            titles[title] = f"potencia_p{period}"
            for with_unit in _IN_WATTS:
                titles[with_unit.format(title)] = f"potencia_p{period}_w"
    return titles


class _ListColumns(Columns):
    def match(self, cells: list[Any]) -> list[str]:
        """A bare "P3" beside "Potencia P1" and "Potencia P2" is something else, such as a consumption."""
        names = super().match(cells)
        titles = {
            place: as_text(cells[place]) for place, name in enumerate(names) if name.startswith("potencia")
        }
        bare = [
            place
            for place, title in titles.items()
            if _BARE_PERIOD.fullmatch(title) and title not in self.chosen
        ]
        if len(bare) < len(titles):
            for place in bare:
                names[place] = ""
        return names


COLUMNS = _ListColumns(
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
        "fecha_alta",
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
    likely=_likely_titles(),
    spares={"telefono": "telefono2"},
)


def columns_in_use() -> Columns:
    """With the titles that this desk has mapped, which come before our own guesses."""
    mapped = dict(ColumnTitle.objects.order_by("-pk").values_list("title", "column"))
    guesses = {title: column for title, column in COLUMNS.likely.items() if title not in mapped}
    return replace(COLUMNS, likely=mapped | guesses, chosen=tuple(mapped))


def is_fixed(title: str) -> bool:
    """Whether it is one of the template's own, which cannot be mapped to anything else."""
    return bool(replace(COLUMNS, likely={}).match([title])[0])


def remember(title: str, column: str) -> None:
    """From now on, every list's column with this title is read as that, or ignored if it is blank."""
    if title and not is_fixed(title):
        ColumnTitle.objects.filter(title=title[:_LONGEST_TITLE]).delete()
        ColumnTitle.objects.create(title=title[:_LONGEST_TITLE], column=column)
