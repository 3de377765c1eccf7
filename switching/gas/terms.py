"""The deadlines of a gas switch, on each side."""

from collections.abc import Iterator

from portal.cases.flow import DISTRIBUTOR, Term
from portal.phrases import phrase
from portal.requests.contracting import ContractRequest
from portal.requests.flow import CANCEL_REQUESTED
from portal.supplies.rulebook import Rulebook
from switching.gas._facts import (
    AS_SOON_AS_POSSIBLE,
    AS_SOON_AS_POSSIBLE_DAYS,
    GasArrivalFacts,
    GasDepartureFacts,
)

BASIS = "CNMC A1_42 §6"
ANSWER_DAYS = 6


def _of_switching(case: GasArrivalFacts, rules: Rulebook) -> Iterator[Term]:
    sent = case.delivery(case.request_step)
    if sent and case.topic == AS_SOON_AS_POSSIBLE and case.state != CANCEL_REQUESTED:
        yield Term(
            key="switch",
            name=phrase("Carry out the switch"),
            party=DISTRIBUTOR,
            due=rules.calendar.calendar_days(AS_SOON_AS_POSSIBLE_DAYS, sent),
            basis=case.basis,
            done=case.activation_date,
        )


def _of_reporting_the_departure(case: GasDepartureFacts, rules: Rulebook) -> Iterator[Term]:
    if day := case.left_date or case.foreseen_date:
        yield Term(
            key="activation",
            name=phrase("Report the activation"),
            party=DISTRIBUTOR,
            due=rules.calendar.working_days(1, day),
            basis=BASIS,
            done=case.arrived("leave"),
        )


ARRIVAL_TERMS = (
    ContractRequest.terms_of_answer,
    ContractRequest.terms_of_cancellations,
    ContractRequest.terms_of_incidents,
    ContractRequest.terms_of_activation,
    _of_switching,
)
DEPARTURE_TERMS = (_of_reporting_the_departure,)
