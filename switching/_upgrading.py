"""Giving a case to each switch under way whose messages an earlier release kept as "other"."""

from portal.cases import _adopting
from portal.cases._upgrading import is_asked_for
from portal.supplies.rulebook import Rulebook

COUNTER = "stored switches"
PROCESSES = ("C1", "C2", "A3", "E1", "E2")


def after_migrating(sender: object, **kwargs: object) -> None:
    """Receives `post_migrate`."""
    if is_asked_for(COUNTER):
        _adopting.adopt(PROCESSES, counter_name=COUNTER, rules=Rulebook.current())
