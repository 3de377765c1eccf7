"""The XML of an E2, as the retailer that the distributor consults."""

from collections.abc import Sequence
from datetime import date

from portal.cases.documents import Attachment
from portal.cases.flow import Arguments, Body, Step
from portal.cnmc.node import Node
from portal.cnmc.outline import Field
from portal.phrases import phrase
from portal.requests.electricity import messages as electricity
from switching._electricity import messages as shared

_AGREEMENT_SCHEMA = "AceptacionReposicionReceptor"
_REFUSAL_SCHEMA = "RechazoReposicionReceptor"
# Our yes and our no have one code, so the case tells them apart by these keys.
_YES = "15"
_NO = "E2-15"


def _enquiry(message: Node) -> Arguments:
    return {
        "original": message.text("CodigoDeSolicitudRef")[:30],
        "kind": message.text("TipoDeReposicion")[:2],
        "day": message.day("FechaPrevistaAccion"),
        "needs_field_work": message.text("ActuacionCampo") == "S",
        "links": electricity.links(message),
    }


def _acceptance(message: Node) -> Arguments:
    return {"day": message.day("FechaActivacionPrevista")}


def _activation(message: Node) -> Arguments:
    return {"day": message.day("FechaActivacion") or message.day("Fecha"), "result": shared.result(message)}


_CANCELLED = phrase("The reinstatement was cancelled")

STEPS = (
    Step("14", "ConsultaSolicitudReposicion", phrase("The distributor's enquiry"), "enquire", _enquiry),
    Step("15", _AGREEMENT_SCHEMA, phrase("Our agreement")),
    Step("15", _REFUSAL_SCHEMA, phrase("Our refusal"), process="E2"),
    Step("05", "ActivacionReposicion", phrase("The supply is ours again"), "take_back", _activation),
    Step(
        "06",
        "NotificacionActivacionPorReposicion",
        phrase("The supply has left us"),
        "give_back",
        _activation,
    ),
    Step("10", "AceptacionAnulacion", _CANCELLED, "call_off"),
    Step("12", "RechazoReposicion", phrase("Rejected in the field"), "fail", electricity.rejection),
    # Of one that we asked for from another system.
    Step(
        "02",
        "AceptacionReposicion",
        phrase("Request accepted"),
        "hear_yes",
        _acceptance,
        electricity.says_yes,
    ),
    Step("02", "Rechazo", phrase("Request rejected"), "fail", electricity.rejection, electricity.says_no),
    Step("04", "Rechazo", phrase("Rejected in the field"), "fail", electricity.rejection),
    Step("09", "AceptacionAnulacion", _CANCELLED, "call_off", when=electricity.says_yes),
)


def _agreement_body(schema: Field, *, today: date, needs_field_work: bool, day: date | None) -> Body:
    """One release of the schema has only a header, and another repeats part of the enquiry."""
    node = next((name for name in schema.children if name != "Cabecera"), None)
    if not node:
        return {}
    return {
        node: {"FechaAceptacion": today, "ActuacionCampo": needs_field_work, "FechaActivacionPrevista": day}
    }


def _refusal_body(*, today: date, reason: str, comments: str, attachments: Sequence[Attachment]) -> Body:
    return {
        "Rechazos": {
            "FechaRechazo": today,
            "Rechazo": {"Secuencial": 1, "CodigoMotivo": reason, "Comentarios": comments},
            "RegistrosDocumento": electricity.documents_node(attachments),
        }
    }
