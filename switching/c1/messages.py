"""The XML of a C1."""

from collections.abc import Sequence

from portal.cases.documents import Attachment
from portal.cases.facts import FormValues
from portal.cases.flow import Body, Step
from portal.phrases import phrase
from portal.requests.electricity import messages as electricity
from switching._electricity import messages as shared
from switching._electricity.asked import Person

_SCHEMA = "CambiodeComercializadorSinCambios"

STEPS = (
    *shared.request_steps(_SCHEMA, accepted=f"Aceptacion{_SCHEMA}", activated=f"Activacion{_SCHEMA}"),
    Step("04", "Rechazo", phrase("Rejected in the field"), "reject_in_field", electricity.rejection),
    *electricity.cancellation_steps("08", "09", "AceptacionAnulacion"),
)


def _request_body(values: FormValues, person: Person, attachments: Sequence[Attachment]) -> Body:
    """It does not say whether the supply is essential: the distributor knows, and we may not."""
    return {
        _SCHEMA: {
            "DatosSolicitud": shared.timing_node(values) | shared.conditions_of_switch(values),
            "Cliente": shared.customer_node(person),
            **shared.notes_nodes(values, attachments),
        }
    }
