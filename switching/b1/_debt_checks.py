"""The guards on the debt: whose it is, whether it is paid, and whether it was demanded in time."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import NamedTuple

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.cases import _surroundings
from portal.cases.checks import OWN_RULE, Finding, confirm, refuse, warn
from portal.cases.moves import Move
from portal.cases.roles import _is_program
from portal.cnmc import _holders, identifiers
from portal.cnmc.calendar import DAY, day_of
from portal.contracts._facts import HOLDER
from portal.contracts.models import Payment
from portal.phrases import Phrase, phrase
from portal.supplies.models import SupplyPoint
from portal.supplies.options import Option
from portal.supplies.rulebook import Rulebook
from switching.b1._days import next_day_to_cut
from switching.b1._debt import Bearing, Debt, finding_key
from switching.b1._facts import FOR_NON_PAYMENT, B1Facts

DEMAND_DATES_REQUIRED = Option(
    "demand_dates_required",
    False,
    forms.BooleanField(
        label=_("A main home is not cut without the dates of its payment demand and final notice"),
        required=False,
    ),
)

_SMALL_HOME_WATTS = 10_000
_SMALL_HOME_BASIS = "RD 897/2017 art. 19.4"
_LARGE_HOME_BASIS = "RD 88/2026 art. 47.1"
_MONTHS_SINCE_DEMAND = 2
_MONTHS_WITH_SOCIAL_TARIFF = 4
_DAYS_SINCE_FINAL_NOTICE = 15
# A debt takes about this long to reach a cut, so one that does so sooner may be the former holder's.
_NEW_HOLDER = timedelta(days=90)


def would_cut(request: B1Facts) -> bool:
    """Whether it would cut a supply of ours for non-payment."""
    return bool(request.supply) and request.topic in FOR_NON_PAYMENT


# Whose debt.


def debtor(request: B1Facts, move: Move) -> Iterator[Finding]:
    if not request.supply:
        return
    contract = move.contract()
    holder = contract.supply.customer.nif
    named = request.values.get("debtor")
    if named and named != identifiers.clean_nif(holder):
        yield refuse(
            "03",
            phrase(
                "The debtor, %(named)s, is not the holder, who is %(holder)s.", named=named, holder=holder
            ),
            phrase("A home is not cut for another person's debt. Check the NIF and the CUPS."),
        )
    since = contract.holder_date
    if named or not since or not would_cut(request) or HOLDER in contract.disputed:
        return
    text = phrase("The holder changed on %(day)s, and the request does not say whose debt it is.", day=since)
    remedy = phrase("Give the debtor's NIF.")
    if request.demand_date and request.demand_date < since:
        yield confirm("new holder", text, remedy, basis=OWN_RULE)
    elif move.rules.today - since < _NEW_HOLDER and not request.values.get("prepared_for"):
        yield warn("new holder", text, remedy, basis=OWN_RULE)


# Whether it is paid.


def payments(request: B1Facts, move: Move) -> Iterator[Finding]:
    if not would_cut(request):
        return
    assert request.supply
    standing = _surroundings.payments_on(request.supply.pk)
    if not standing:
        return
    debt = Debt.of(request)
    bearings = [(payment, debt.bearing_of(payment, move.rules)) for payment in standing]
    paying = [payment for payment, bearing in bearings if bearing == Bearing.PAYS]
    if paid_date := paying[0].day if paying else _day_settled(request, debt, standing):
        yield refuse(
            "paid",
            phrase("The customer paid this debt on %(day)s.", day=paid_date),
            phrase("Discard this request. If the bank returned the payment, a supervisor can void it."),
            basis=OWN_RULE,
        )
        return
    for payment, bearing in bearings:
        if bearing == Bearing.DOUBTFUL:
            yield _doubt(finding_key(payment), payment.day, payment.reference)


def _day_settled(request: B1Facts, debt: Debt, standing: list[Payment]) -> date | None:
    """A payment that names no debt is of the one whose request it stopped."""
    days = {payment.day for payment in standing}
    for other in request.all().filter(cups20=request.cups20):
        if other.paid_at and day_of(other.paid_at) in days and debt.is_that_of(other):
            return day_of(other.paid_at)
    return None


def open_doubts(request: B1Facts, move: Move) -> Iterator[Finding]:
    """To say that the debt still stands takes a reason."""
    for doubt in request._open_doubts:
        yield _doubt(doubt["key"], day_of(datetime.fromisoformat(doubt["paid_at"])), doubt["reference"])


def _doubt(key: str, day: date, reference: str) -> Finding:
    if reference:
        text = phrase("A payment of %(reference)s was recorded on %(day)s.", reference=reference, day=day)
    else:
        text = phrase("A payment was recorded on %(day)s.", day=day)
    return confirm(key, text, phrase("Go ahead only if this request's debt is still unpaid."), basis=OWN_RULE)


# Whether it was demanded in time.


class _Wait(NamedTuple):
    """A time that must run before a main home is cut."""

    key: str
    last_date: date
    text: Phrase


def demand_dates(request: B1Facts, move: Move) -> Iterator[Finding]:
    if not would_cut(request):
        return
    supply = move.contract().supply
    rules = move.rules
    is_large = _is_large(supply)
    if not _has_waits(supply):
        yield from _may_be_a_main_home(request, supply, move)
        return
    basis = _LARGE_HOME_BASIS if is_large else _SMALL_HOME_BASIS
    dates = [request.demand_date, request.final_notice_date]
    is_complete = any(dates) if is_large else all(dates)

    # Without a date, the distributor may cut it at once.
    cut_date = request.requested_date or rules.today
    for wait in _waits(request, supply, rules):
        if cut_date <= wait.last_date:
            remedy = phrase(
                "The first allowed date is %(day)s.", day=first_allowed_date(request, supply, rules)
            )
            yield refuse(wait.key, wait.text, remedy, basis=basis)
    if not is_complete:
        finding = refuse if rules[DEMAND_DATES_REQUIRED] else warn
        yield finding(
            "demand dates",
            phrase(
                "It is a main home, and the date of the payment demand or of the final notice is missing."
            ),
            phrase("Give both, so that the legal waits can be checked and proved."),
            basis=basis,
        )


def _may_be_a_main_home(request: B1Facts, supply: SupplyPoint, move: Move) -> Iterator[Finding]:
    """A clerk sees the unticked box. A program that never gave that field may not know what it means."""
    if not (move.by and _is_program(move.by)) or _is_a_companys(supply):
        return
    cut_date = request.requested_date or move.rules.today
    if any(cut_date <= wait.last_date for wait in _waits_of_main_home(request, supply, move.rules)):
        yield warn(
            "main home",
            phrase("It is not recorded as a main home. If it is one, the legal waits have not run."),
            phrase("If it is, cancel this request and correct the supply point."),
            basis=OWN_RULE,
        )


def first_allowed_date(request: B1Facts, supply: SupplyPoint, rules: Rulebook) -> date | None:
    """None if no wait applies."""
    last_dates = [wait.last_date for wait in _waits(request, supply, rules)]
    return next_day_to_cut(max(last_dates) + DAY, rules) if last_dates else None


def _is_large(supply: SupplyPoint) -> bool:
    return max(supply.powers.values(), default=0) > _SMALL_HOME_WATTS


def _is_a_companys(supply: SupplyPoint) -> bool:
    return _holders.kind_of(supply.customer.nif) in (_holders.Kind.COMPANY, _holders.Kind.FOREIGN_COMPANY)


def _has_waits(supply: SupplyPoint) -> bool:
    """Those of a small home protect only a person."""
    return supply.main_home and (_is_large(supply) or not _is_a_companys(supply))


def _waits(request: B1Facts, supply: SupplyPoint, rules: Rulebook) -> Iterator[_Wait]:
    if not _has_waits(supply):
        return iter(())
    return _waits_of_main_home(request, supply, rules)


def _waits_of_main_home(request: B1Facts, supply: SupplyPoint, rules: Rulebook) -> Iterator[_Wait]:
    return (
        _waits_of_large_home(request, rules)
        if _is_large(supply)
        else _waits_of_small_home(request, supply, rules)
    )


def _waits_of_small_home(request: B1Facts, supply: SupplyPoint, rules: Rulebook) -> Iterator[_Wait]:
    if request.demand_date:
        months = _MONTHS_WITH_SOCIAL_TARIFF if supply.vulnerable else _MONTHS_SINCE_DEMAND
        last_date = rules.calendar.months(months, request.demand_date).day
        text = phrase(
            "It is a main home, and the %(count)s months since the payment demand run until %(day)s.",
            count=months,
            day=last_date,
        )
        yield _Wait("demand", last_date, text)
    if request.final_notice_date:
        last_date = rules.calendar.working_days(_DAYS_SINCE_FINAL_NOTICE, request.final_notice_date).day
        text = phrase(
            "It is a main home, and the %(count)s working days since the final notice run until %(day)s.",
            count=_DAYS_SINCE_FINAL_NOTICE,
            day=last_date,
        )
        yield _Wait("final notice", last_date, text)


def _waits_of_large_home(request: B1Facts, rules: Rulebook) -> Iterator[_Wait]:
    """Its month of notice counts from the first that the customer was given."""
    if notices := list(filter(None, [request.demand_date, request.final_notice_date])):
        last_date = rules.calendar.months(1, min(notices)).day
        text = phrase("It is a main home, and its month of notice runs until %(day)s.", day=last_date)
        yield _Wait("demand", last_date, text)
