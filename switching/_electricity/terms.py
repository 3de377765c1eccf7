"""The deadlines of these requests. The law gives some, and the rest are our reading."""

from collections.abc import Iterator
from datetime import date, datetime

from portal.cases.flow import DISTRIBUTOR, RETAILER, Term
from portal.cases.models import Case
from portal.cnmc.calendar import Due
from portal.phrases import Phrase, phrase
from portal.requests.contracting import ContractRequest
from portal.requests.flow import CANCEL_REQUESTED
from portal.supplies.rulebook import Rulebook
from switching._electricity import options
from switching._electricity._facts import DepartureFacts, SwitchingFacts

SWITCH_BASIS = "RD 88/2026 art. 18"
CONSENT_BASIS = "RD 88/2026 art. 19"
CHANGE_BASIS = "RD 88/2026 art. 38"


def inferred(process: str) -> str:
    """The basis of a term that no text gives us. The distributor reads it in a claim."""
    return f"CNMC {process} (plazo inferido)"


def report_due(case: Case, day: date | None, rules: Rulebook, *, since: datetime | None = None) -> Due | None:
    """When news of an activation is due: after its `day`, or with none, some time after the first news."""
    since = since or case.arrived()
    if day:
        due = rules.calendar.working_days(rules[options.REPORT_DAYS], day)
    elif since:
        due = rules.calendar.working_days(rules[options.OUTCOME_DAYS], since)
    else:
        return None
    adopted_at = case._adopted_at
    if adopted_at and due.at < adopted_at and not case._is_history:  # or nothing would keep it in sight
        return rules.calendar.working_days(rules[options.OUTCOME_DAYS], adopted_at)
    return due


def _hours(count: int, start: datetime, rules: Rulebook) -> Due:
    """One that would end on a day of rest ends with the next working day."""
    due = rules.calendar.hours(count, start)
    if rules.calendar.is_working_day(due.day):
        return due
    last = rules.calendar.working_days(1, due.day)
    return Due(last.at, phrase("%(term)s, moved to the next working day", term=due.working), due.start)


def _start_of_the_work(request: SwitchingFacts) -> datetime | None:
    """None where the customer chose a date, or where an incident or a cancellation stopped the clock."""
    is_stopped = request.incidents or request.state == CANCEL_REQUESTED
    is_running = request._is_as_soon_as_possible and not is_stopped
    return request.delivery(request.request_step) if is_running else None


def _to_activate(request: SwitchingFacts, *, key: str, name: Phrase, due: Due, basis: str) -> Term:
    return Term(
        key=key,
        name=name,
        party=DISTRIBUTOR,
        due=due,
        basis=basis,
        done=request.activation_date or request.arrived("reject_in_field"),
        claim=request.late_activation_claim,
    )


def _of_asking(request: SwitchingFacts, rules: Rulebook) -> Iterator[Term]:
    """A corrected copy does not start it again."""
    consent_date = request._consent_date
    if consent_date and request._is_as_soon_as_possible and not request.values.get("corrects"):
        yield Term(
            key="ask",
            name=phrase("Ask for the switch"),
            party=RETAILER,
            due=rules.calendar.working_days(rules[options.ASK_DAYS], consent_date),
            basis=SWITCH_BASIS,
            done=request.delivery(request.request_step),
        )


def _of_switching(request: SwitchingFacts, rules: Rulebook) -> Iterator[Term]:
    """The acceptance says whether there is field work. Until then, only the longest term is known."""
    start = _start_of_the_work(request)
    if not start:
        return
    if not request.arrived("accept"):
        due = rules.calendar.working_days(rules[options.SWITCH_TOTAL_DAYS], start)
    elif request._needs_field_work:
        due = rules.calendar.working_days(rules[options.SWITCH_FIELD_DAYS], start)
    else:
        due = _hours(rules[options.SWITCH_HOURS], start, rules)
    yield _to_activate(
        request, key="switch", name=phrase("Carry out the switch"), due=due, basis=SWITCH_BASIS
    )


def _of_changing(request: SwitchingFacts, rules: Rulebook) -> Iterator[Term]:
    start = _start_of_the_work(request)
    if not (start and request.arrived("accept")):
        return
    if request._needs_field_work:
        days = options.CHANGE_HIGH_VOLTAGE_DAYS if request._is_high_voltage else options.CHANGE_FIELD_DAYS
        due = rules.calendar.working_days(rules[days], start)
    else:
        due = _hours(rules[options.CHANGE_HOURS], start, rules)
    basis = CHANGE_BASIS if request.process == "M1" else request.basis
    yield _to_activate(request, key="work", name=phrase("Carry out the request"), due=due, basis=basis)


def _of_reporting_the_departure(case: DepartureFacts, rules: Rulebook) -> Iterator[Term]:
    if due := report_due(case, case.left_date or case.foreseen_date, rules):
        yield Term(
            key="activation",
            name=phrase("Report the activation"),
            party=DISTRIBUTOR,
            due=due,
            basis=inferred(case.process),
            done=case.arrived("leave"),
            claim="059",
        )


USUAL = (
    ContractRequest.terms_of_answer,
    ContractRequest.terms_of_cancellations,
    ContractRequest.terms_of_incidents,
    ContractRequest.terms_of_activation,
)
OF_SWITCH = (_of_asking, *USUAL, _of_switching)
OF_CHANGE = (*USUAL, _of_changing)
OF_DEPARTURE = (_of_reporting_the_departure,)
