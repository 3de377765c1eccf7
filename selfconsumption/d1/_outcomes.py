"""Bringing the notices of a CUPS into line with its activations, its requests and its contract.

It is all worked out again whenever any of those changes, so that the order of arrival does not matter.
"""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from functools import partial
from typing import Protocol, cast

from portal.cases import moves
from portal.cases.models import Case
from portal.cnmc.calendar import day_of
from portal.contracts import reading
from portal.phrases import Phrase
from portal.requests.contracting import UNDER_WAY
from portal.requests.flow import CANCEL_REQUESTED
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from selfconsumption import _changes, motives
from selfconsumption._changes import Change, Effect, InForce
from selfconsumption._history import History
from selfconsumption.d1 import _settling, _wishes
from selfconsumption.d1._facts import (
    ACTIVATED,
    CONTRACT_ENDED,
    NOT_ACTIVATED,
    PENDING,
    SELF_CONSUMPTION_ENDED,
    TACIT,
    Moot,
    NoticeCase,
)
from selfconsumption.d1._settling import Asking, dated

# An activation can change the history, and that what a later notice asks for. Each round settles one more.
_MOST_ROUNDS = 4
_COMING_AND_GOING = _changes.ANY_LEAVING | {Change.JOIN}
# For programs: the state and date of what settled each notice, by its id.
Outcomes = dict[int, tuple[str, datetime | None]]


class _Changing(Protocol):
    """An M1 or an M2. This package cannot import them, since they import it."""

    activation_date: date | None

    def _effect(self, before: InForce, rules: Rulebook) -> Effect:
        """What it does, or asks for, on a supply point with those installations."""

    def _follow_notices(self, settled: Sequence[Asking], history: History, rules: Rulebook) -> None:
        """Once activated: take what follows from the wishes that it fulfilled, and from the history."""


def match(move: moves.Move) -> None:
    """Once the move is written, link the changes on its CUPS to their notices, and move those notices."""
    case = move.case
    has_nothing_to_match = case.is_first_on_cups and isinstance(case, NoticeCase)
    if not has_nothing_to_match or (case.supply and not case.supply.is_ours):
        move.then(lambda: match_now(case.cups20, move.rules))


def match_now(cups20: str, rules: Rulebook) -> None:
    for _round in range(_MOST_ROUNDS):
        matching = _Matching(cups20, rules)
        matching.run()
        if not matching.history.has_changed:
            return


def _is_our_request_under_way(case: Case) -> bool:
    return case.is_ours and case.is_open and case.state in (*UNDER_WAY, CANCEL_REQUESTED)


def _carries_on(case: Case) -> bool:
    """Whether it may be the sequel of a self-consumption that could not be activated."""
    if isinstance(case, NoticeCase):
        return motives._CONTRACTABLE in case.motives
    is_activation = case.state == ACTIVATED and not getattr(case, "_only_repeats", False)
    return _is_our_request_under_way(case) or (is_activation and (case.kind == "M2" or bool(case.group)))


class _Matching:
    """One round, over the cases as they are stored."""

    def __init__(self, cups20: str, rules: Rulebook) -> None:
        self.rules = rules
        cases = Case.objects.filter(cups20=cups20, erased_at=None)
        self.cases = list(cases.select_related("supply").order_by("pk"))
        self.supply = next((case.supply for case in self.cases if case.supply), None)
        self.history = History(self.supply)
        self.notices = [case for case in self.cases if isinstance(case, NoticeCase) and case.asks_for_answer]
        self.changing = [case for case in self.cases if hasattr(case, "_follow_notices")]
        self.asking: list[Asking] = []
        # By the notice's id: the M2 step 02 that answered it, and the notice that took it up again.
        self.declines: dict[int, Case] = {}
        self.continuations: dict[int, NoticeCase] = {}
        self.effects: dict[Case, Effect] = {}

    def run(self) -> None:
        self.notices = [self._placed(notice) for notice in self.notices]
        self.asking = [Asking(notice, wish) for notice in self.notices for wish in notice._wishes]
        ended = [case for case in self.changing if case.kind == "M2" or case.state == ACTIVATED]
        for change in sorted(ended, key=lambda change: (dated(change), change.code)):
            if change.state == ACTIVATED:
                self._take_activation(change)
            else:
                self._take_decline(change)
        self.notices = [self._settled(notice) for notice in self.notices]
        for request in self.changing:
            if _is_our_request_under_way(request):
                self._take_request(request)

    # Where the supply point stands.

    def _placed(self, notice: NoticeCase) -> NoticeCase:
        assert notice.dated
        membership, cau = _wishes.place_in(self.history.at(notice.dated), notice.notices)
        moot = self._why_moot(notice, cau) if self.supply else None
        if (membership, cau or notice.group, moot or {}) == (notice._membership, notice.group, notice._moot):
            return notice
        return moves.move(
            notice, "follow_supply", rules=self.rules, membership=membership, cau=cau, moot=moot
        )

    def _why_moot(self, notice: NoticeCase, cau: str) -> Moot | None:
        assert notice.dated and self.supply
        day = day_of(notice.dated)
        ended_on = reading._end_of_contract(self.supply, day, self.rules)
        # One that came after the end can be rejected for that, until its term is over.
        if ended_on and (ended_on > day or "objection" in notice.expired):
            return Moot(cause=CONTRACT_ENDED, day=ended_on.isoformat())
        # A leaving fulfils the notice of it, and does not stand in the way of joining again.
        needs_a_member = any(not wish.changes <= _COMING_AND_GOING for wish in notice._wishes)
        if needs_a_member and (left_on := self.history.day_of_leaving(cau, after=notice.dated)):
            return Moot(cause=SELF_CONSUMPTION_ENDED, day=left_on.isoformat())
        return None

    # The activations, in the order of their dates.

    def _waiting(self, change: Case) -> list[Asking]:
        unfulfilled = [each for each in self.asking if not each.fulfilled_by or each.is_guess]
        return [each for each in unfulfilled if not self._went_on(each, change)]

    def _went_on(self, asking: Asking, change: Case) -> bool:
        """Whether another notice had taken its place by then."""
        notice = asking.notice
        later = self.continuations.get(notice.pk)
        has_own_request = notice.request_code or (change.is_ours and change.parent_id == notice.pk)
        if not (later and later.dated and notice.silence_accepts) or has_own_request:
            return False
        return day_of(later.dated) <= day_of(dated(change))

    def _take_activation(self, change: Case) -> None:
        changing = cast(_Changing, change)
        effect = changing._effect(self.history.before(change, changing.activation_date), self.rules)
        self.effects[change] = effect
        settled = _settling.fulfil(change, effect, self._waiting(change), self.rules)
        newest = max(settled, key=lambda each: (each.dated, each.notice.code), default=None)
        if not (change.is_ours and change.parent_id):
            self._link(change, newest.notice if newest else None)
        changing._follow_notices(settled, self.history, self.rules)

    def _take_decline(self, decline: Case) -> None:
        waiting = self._waiting(decline)
        undeclined = [each for each in waiting if each.notice.pk not in self.declines]
        notice = _settling.declined_by(decline, undeclined or waiting, self.rules)
        self._link(decline, notice)
        if notice:
            self.declines[notice.pk] = decline
            self.continuations.pop(notice.pk, None)
            for later in self.notices:
                if _settling.takes_over(later, notice, dated(decline)):
                    self.continuations.setdefault(notice.pk, later)
        if decline.review and (notice or self._has_sequel(decline)):
            moves.move(decline, "hand_over", rules=self.rules)

    def _has_sequel(self, decline: Case) -> bool:
        """Whether a notice, a request of ours or an activation has come since."""
        later = [case for case in (*self.notices, *self.changing) if case.opened_at > dated(decline)]
        return any(map(_carries_on, later))

    def _link(self, change: Case, notice: NoticeCase | None) -> None:
        if change.parent_id != (notice.pk if notice else None):
            moves.move(change, "link", rules=self.rules, parent=notice)

    # What that leaves of each notice.

    def _settled(self, notice: NoticeCase) -> NoticeCase:
        own = [each for each in self.asking if each.notice.pk == notice.pk]
        activations = [each.fulfilled_by for each in own if each.fulfilled_by]
        decline = self.declines.get(notice.pk)
        later = self.continuations.get(notice.pk) or self._sequel_of_silence(notice)
        outcome = ""
        at: datetime | None = None
        if activations and len(activations) == len(own):
            outcome, at = ACTIVATED, max(map(dated, activations))
            decline = later = None
        elif decline:
            outcome, at = NOT_ACTIVATED, dated(decline)
        continued_in = later.code if later else ""
        guesses = [each.fulfilled_by.code for each in own if each.fulfilled_by and each.is_guess]
        guess = guesses[0] if guesses and outcome == ACTIVATED else ""
        stored = (notice.outcome, notice.settled_at, notice._continued_in, notice._guess)
        if (outcome, at, continued_in, guess) == stored:
            return notice
        return moves.move(
            notice,
            "follow_outcome",
            rules=self.rules,
            outcome=outcome,
            at=at,
            missing=decline.reasons if decline else (),
            continued_in=continued_in,
            guess=guess,
            doubts=list(self._doubts(own)) if outcome == ACTIVATED else (),
        )

    def _sequel_of_silence(self, notice: NoticeCase) -> NoticeCase | None:
        """After an M1 that was rejected for lack of papers, the process starts again (CNMC M2 §4.1)."""
        assert notice.dated
        if notice.pk in self.declines or not notice.silence_accepts:
            return None
        if not any(wish.changes == {Change.JOIN} for wish in notice._wishes):
            return None
        return next(
            (later for later in self.notices if _settling.takes_over(later, notice, notice.dated)), None
        )

    def _doubts(self, own: Sequence[Asking]) -> Iterator[Phrase]:
        """An M1 of ours is compared with its own request instead."""
        for each in own:
            change = each.fulfilled_by
            assert change
            if not change.is_ours and not each.wish.changes & _changes.ANY_LEAVING:
                yield from self._departures(each, change)

    def _departures(self, asking: Asking, change: Case) -> list[Phrase]:
        """Where several notices share the activation, it need only agree with the newest."""
        together = [each for each in self.asking if each.fulfilled_by == change]
        if asking.dated < max(each.dated for each in together):
            return []
        activated = self.effects[change].installations
        named = {item["cau"] for item in activated}
        return _changes.differences(
            [item for item in asking.wish.installations if item["cau"] in named], activated
        )

    # Our requests under way.

    def _take_request(self, request: Case) -> None:
        """It accepts every notice that asks for the same, whichever of the two came first."""
        effect = cast(_Changing, request)._effect(self.history.before(request, date.max), self.rules)
        for notice in self.notices:
            is_waiting = notice.is_open and notice.state in (PENDING, TACIT, NOT_ACTIVATED)
            is_opposed = notice.answer.get("answer") == "objects"
            if is_waiting and not is_opposed and _settling.is_answered_by(notice, effect):
                delivered_at = request.delivery("01")
                moves.move(notice, "accept", rules=self.rules, code=request.code, delivered_at=delivered_at)


def follow_activations(
    sender: object, *, supplies: Sequence[SupplyPoint], is_upgrade: bool = False, **kwargs: object
) -> None:
    """Receives `activations_recorded`, after the history has."""
    if is_upgrade:
        return
    with_cases = Case.objects.filter(
        cups20__in=[supply.cups20 for supply in supplies], kind__in=["D1", "M1", "M2"]
    )
    for cups20 in sorted(set(with_cases.values_list("cups20", flat=True))):
        moves._after_this_move(partial(match_now, cups20, Rulebook.current()))
