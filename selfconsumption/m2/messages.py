"""The XML of M2."""

from portal.cases.flow import Step
from portal.phrases import phrase
from portal.requests.electricity import messages as electricity
from selfconsumption.messages import activation

STEPS = (
    Step("02", "Rechazo", phrase("The change could not be activated"), "decline", electricity.rejection),
    Step("05", "ActivacionModificacionDeATRUnidir", phrase("Activation"), "activate", activation),
)
