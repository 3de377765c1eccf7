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
    label: str
    value: str = ""
    is_link: bool = False
    is_header: bool = False
    children: list["Item"] = field(default_factory=list)


def is_web_link(text: str) -> bool:
    return bool(re.fullmatch(r"https?://[^\s/]\S*", text, re.IGNORECASE))


def label_of(name: str, known: Field | None = None) -> str:
    """Electricity's names are Spanish run together; gas explains its English ones in a note."""
    if name in NAMES:
        return NAMES[name]
    if re.fullmatch(r"a\d+s?\d+", name):  # a gas record, named after its message
        return "Registro"
    if known and known.note and name[0].islower():
        return re.split(r"\. |\.$| \(|:", known.note)[0][:70]
    parts = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name) or [name]
    text = " ".join(part if part.isupper() else WORDS.get(part.lower(), part.lower()) for part in parts)
    text = re.sub(r"([cstx])ion\b", r"\1ión", text)
    return text[0].upper() + text[1:]


def render(root: etree._Element, pack: Pack, schema: str) -> list[Item]:
    return _children(root, outline(pack, schema) if schema and pack.has(schema) else None)


def _children(parent: etree._Element, structure: Field | None) -> list[Item]:
    items = []
    for element in islice(parent, CHILDREN_SHOWN):
        name = local_name(element)
        known = structure.find(name) if structure else None
        item = Item(" ".join([label_of(name, known), *element.values()]), is_header=name in HEADERS)
        text = (element.text or "").strip()
        if len(element):
            item.children = _children(element, known)
        else:
            item.value, item.is_link = _value(text, known), is_web_link(text)
        if item.value or item.children:
            items.append(item)
    if len(parent) > CHILDREN_SHOWN:
        items.append(Item("…", f"+{len(parent) - CHILDREN_SHOWN}"))
    return items


def _value(text: str, known: Field | None) -> str:
    if known and (meaning := labels.meanings(known).get(text)):
        return meaning if text in ("S", "N") and len(known.codes) == 2 else f"{text} · {meaning}"
    if text.startswith("1900-01-01"):
        return ""
    if re.match(r"\d{4}-\d\d-\d\d", text) and (moment := parse_moment(text)):
        return show_date(moment if "T" in text else moment.date())
    return f"{text} W" if text and known and known.type_name == "Potencia" else text
