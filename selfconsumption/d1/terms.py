"""The deadlines of a D1. Ours count from its date, never from the day on which we read it."""

from collections.abc import Iterator
from datetime import datetime

from portal.cases.checks import OWN_RULE
from portal.cases.flow import DISTRIBUTOR, RETAILER, Term
from portal.phrases import phrase
from portal.supplies.rulebook import Rulebook
from selfconsumption import motives
from selfconsumption.d1._facts import ACCEPTED, FORMAT_DAYS, INFORMED, REJECTED, NoticeCase

BASIS = "CNMC D1 §6"
_DAYS_TO_ANNUL = 5
# The longest that an M1 can take: a date 30 days ahead, and an incident of 30 more.
_DAYS_OF_AN_M1 = 60


def _rejected_at(case: NoticeCase) -> datetime | None:
    return case.delivery("02")


def _of_objecting(case: NoticeCase, rules: Rulebook) -> Iterator[Term]:
    if not case.asks_for_answer:
        return
    due = case.objection_due(rules)
    accepted_at = case.request_delivered_at
    # An M1 after the term is no late answer: silence had answered by then.
    accepted_in_time = accepted_at if accepted_at and accepted_at <= due.at else None
    yield Term(
        key="objection",
        name=phrase("Reject or accept the notice"),
        party=RETAILER,
        due=due,
        basis=BASIS,
        done=_rejected_at(case) or accepted_in_time,
        on_expiry="end_objection",
    )


def _of_activating_after_silence(case: NoticeCase, rules: Rulebook) -> Iterator[Term]:
    if case._awaits_m2 and case.state not in (ACCEPTED, REJECTED):
        yield Term(
            key="m2",
            name=phrase("Activate it with an M2"),
            party=DISTRIBUTOR,
            due=rules.calendar.working_days(rules[motives.M2_DAYS], case.objection_due(rules).day),
            basis="CNMC M2 §6",
            done=case.settled_at,
            on_expiry="miss_activation",
            claim="077",
        )


def _of_ending_our_request(case: NoticeCase, rules: Rulebook) -> Iterator[Term]:
    """The M1 has the legal terms. This one keeps the notice in view whatever becomes of that case."""
    if case.state == ACCEPTED and case.request_delivered_at:
        yield Term(
            key="request",
            name=phrase("Activate or reject our M1"),
            party=DISTRIBUTOR,
            due=rules.calendar.calendar_days(_DAYS_OF_AN_M1, case.request_delivered_at),
            basis=OWN_RULE,
        )


def _of_rejecting_for_format(case: NoticeCase, rules: Rulebook) -> Iterator[Term]:
    if case.fails_checks and not case.let_through and case.dated:
        yield Term(
            key="format",
            name=phrase("Reject it for its format or content"),
            party=RETAILER,
            due=rules.calendar.working_days(FORMAT_DAYS, case.dated),
            basis=BASIS,
            done=_rejected_at(case) or case.request_delivered_at,
            on_expiry="end_checks",
            outlives=case.state == INFORMED,
        )


def _of_collective(case: NoticeCase, rules: Rulebook) -> Iterator[Term]:
    due = case.collective_due(rules)
    if due and case.state != REJECTED:
        yield Term(
            key="collective",
            name=phrase("Send the M1, or the collective's change lapses"),
            party=RETAILER,
            due=due,
            basis="CNMC D1 §4.3",
            done=case.request_delivered_at,
            on_expiry="lapse",
        )


def _of_annulling(case: NoticeCase, rules: Rulebook) -> Iterator[Term]:
    if rejected_at := _rejected_at(case):
        yield Term(
            key="annulment",
            name=phrase("Annul the notice"),
            party=DISTRIBUTOR,
            due=rules.calendar.working_days(_DAYS_TO_ANNUL, rejected_at),
            basis=BASIS,
            done=case.arrived("annul"),
            claim="074",
        )


TERMS = (
    _of_objecting,
    _of_activating_after_silence,
    _of_ending_our_request,
    _of_rejecting_for_format,
    _of_collective,
    _of_annulling,
)
