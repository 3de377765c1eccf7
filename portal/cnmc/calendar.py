"""Legal terms. Counting starts the day after the event, and the last day counts until midnight."""

from calendar import monthrange
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import holidays

from portal.phrases import Phrase, phrase

MADRID = ZoneInfo("Europe/Madrid")
DAY = timedelta(days=1)


def day_of(moment: date) -> date:
    """The day in Madrid on which a moment falls. A plain date stays as it is."""
    return moment.astimezone(MADRID).date() if isinstance(moment, datetime) else moment


def start_of(day: date) -> datetime:
    return datetime.combine(day, time.min, MADRID)


def end_of(day: date) -> datetime:
    return datetime.combine(day, time.max, MADRID)


def add_months(day: date, count: int) -> date:
    """The same day `count` months on, or the last day of that month if it is shorter."""
    year, months_into_year = divmod(day.year * 12 + day.month - 1 + count, 12)
    month = months_into_year + 1
    _first_weekday, last_day = monthrange(year, month)
    return date(year, month, min(day.day, last_day))


@cache
def national_holidays(year: int) -> frozenset[date]:
    return frozenset(holidays.country_holidays("ES", years=year))


@dataclass(frozen=True)
class Due:
    """When a term ends, and how that was worked out."""

    at: datetime
    working: Phrase
    start: date | None = None
    hourly: bool = False

    @property
    def day(self) -> date:
        return day_of(self.at)


class Calendar:
    """Counts terms. Its holidays are the national ones, with those `added` and without those `removed`."""

    def __init__(self, *, added: Iterable[date] = (), removed: Iterable[date] = ()) -> None:
        self.added = frozenset(added)
        self.removed = frozenset(removed)
        # The messages of one import mostly share their dates.
        self._counted = cache(self._count)

    def is_holiday(self, day: date) -> bool:
        if day in self.added:
            return True
        return day in national_holidays(day.year) and day not in self.removed

    def is_working_day(self, day: date) -> bool:
        return day.weekday() < 5 and not self.is_holiday(day)

    def previous_working_day(self, day: date) -> date:
        day = day_of(day) - DAY
        while not self.is_working_day(day):
            day -= DAY
        return day

    def working_days_between(self, start: date, end: date) -> int:
        """Working days after `start`, up to and including `end`."""
        first = day_of(start)
        length = (day_of(end) - first).days
        return sum(self.is_working_day(first + DAY * offset) for offset in range(1, length + 1))

    def working_days(self, count: int, start: date) -> Due:
        return self._counted(count, day_of(start))

    def _count(self, count: int, start: date) -> Due:
        day = start
        left = count
        skipped = []
        while left > 0:
            day += DAY
            if self.is_working_day(day):
                left -= 1
            elif day.weekday() < 5:
                skipped.append(f"{day:%d/%m}")
        if count == 1:
            working = phrase("1 working day from %(start)s", start=start)
        else:
            working = phrase("%(count)s working days from %(start)s", count=count, start=start)
        if skipped:
            working = phrase("%(term)s, skipping %(days)s", term=working, days=", ".join(skipped))
        return Due(end_of(day), working, start)

    def calendar_days(self, count: int, start: date) -> Due:
        start = day_of(start)
        working = phrase("%(count)s calendar days from %(start)s", count=count, start=start)
        return Due(end_of(start + DAY * count), working, start)

    def months(self, count: int, start: date) -> Due:
        start = day_of(start)
        working = phrase("%(count)s months from %(start)s", count=count, start=start)
        return Due(end_of(add_months(start, count)), working, start)

    def hours(self, count: int, start: datetime) -> Due:
        # Elapsed hours: adding in Madrid time would gain or lose one when the clocks change.
        end = start.astimezone(UTC) + timedelta(hours=count)
        working = phrase("%(count)s hours from %(start)s", count=count, start=start)
        return Due(end, working, day_of(start), hourly=True)

    def stated(self, day: date) -> Due:
        """A term that is not counted, because the distributor gives its last day."""
        return Due(end_of(day), phrase("the date that the distributor states"))
