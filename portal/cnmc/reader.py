"""The one reader: bytes in, one `Record` per message out. A gas file holds many."""

import copy
import hashlib
import re
from dataclasses import dataclass
from datetime import datetime

from lxml import etree

from portal import limits
from portal.cnmc import ELECTRICITY, GAS
from portal.cnmc.node import Node, local_name, parse_moment
from portal.phrases import Problem, phrase
from portal.text import decode

_DECLARATION = re.compile(r"\A[\s\ufeff]*<\?xml[^>]*\?>", re.IGNORECASE)
_DOCTYPE = re.compile(r"\A(?:\s+|<!--.*?-->|<\?.*?\?>)*+<!DOCTYPE", re.IGNORECASE | re.DOTALL)
_TOO_DEEP = etree.XPath("boolean(" + "/*" * (limits.XML_DEPTH + 1) + ")")
# When a gas file was put together says nothing about the records in it.
_BATCH_ONLY = {"communicationsdate", "communicationshour", "fechacomunic", "horacomunic"}
# A gas invoice has a heading of its own, in Spanish.
_INVOICE_HEADING = {
    "empresaemisora": "dispatchingcompany",
    "empresadestino": "destinycompany",
    "fechacomunic": "communicationsdate",
    "horacomunic": "communicationshour",
    "codproceso": "processcode",
    "codtipomensaje": "messagetype",
}


class Unreadable(Problem):
    """The bytes are not a usable message."""


@dataclass(slots=True)
class Record:
    """One message as it was read: its header, its parsed tree and its bytes."""

    sector: str
    sender: str
    recipient: str
    process: str
    step: str
    code: str
    sequence: str
    cups: str
    issued_at: datetime | None
    root: Node
    content: bytes
    fingerprint: str

    @property
    def cups20(self) -> str:
        """The CUPS without the border point that may follow it."""
        return self.cups[:20]


def looks_like_xml(content: bytes) -> bool:
    return decode(content[:2048]).lstrip("\ufeff\x00 \t\r\n").startswith("<")


def parse(content: bytes) -> etree._Element:
    """The root element, in whatever encoding it came. Raises `Unreadable` for bad or oversized XML."""
    text = _checked_text(content)
    parser = etree.XMLParser(
        encoding="utf-8", resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(text.encode("utf-8", "replace"), parser)
    except etree.XMLSyntaxError as error:
        if "depth" in error.msg:
            raise _too_deep() from error
        line, column = error.position
        cause = phrase(
            "The XML is damaged or incomplete at line %(line)s, column %(column)s.", line=line, column=column
        )
        raise Unreadable(cause) from error
    if _TOO_DEEP(root):
        raise _too_deep()
    return root


def _checked_text(content: bytes) -> str:
    """The XML without its declaration, once it is known to be safe to parse."""
    if len(content) > limits.XML_BYTES:
        megabytes = limits.XML_BYTES // limits.MEGABYTE
        raise Unreadable(phrase("The XML is larger than %(size)s MB.", size=megabytes))
    text = _DECLARATION.sub("", decode(content), count=1).strip("\ufeff\x00\x1a \t\r\n")
    if not text:
        raise Unreadable(phrase("The file is empty."))
    if _DOCTYPE.match(text):
        raise Unreadable(phrase("The XML declares a DOCTYPE or entities, which are not accepted."))
    is_worth_counting = len(text) > limits.XML_ELEMENTS
    if is_worth_counting and _elements_and_attributes(text) > limits.XML_ELEMENTS:
        raise Unreadable(phrase("The XML has more than %(count)s elements.", count=limits.XML_ELEMENTS))
    return text


def _elements_and_attributes(text: str) -> int:
    return text.count("<") - text.count("</") + text.count("=")


def _too_deep() -> Unreadable:
    return Unreadable(phrase("The XML is nested more than %(depth)s levels deep.", depth=limits.XML_DEPTH))


def read(content: bytes) -> list[Record]:
    """The messages in a file. Raises `Unreadable` if it holds none."""
    root = parse(content)
    header = next(root.iter("{*}Cabecera", "{*}CabeceraReclamacion", "{*}heading", "{*}cabecera"), None)
    if header is None or header is root:
        raise Unreadable(
            phrase("The XML has no CNMC header; its root is “%(root)s”.", root=local_name(root)[:80])
        )
    fields = {local_name(child): (child.text or "").strip() for child in header}
    if local_name(header) == "heading":
        bodies = [body for body in header.getparent() if body is not header]
        return _gas_records(root, bodies, fields, shared=[header])
    if local_name(header) == "cabecera":
        return _gas_invoices(root, header, fields)
    return [_electricity_record(root, fields, content)]


def _electricity_record(root: etree._Element, fields: dict[str, str], content: bytes) -> Record:
    return Record(
        sector=ELECTRICITY,
        sender=agent_code(fields.get("CodigoREEEmpresaEmisora", "")),
        recipient=agent_code(fields.get("CodigoREEEmpresaDestino", "")),
        process=fields.get("CodigoDelProceso", "").upper(),
        step=_two_digits(fields.get("CodigoDePaso", "")),
        code=fields.get("CodigoDeSolicitud", ""),
        sequence=_two_digits(fields.get("SecuencialDeSolicitud", "")),
        cups=_tidy_cups(fields.get("CUPS") or fields.get("Codigo", "")),
        issued_at=parse_moment(fields.get("FechaSolicitud", "")),
        root=Node(root),
        content=content,
        fingerprint=_fingerprint(root),
    )


def _gas_invoices(root: etree._Element, heading: etree._Element, fields: dict[str, str]) -> list[Record]:
    """The heading and the two companies' data come first. A summary of the whole file may come last."""
    parts = list(heading.getparent())
    invoices = [part for part in parts if local_name(part) == "factura"]
    shared = [part for part in parts if local_name(part) not in ("factura", "resumen")]
    in_english = {english: fields.get(spanish, "") for spanish, english in _INVOICE_HEADING.items()}
    return _gas_records(root, invoices, in_english, shared=shared)


def _gas_records(
    root: etree._Element,
    bodies: list[etree._Element],
    fields: dict[str, str],
    *,
    shared: list[etree._Element],
) -> list[Record]:
    """Each body becomes a message of its own, under a copy of the `shared` heading."""
    if not bodies:
        raise Unreadable(phrase("The gas file has a heading and no records."))
    day = fields.get("communicationsdate", "")[:10]
    hour = fields.get("communicationshour", "")
    issued_at = parse_moment(f"{day}T{hour}") or parse_moment(day)
    is_batch = len(bodies) > 1
    records = []
    for body in bodies:
        single = etree.Element(root.tag, nsmap=root.nsmap)
        single.extend(map(copy.deepcopy, [*shared, body]))
        node = Node(single)
        records.append(
            Record(
                sector=GAS,
                sender=agent_code(fields.get("dispatchingcompany", "")),
                recipient=agent_code(fields.get("destinycompany", "")),
                process=_two_digits(fields.get("processcode", "")),
                step=fields.get("messagetype", "").upper(),
                code=node.text("comreferencenum") or node.text("reqcode") or node.text("numfactura")[:30],
                sequence="",
                cups=_tidy_cups(node.text("cups")),
                issued_at=issued_at,
                root=node,
                content=etree.tostring(single if is_batch else root, encoding="UTF-8", xml_declaration=True),
                fingerprint=_fingerprint(single),
            )
        )
    return records


def agent_code(text: str) -> str:
    """A company's code, with the leading zeros that some systems drop."""
    return text.zfill(4) if text.isdigit() else text


def _two_digits(text: str) -> str:
    return text.zfill(2) if text.isdigit() else text


def _tidy_cups(text: str) -> str:
    return "".join(text.split()).upper()


def _fingerprint(root: etree._Element) -> str:
    """Equal for equal content, whatever the encoding, namespace or spacing."""
    parts: list[str] = []
    for element in root.iter():
        text = element.text
        if text and not text.isspace():
            name = element.tag.rpartition("}")[2]
            if name not in _BATCH_ONLY:
                parts += (name, *element.values(), *text.split(), "\0")
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()
