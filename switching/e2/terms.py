"""The deadlines of a reinstatement. Both are our reading."""

from collections.abc import Iterator

from portal.cases.flow import DISTRIBUTOR, RETAILER, Term
from portal.cnmc.calendar import day_of
from portal.phrases import phrase
from portal.supplies.rulebook import Rulebook
from switching._electricity import options
from switching._electricity import terms as shared
from switching.e2 import messages
from switching.e2._facts import E2Facts

_BASIS = shared.inferred("E2")


def _of_answering(case: E2Facts, rules: Rulebook) -> Iterator[Term]:
    if asked_at := case.arrived("enquire"):
        yield Term(
            key="enquiry",
            name=phrase("Agree to the reinstatement, or refuse it"),
            party=RETAILER,
            due=rules.calendar.working_days(rules[options.ENQUIRY_DAYS], asked_at),
            basis=_BASIS,
            done=case._answered_at,
        )


def _of_the_outcome(case: E2Facts, rules: Rulebook) -> Iterator[Term]:
    agreed_at = case.delivery(messages._YES) or case.arrived("hear_yes")
    if not agreed_at:
        return
    is_still_ahead = case.foreseen_date and case.foreseen_date >= day_of(agreed_at)
    due = shared.report_due(case, case.foreseen_date if is_still_ahead else None, rules, since=agreed_at)
    assert due
    yield Term(
        key="activation",
        name=phrase("Report the activation"),
        party=DISTRIBUTOR,
        due=due,
        basis=_BASIS,
        done=case.arrived("take_back", "give_back", "fail", "call_off"),
        claim="081",
    )


TERMS = (_of_answering, _of_the_outcome)
