"""The rejections (table 27) that any electricity request can foresee.

Those that take a case and a move can be listed in a `Process` as they are.
"""

from collections.abc import Iterator
from datetime import date, timedelta

from portal.cases import _surroundings, registry
from portal.cases.checks import OWN_RULE, Finding, confirm, refuse, warn
from portal.cases.models import Case
from portal.cases.models._stored import _FORGOTTEN_AFTER
from portal.cases.moves import Move
from portal.cnmc import _holders
from portal.contracts import _facts, reading
from portal.contracts._meanings import rejection_while_leaving
from portal.phrases import phrase
from portal.requests.contracting import ContractRequest
from portal.requests.flow import Request
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook

FURTHEST_DAYS = 30
# What these checks, and the customer's node of a request, read of the contract record.
FACTS_READ = (_facts.STATUS, _facts.CUT, _facts.LEAVING, _facts.HOLDER, *_facts.CUSTOMERS_FACTS)
# Shown where we cannot tell which it would be, as for a request that was filed elsewhere.
_ANY_IN_COURSE = "B5–B8"
# For a process that has no code of its own.
_OTHER_IN_COURSE = "I8"
# With no news for this long, the end of a request that was filed elsewhere may have gone to that system.
_SURE_FOR = timedelta(days=30)


def standing(case: Case, move: Move | None) -> reading.Standing:
    """The contract record of the case's supply point, as it is at this move."""
    assert case.supply
    return move.contract() if move else reading.standing(case.supply, Rulebook.current())


def supply_checks(case: Request, move: Move | None = None) -> Iterator[Finding]:
    """Rejections 11, 38 and 39: the supply point is not ours, or is leaving."""
    supply = standing(case, move).supply if case.supply else None
    if not supply or not supply.is_ours:
        yield _not_ours(supply)
    elif supply.leaving_date:
        yield refuse(
            rejection_while_leaving(supply.leaving_process),
            phrase("A switch to another retailer is announced for %(day)s.", day=supply.leaving_date),
            phrase("Wait until the switch is activated or called off."),
        )


def _not_ours(supply: SupplyPoint | None) -> Finding:
    if not supply:
        text = phrase("This CUPS is not among our supply points.")
    elif supply.status == SupplyPoint.Status.PROSPECT:
        text = phrase("This supply point is not ours yet.")
    else:
        text = phrase("This supply point is no longer ours.")
    return refuse("11", text, phrase("Only its present retailer can ask for this."))


def _unknown_holder() -> Finding:
    """The distributor has given an erased customer's supply back without naming its holder."""
    return refuse(
        "erased",
        phrase("The last holder's personal data has been erased, so we do not know who the holder is."),
        phrase("Press “Correct the holder” on the supply point's page, and enter the present one."),
        basis=OWN_RULE,
    )


def holder_checks(case: Request, move: Move | None = None) -> Iterator[Finding]:
    """Rejections 36 and 03: the NIF is not valid, or is not the holder's."""
    if not case.supply:
        return
    contract = standing(case, move)
    customer = contract.supply.customer
    if customer.erased_at:
        yield _unknown_holder()
        return
    if _facts.HOLDER in contract.disputed:
        yield confirm(
            "holder",
            phrase("Our sources disagree on who the holder is."),
            phrase("Settle the conflict on the supply point's page, or confirm that it is this person."),
            basis=OWN_RULE,
        )
    is_person = _holders.kind_of(customer.nif) == _holders.Kind.PERSON
    if not customer.name or (is_person and not customer.name_parts[1]):
        yield refuse(
            "name",
            phrase("The holder's name is missing or lacks a surname."),
            phrase("Correct the customer."),
            basis=OWN_RULE,
        )
    if not customer.other_document and not _holders.is_acceptable(customer.nif):
        yield refuse(
            "36",
            phrase("The holder's NIF, %(nif)s, is not valid.", nif=customer.nif),
            phrase("Correct the customer's NIF."),
        )
    named = case.values.get("holder", customer.nif)
    if named != customer.nif:
        yield refuse(
            "03",
            phrase(
                "The request names %(named)s, but the holder is %(holder)s.", named=named, holder=customer.nif
            ),
            phrase("Check that this is the right supply point, then edit and save the request."),
        )
    last = _last_answered(case)
    if last and "03" in dict(last.reasons) and last.values.get("holder") == customer.nif:
        yield confirm(
            "03",
            phrase(
                "The distributor rejected request %(code)s because this NIF is not its holder's.",
                code=last.code,
            ),
            phrase("Correct the customer, or confirm that the distributor has corrected its records."),
        )


def _last_answered(case: Request) -> Request | None:
    """Of the other requests on its CUPS."""
    others = [other for other in reversed(_surroundings.cases_on(case.cups20)) if other.pk != case.pk]
    return next((other for other in others if isinstance(other, Request) and other.received), None)


def phone_checks(case: Request, move: Move | None = None) -> Iterator[Finding]:
    """Rejection 58: there is no phone."""
    if not case.values.get("phone"):
        yield refuse(
            "58",
            phrase("A contact phone is missing."),
            phrase("Add a phone at which the distributor can reach the customer."),
        )


def requested_date_checks(case: ContractRequest, move: Move) -> Iterator[Finding]:
    """`date_checks` of the date that the request asks for."""
    return date_checks(case.requested_date, move.rules)


def date_checks(day: date | None, rules: Rulebook) -> Iterator[Finding]:
    """Rejections 46 and C5: the date is past, or too far away."""
    if not day:
        return
    furthest = rules.today + timedelta(days=FURTHEST_DAYS)
    if day < rules.today:
        yield refuse("46", phrase("The date is in the past."), phrase("Choose today or a later day."))
    if day > furthest:
        yield refuse(
            "C5",
            phrase("The date is more than 30 calendar days away."),
            phrase("Choose %(day)s or an earlier day.", day=furthest),
        )


def unmanaged_request_checks(case: Request, move: Move) -> Iterator[Finding]:
    """What is under way on the supply point besides its open requests.

    That is another retailer's withdrawal, a reinstatement, or a request of ours activated for a later day.
    """
    for other in _surroundings.cases_on(case.cups20):
        if other.is_open and (code := other._rejects_others_with()):
            yield _under_way(other, code, move.rules)
        elif isinstance(other, ContractRequest) and other.pk != case.parent_id:
            yield from _activated_ahead(other, move.rules)


def _activated_ahead(other: ContractRequest, rules: Rulebook) -> Iterator[Finding]:
    day = other.activation_date if other.spec.is_inferred and other.is_ours else None
    if day and day > rules.today:
        text = phrase("Request %(request)s takes effect on %(day)s.", request=other, day=day)
        yield refuse(_in_course_code(other), text, phrase("Wait until that day."))


def in_course(other: Request, rules: Rulebook | None = None) -> Finding:
    """The rejection because `other` is still under way on the same supply point.

    With `rules`, one that may have ended unseen stands less firmly in the way.
    """
    return _under_way(other, _in_course_code(other), rules)


def _under_way(other: Case, code: str, rules: Rulebook | None) -> Finding:
    text = phrase("Request %(request)s is still under way on this supply point.", request=other)
    news = other.arrivals() if other.spec.is_inferred and not other.is_ours else []
    silence = rules.now - news[-1] if rules and news else timedelta(0)
    if silence > _FORGOTTEN_AFTER:
        return warn(code, text, phrase("It has had no news for half a year, so it has probably ended."))
    # We may have answered it from another system.
    only_asks_us = other.we_reject and other.state == other.spec.initial
    if silence > _SURE_FOR or only_asks_us:
        return confirm(code, text, phrase("Go ahead only if you know that it has ended."))
    return refuse(code, text, phrase("Wait until it ends, or cancel it first."))


def _in_course_code(other: Request) -> str:
    namesakes = [
        entry.model for entry in registry.PROCESSES.values() if entry.model.spec.name == other.process
    ]
    tables = [model.in_course_rejections for model in (type(other), *namesakes) if issubclass(model, Request)]
    for codes in tables:
        if code := codes.get(other.topic) or codes.get(""):
            return code
    return _ANY_IN_COURSE if any(tables) else _OTHER_IN_COURSE
