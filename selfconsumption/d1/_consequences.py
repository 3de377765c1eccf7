"""What the moves of a D1 mean for our rejection, for its supply point and for the other cases there."""

from datetime import date

from portal.cases import facts
from portal.cases.flow import ANY_MESSAGE, ANY_MOVE, Consequence
from portal.cases.moves import Move
from portal.cnmc.calendar import day_of
from selfconsumption import _occurrences, motives
from selfconsumption.d1 import _outcomes, _supply
from selfconsumption.d1._facts import ANNULLED, NoticeCase
from selfconsumption.d1.messages import _NO_FIGURES


def _withdraw_our_rejection(case: NoticeCase, move: Move) -> None:
    """After any move, since one that was in a zip when the notice closed can come back to the queue."""
    if case.state in case.spec.closed and case.queued.get("02") and case.undelivered:
        move.withdraw()


# A message of a process that opens no case reaches a notice as `take_note`.
_MOVES_THAT_BEAR_ON_OUTCOMES = ("link_supply", "reconsider", "take_note", "state_side", "judge_guess")


def _find_outcomes(case: NoticeCase, move: Move) -> None:
    if case.asks_for_answer:
        _outcomes.match(move)


def _let_go_if_not_ours(case: NoticeCase, move: Move) -> None:
    if case.supply and not case.supply.is_ours:
        _outcomes.match(move)


def _day_of_discount(case: NoticeCase) -> date | None:
    """It is owed to whoever held the contract during the delay, who may have left since."""
    starts = [discount["start"] for notice in case.notices for discount in notice["discounts"]]
    return facts.as_date(min(filter(None, starts), default=None)) or (case.dated and day_of(case.dated))


def _publish_discounts(case: NoticeCase, move: Move) -> None:
    """All that the notice has so far, so that a second step 01 replaces what the first one said."""
    if not case.discounted or case.state == ANNULLED:
        return
    discounts = [
        {"motive": notice["motive"], **discount}
        for notice in case.notices
        if notice["motive"] in motives.DISCOUNTS
        for discount in notice["discounts"] or [_NO_FIGURES]
    ]
    move.publish(_occurrences.DISCOUNT_GRANTED, {"discounts": discounts}, holder_on=_day_of_discount(case))


def _publish_annulled_discounts(case: NoticeCase, move: Move) -> None:
    if case.discounted:
        move.publish(_occurrences.DISCOUNT_ANNULLED, {}, holder_on=_day_of_discount(case))


CONSEQUENCES = (
    Consequence(_withdraw_our_rejection, after=[ANY_MOVE]),
    Consequence(_find_outcomes, after=[ANY_MESSAGE, *_MOVES_THAT_BEAR_ON_OUTCOMES]),
    Consequence(_let_go_if_not_ours, after=["end_objection"]),
    Consequence(_supply.update, after=[ANY_MESSAGE, "link_supply"]),
    Consequence(_publish_discounts, after=["notify", "link_supply"]),
    Consequence(_publish_annulled_discounts, entering=[ANNULLED]),
)
