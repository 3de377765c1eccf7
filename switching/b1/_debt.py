"""The debt behind a cut, and whether a payment is of that debt."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from enum import Enum

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.cases.models import Case, Event
from portal.cnmc.calendar import day_of
from portal.contracts.models import Payment
from portal.supplies.options import Option
from portal.supplies.rulebook import Rulebook
from portal.text import reference_key
from switching.b1._facts import B1Facts

RECENT_PAYMENT_DAYS = Option(
    "recent_payment_days",
    30,
    forms.IntegerField(
        label=_("Days after a payment in which a cut needs a reason"),
        min_value=0,
        max_value=365,
        help_text=_("Unless the request gives a payment demand that is later than the payment."),
    ),
)


class Bearing(Enum):
    """What a payment means for one debt."""

    PAYS = "pays"
    # Only a person can tell.
    DOUBTFUL = "doubtful"
    UNRELATED = "unrelated"


@dataclass(frozen=True)
class Debt:
    holder_id: int | None
    # As `reference_key` gives it. Blank if the request names none.
    reference: str
    demand_date: date | None
    # When the request, or the first of those that it is a copy of, was drafted.
    drafted_at: datetime
    # The ids of those that it is a copy of.
    originals: tuple[int, ...]

    @classmethod
    def of(cls, request: B1Facts) -> "Debt":
        originals = _originals_of(request)
        events = Event.objects.filter(case__in=[request.pk or 0, *originals], action="prepare")
        return cls(
            holder_id=request.contract_holder_id,
            reference=reference_key(request.debt_reference),
            demand_date=request.demand_date,
            drafted_at=min([request.opened_at, *events.values_list("at", flat=True)]),
            originals=originals,
        )

    def bearing_of(self, payment: Payment, rules: Rulebook, *, has_just_come: bool = False) -> Bearing:
        paid_reference = reference_key(payment.reference)
        if self.reference and paid_reference == self.reference:
            return Bearing.PAYS
        if self.demand_date and payment.day < self.demand_date:
            return Bearing.UNRELATED

        recent = timedelta(days=rules[RECENT_PAYMENT_DAYS])
        # Banks and lists lag, so a payment may be dated a little before a request that did not know of it.
        was_unknown = has_just_come or payment.recorded_at > self.drafted_at
        is_news = was_unknown and payment.day >= day_of(self.drafted_at) - recent
        is_holders = payment.customer_id == self.holder_id
        if was_unknown and self.demand_date and is_holders and not is_news:  # it may answer the demand
            return Bearing.DOUBTFUL
        if is_news:
            is_for_another_debt = self.reference and paid_reference
            return Bearing.PAYS if is_holders and not is_for_another_debt else Bearing.DOUBTFUL
        return Bearing.DOUBTFUL if is_holders and payment.day >= rules.today - recent else Bearing.UNRELATED

    def is_that_of(self, paid: B1Facts) -> bool:
        """Whether it is the debt of an earlier request, which a payment settled."""
        assert paid.paid_at
        if self.reference and paid.debt_reference:
            return self.reference == reference_key(paid.debt_reference)
        if self.demand_date and self.demand_date > day_of(paid.paid_at):
            return False
        has_same_demand = bool(self.demand_date) and self.demand_date == paid.demand_date
        return paid.contract_holder_id == self.holder_id and (has_same_demand or paid.pk in self.originals)


def _originals_of(request: B1Facts) -> tuple[int, ...]:
    found: list[int] = []
    original_id = request.values.get("corrects")
    while original_id and original_id not in found:
        found.append(original_id)
        original_id = Case.objects.get(pk=original_id).data.get("values", {}).get("corrects")
    return tuple(found)


def finding_key(payment: Payment) -> str:
    """Each payment is confirmed on its own, so that a reason given for one does not cover the next."""
    return f"payment {payment.pk}"
