"""The days on which a supply may be cut."""

from datetime import date

from django import forms
from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext_lazy as _

from portal.cnmc.calendar import DAY
from portal.supplies.options import Option
from portal.supplies.rulebook import Rulebook


def _leaves_a_day_to_cut(days: list[str]) -> None:
    if all(str(day) in days or str(day + 1) in days for day in range(5)):
        raise forms.ValidationError(_("That would leave no day on which a supply could be cut."))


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


def may_cut_on(day: date, rules: Rulebook) -> bool:
    """Not on a day without customer service, nor on its eve (RD 88/2026 art. 47.2)."""
    return _has_service(day, rules) and _has_service(day + DAY, rules)


def _has_service(day: date, rules: Rulebook) -> bool:
    return not rules.calendar.is_holiday(day) and str(day.weekday()) not in rules[DAYS_WITHOUT_SERVICE]


def next_day_to_cut(day: date, rules: Rulebook) -> date:
    """From `day` on."""
    for ahead in range(366):
        if may_cut_on(day + DAY * ahead, rules):
            return day + DAY * ahead
    return day
