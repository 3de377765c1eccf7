"""The deadlines of a claim: the distributor's, and ours towards it and towards the customer."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from django import forms
from django.utils.translation import gettext_lazy as _

from claims.r1 import _subtypes as subtypes
from claims.r1 import messages
from claims.r1._facts import InformationRequest, R1Facts
from portal.cases.flow import DISTRIBUTOR, RETAILER, Term
from portal.cnmc.calendar import Due, day_of, end_of
from portal.phrases import phrase
from portal.requests.flow import CANCEL_REQUESTED
from portal.supplies.models import SupplyPoint
from portal.supplies.options import Option, codes_option
from portal.supplies.rulebook import Rulebook

BASIS = "CNMC R1 §6"
SHORT_TERM_WATTS = 15_000
SHORT_TERM_TYPES = codes_option(
    "r1_short_types", "02", label=_("Claim types resolved in 5 working days under 15 kW")
)
SHORT_TERM_SUBTYPES = codes_option(
    "r1_short_subtypes", "028", label=_("Claim subtypes resolved in 5 working days under 15 kW")
)

# Ley 10/2025 yields to the sector's own rules (art. 2.4), so whether it binds a retailer is left open.
_SERVICE_LAW = Option(
    "customer_service_law",
    False,
    forms.BooleanField(
        label=_("Apply the terms of Ley 10/2025 to claims"),
        required=False,
        help_text=_(
            "Five days for billing, and two hours for loss of supply, for complaints from 28/12/2026."
        ),
    ),
)
_BILLING_TYPES = codes_option(
    "r1_billing_types", "02", label=_("Claim types that Ley 10/2025 counts as billing")
)
_SUPPLY_LOSS_SUBTYPES = codes_option(
    "r1_supply_loss_subtypes",
    "021 022 028 032",
    label=_("Claim subtypes that Ley 10/2025 counts as loss of supply"),
)
_SERVICE_LAW_START = date(2026, 12, 28)
_SERVICE_LAW_BASIS = "Ley 10/2025 art. 17"
_BILLING_DAYS = 5
_SUPPLY_LOSS_HOURS = 2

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


def _of_second_resolution(claim: R1Facts, rules: Rulebook) -> Iterator[Term]:
    """No rule sets one for a claim that is taken up again, so the general term is counted afresh."""
    if taken_up_at := claim._taken_up_again_at:
        yield Term(
            key="resolution again",
            name=phrase("Resolve the claim again"),
            party=DISTRIBUTOR,
            due=rules.calendar.working_days(_GENERAL_DAYS, taken_up_at),
            basis=_GENERAL_BASIS,
            claim=_late_subtype(claim),
        )


def _of_information(claim: R1Facts, rules: Rulebook) -> Iterator[Term]:
    """An unanswered request does not bind us while we are cancelling."""
    for number, request in enumerate(claim.information_requests, start=1):
        done = claim.delivery("04", request["reply"]) if "reply" in request else None
        is_pending = "reply" in request or claim._awaits_reply(request)
        if done or (is_pending and claim.state != CANCEL_REQUESTED):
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


def _is_under_service_law(claim: R1Facts, rules: Rulebook) -> bool:
    complaint_date = claim.complaint_date
    return bool(complaint_date and complaint_date >= _SERVICE_LAW_START and rules[_SERVICE_LAW])


def _towards_the_customer(claim: R1Facts, rules: Rulebook) -> Term | None:
    """It follows the subtype that the customer complained of, whatever the distributor retypes it as."""
    due = customer_due(claim.complaint_date, rules)
    if not (due and claim.complaint_date):
        return None
    basis = _GENERAL_BASIS
    subtype = subtypes.known().get(claim.values.get("subtype", ""))
    if subtype and _is_under_service_law(claim, rules) and subtype.type in rules[_BILLING_TYPES].split():
        due = rules.calendar.calendar_days(_BILLING_DAYS, claim.complaint_date)
        basis = _SERVICE_LAW_BASIS
    return Term(
        key="customer",
        name=phrase("Answer the customer"),
        party=RETAILER,
        due=due,
        basis=basis,
        done=claim.customer_told_at,
        outlives=True,
    )


def _of_answering_the_customer(claim: R1Facts, rules: Rulebook) -> Iterator[Term]:
    term = _towards_the_customer(claim, rules)
    if term and (claim.owes_customer or claim.customer_told_at):
        yield term


def _of_supply_loss(claim: R1Facts, rules: Rulebook) -> Iterator[Term]:
    """Any word to the customer meets it. The complaint has no hour, so that of our taking it down counts."""
    if not (claim.complaint_date and _is_under_service_law(claim, rules)) or claim.values.get("corrects"):
        return
    if claim.values.get("subtype") not in rules[_SUPPLY_LOSS_SUBTYPES].split():
        return
    start = claim._drafted_at or claim.opened_at
    if day_of(start) != claim.complaint_date:
        start = end_of(claim.complaint_date).replace(second=0, microsecond=0)
    yield Term(
        key="supply loss",
        name=phrase("Tell the customer about the loss of supply"),
        party=RETAILER,
        due=rules.calendar.hours(_SUPPLY_LOSS_HOURS, start),
        basis=_SERVICE_LAW_BASIS,
        done=claim._customer_first_heard_at,
    )


def _owes_word_on_supply(claim: R1Facts, rules: Rulebook) -> bool:
    return claim.is_open and any(not term.done for term in _of_supply_loss(claim, rules))


TERMS = (
    _of_answer,
    R1Facts.terms_of_cancellations,
    _of_resolution,
    _of_second_resolution,
    _of_information,
    _of_answering_the_customer,
    _of_supply_loss,
)
