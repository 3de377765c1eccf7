"""The one writer: nested dictionaries in, schema-valid bytes out.

Keys may come in any order. A list repeats its element, `None` and empty values are left out,
and `{"@Periodo": 1, "#text": 4600}` gives an element an attribute.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from lxml import etree

from portal.cnmc import GAS
from portal.cnmc.calendar import MADRID
from portal.cnmc.outline import Field, outline
from portal.cnmc.packs import Pack
from portal.cnmc.reader import parse
from portal.cnmc.validation import describe
from portal.phrases import Problem, phrase
from portal.text import printable


class InvalidMessage(Problem):
    """What we meant to send does not follow the schema."""


@dataclass(frozen=True)
class Header:
    """Who sends a message to whom, and which step of which request it is."""

    sector: str
    sender: str
    recipient: str
    process: str
    step: str
    code: str
    cups: str
    at: datetime
    sequence: str = "01"

    @property
    def file_name(self) -> str:
        parts = (self.sender, self.recipient, self.process, self.step, self.cups, self.sequence, self.code)
        return "_".join(_alphanumeric(part) for part in parts if part) + ".xml"

    def around(self, body: Mapping[str, Any], root: Field) -> dict[str, Any]:
        """The whole message. For gas, `body` is the one record."""
        header_name, *body_names = root.children
        if self.sector == GAS:
            return {header_name: self._for_gas(), body_names[0]: body}
        return {header_name: self._for_electricity(), **body}

    def _for_gas(self) -> dict[str, object]:
        local = self.at.astimezone(MADRID)
        return {
            "dispatchingcode": "GML",
            "dispatchingcompany": self.sender,
            "destinycompany": self.recipient,
            "communicationsdate": local.date(),
            "communicationshour": local.time(),
            "processcode": self.process,
            "messagetype": self.step,
        }

    def _for_electricity(self) -> dict[str, object]:
        return {
            "CodigoREEEmpresaEmisora": self.sender,
            "CodigoREEEmpresaDestino": self.recipient,
            "CodigoDelProceso": self.process,
            "CodigoDePaso": self.step,
            "CodigoDeSolicitud": self.code,
            "SecuencialDeSolicitud": self.sequence,
            "FechaSolicitud": self.at,
            "CUPS": self.cups,
        }


def _alphanumeric(text: str) -> str:
    return "".join(filter(str.isalnum, text))


def write(
    pack: Pack, schema: str, header: Header, body: Mapping[str, Any], *, encoding: str = "UTF-8"
) -> bytes:
    """One message's bytes. Raises `InvalidMessage` if they would not follow the schema."""
    name = pack.root(schema)
    structure = outline(pack, schema)
    root = etree.Element(name, nsmap={None: name.namespace})
    _fill(root, structure, header.around(body, structure), name.namespace)
    return _serialised(root, pack, schema, encoding)


def merge(pack: Pack, schema: str, contents: Sequence[bytes], *, encoding: str = "UTF-8") -> bytes:
    """One gas file with the records of several, under the last one's heading."""
    roots = [parse(content) for content in contents]
    merged = roots[-1]
    merged[1:] = [record for root in roots for record in root[1:]]
    return _serialised(merged, pack, schema, encoding)


def _serialised(root: etree._Element, pack: Pack, schema: str, encoding: str) -> bytes:
    if errors := pack.errors(schema, root):
        raise InvalidMessage(phrase("The message would not be valid. %(detail)s", detail=describe(errors[0])))
    etree.indent(root)
    return etree.tostring(root, encoding=encoding, xml_declaration=True)


def _fill(parent: etree._Element, structure: Field, values: Mapping[str, Any], namespace: str) -> None:
    """Adds the children in the schema's order, and leaves out those that end up empty."""
    values = _fitted(values, structure)
    for name, field in structure.children.items():
        value = values.get(name)
        if value is None:
            continue
        items = value if isinstance(value, list | tuple) else [value]
        for item in items:
            child = etree.SubElement(parent, f"{{{namespace}}}{name}")
            if isinstance(item, Mapping):
                _fill(child, field, item, namespace)
                child.text = _text(item.get("#text")) or None
                child.attrib.update({key[1:]: _text(item[key]) for key in item if key.startswith("@")})
            else:
                child.text = _text(item) or None
            if not child.text and not len(child):
                parent.remove(child)


def _fitted(values: Mapping[str, object], structure: Field) -> dict[str, object]:
    """The values as this release of the schema lays them out. Raises if it has no place for one."""
    fitted = dict(values)
    for name, value in values.items():
        has_a_place = name in structure.children or name[0] in "@#"
        if has_a_place or not _says_something(value):
            continue
        if isinstance(value, Mapping) and value.keys() <= structure.children.keys():
            fitted |= value  # another release has these fields without the node around them
        else:
            raise InvalidMessage(phrase("The schema in force has no field “%(name)s”.", name=name))
    return fitted


def _says_something(value: object) -> bool:
    """An empty node that only a later schema has is no reason to refuse the message."""
    if isinstance(value, Mapping):
        return any(map(_says_something, value.values()))
    if isinstance(value, list | tuple):
        return any(map(_says_something, value))
    return value not in (None, "")


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "S" if value else "N"
        case datetime():
            return f"{value.astimezone(MADRID):%Y-%m-%dT%H:%M:%S}"
        case date():
            return value.isoformat()
        case time():
            return f"{value:%H:%M:%S}"
        case Decimal():
            return f"{value:f}"
    return printable(str(value)).strip()
