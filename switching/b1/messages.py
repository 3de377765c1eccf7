"""The XML of B1."""

from collections.abc import Mapping
from typing import Any

from portal.cases import electricity, facts
from portal.cases.flow import Step
from portal.cnmc.node import Node
from portal.phrases import phrase
from portal.supplies.models import Customer


def request_body(
    values: Mapping[str, Any], customer: Customer, attachments: list[dict[str, str]]
) -> dict[str, Any]:
    phone = values.get("phone", "")
    return {
        "BajaSuspension": {
            "DatosSolicitud": electricity.timing_node(facts.as_date(values.get("day")))
            | {"Motivo": values["motive"]},
            "Cliente": electricity.customer_node(customer, phone=phone),
            "Contacto": electricity.contact_node(values.get("contact") or customer.name, phone),
            "IBAN": values.get("iban"),
            "Comentarios": values.get("comments"),
            "RegistrosDocumento": electricity.documents_node(attachments),
        }
    }


def _activation(message: Node) -> dict[str, Any]:
    return {"day": electricity.activation_day(message)}


STEPS = (
    Step("01", "BajaSuspension", phrase("Our request")),
    *electricity.answer_steps("02", "AceptacionBajaSuspension", electricity.acceptance),
    Step("03", "AnulacionSolicitud", phrase("Our cancellation or reconnection")),
    *electricity.cancellation_steps("03", "04", "AceptacionAnulacionBaja")[1:],
    Step("05", "ActivacionBajaSuspension", phrase("Contract ended"), "activate", _activation),
    *electricity.field_steps(incident="06", reply="16", rejection="07"),
)
