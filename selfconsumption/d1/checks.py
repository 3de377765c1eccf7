"""What would make the distributor ignore our rejection of a D1."""

from collections.abc import Iterator

from portal.cases.checks import Finding, refuse
from portal.cases.moves import Move
from portal.phrases import Phrase, phrase
from portal.supplies.rulebook import Rulebook
from selfconsumption.d1 import terms
from selfconsumption.d1._facts import NoticeCase


def why_too_late(case: NoticeCase, rules: Rulebook) -> Phrase | None:
    """None while it can still be rejected."""
    due = case.last_chance(rules)
    if due.at >= rules.now:
        return None
    return phrase(
        "The term to reject this notice ended on %(day)s (%(working)s).", day=due.day, working=due.working
    )


def _too_late(case: NoticeCase, move: Move) -> Iterator[Finding]:
    if text := why_too_late(case, move.rules):
        remedy = phrase("If the customer disagrees, file an M1 or a claim.")
        yield refuse("term", text, remedy, basis=terms.BASIS)


# Both when the clerk rejects, and when the rejection is about to leave.
AT_REJECTION = (_too_late,)
