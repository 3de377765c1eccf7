"""What would make the distributor reject a B1, and the legal guards on cutting a supply.

The lists at the end say which run when.
"""

from collections.abc import Iterable, Iterator
from datetime import date, datetime

from django import forms
from django.contrib.auth.models import User
from django.utils.translation import gettext_lazy as _
from stdnum import iban

from portal.cases import _surroundings
from portal.cases.checks import OWN_RULE, Finding, Level, confirm, refuse, warn
from portal.cases.moves import Move
from portal.cases.roles import is_supervisor
from portal.cnmc import labels
from portal.cnmc.calendar import day_of
from portal.cnmc.fields import DateField
from portal.contracts import _facts
from portal.phrases import phrase
from portal.requests.contracting import ContractRequest
from portal.requests.electricity import checks as electricity
from portal.supplies.models import SupplyPoint
from portal.supplies.options import Option
from portal.supplies.rulebook import Rulebook
from switching.b1 import _debt_checks
from switching.b1._days import DAYS_WITHOUT_SERVICE as DAYS_WITHOUT_SERVICE
from switching.b1._days import may_cut_on, next_day_to_cut
from switching.b1._debt_checks import would_cut as _would_cut
from switching.b1._facts import (
    CUT,
    END_OF_ACTIVITY,
    END_OF_CONTRACT,
    FOR_NON_PAYMENT,
    PROTECTING,
    UNPAID,
    B1Facts,
)

# For programs. The guards use `PROTECTING`, which adds the social tariff.
PROTECTED = {"32", "34", "83", "G4"}
# The working days ahead with which each motive must be asked for.
NOTICE_DAYS = {END_OF_ACTIVITY: 5, END_OF_CONTRACT: 15, CUT: 0, UNPAID: 5}
# The rejection that another request gets while a B1 with each motive is under way.
IN_COURSE = {
    ("B1", END_OF_ACTIVITY): "B5",
    ("B1", END_OF_CONTRACT): "B6",
    ("B1", CUT): "B7",
    ("B1", UNPAID): "B8",
}


VULNERABLE_UNTIL = Option(
    "vulnerable_until", date(2026, 12, 31), DateField(label=_("Vulnerable consumers cannot be cut until"))
)
TWO_PEOPLE = Option(
    "two_people",
    False,
    forms.BooleanField(
        label=_("Cuts and terminations for non-payment need a second person, a supervisor"), required=False
    ),
)


# Dates.


def end_of_notice(motive: str, rules: Rulebook) -> date:
    return rules.calendar.working_days(NOTICE_DAYS[motive], rules.today).day


def earliest_date(motive: str, rules: Rulebook) -> date:
    day = end_of_notice(motive, rules)
    return next_day_to_cut(day, rules) if motive in FOR_NON_PAYMENT else day


# The guards on motives 03 and 04.


def _essential_supply(request: B1Facts, move: Move) -> Iterator[Finding]:
    if not _would_cut(request):
        return
    contract = move.contract()
    supply = contract.supply
    is_still_essential = supply.essential_until and move.rules.today <= supply.essential_until
    if supply.essential or is_still_essential:
        text = phrase("This is an essential supply.")
    elif contract.essential_from:
        text = phrase("This supply becomes essential on %(day)s.", day=contract.essential_from)
    else:
        return
    remedy = phrase("An essential supply is never cut. Pursue the debt by other means.")
    if _facts.ESSENTIAL in contract.disputed:
        remedy = phrase("Our sources disagree on that, so it stays protected until a supervisor settles it.")
    yield refuse("32", text, remedy, basis="32 · Ley 24/2013 art. 52.4; RD 88/2026 art. 53")


def _disputed_holder(request: B1Facts, move: Move) -> Iterator[Finding]:
    if _would_cut(request) and _facts.HOLDER in move.contract().disputed:
        yield refuse(
            "03",
            phrase("A supply is not cut while it is unclear whose home it is."),
            phrase("Settle the conflict on the supply point's page."),
        )


def _vulnerable_consumer(request: B1Facts, move: Move) -> Iterator[Finding]:
    if not (_would_cut(request) and move.contract().supply.vulnerable):
        return
    basis = "D1 · RDL 8/2021 art. 4; RDL 7/2026"
    last_day_of_ban = move.rules[VULNERABLE_UNTIL]
    if move.rules.today <= last_day_of_ban:
        yield refuse(
            "vulnerable",
            phrase("A vulnerable consumer cannot be cut until after %(day)s.", day=last_day_of_ban),
            phrase("Wait, or correct the supply point if the customer is not vulnerable."),
            basis=basis,
        )
    else:
        yield Finding(
            Level.SUPERVISOR,
            "vulnerable",
            phrase("The customer is a vulnerable consumer."),
            phrase("A supervisor must confirm it."),
            basis,
        )


def _already_cut(request: B1Facts, move: Move) -> Iterator[Finding]:
    if request.topic == CUT and request.supply and move.contract().supply.status == SupplyPoint.Status.CUT:
        yield refuse(
            "35",
            phrase("The supply is already cut."),
            phrase("To end its contract, use motive 04 (termination for non-payment)."),
        )


def _forbidden_day(request: B1Facts, move: Move) -> Iterator[Finding]:
    rules = move.rules
    day = request.requested_date
    if _would_cut(request) and day and day >= rules.today and not may_cut_on(day, rules):
        yield refuse(
            "day",
            phrase(
                "No supply may be cut on a holiday, a day without customer service, or the eve of either."
            ),
            phrase("The next allowed date is %(day)s.", day=next_day_to_cut(day, rules)),
            basis="RD 88/2026 art. 47.2",
        )


def _protection_reported(request: B1Facts, move: Move) -> Iterator[Finding]:
    """In any rejection on the supply point, whoever filed the request. A later cut shows that it ended."""
    if not _would_cut(request):
        return
    others = [other for other in _surroundings.cases_on(request.cups20) if other.pk != request.pk]
    unopposed = [other for other in others if isinstance(other, B1Facts) and not other.protections_reported]
    cuts = [other._accepted_at for other in unopposed if other.cut_date]
    last_cut_at = max(filter(None, cuts), default=None)
    latest: dict[str, tuple[datetime, str]] = {}
    for other in others:
        rejections = other.arrivals("reject", "reject_in_field")
        if not rejections or (last_cut_at and last_cut_at > rejections[-1]):
            continue
        for code in dict(other.reasons).keys() & PROTECTING:
            latest[code] = max(latest.get(code, (rejections[-1], "")), (rejections[-1], str(other)))
    for code, (rejected_at, name) in sorted(latest.items()):
        text = phrase(
            "The distributor rejected %(request)s on %(day)s: %(reason)s.",
            request=name,
            day=day_of(rejected_at),
            reason=labels.table("27").get(code, code),
        )
        yield confirm(code, text, phrase("Go ahead only if that protection has ended."))


def _open_claims(request: B1Facts, move: Move) -> Iterator[Finding]:
    if not _would_cut(request):
        return
    for other in request.siblings():
        if other.process == "R1":
            yield confirm(
                f"claim {other.code}",
                phrase("Claim %(code)s is open on this supply point.", code=other.code),
                phrase("Wait for its outcome, or confirm that it has nothing to do with the debt."),
                basis="Ley 10/2025 arts. 4.4, 13.8",
            )


def _second_person(request: B1Facts, move: Move) -> Iterator[Finding]:
    if request.topic not in FOR_NON_PAYMENT or not move.rules[TWO_PEOPLE]:
        return
    is_another_supervisor = move.by and is_supervisor(move.by) and move.by.pk not in request.editors
    if not is_another_supervisor:
        yield Finding(
            Level.WAIT,
            "two people",
            phrase("A supervisor other than its author must approve it."),
            phrase("It will wait on Today until one does."),
            "Control interno",
        )


# The rejections of any motive.


def _prepared_for_another(request: B1Facts, move: Move) -> Iterator[Finding]:
    """A request that is edited or copied after a change of holder would act on the newcomer's home."""
    former = request.values.get("prepared_for")
    if not former or request.values.get("debtor"):
        return
    text = phrase("It was prepared for %(former)s, who is not the holder now.", former=former)
    if request.topic in FOR_NON_PAYMENT:
        remedy = phrase("Go ahead only if the debt is the present holder's.")
        yield confirm("debtor", text, remedy, basis=OWN_RULE)
    else:
        remedy = phrase("Check that the present holder's contract is to end.")
        yield warn("debtor", text, remedy, basis=OWN_RULE)


def _missing_phone(request: B1Facts, move: Move) -> Iterator[Finding]:
    if request.topic == END_OF_ACTIVITY:
        yield from electricity.phone_checks(request)


def _bad_account(request: B1Facts, move: Move) -> Iterator[Finding]:
    account = request.values.get("iban")
    if account and not iban.is_valid(account):
        yield refuse("IBAN", phrase("The IBAN's check digits do not match."), phrase("Correct the IBAN."))


def _too_soon(request: B1Facts, move: Move) -> Iterator[Finding]:
    motive = request.topic
    day = request.requested_date
    if not day:
        return
    moved_to = end_of_notice(motive, move.rules)
    if move.rules.today <= day < moved_to:
        yield warn(
            "notice",
            phrase(
                "The notice is under %(count)s working days, so the distributor will move it to %(day)s.",
                count=NOTICE_DAYS[motive],
                day=moved_to,
            ),
            phrase("Choose %(day)s or later to keep your date.", day=earliest_date(motive, move.rules)),
            basis="CNMC B1 §6",
        )


def _other_requests(request: B1Facts, move: Move) -> Iterator[Finding]:
    may_replace_a_cut = request.topic in (END_OF_ACTIVITY, UNPAID)
    for other in request._rivals():
        if other.state in other.spec.closed:  # it is open only for us
            continue
        if may_replace_a_cut and isinstance(other, B1Facts):
            yield _over_another_b1(request, other)
        elif isinstance(other, ContractRequest):
            yield from _unless_exempt(request, [electricity.in_course(other, move.rules)])


def _unmanaged_requests(request: B1Facts, move: Move) -> Iterator[Finding]:
    return _unless_exempt(request, electricity.unmanaged_request_checks(request, move))


def _unless_exempt(request: B1Facts, findings: Iterable[Finding]) -> Iterator[Finding]:
    """An end of activity does not wait for a withdrawal (table 27)."""
    return (finding for finding in findings if (finding.key, request.topic) != ("D7", END_OF_ACTIVITY))


def _over_another_b1(request: B1Facts, other: B1Facts) -> Finding:
    """Motives 01 and 04 may be filed over a cut, and over nothing else (CNMC B1 §4.3)."""
    if request.topic == UNPAID and other.paid_at:
        return refuse(
            "B7",
            phrase("The customer has paid the debt of cut %(code)s.", code=other.code),
            phrase("Discard this request."),
        )
    if not other.topic:
        return confirm(
            "B5–B8",
            phrase("Request %(request)s is still under way on this supply point.", request=other),
            phrase("It was filed elsewhere. Go ahead only if it is a cut."),
        )
    if other.is_cut:
        return warn(
            "supersedes",
            phrase("It takes the place of the cut %(code)s.", code=other.code),
            phrase("The cut ends when this request is activated."),
            basis="CNMC B1 §4.3",
        )
    return electricity.in_course(other)


# Those whose answer can change while the request waits in the outbox.
AT_DELIVERY = (
    electricity.supply_checks,
    electricity.holder_checks,
    electricity.requested_date_checks,
    _unmanaged_requests,
    _debt_checks.debtor,
    _debt_checks.payments,
    _debt_checks.demand_dates,
    _essential_supply,
    _disputed_holder,
    _vulnerable_consumer,
    _already_cut,
    _forbidden_day,
    _protection_reported,
    _open_claims,
    _other_requests,
)
AT_SUBMISSION = (
    *AT_DELIVERY,
    _prepared_for_another,
    _missing_phone,
    _bad_account,
    _too_soon,
    _second_person,
)
_PROTECTING_THE_HOME = (_essential_supply, _vulnerable_consumer, _protection_reported, _open_claims)
_AT_KEEPING_THE_DEBT = (_debt_checks.open_doubts,)


def at_delivery(request: B1Facts, rules: Rulebook) -> Iterator[Finding]:
    """What `AT_DELIVERY` finds, outside a move."""
    return Move(request, rules).findings_of(AT_DELIVERY)


def at_submission(request: B1Facts, rules: Rulebook, by: User | None) -> Iterator[Finding]:
    """What `AT_SUBMISSION` finds, outside a move."""
    return Move(request, rules, by).findings_of(AT_SUBMISSION)
