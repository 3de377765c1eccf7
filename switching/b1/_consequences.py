"""What the moves of a B1 mean for its supply point and for the other requests there."""

from portal.cases.flow import ANY_MESSAGE, Consequence
from portal.cases.moves import Move
from portal.phrases import phrase
from portal.requests.contracting import ACTIVATED
from portal.supplies.models import SupplyChange
from switching.b1 import _paying
from switching.b1._facts import RUNNING, B1Facts

_REJECTIONS = ("reject", "reject_in_field")


def _update_supply(case: B1Facts, move: Move) -> None:
    supply = case.supply
    if not supply:
        return
    kinds = SupplyChange.Kind
    source = str(case)
    if case.cut_date:
        supply.record(kinds.CUT, day=case.cut_date, source=source, text=phrase("Cut off for non-payment."))
    if case.cut_date and case.reconnection_date and not case.is_dark:
        day = max(case.cut_date, case.reconnection_date)
        supply.record(kinds.RECONNECTED, day=day, source=source, text=phrase("Reconnected."))
    if case.activation_date:  # the record takes the end from the message itself
        text = phrase("The contract ended at our request.")
        supply._note(kinds.ENDED, day=case.activation_date, source=source, text=text)


def _flag_stranded_home(case: B1Facts, move: Move) -> None:
    """Whichever of the cut and the rejection came last. Where a termination took over, that is expected."""
    if case.is_stranded and not case.was_overridden and not case.stays_open:
        case.review = phrase("The distributor rejected the request after cutting the supply.")


def _flag_other_cuts(case: B1Facts, move: Move) -> None:
    """The record tells them of an essential supply and of the social tariff, but not of the rest."""
    if not set(case.protections_reported) - {"32", "D1"}:
        return
    text = phrase("The distributor rejected %(request)s as protected. Cancel this request.", request=case)
    for other in case.siblings():
        if isinstance(other, B1Facts) and other.is_for_non_payment and other.state in RUNNING:
            move.also(other, "take_note", text=text, review=True)


def _supersede_cuts(case: B1Facts, move: Move) -> None:
    if not case.supply:
        return
    for other in case.siblings():
        if isinstance(other, B1Facts) and other.is_cut:
            move.also(other, "supersede", code=case.code)


CONSEQUENCES = (
    Consequence(_update_supply, after=[ANY_MESSAGE, "link_supply", "state_motive", "confirm_restored"]),
    Consequence(_flag_stranded_home, after=["accept", *_REJECTIONS, "state_motive"]),
    Consequence(_flag_other_cuts, after=_REJECTIONS),
    Consequence(_paying.follow_earlier_payments, after=["state_motive"]),
    Consequence(_supersede_cuts, entering=[ACTIVATED]),
)
