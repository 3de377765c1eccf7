"""What would make the distributor reject a B1, and the legal guards on cutting a supply."""

from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING, Any

from django import forms
from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext_lazy as _
from stdnum import iban

from portal.cases import electricity
from portal.cases.checks import Finding, Level, confirm, refuse, warn
from portal.cases.contracting import ContractRequest
from portal.cases.roles import is_supervisor
from portal.cnmc import labels
from portal.cnmc.calendar import DAY
from portal.cnmc.fields import DateField
from portal.phrases import phrase
from portal.supplies.models import SupplyPoint
from portal.supplies.options import Option
from portal.supplies.rulebook import Rulebook

if TYPE_CHECKING:
    from switching.b1.flow import B1

END_OF_ACTIVITY, END_OF_CONTRACT, CUT, UNPAID = "01", "02", "03", "04"
FOR_NON_PAYMENT = (CUT, UNPAID)
# Rejections that say that the supply may not be cut: essential, court order, energy poverty, vital minimum.
PROTECTED = {"32", "34", "83", "G4"}
NOTICE_DAYS = {END_OF_ACTIVITY: 5, END_OF_CONTRACT: 15, CUT: 0, UNPAID: 5}


def _leaves_a_day_to_cut(days: list[str]) -> None:
    if all(str(day) in days or str(day + 1) in days for day in range(5)):
        raise forms.ValidationError(_("That would leave no day on which a supply could be cut."))


VULNERABLE_UNTIL = Option(
    "vulnerable_until", date(2026, 12, 31), DateField(label=_("Vulnerable consumers cannot be cut until"))
)
DAYS_WITHOUT_SERVICE = Option(
    "days_without_service",
    ["5", "6"],
    forms.MultipleChoiceField(
        label=_("Days without customer service"),
        choices=[(str(number), name) for number, name in WEEKDAYS.items()],
        widget=forms.CheckboxSelectMultiple,
        validators=[_leaves_a_day_to_cut],
        required=False,
    ),
)
TWO_PEOPLE = Option(
    "two_people",
    False,
    forms.BooleanField(
        label=_("Cuts and terminations for non-payment need a second person, a supervisor"), required=False
    ),
)


def may_cut_on(day: date, rules: Rulebook) -> bool:
    closed = rules[DAYS_WITHOUT_SERVICE]
    return not any(
        rules.calendar.is_holiday(each) or str(each.weekday()) in closed for each in (day, day + DAY)
    )


def next_day_to_cut(day: date, rules: Rulebook) -> date:
    return next((later for n in range(366) if may_cut_on(later := day + DAY * n, rules)), day)


def end_of_notice(motive: str, rules: Rulebook) -> date:
    return rules.calendar.working_days(NOTICE_DAYS[motive], rules.today).day


def earliest_date(motive: str, rules: Rulebook) -> date:
    day = end_of_notice(motive, rules)
    return next_day_to_cut(day, rules) if motive in FOR_NON_PAYMENT else day


def at_delivery(request: "B1", rules: Rulebook) -> Iterator[Finding]:
    """The checks whose answer can change while the request waits in the outbox."""
    yield from electricity.supply_checks(request)
    yield from electricity.holder_checks(request)
    yield from electricity.date_checks(request.requested_date, rules)
    if request.topic in FOR_NON_PAYMENT and request.supply:
        yield from _guards(request, request.supply, rules)


def at_submission(request: "B1", rules: Rulebook, by: Any) -> Iterator[Finding]:
    yield from at_delivery(request, rules)
    motive, day = request.topic, request.requested_date
    if motive == END_OF_ACTIVITY:
        yield from electricity.phone_checks(request)
    if (account := request.values.get("iban")) and not iban.is_valid(account):
        yield refuse("IBAN", phrase("The IBAN's check digits do not match."), phrase("Correct the IBAN."))
    if day and rules.today <= day < (moved := end_of_notice(motive, rules)):
        text = phrase(
            "The notice is under %(count)s working days, so the distributor will move it to %(day)s.",
            count=NOTICE_DAYS[motive],
            day=moved,
        )
        yield warn(
            "notice",
            text,
            phrase("Choose %(day)s or later to keep your date.", day=earliest_date(motive, rules)),
            basis="CNMC B1 §6",
        )
    for other in request.siblings():
        may_override = other.process == "B1" and motive in (END_OF_ACTIVITY, UNPAID)
        if may_override and motive == UNPAID and other.paid_at:
            text = phrase("The customer has paid the debt of cut %(code)s.", code=other.code)
            yield refuse("B7", text, phrase("Discard this request."))
        elif may_override and not other.topic:
            text = phrase("Request %(request)s is still under way on this supply point.", request=other)
            yield confirm("B5–B8", text, phrase("It was filed elsewhere. Go ahead only if it is a cut."))
        elif may_override and other.topic == CUT:
            text = phrase("It takes the place of the cut %(code)s.", code=other.code)
            yield warn(
                "supersedes",
                text,
                phrase("The cut ends when this request is activated."),
                basis="CNMC B1 §4.3",
            )
        elif isinstance(other, ContractRequest):
            yield electricity.in_course(other)
    if (
        motive in FOR_NON_PAYMENT
        and rules[TWO_PEOPLE]
        and not (is_supervisor(by) and by.pk not in request.editors)
    ):
        text = phrase("A supervisor other than its author must approve it.")
        yield Finding(
            Level.WAIT, "two people", text, phrase("It will wait on Today until one does."), "Control interno"
        )


def _guards(request: "B1", supply: SupplyPoint, rules: Rulebook) -> Iterator[Finding]:
    if supply.essential or rules.today <= (supply.essential_until or date.min):
        remedy = phrase("An essential supply is never cut. Pursue the debt by other means.")
        yield refuse(
            "32",
            phrase("This is an essential supply."),
            remedy,
            basis="32 · Ley 24/2013 art. 52.4; RD 88/2026 art. 53",
        )
    if supply.vulnerable:
        until, basis = rules[VULNERABLE_UNTIL], "RDL 8/2021 art. 4; RDL 7/2026"
        if rules.today <= until:
            text = phrase("A vulnerable consumer cannot be cut until after %(day)s.", day=until)
            yield refuse(
                "vulnerable",
                text,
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
    if request.topic == CUT and supply.status == SupplyPoint.Status.CUT:
        yield refuse(
            "35", phrase("The supply is already cut."), phrase("To end its contract, use motive 04.")
        )
    if (day := request.requested_date) and day >= rules.today and not may_cut_on(day, rules):
        text = phrase(
            "No supply may be cut on a holiday, a day without customer service, or the eve of either."
        )
        yield refuse(
            "day",
            text,
            phrase("The next allowed date is %(day)s.", day=next_day_to_cut(day, rules)),
            basis="RD 88/2026 art. 47.2",
        )
    earlier = request.all().filter(cups20=request.cups20, topic__in=FOR_NON_PAYMENT).order_by("-opened_at")
    last = next((other for other in earlier if other.received), None)
    for code in sorted(PROTECTED & dict(last.reasons).keys()) if last else ():
        text = phrase("The last cut was rejected: %(reason)s.", reason=labels.table("27").get(code, code))
        yield confirm(code, text, phrase("Go ahead only if that protection has ended."))
    for claim in request.siblings():
        if claim.process == "R1":
            text = phrase("Claim %(code)s is open on this supply point.", code=claim.code)
            remedy = phrase("Wait for its outcome, or confirm that it has nothing to do with the debt.")
            yield confirm(f"claim {claim.code}", text, remedy, basis="Ley 10/2025 arts. 4.4, 13.8")
