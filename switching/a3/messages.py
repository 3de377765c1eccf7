"""The XML of an A3."""

from collections.abc import Sequence

from portal.cases.documents import Attachment
from portal.cases.facts import FormValues
from portal.cases.flow import Body
from portal.requests.electricity import messages as electricity
from switching._electricity import messages as shared
from switching._electricity.asked import Person

_SCHEMA = "Alta"

STEPS = (
    *shared.request_steps(_SCHEMA, accepted="AceptacionAlta", activated="ActivacionAlta"),
    *shared.FIELD_STEPS,
    *electricity.cancellation_steps("06", "07", "AceptacionAnulacion"),
)


def _request_body(values: FormValues, person: Person, attachments: Sequence[Attachment]) -> Body:
    return {_SCHEMA: shared.contract_request(shared.particulars(values), values, person, attachments)}
