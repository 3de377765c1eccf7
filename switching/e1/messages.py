"""The XML of an E1, as the retailer that asks for it and as the one that gets the supply back."""

from collections.abc import Sequence

from portal.cases.documents import Attachment
from portal.cases.facts import FormValues
from portal.cases.flow import Arguments, Body, Step
from portal.cnmc.node import Node
from portal.phrases import phrase
from portal.requests.electricity import messages as electricity
from switching._electricity import messages as shared
from switching._electricity.asked import Person

_SCHEMA = "SolicitudDesistimiento"
_GROUNDS = "TipoDeSolicitud"


def _activation(message: Node) -> Arguments:
    return shared.activation_day(message) | {"result": shared.result(message)}


def _announcement(message: Node) -> Arguments:
    return {"day": message.day("FechaActivacionPrevista")}


def _return(message: Node) -> Arguments:
    return {"day": message.day("Fecha") or message.day("FechaActivacion")}


_GIVEN_BACK = Step(
    "06", "NotificacionActivacionPorDesistimiento", phrase("The supply is ours again"), "take_back", _return
)

STEPS = (
    Step("01", _SCHEMA, phrase("Our request")),
    *electricity.answer_steps("02", "AceptacionDesistimiento", shared.acceptance),
    *shared.FIELD_STEPS,
    Step("05", "ActivacionDesistimiento", phrase("Activation"), "activate", _activation),
    # Where we were the retailer before the request too.
    _GIVEN_BACK,
    *electricity.cancellation_steps("08", "09", "AceptacionAnulacion"),
)
RETURN_STEPS = (
    Step(
        "11",
        "AceptacionDesistimiento",
        phrase("Withdrawal announced"),
        "announce",
        _announcement,
        repeats=True,
    ),
    _GIVEN_BACK,
    Step("10", "AceptacionAnulacion", phrase("The withdrawal was cancelled"), "call_off"),
    Step("12", "RechazoDesistimiento", phrase("Rejected in the field"), "fall_through"),
)


def _request_body(values: FormValues, person: Person, attachments: Sequence[Attachment]) -> Body:
    holder = electricity.holder_nodes(person.nif, *person.name, other_document=person.other_document)
    return {
        _SCHEMA: {
            "CodigoDeSolicitudRef": values["original"],
            _GROUNDS: values["grounds"],
            "IdCliente": holder["IdCliente"],
            "RegistrosDocumento": electricity.documents_node(attachments),
        }
    }
