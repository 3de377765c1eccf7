"""The contracts of one supply point, one after another."""

from dataclasses import dataclass
from datetime import date

from portal.contracts._facts import (
    ACTIVE,
    HOLDER,
    START,
    STATUS,
)
from portal.contracts._summing import Sum
from portal.contracts._words import (
    Role,
)


@dataclass(frozen=True)
class Contract:
    """A stretch of time in which the supply point is ours, with one holder."""

    holder_id: int
    # None if it began before anything that we know.
    start_date: date | None
    # The first day on which it was no longer in force.
    end_date: date | None = None


def contracts(total: Sum) -> list[Contract]:
    """One after another, those that are still to start included."""
    found: list[Contract] = []
    running: Contract | None = None
    for day in [date.min, *total.days(STATUS, START, HOLDER)]:
        status = total.verdict(STATUS, day)
        holder_id = total.verdict(HOLDER, day).value if status.value == ACTIVE else None
        if running and running.holder_id != holder_id:
            found.append(Contract(running.holder_id, running.start_date, day))
            running = None
        if holder_id and not running:
            running = Contract(holder_id, None if day == date.min else day)
        elif running and not running.start_date and _begins_on(total, day):
            running = Contract(running.holder_id, day)
    return [*found, running] if running else found


def _begins_on(total: Sum, day: date) -> bool:
    activations = [word for word in total.words.get(STATUS, ()) if word.statement.role == Role.BEGINS]
    return any(word.start == day for word in [*activations, *total.words.get(START, ())])
