"""The one renderer: any message as labelled fields."""

import re
from dataclasses import dataclass, field
from itertools import islice

from lxml import etree

from portal.cnmc import labels
from portal.cnmc.node import local_name, parse_moment
from portal.cnmc.outline import Field, outline
from portal.cnmc.packs import Pack
from portal.phrases import show_date

CHILDREN_SHOWN = 200
HEADERS = ("Cabecera", "CabeceraReclamacion", "heading")

NAMES = {
    "CodigoREEEmpresaEmisora": "Emisora",
    "CodigoREEEmpresaDestino": "Destinataria",
    "CodigoMotivo": "Motivo",
    "DatosInstGen": "Instalación de generación",
    "DireccionUrl": "Enlace",
    "IndActivacion": "Cuándo",
    "InfoRegistroAutocons": "Registro de autoconsumo",
    "InfoRetardoActivAutocons": "Retraso en la activación del autoconsumo",
    "MotivoCambioATRDesdeDistribuidora": "Motivo",
    "NotificacionCambiosATRDesdeDistribuidor": "Aviso",
    "PotInstaladaGen": "Potencia instalada",
    "RegistroDoc": "Documento",
    "RegistrosDocumento": "Documentos",
    "SSAA": "Servicios auxiliares",
    "TipoDHEdM": "Discriminación horaria",
    "heading": "Cabecera",
    "corrector": "Corrector",
    "counter": "Contador",
    "defect": "Defecto",
    "product": "Producto",
    "registerdoc": "Documento",
    "street": "Vía",
}
# `NAMES` is public, so its content is fixed. Add to this one.
_FURTHER_NAMES = {
    "CambiodeComercializadorSinCambios": "Cambio de comercializadora sin modificaciones",
    "CambiodeComercializadorConCambios": "Cambio de comercializadora con modificaciones",
    "AceptacionCambiodeComercializadorSinCambios": "Aceptación del cambio",
    "AceptacionCambiodeComercializadorConCambios": "Aceptación del cambio",
    "ActivacionCambiodeComercializadorSinCambios": "Activación del cambio",
    "ActivacionCambiodeComercializadorConCambios": "Activación del cambio",
    "ContratacionIncondicionalPS": "Aunque esté cortado o en corte",
    "ContratacionIncondicionalBS": "Aunque tenga el bono social",
}
WORDS = {
    "activ": "activación", "autocons": "autoconsumo", "cod": "código", "codigo": "código",
    "desc": "descripción", "dias": "días", "doc": "documento", "electronico": "electrónico",
    "energia": "energía", "gen": "generación", "id": "identificación", "ind": "indicador",
    "limite": "límite", "linea": "línea", "maxima": "máxima", "num": "número", "numero": "número",
    "pais": "país", "parametro": "parámetro", "parametros": "parámetros", "razon": "razón",
    "ref": "referencia", "tec": "tecnología", "telefono": "teléfono", "ultima": "última",
    "ultimo": "último", "unico": "único", "via": "vía", "anomalia": "anomalía",
}  # fmt: skip


@dataclass
class Item:
    """One element as a page shows it: a label with its value, or with the items below it."""

    label: str
    value: str = ""
    is_link: bool = False
    is_header: bool = False
    children: list["Item"] = field(default_factory=list)


def is_web_link(text: str) -> bool:
    return bool(re.fullmatch(r"https?://[^\s/]\S*", text, re.IGNORECASE))


def label_of(name: str, known: Field | None = None) -> str:
    """Electricity's names are Spanish run together; gas explains its English ones in a note."""
    if label := NAMES.get(name) or _FURTHER_NAMES.get(name):
        return label
    if re.fullmatch(r"a\d+s?\d+", name):  # a gas record, named after its message
        return "Registro"
    if known and known.note and name[0].islower():
        first_clause = re.split(r"\. |\.$| \(|:", known.note)[0]
        return first_clause[:70]
    return _spelled_out(name)


def _spelled_out(name: str) -> str:
    """Words that were run together, apart and with their accents. Acronyms stay as they are."""
    parts = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name) or [name]
    text = " ".join(part if part.isupper() else WORDS.get(part.lower(), part.lower()) for part in parts)
    text = re.sub(r"([cstx])ion\b", r"\1ión", text)
    return text[0].upper() + text[1:]


def render(root: etree._Element, pack: Pack, schema: str) -> list[Item]:
    """A message's content. Without its schema, codes are shown with no meaning."""
    has_schema = schema and pack.has(schema)
    structure = outline(pack, schema) if has_schema else None
    return _children(root, structure)


def _children(parent: etree._Element, structure: Field | None) -> list[Item]:
    items = []
    for element in islice(parent, CHILDREN_SHOWN):
        item = _item(element, structure)
        if item.value or item.children:
            items.append(item)
    left_out = len(parent) - CHILDREN_SHOWN
    if left_out > 0:
        items.append(Item(label="…", value=f"+{left_out}"))
    return items


def _item(element: etree._Element, parent: Field | None) -> Item:
    name = local_name(element)
    known = parent.find(name) if parent else None
    label = " ".join([label_of(name, known), *element.values()])
    is_header = name in HEADERS
    if len(element):
        return Item(label, is_header=is_header, children=_children(element, known))
    text = (element.text or "").strip()
    return Item(label, value=_value(text, known), is_link=is_web_link(text), is_header=is_header)


def _value(text: str, known: Field | None) -> str:
    if known and (meaning := labels.meanings(known).get(text)):
        is_yes_or_no = text in ("S", "N") and len(known.codes) == 2
        return meaning if is_yes_or_no else f"{text} · {meaning}"
    stands_for_no_date = text.startswith("1900-01-01")
    if stands_for_no_date:
        return ""
    if re.match(r"\d{4}-\d\d-\d\d", text) and (moment := parse_moment(text)):
        has_time = "T" in text
        return show_date(moment if has_time else moment.date())
    is_power = known and known.type_name == "Potencia"
    return f"{text} W" if text and is_power else text
