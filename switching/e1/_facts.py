"""Which request a withdrawal undoes."""

from datetime import date

from portal.cases import _surroundings
from portal.cases.models import Case
from portal.contracts._requested import Past
from portal.requests.contracting import ACTIVATED, ContractRequest
from portal.requests.flow import Request
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook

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


def _origins(supply: SupplyPoint, rules: Rulebook) -> list[str]:
    """The activations that the record has, oldest first. Those from before an upgrade have no case."""
    movements = Past(supply, rules).movements()
    return [each.origin for each in movements if each.is_activation and each.origin[:2] in WITHDRAWABLE]


def origin_of(code: str, supply: SupplyPoint, rules: Rulebook) -> str:
    """What the record calls the request with this code. Blank if we know none that can be withdrawn."""
    if request := request_with(code, supply.cups20):
        return str(request) if request.process in WITHDRAWABLE else ""
    return next((origin for origin in _origins(supply, rules) if origin.endswith(f" {code}")), "")


def last_code(supply: SupplyPoint, rules: Rulebook) -> str:
    """That of our last activated request, if any."""
    if request := last_activated(supply.cups20):
        return request.code
    origins = _origins(supply, rules)
    return origins[-1].partition(" ")[2] if origins else ""
