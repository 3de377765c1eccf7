"""The XML of B1."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from portal.cases import facts
from portal.cases.documents import Attachment
from portal.cases.flow import Arguments, Body, Step
from portal.cases.models import Message
from portal.cnmc.calendar import day_of, end_of, start_of
from portal.cnmc.node import Node, parse_moment
from portal.cnmc.reader import parse
from portal.phrases import phrase
from portal.requests.electricity import messages as electricity
from portal.supplies.models import Customer

SCHEMA = "BajaSuspension"
# The element behind each field of the form.
ELEMENTS = {
    "motive": "Motivo",
    "comments": "BajaSuspension/Comentarios",
    "contact": "PersonaDeContacto",
}


def request_body(values: Mapping[str, Any], customer: Customer, attachments: list[Attachment]) -> Body:
    phone = values.get("phone", "")
    day = facts.as_date(values.get("day"))
    timing = electricity.timing_node(day, at_next_reading=bool(values.get("next_reading")))
    return {
        "BajaSuspension": {
            "DatosSolicitud": timing | {"Motivo": values["motive"]},
            "Cliente": electricity.customer_node(customer, phone=phone),
            "Contacto": electricity.contact_node(values.get("contact") or customer.name, phone),
            "IBAN": values.get("iban"),
            "Comentarios": values.get("comments"),
            "RegistrosDocumento": electricity.documents_node(attachments),
        }
    }


def _moment_accepted(message: Message) -> datetime:
    """When the distributor says that it did what it accepts. Without an hour, the nearest to its header's."""
    root = message._root or Node(parse(bytes(message.content)))
    day = root.day("FechaAceptacion")
    if not day:
        return message.issued_at
    # A cut may be accepted at the desk on one day, and carried out on another.
    planned = root.day("FechaActivacionPrevista")
    if planned and day < planned <= day_of(message.issued_at):
        day = planned
    hour = root.text("HoraAceptacion")
    if hour and (moment := parse_moment(f"{day}T{hour}")):
        return moment
    if day == day_of(message.issued_at):
        return message.issued_at
    return end_of(day) if day < day_of(message.issued_at) else start_of(day)


def _activation(message: Node) -> Arguments:
    return {"day": electricity.activation_day(message)}


_ours, *_answers_to_cancellation = electricity.cancellation_steps("03", "04", "AceptacionAnulacionBaja")

STEPS = (
    Step("01", SCHEMA, phrase("Our request")),
    *electricity.answer_steps("02", "AceptacionBajaSuspension", electricity.acceptance),
    Step("03", "AnulacionSolicitud", phrase("Our cancellation or reconnection")),
    *_answers_to_cancellation,
    Step("05", "ActivacionBajaSuspension", phrase("Contract ended"), "activate", _activation),
    *electricity.field_steps(incident="06", reply="16", rejection="07"),
)
