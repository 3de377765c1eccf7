from datetime import date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.cnmc.calendar import MADRID, Calendar, add_months
from portal.phrases import say

days = st.dates(date(2000, 1, 1), date(2090, 1, 1))


def test_ten_working_days_over_christmas_show_their_working():
    due = Calendar().working_days(10, date(2026, 12, 21))
    assert due.day == date(2027, 1, 7)
    assert say(due.working) == "10 working days from 21/12/2026, skipping 25/12, 01/01, 06/01"


def test_the_last_day_counts_until_midnight_in_madrid():
    due = Calendar().working_days(1, datetime.fromisoformat("2026-12-21T23:30:00Z"))
    assert due.day == date(2026, 12, 23)
    assert (
        datetime.fromisoformat("2026-12-23T22:59:59Z") < due.at < datetime.fromisoformat("2026-12-23T23:00Z")
    )


def test_supervisors_add_and_remove_holidays():
    start = date(2026, 12, 23)
    assert Calendar(added=[date(2026, 12, 24)]).working_days(1, start).day == date(2026, 12, 28)
    assert Calendar(removed=[date(2026, 12, 25)]).working_days(2, start).day == date(2026, 12, 25)


@pytest.mark.parametrize(
    ("start", "end"),
    [("2026-12-31", "2027-02-28"), ("2027-12-30", "2028-02-29"), ("2026-11-15", "2027-01-15")],
)
def test_months_run_date_to_date_or_to_the_last_day(start, end):
    assert add_months(date.fromisoformat(start), 2).isoformat() == end


def test_hours_are_elapsed_hours_when_the_clocks_change():
    due = Calendar().hours(24, datetime(2027, 3, 27, 12, tzinfo=MADRID))
    assert due.at == datetime(2027, 3, 28, 13, tzinfo=MADRID)


@given(days, st.integers(1, 60), st.integers(1, 60))
def test_working_days_add_up_and_end_on_a_working_day(start, first, second):
    calendar = Calendar()
    middle = calendar.working_days(first, start).day
    assert middle.weekday() < 5 and (middle.month, middle.day) not in ((12, 25), (1, 1), (1, 6), (5, 1))
    assert middle >= start + timedelta(days=first)
    assert calendar.working_days_between(start, middle) == first
    assert calendar.working_days(second, middle).day == calendar.working_days(first + second, start).day
