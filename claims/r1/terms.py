"""The deadlines of a claim: the distributor's, and ours towards it and towards the customer."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from django.utils.translation import gettext_lazy as _

from claims.r1 import _subtypes as subtypes
from claims.r1 import messages
from claims.r1._facts import InformationRequest, R1Facts
from portal.cases.flow import DISTRIBUTOR, RETAILER, Term
from portal.cnmc.calendar import Due
from portal.phrases import phrase
from portal.requests.flow import CANCEL_REQUESTED
from portal.supplies.models import SupplyPoint
from portal.supplies.options import codes_option
from portal.supplies.rulebook import Rulebook

BASIS = "CNMC R1 §6"
SHORT_TERM_WATTS = 15_000
SHORT_TERM_TYPES = codes_option(
    "r1_short_types", "02", label=_("Claim types resolved in 5 working days under 15 kW")
)
SHORT_TERM_SUBTYPES = codes_option(
    "r1_short_subtypes", "028", label=_("Claim subtypes resolved in 5 working days under 15 kW")
)

_SHORT_DAYS = 5
_SHORT_BASIS = "RD 1955/2000 art. 103.2.D"
_GENERAL_DAYS = 15
_GENERAL_BASIS = "RD 88/2026 art. 55.3"
# Calendar days, where the distributor names no date.
_DAYS_TO_SEND_INFORMATION = 20


def resolution_days(subtype: str, supply: SupplyPoint | None, rules: Rulebook) -> int:
    """The working days in which the distributor must resolve such a claim."""
    known = subtypes.known().get(subtype)
    is_short_type = known is not None and known.type in rules[SHORT_TERM_TYPES].split()
    is_short_subtype = subtype in rules[SHORT_TERM_SUBTYPES].split()
    if (is_short_type or is_short_subtype) and _is_small(supply):
        return _SHORT_DAYS
    return _GENERAL_DAYS


def _is_small(supply: SupplyPoint | None) -> bool:
    powers = supply.powers if supply else {}
    return bool(powers) and max(powers.values()) < SHORT_TERM_WATTS


def customer_due(complaint_date: date | None, rules: Rulebook) -> Due | None:
    """Our own term counts from the complaint, which may be before we file."""
    return rules.calendar.working_days(_GENERAL_DAYS, complaint_date) if complaint_date else None


def _late_subtype(claim: R1Facts) -> str:
    """With which to claim for a delay. Our own claims have no regulated term, so theirs is another."""
    return "070" if claim.values.get("claimant") == messages.RETAILER else "029"


def _of_answer(claim: R1Facts, rules: Rulebook) -> Iterator[Term]:
    for term in claim.terms_of_answer(rules):
        yield replace(term, claim=term.claim or _late_subtype(claim))


def _of_resolution(claim: R1Facts, rules: Rulebook) -> Iterator[Term]:
    delivered = claim.delivery(claim.request_step)
    if not delivered:
        return
    days = resolution_days(claim.topic, claim.supply, rules)
    yield Term(
        key="resolution",
        name=phrase("Resolve the claim"),
        party=DISTRIBUTOR,
        due=rules.calendar.working_days(days, delivered),
        basis=_SHORT_BASIS if days == _SHORT_DAYS else _GENERAL_BASIS,
        done=claim.arrived("close"),
        claim=_late_subtype(claim),
    )


def _of_information(claim: R1Facts, rules: Rulebook) -> Iterator[Term]:
    """An unanswered request does not bind us while we are cancelling."""
    for number, request in enumerate(claim.information_requests, start=1):
        done = claim.delivery("04", request["reply"]) if "reply" in request else None
        if done or claim.state != CANCEL_REQUESTED:
            yield Term(
                key=f"information {number}",
                name=phrase("Send the information"),
                party=RETAILER,
                due=_information_due(request, rules),
                basis=claim.basis,
                done=done,
            )


def _information_due(request: InformationRequest, rules: Rulebook) -> Due:
    if request["limit"]:
        return rules.calendar.stated(date.fromisoformat(request["limit"]))
    return rules.calendar.calendar_days(_DAYS_TO_SEND_INFORMATION, date.fromisoformat(request["day"]))


def _of_answering_the_customer(claim: R1Facts, rules: Rulebook) -> Iterator[Term]:
    due = customer_due(claim.complaint_date, rules)
    if due and (claim.owes_customer or claim.customer_told_at):
        yield Term(
            key="customer",
            name=phrase("Answer the customer"),
            party=RETAILER,
            due=due,
            basis=_GENERAL_BASIS,
            done=claim.customer_told_at,
            outlives=True,
        )


TERMS = (
    _of_answer,
    R1Facts.terms_of_cancellations,
    _of_resolution,
    _of_information,
    _of_answering_the_customer,
)
