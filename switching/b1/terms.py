"""The deadlines of a B1. They differ from the usual ones for a cut, and where the consumer refuses."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime

from portal.cases.flow import RETAILER, Term
from portal.cnmc.calendar import Due
from portal.phrases import Phrase, phrase
from portal.requests.contracting import ContractRequest, Incident
from portal.supplies.rulebook import Rulebook
from switching.b1._facts import CUSTOMER_REFUSES, B1Facts

BASIS = "CNMC B1 §6"

_PAYMENT_BASIS = "RD 88/2026 art. 51.2.a"
_HOURS_TO_ASK_FOR_RECONNECTION = 12
_HOURS_TO_RECONNECT = 24
_MONTHS_FROM_CUT_TO_END = 2
_DAYS_TO_ANSWER_A_REFUSAL = 2


def of_cutting(usual: Term, requested_date: date | None, rules: Rulebook) -> Term:
    """A cut is accepted once it is carried out, so its answer cannot be due before the date asked for."""
    dues = [usual.due]
    if requested_date:
        dues.append(rules.calendar.working_days(1, requested_date))
    return replace(
        usual,
        name=phrase("Cut the supply, or reject the request"),
        due=max(dues, key=lambda due: due.at),
        claim="015",
    )


def _latest_next_reading(case: B1Facts, delivered: datetime, rules: Rulebook) -> date:
    """Meters are read every month, or every two."""
    is_monthly = case.supply and case.supply.billing_period == "01"
    return rules.calendar.months(1 if is_monthly else 2, delivered).day


def of_reconnecting(delivered: datetime, rules: Rulebook) -> tuple[Phrase, Due, str]:
    return phrase("Reconnect the supply"), rules.calendar.hours(_HOURS_TO_RECONNECT, delivered), "032"


def due_if_customer_refuses(incident: Incident, rules: Rulebook) -> Due | None:
    if CUSTOMER_REFUSES not in dict(incident["reasons"]):
        return None
    return rules.calendar.working_days(_DAYS_TO_ANSWER_A_REFUSAL, date.fromisoformat(incident["day"]))


def end_of_cut_contract(cut_date: date, rules: Rulebook) -> date:
    """The day on which the contract ends unless the customer pays."""
    return rules.calendar.months(_MONTHS_FROM_CUT_TO_END, cut_date).day


def _of_cancellations(case: B1Facts, rules: Rulebook) -> Iterator[Term]:
    """A reconnection counts at the hour that the distributor gives, and not when it tells us."""
    refusals = case.arrivals("refuse_cancellation")
    answers = iter(sorted([*case._moments_of("accept_cancellation"), *refusals]))
    for term in case.terms_of_cancellations(rules):
        answered_at = next(answers, None)
        if not term.due.hourly:
            yield term
        elif answered_at in refusals:  # an answer, but no reconnection
            name = phrase("Answer the request to reconnect, which it refused")
            yield replace(term, name=name, due=replace(term.due, hourly=False), done=answered_at)
        else:
            yield replace(term, done=answered_at)


def _of_incidents(case: B1Facts, rules: Rulebook) -> Iterator[Term]:
    """Once the supply is cut, an incident that we never answered no longer matters."""
    for term in case.terms_of_incidents(rules):
        if term.done or not case.cut_date:
            yield term


def _of_payment(case: B1Facts, rules: Rulebook) -> Iterator[Term]:
    if paid_at := case.paid_at:
        refused_before = [at for at in case.arrivals("refuse_cancellation") if at < paid_at]
        yield Term(
            key="reconnection",
            name=phrase("Ask for the reconnection") if case.is_cut else phrase("Ask for the cancellation"),
            party=RETAILER,
            due=rules.calendar.hours(_HOURS_TO_ASK_FOR_RECONNECTION, paid_at),
            basis=_PAYMENT_BASIS,
            done=case.delivery(case.cancel_step, len(refused_before)),
        )


def _of_doubts(case: B1Facts, rules: Rulebook) -> Iterator[Term]:
    """If the payment is of this debt, our 12 hours are already running."""
    if doubts := case._open_doubts:
        paid_at = min(datetime.fromisoformat(doubt["paid_at"]) for doubt in doubts)
        yield Term(
            key="doubt",
            name=phrase("Say whether the payment settles this debt"),
            party=RETAILER,
            due=rules.calendar.hours(_HOURS_TO_ASK_FOR_RECONNECTION, paid_at),
            basis=_PAYMENT_BASIS,
        )


TERMS = (
    ContractRequest.terms_of_answer,
    _of_cancellations,
    _of_incidents,
    ContractRequest.terms_of_activation,
    _of_payment,
    _of_doubts,
)
