"""The discounts for late activations that notices bring, as billing needs them."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from django.db.models import QuerySet

from portal.cases import facts
from portal.cnmc import labels
from selfconsumption import _lists, motives
from selfconsumption.d1.flow import ANNULLED, D1
from selfconsumption.d1.messages import _NO_FIGURES, Discount


class DiscountRow(NamedTuple):
    """One discount. A number that cannot be read is kept as the text that came."""

    notice: D1
    cups: str
    customer: str
    motive: str
    invoice: str
    since: date | None
    start: date | None
    end: date | None
    days: Decimal | str
    yearly_energy: Decimal | str
    hourly_energy: Decimal | str
    power: Decimal | str


def discount_notices() -> QuerySet[D1]:
    """The notices that bring a discount and were not annulled, newest first."""
    notices = D1.all().filter(notice_tags__tag=_lists.DISCOUNT).exclude(state=ANNULLED)
    return notices.select_related("supply", "contract_holder").order_by("-notice_tags__notice")


def discount_rows(*, notices: Iterable[D1]) -> Iterator[DiscountRow]:
    """A row for each discount in these notices."""
    for notice in notices:
        for change in notice.notices:
            if change["motive"] not in motives.DISCOUNTS:
                continue
            for discount in change["discounts"] or [_NO_FIGURES]:
                yield _row(notice, change["motive"], discount)


def _row(notice: D1, motive: str, discount: Discount) -> DiscountRow:
    return DiscountRow(
        notice=notice,
        cups=notice.cups,
        customer=notice.customer_name,
        motive=labels.labelled("109", motive),
        invoice=discount["invoice"],
        since=facts.as_date(discount["since"]),
        start=facts.as_date(discount["start"]),
        end=facts.as_date(discount["end"]),
        days=_number(discount["days"]),
        yearly_energy=_number(discount["yearly_energy"]),
        hourly_energy=_number(discount["hourly_energy"]),
        power=_number(discount["power"]),
    )


def _number(text: str) -> Decimal | str:
    try:
        number = Decimal(text)
    except InvalidOperation:
        return text
    return number if number.is_finite() else text
