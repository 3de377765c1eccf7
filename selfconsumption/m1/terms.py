"""The deadlines of a self-consumption M1: the usual ones, but for an incident that only says to wait."""

from dataclasses import replace

from portal.cases.flow import DISTRIBUTOR, Term
from portal.phrases import phrase
from portal.requests.contracting import ContractRequest, Incident

BASIS = "CNMC M1"
# The incident with which the distributor waits for the other members' requests.
WAITS_FOR_COLLECTIVE = "14"


def is_about_collective(incident: Incident) -> bool:
    return {code for code, _comment in incident["reasons"]} == {WAITS_FOR_COLLECTIVE}


def of_waiting_for_collective(usual: Term, request: ContractRequest) -> Term:
    """We have nothing to answer, so the incident's days are the distributor's."""
    return replace(
        usual,
        name=phrase("Activate it once the rest of the collective has asked"),
        party=DISTRIBUTOR,
        basis="CNMC D1 §4.3",
        done=request.arrived("activate", "reject_in_field"),
        claim=request.late_activation_claim,
    )


TERMS = (
    ContractRequest.terms_of_answer,
    ContractRequest.terms_of_cancellations,
    ContractRequest.terms_of_incidents,
    ContractRequest.terms_of_activation,
)
