"""Which activation, or failed one, settles which notice.

An M2 names no notice, and neither does an M1 filed elsewhere. They are matched by CUPS, CAU and date,
all over again whenever one of them or a notice arrives, so that the order of arrival does not matter.
"""

from datetime import datetime
from typing import Any

from portal.cases import moves
from portal.cases.models import Case
from portal.cnmc.calendar import day_of
from portal.supplies.rulebook import Rulebook
from selfconsumption.models.notice import ACTIVATED, NOT_ACTIVATED, NoticeCase

Outcomes = dict[int, tuple[str, datetime | None]]


def match(move: moves.Move) -> None:
    if not move.case.is_first_on_cups:
        move.then(lambda: _match(move.case.cups20, move.rules))


def _match(cups20: str, rules: Rulebook) -> None:
    cases: list[Any] = list(Case.objects.filter(cups20=cups20))
    notices = [case for case in cases if isinstance(case, NoticeCase)]
    changes = [case for case in cases if case.kind == "M2" or (case.kind, case.state) == ("M1", ACTIVATED)]
    found: Outcomes = {}
    for change in sorted(changes, key=lambda change: (_dated(change), change.code)):
        notice = change.parent if change.is_ours else _settled_by(change, notices, found, rules)
        if notice and found.get(notice.pk, ("",))[0] != ACTIVATED:
            found[notice.pk] = (change.state, _dated(change))
        if change.parent_id != (notice and notice.pk):
            moves.move(change, "link", rules=rules, parent=notice)
    for notice in notices:
        outcome, at = found.get(notice.pk, ("", None))
        if (outcome, at) != (notice.outcome, notice.settled_at):
            moves.move(notice, "follow_outcome", rules=rules, outcome=outcome, at=at)


def _dated(change: Case) -> datetime:
    return change.arrived("activate") or change.arrivals()[-1]


def _settled_by(
    change: Any, notices: list[NoticeCase], found: Outcomes, rules: Rulebook
) -> NoticeCase | None:
    dated, caus = _dated(change), {item["cau"] for item in change.installations}

    def fits(notice: NoticeCase) -> bool:
        before = found.get(notice.pk, ("",))[0]
        noticed = {item["cau"] for item in notice.installations}
        return (
            notice.asks_for_answer
            and day_of(notice.dated or dated) <= day_of(dated)
            and (notice.arrived("annul") or dated) >= dated
            and (not before or (before, change.state) == (NOT_ACTIVATED, ACTIVATED))
            and (bool(caus & noticed) if change.kind == "M1" or (caus and noticed) else True)
        )

    def distance(notice: NoticeCase) -> tuple[Any, ...]:
        """Unanswered ones come first, and of those one that silence had accepted; then the newest."""
        answered = bool(notice.reasons or notice.request_code) or "collective" in notice.expired
        tacit = notice.silence_accepts and notice.objection_due(rules).at < dated
        return notice.pk in found, answered, not tacit, dated - (notice.dated or dated), notice.code

    return min(filter(fits, notices), key=distance, default=None)
