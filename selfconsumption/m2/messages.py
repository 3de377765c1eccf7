"""The XML of M2."""

from portal.cases.flow import Arguments, Step
from portal.cnmc.node import Node
from portal.phrases import phrase
from portal.requests.electricity import messages as electricity
from selfconsumption.messages import activation


def _motives(message: Node) -> list[str]:
    """What an activation says that it activates (table 136)."""
    found = message.texts("MotivoActivacionUnidireccional/Motivo")
    found += message.texts("MotivoActivacionUnidireccional")  # some give the code right there
    return sorted({motive.zfill(2)[:4] for motive in found if motive})


def _activation(message: Node) -> Arguments:
    return activation(message) | {"motives": _motives(message)}


STEPS = (
    Step("02", "Rechazo", phrase("The change could not be activated"), "decline", electricity.rejection),
    Step("05", "ActivacionModificacionDeATRUnidir", phrase("Activation"), "activate", _activation),
)
