"""The days that the dashboard's figures cover."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from portal.cnmc.calendar import DAY, add_months, end_of, start_of
from portal.cnmc.fields import DateField

USUAL = timedelta(days=90)
_LONGEST = timedelta(days=2 * 366)
_MOST_COLUMNS = 14


@dataclass(frozen=True)
class Period:
    first: date
    # None for one that runs to today, and so takes in the terms that were met ahead of their end.
    last: date | None = None

    def opened(self) -> Q:
        """The cases that were opened in it."""
        since = Q(opened_at__gte=start_of(self.first))
        return since & Q(opened_at__lte=end_of(self.last)) if self.last else since

    @property
    def opened_query(self) -> dict[str, date]:
        """The same, as the case list's filters."""
        return {"opened_from": self.first} | ({"opened_to": self.last} if self.last else {})

    @property
    def terms_query(self) -> dict[str, date]:
        return {"since": self.first} | ({"until": self.last} if self.last else {})

    def slices(self, today: date) -> Iterator[tuple[str, "Period"]]:
        """Its days, weeks or months, whichever fit a chart, each with a label."""
        last = self.last or today
        length = (last - self.first).days + 1
        start = self.first
        while start <= last:
            if length <= _MOST_COLUMNS:
                label, following = f"{start:%d/%m}", start + DAY
            elif length <= 7 * (_MOST_COLUMNS - 1):
                label, following = f"{start:%d/%m}", start + DAY * (7 - start.weekday())
            else:
                label, following = f"{start:%m/%y}", add_months(start.replace(day=1), 1)
            yield label, Period(start, min(following - DAY, last))
            start = following


def usual(today: date) -> Period:
    return Period(today - USUAL)


def offered(today: date) -> list[tuple[object, Period]]:
    first_of_month = today.replace(day=1)
    return [
        (_("This week"), Period(today - DAY * today.weekday())),
        (_("This month"), Period(first_of_month)),
        (_("Last month"), Period(add_months(first_of_month, -1), first_of_month - DAY)),
        (_("Last 90 days"), usual(today)),
        (_("This year"), Period(today.replace(month=1, day=1))),
    ]


class PeriodForm(forms.Form):
    """Reads the dashboard's query string."""

    first = DateField(label=_("From"))
    last = DateField(label=_("To"), required=False)

    def __init__(self, *args: Any, today: date, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.today = today

    def clean(self) -> None:
        if self.errors:
            return
        first = self.cleaned_data["first"]
        last = self.cleaned_data["last"] or self.today
        if first > last:
            self.add_error("first", _("The period must not end before it starts."))
        elif last - first > _LONGEST:
            self.add_error("first", _("Choose a period of two years at most."))

    def period(self) -> Period:
        """The usual one, unless another is given and valid."""
        if not self.is_valid():
            return usual(self.today)
        return Period(self.cleaned_data["first"], self.cleaned_data["last"])
