"""Which activation, or failed one, settles which notice.

An M2 names no notice, and neither does an M1 filed elsewhere. They are matched by CUPS, CAU and date,
all over again whenever one of them or a notice arrives, so that the order of arrival does not matter.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

from portal.cases import moves
from portal.cases.models import Case
from portal.cnmc.calendar import day_of
from portal.supplies.rulebook import Rulebook
from selfconsumption.d1._facts import ACTIVATED, NOT_ACTIVATED, NoticeCase


class _Outcome(NamedTuple):
    """The state and date of the change that settled a notice."""

    state: str
    at: datetime | None


_UNSETTLED = _Outcome("", None)
# By the notice's id.
Outcomes = dict[int, _Outcome]


def match(move: moves.Move) -> None:
    """Once the move is written, link the changes on its CUPS to their notices, and move those notices."""
    if not move.case.is_first_on_cups:
        move.then(lambda: _match(move.case.cups20, move.rules))


def _match(cups20: str, rules: Rulebook) -> None:
    cases = list(Case.objects.filter(cups20=cups20))
    notices = [case for case in cases if isinstance(case, NoticeCase)]
    changes = sorted(filter(_is_change, cases), key=lambda change: (_dated(change), change.code))
    found: Outcomes = {}
    for change in changes:
        settled = change.parent if change.is_ours else _settled_by(change, notices, found, rules)
        if settled and found.get(settled.pk, _UNSETTLED).state != ACTIVATED:
            found[settled.pk] = _Outcome(change.state, _dated(change))
        if change.parent_id != (settled.pk if settled else None):
            moves.move(change, "link", rules=rules, parent=settled)
    for notice in notices:
        outcome = found.get(notice.pk, _UNSETTLED)
        if outcome != (notice.outcome, notice.settled_at):
            moves.move(notice, "follow_outcome", rules=rules, outcome=outcome.state, at=outcome.at)


def _is_change(case: Case) -> bool:
    return case.kind == "M2" or (case.kind == "M1" and case.state == ACTIVATED)


def _dated(change: Case) -> datetime:
    return change.arrived("activate") or change.arrivals()[-1]


def _caus(case: Case) -> set[str]:
    """Of a D1, an M1 or an M2. This package cannot import the last two, which import it."""
    return {item["cau"] for item in getattr(case, "installations", ())}


def _settled_by(change: Case, notices: list[NoticeCase], found: Outcomes, rules: Rulebook) -> Case | None:
    fitting = [notice for notice in notices if _fits(change, notice, found.get(notice.pk, _UNSETTLED))]
    return min(fitting, key=lambda notice: _distance(change, notice, found, rules), default=None)


def _fits(change: Case, notice: NoticeCase, so_far: _Outcome) -> bool:
    dated = _dated(change)
    came_before = day_of(notice.dated or dated) <= day_of(dated)
    still_stood = (notice.arrived("annul") or dated) >= dated
    is_free = not so_far.state or (so_far.state == NOT_ACTIVATED and change.state == ACTIVATED)
    return notice.asks_for_answer and came_before and still_stood and is_free and _same_cau(change, notice)


def _same_cau(change: Case, notice: NoticeCase) -> bool:
    """An M2 fits any notice where either of them names no CAU."""
    changed = _caus(change)
    noticed = _caus(notice)
    if change.kind == "M2" and not (changed and noticed):
        return True
    return bool(changed & noticed)


def _distance(
    change: Case, notice: NoticeCase, found: Outcomes, rules: Rulebook
) -> tuple[bool, bool, bool, timedelta, str]:
    """Unanswered ones come first, and of those one that silence had accepted; then the newest."""
    dated = _dated(change)
    answered = bool(notice.reasons or notice.request_code) or "collective" in notice.expired
    tacit = notice.silence_accepts and notice.objection_due(rules).at < dated
    age = dated - (notice.dated or dated)
    return notice.pk in found, answered, not tacit, age, notice.code
