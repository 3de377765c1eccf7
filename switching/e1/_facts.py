"""Which request a withdrawal undoes."""

from datetime import date

from portal.cases import _surroundings
from portal.cases.models import Case
from portal.requests.contracting import ACTIVATED, ContractRequest
from portal.requests.flow import Request

# Table 27, E2.
WITHDRAWABLE = ("C1", "C2", "A3", "M1")
# The grounds of table 122.
IN_TIME = "01"


def requests_on(cups20: str) -> list[ContractRequest]:
    """Those of a process that can be withdrawn, oldest first."""
    cases = _surroundings.cases_on(cups20)
    return [case for case in cases if isinstance(case, ContractRequest) and case.process in WITHDRAWABLE]


def last_activated(cups20: str) -> ContractRequest | None:
    """Even if it was withdrawn already: a list that is imported again must not undo the one before."""
    activated = [case for case in requests_on(cups20) if case.state == ACTIVATED and not case.erased_at]
    return max(activated, key=lambda case: (case.activation_date or date.min, case.pk), default=None)


def request_with(code: str, cups20: str) -> Case | None:
    """Of any process, since the checks must say why one of another cannot be withdrawn."""
    found = [
        case for case in _surroundings.cases_on(cups20) if isinstance(case, Request) and case.code == code
    ]
    return max(found, key=lambda case: case.process in WITHDRAWABLE, default=None)
