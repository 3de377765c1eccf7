"""The XML of an M1 that changes the terms, the holder or administrative data."""

from collections.abc import Sequence

from portal.cases.documents import Attachment
from portal.cases.facts import FormValues
from portal.cases.flow import Body
from portal.requests.electricity import messages as electricity
from switching._electricity import messages as shared
from switching._electricity.asked import Person

_SCHEMA = "ModificacionDeATR"

STEPS = (
    *shared.request_steps(_SCHEMA, accepted=f"Aceptacion{_SCHEMA}", activated=f"Activacion{_SCHEMA}"),
    *shared.FIELD_STEPS,
    *electricity.cancellation_steps("06", "07", "AceptacionAnulacion"),
)


def _request_body(values: FormValues, person: Person, attachments: Sequence[Attachment]) -> Body:
    request = shared.kind_of_change(values) | shared.particulars(values)
    request["PeriodicidadFacturacion"] = values.get("billing_period")
    return {_SCHEMA: shared.contract_request(request, values, person, attachments)}
