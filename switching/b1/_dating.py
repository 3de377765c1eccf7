"""Putting the distributor's messages in the order in which things happened, whenever they came."""

from portal.cases.moves import Move
from portal.cnmc.calendar import day_of
from portal.requests.contracting import FIELD_REJECTED
from portal.requests.flow import CANCELLED, REJECTED
from switching.b1 import messages
from switching.b1._facts import RECONNECTED, SUPERSEDED, B1Facts


def ending(case: B1Facts) -> str | None:
    """The state in which its rejections and cancellations leave it. None while it runs."""
    if case.was_overridden:
        return SUPERSEDED
    undone_at = None if case.is_dark else case._undone_at
    rejections = case.arrivals("reject", "reject_in_field")
    came_back_since = rejections and case.cut_date and undone_at and undone_at > rejections[-1]
    if rejections and not came_back_since:
        return FIELD_REJECTED if case.arrived("reject_in_field") else REJECTED
    if undone_at:
        return RECONNECTED if case.cut_date else CANCELLED
    return None


def note_stated_moment(case: B1Facts, move: Move) -> None:
    if move.incoming:
        stated = messages._moment_accepted(move.incoming).isoformat()
        case._stated_moments = case._stated_moments | {f"{move.action} {move.dated.isoformat()}": stated}


def note_cut(case: B1Facts) -> None:
    """A cut is accepted once it has been carried out (CNMC B1 §4.2)."""
    acceptances = case.arrivals("accept")
    if not (case.is_cut and acceptances):
        return
    accepted_on = day_of(acceptances[-1])
    case.cut_date = min(case.planned_date or accepted_on, accepted_on)
    if case.was_cut_after_cancelling and case._accepted_at:
        case.cut_date = min(day_of(case._accepted_at), accepted_on)


def trust_the_order_of_asking(case: B1Facts) -> None:
    """Within one day, the answer to a reconnection that we asked for after the cut is the later."""
    if not (case._accepted_at and case._undone_at) or case._cut_known_at_asking != case._accepted_at:
        return
    is_same_day = day_of(case._accepted_at) == day_of(case._undone_at)
    if case.is_dark and is_same_day and not case.awaits_cancellation:
        case._restored_at = case._accepted_at
