"""The XML of B1."""

from collections.abc import Mapping
from typing import Any

from portal.cases import facts
from portal.cases.documents import Attachment
from portal.cases.flow import Arguments, Body, Step
from portal.cnmc.node import Node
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
    timing = electricity.timing_node(facts.as_date(values.get("day")))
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
