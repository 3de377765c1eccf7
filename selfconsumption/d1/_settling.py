"""Which notices an activation, a failed one or a request of ours answers. Nothing here writes.

An M2 names no notice, and neither does an M1 that was not filed from one. They are matched by CAU, date and
the change that they bring.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from portal.cases.models import Case
from portal.cnmc.calendar import day_of
from portal.supplies.rulebook import Rulebook
from selfconsumption import _changes, motives
from selfconsumption._changes import Change, Changes, Effect
from selfconsumption.d1._facts import ACTIVATED, COLLECTIVE_DAYS, NoticeCase
from selfconsumption.d1._wishes import Wish

# The region's word of an installation, and the news that it can be contracted, may follow our own M1.
_MAY_COME_AFTER_JOINING = ("04", motives._CONTRACTABLE)
_LONGEST_LAG = timedelta(days=60)
# What is activated later than this after a notice that ended without it is another change.
_LAST_OF_A_CHANGE = timedelta(days=2 * COLLECTIVE_DAYS)


@dataclass(eq=False)
class Asking:
    """One wish of one D1, and the activation that fulfilled it."""

    notice: NoticeCase
    wish: Wish
    fulfilled_by: Case | None = None
    # Whether that activation only may have, so that a later one can still take its place.
    is_guess: bool = False

    @property
    def dated(self) -> datetime:
        assert self.notice.dated
        return self.notice.dated


def dated(change: Case) -> datetime:
    """Of an M2, or of an M1 that was activated."""
    return change.arrived("activate") or change.arrivals()[-1]


def fulfil(change: Case, effect: Effect, waiting: Sequence[Asking], rules: Rulebook) -> list[Asking]:
    """Mark the wishes that this activation fulfils, and return them."""
    in_reach = [each for each in waiting if _is_in_reach(each, change, effect)]
    parts = effect.parts
    linked = [each for each in in_reach if each.notice.pk == change.parent_id]
    if effect.is_unspecific and (nearest := _nearest(linked or in_reach, change, rules)):
        parts = [nearest.wish.changes]
    chosen = [each for each in waiting if _was_accepted_with(each, change, effect)]
    for part in parts:
        asking = _live_ones([each for each in in_reach if each.wish.changes & part], change)
        chosen += _ripe_ones(_meant_ones(asking, effect), change, rules)
    guessed = [] if chosen else [each for each in in_reach if _may_be_guessed(each, change, effect)]
    for each in [*chosen, *guessed]:
        each.fulfilled_by = change
        each.is_guess = each in guessed and not _is_confirmed(each.notice, change)
    chosen += guessed
    return list(dict.fromkeys(chosen))


def declined_by(change: Case, waiting: Sequence[Asking], rules: Rulebook) -> NoticeCase | None:
    """An M2 step 02 gives neither a CAU nor a motive, so it is taken for the likeliest notice."""
    possible = [each for each in waiting if _was_waiting_at(each, dated(change), rules)]
    nearest = _nearest(_live_ones(possible, change), change, rules)
    return nearest.notice if nearest else None


def is_answered_by(notice: NoticeCase, effect: Effect) -> bool:
    """Whether a request of ours asks for all that the notice does."""
    asked: Changes = frozenset().union(*effect.parts)
    return all(
        wish.changes & asked and _is_same_cau(wish, effect) and _agrees(wish, effect)
        for wish in notice._wishes
    )


def takes_over(later: NoticeCase, notice: NoticeCase, since: datetime) -> bool:
    """Whether `later` says that what could not be activated by then now can be."""
    if later is notice or not later.dated or later.arrived("annul") or later.dated < since:
        return False
    is_same_cau = not (later.group and notice.group) or later.group == notice.group
    return motives._CONTRACTABLE in later.motives and is_same_cau


def _may_be_guessed(asking: Asking, change: Case, effect: Effect) -> bool:
    notice = asking.notice
    if asking.fulfilled_by or not asking.wish.changes & effect.guessed:
        return False
    is_recent = not notice._has_lapsed or dated(change) - asking.dated <= _LAST_OF_A_CHANGE
    is_unanswered = is_recent and not (
        notice.reasons or notice.request_code or notice._moot or notice._given_up
    )
    return notice._verdicts.get(change.code, is_unanswered)


def _is_confirmed(notice: NoticeCase, change: Case) -> bool:
    """By a clerk, or by release 1.0, which took such an M1 for the notice's without asking."""
    if change.code in notice._verdicts:
        return notice._verdicts[change.code]
    return notice.outcome == ACTIVATED and notice.settled_at == dated(change) and not notice._guess


def _was_accepted_with(asking: Asking, change: Case, effect: Effect) -> bool:
    is_its_request = change.parent_id == asking.notice.pk or change.code == asking.notice.request_code
    return change.is_ours and is_its_request and _is_same_cau(asking.wish, effect)


def _stood_at(asking: Asking, moment: datetime) -> bool:
    return asking.dated <= moment <= (asking.notice.arrived("annul") or moment)


def _was_waiting_at(asking: Asking, moment: datetime, rules: Rulebook) -> bool:
    notice = asking.notice
    due = notice.collective_due(rules)
    had_lapsed = notice._has_lapsed and due is not None and due.at < moment
    was_moot = bool(notice._moot) and notice._moot["day"] <= day_of(moment).isoformat()
    was_dismissed = (notice._given_up or notice.closed_by_hand) and notice.settled_at != moment
    has_ended = had_lapsed or was_moot or was_dismissed or notice._only_another_leaves
    return _stood_at(asking, moment) and not has_ended


def _is_in_reach(asking: Asking, change: Case, effect: Effect) -> bool:
    wish = asking.wish
    if not _is_same_cau(wish, effect) or (effect.is_only_individual and wish.is_collective):
        return False
    notice = asking.notice
    if notice._moot and notice._moot["day"] < day_of(dated(change) - _LONGEST_LAG).isoformat():
        return False
    if notice._only_another_leaves and dated(change) - asking.dated > _LAST_OF_A_CHANGE:
        return False
    return _stood_at(asking, dated(change)) or _only_repeats(asking, change, effect)


def _only_repeats(asking: Asking, change: Case, effect: Effect) -> bool:
    """Whether it announces the joining that an M1 has just brought about."""
    has_just_joined = change.kind == "M1" and _changes.only(Change.JOIN) in effect.parts
    lag = asking.dated - dated(change)
    announced = asking.wish.installations
    is_same = bool(announced) and not _changes.differences(announced, effect.installations)
    may_repeat = asking.wish.motive in _MAY_COME_AFTER_JOINING and not asking.notice.arrived("annul")
    is_still_in = bool(asking.notice._membership)
    return has_just_joined and is_still_in and may_repeat and is_same and timedelta(0) <= lag <= _LONGEST_LAG


def _is_same_cau(wish: Wish, effect: Effect) -> bool:
    """Either may name none."""
    named = {item["cau"] for item in effect.installations}
    return not (named and wish.caus) or bool(named & wish.caus)


def _agrees(wish: Wish, effect: Effect) -> bool:
    """On the value that the notice is about."""
    by_cau = {item["cau"]: item for item in effect.installations}
    pairs = [(asked, by_cau[asked["cau"]]) for asked in wish.installations if asked["cau"] in by_cau]
    if wish.changes == {Change.TYPE}:
        return not any(_changes.types_differ(*pair) for pair in pairs)
    if wish.changes == {Change.POWER}:
        return not any(_changes.powers_differ(*pair) for pair in pairs)
    return True


def _live_ones(asking: Sequence[Asking], change: Case) -> list[Asking]:
    """One that we rejected, or that lapsed, was activated only if no other explains it."""
    live = []
    fallen = []
    for each in asking:
        if not (each.notice.reasons or each.notice._has_lapsed):
            live.append(each)
        elif each.notice.reasons or dated(change) - each.dated <= _LAST_OF_A_CHANGE:
            fallen.append(each)
    return live or fallen


def _meant_ones(asking: Sequence[Asking], effect: Effect) -> list[Asking]:
    """Those whose value it gives, and the earlier ones that they replaced. A later one is still to come."""
    agreeing = [each for each in asking if _agrees(each.wish, effect)]
    if not agreeing:
        return list(asking) if effect.is_stated else []

    def is_replaced(one: Asking) -> bool:
        return any(other.wish.changes == one.wish.changes and other.dated > one.dated for other in agreeing)

    return [each for each in asking if each in agreeing or is_replaced(each)]


def _ripe_ones(asking: Sequence[Asking], change: Case, rules: Rulebook) -> list[Asking]:
    """An M2 follows silence. If that explains it, a notice that can still be rejected awaits its own."""
    if change.kind != "M2" or not any(_is_tacit(each.notice, change, rules) for each in asking):
        return list(asking)
    return [
        each
        for each in asking
        if each.notice.objection_due(rules).at < dated(change) or each.wish.motive == motives._CONTRACTABLE
    ]


def _is_tacit(notice: NoticeCase, change: Case, rules: Rulebook) -> bool:
    return notice.silence_accepts and notice.objection_due(rules).at < dated(change)


def _nearest(asking: Sequence[Asking], change: Case, rules: Rulebook) -> Asking | None:
    """Unanswered ones come first, and of those one that silence had accepted; then the newest."""

    def distance(each: Asking) -> tuple[bool, bool, timedelta, str]:
        notice = each.notice
        answered = bool(notice.reasons or notice.request_code) or notice._has_lapsed
        return answered, not _is_tacit(notice, change, rules), dated(change) - each.dated, notice.code

    return min(asking, key=distance, default=None)
