"""The XML that the electricity processes share: the usual steps, and common nodes."""

from collections.abc import Callable, Sequence
from datetime import date

from portal.cases.documents import Attachment
from portal.cases.facts import Texts
from portal.cases.flow import Arguments, Body, Step, deciding
from portal.cnmc import _holders, identifiers
from portal.cnmc.node import Node
from portal.cnmc.renderer import is_web_link
from portal.phrases import phrase
from portal.supplies.models import Customer

REPLY_SCHEMA = "ContestacionIncidencia"
# The element behind each field of the form that answers an incident.
REPLY_ELEMENTS = {
    "answer": "ContestacionIncidencia/ContestacionIncidencia",
    "name": "PersonaDeContacto",
}
_LONGEST_EMAIL = 60


# Reading.


def says_no(message: Node) -> bool:
    return bool(message.text("CodigoMotivo") or message.text("FechaRechazo")) or "Rechazo" in message.name


def says_yes(message: Node) -> bool:
    looks_accepted = bool(message.text("FechaAceptacion")) or "Aceptacion" in message.name
    return looks_accepted and not says_no(message)


def reasons(message: Node) -> list[Texts]:
    """The code and comment of each reason for a rejection or an incident."""
    parents = [Node(code.element.getparent()) for code in message.all("CodigoMotivo")]
    return [[parent.text("CodigoMotivo"), parent.text("Comentarios")] for parent in parents]


def links(message: Node) -> list[Texts]:
    """The kind and URL of each document that is a web link."""
    found = [[item.text("TipoDocAportado"), item.text("DireccionUrl")] for item in message.all("RegistroDoc")]
    return [[kind, url] for kind, url in found if is_web_link(url)]


def rejection(message: Node) -> Arguments:
    return {"reasons": reasons(message), "links": links(message)}


def acceptance(message: Node) -> Arguments:
    return {
        "planned_date": message.day("FechaActivacionPrevista"),
        "date_reason": message.text("TipoActivacionPrevista"),
    }


def incident(message: Node) -> Arguments:
    return {
        "day": message.day("FechaIncidencia"),
        "reasons": reasons(message),
        "planned_date": message.day("FechaPrevistaAccion"),
    }


def activation_day(message: Node) -> date:
    return deciding(message.day("FechaActivacion") or message.day("Fecha"), "FechaActivacion")


def _accepted_cancellation(message: Node) -> Arguments:
    return {"day": message.day("FechaAceptacion")}


# The usual steps.


def answer_steps(
    code: str, schema: str, reads: Callable[[Node], Arguments], *, refusal: str = "Rechazo"
) -> list[Step]:
    """The yes and the no to our request, which have one code."""
    return [
        Step(code, schema, phrase("Request accepted"), "accept", reads, when=says_yes),
        Step(code, refusal, phrase("Request rejected"), "reject", rejection, when=says_no),
    ]


def field_steps(**codes: str) -> list[Step]:
    """What may happen in the field, by the process's codes for `incident`, `reply` and `rejection`."""
    return [
        Step(
            codes["incident"],
            "IncidenciasATRDistribuidor",
            phrase("Incident"),
            "report_incident",
            incident,
            repeats=True,
        ),
        Step(codes["reply"], REPLY_SCHEMA, phrase("Our answer to the incident")),
        Step(codes["rejection"], "Rechazo", phrase("Rejected in the field"), "reject_in_field", rejection),
    ]


def cancellation_steps(
    ours: str, theirs: str, schema: str, *, request: str = "AnulacionSolicitud", refusal: str = "Rechazo"
) -> list[Step]:
    """Our cancellation, and then the yes and the no to it."""
    return [
        Step(ours, request, phrase("Our cancellation")),
        Step(
            theirs,
            schema,
            phrase("Cancellation accepted"),
            "accept_cancellation",
            _accepted_cancellation,
            when=says_yes,
            answers=ours,
        ),
        Step(
            theirs,
            refusal,
            phrase("Cancellation refused"),
            "refuse_cancellation",
            rejection,
            when=says_no,
            answers=ours,
        ),
    ]


# Writing.


def phone_node(phone: str) -> Body | None:
    parts = identifiers.split_phone(phone)
    if not parts:
        return None
    prefix, number = parts
    return {"PrefijoPais": prefix, "Numero": number}


def identity_node(nif: str, *, other_document: bool = False) -> Body:
    if _holders.kind_of(nif) == _holders.Kind.FOREIGN_COMPANY:
        kind = "NV"
    elif other_document:
        kind = "PS"
    elif identifiers.is_nie(nif):
        kind = "NE"
    else:
        kind = "NI"
    return {"TipoIdentificador": kind, "Identificador": nif}


def name_node(name: str, surname: str = "", second_surname: str = "") -> Body:
    """Without a surname, it is a company's."""
    if not surname:
        return {"RazonSocial": name}
    person = {"NombreDePila": name, "PrimerApellido": surname}
    if second_surname:
        person["SegundoApellido"] = second_surname
    return person


def holder_nodes(nif: str, *name_parts: str, other_document: bool = False) -> Body:
    """Who the customer is. The kind of person, and so the shape of the name, follow the identifier."""
    name = _holders.Name(*name_parts)
    is_company = _holders.is_company(nif, name, other_document=other_document)
    identity = identity_node(nif, other_document=other_document)
    return {
        "IdCliente": identity | {"TipoPersona": "J" if is_company else "F"},
        "Nombre": name_node(*_holders.fitted(nif, name, other_document=other_document)),
    }


def customer_node(customer: Customer, *, phone: str = "") -> Body:
    return {
        **holder_nodes(customer.nif, *customer.name_parts, other_document=customer.other_document),
        "Telefono": phone_node(phone or customer.phone),
        # The field is optional, so an address that does not fit is left out.
        "CorreoElectronico": customer.email if len(customer.email) <= _LONGEST_EMAIL else "",
    }


def contact_node(name: str, phone: str, email: str = "") -> Body | None:
    """The schema allows no contact without a phone."""
    if not phone:
        return None
    return {"PersonaDeContacto": name[:150], "Telefono": phone_node(phone), "CorreoElectronico": email}


def timing_node(day: date | None, *, at_next_reading: bool = False) -> Body:
    """On a fixed date, at the next reading of the meter, or as soon as possible (table 8)."""
    if day:
        return {"IndActivacion": "F", "FechaPrevistaAccion": day}
    return {"IndActivacion": "L" if at_next_reading else "A", "FechaPrevistaAccion": None}


def documents_node(attachments: Sequence[Attachment]) -> Body:
    documents = [{"TipoDocAportado": item["type"], "DireccionUrl": item["url"]} for item in attachments]
    return {"RegistroDoc": documents}


def reply_body(*, answer: str, name: str = "", phone: str = "", email: str = "") -> Body:
    """Our reply to an incident."""
    return {
        "ContestacionIncidencia": {
            "ContestacionIncidencia": answer,
            "Contacto": contact_node(name, phone, email),
        }
    }
