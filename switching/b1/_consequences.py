"""What the moves of a B1 mean for its supply point and for the other requests there."""

from collections.abc import Collection
from datetime import date

from portal.cases.flow import ANY_MESSAGE, Consequence
from portal.cases.moves import Move
from portal.cnmc.calendar import day_of
from portal.contracts import _facts as record
from portal.phrases import Phrase, phrase
from portal.requests.contracting import ACTIVATED
from portal.supplies.models import SupplyChange, SupplyPoint
from switching.b1 import _paying, checks
from switching.b1._facts import RECONNECTED, RUNNING, B1Facts

UNCLEAR_ORDER = phrase("The cut is dated after its cancellation was accepted. Check that the home has power.")
_REJECTIONS = ("reject", "reject_in_field")


def _update_supply(case: B1Facts, move: Move) -> None:
    supply = case.supply
    if not supply:
        return
    kinds = SupplyChange.Kind
    source = str(case)
    cuts = len(case.arrivals("accept"))
    if (
        cuts > 1 and case._undone_at and not case.activation_date
    ):  # the record must tell each cut from the last
        source = f"{source} ({cuts})"

    def add(kind: str, day: date, text: Phrase) -> None:
        if case.state in RUNNING or case.state == RECONNECTED:
            move._milestones.append(SupplyChange(supply=supply, kind=kind, day=day, source=source, text=text))
        else:  # the rest of this move asks whether it has left the home dark
            supply.record(kind, day=day, source=source, text=text)

    if case.cut_date:
        add(kinds.CUT, case.cut_date, phrase("Cut off for non-payment."))
    if case.cut_date and case.reconnection_date and not case.is_dark:
        day = max(case.cut_date, case.reconnection_date)
        add(kinds.RECONNECTED, day, phrase("Reconnected."))
    if case.activation_date:  # the record takes the end from the message itself
        text = phrase("The contract ended at our request.")
        supply._note(kinds.ENDED, day=case.activation_date, source=source, text=text)


def _flag_stranded_home(case: B1Facts, move: Move) -> None:
    """Whichever of the cut and the rejection came last. Where a termination took over, that is expected."""
    if case.is_stranded and not case.was_overridden and not case.is_owed_power:
        case.review = phrase("The distributor rejected the request after cutting the supply.")


def follow_while_stranded(case: B1Facts, move: Move, changed: Collection[str]) -> None:
    """The contract's facts have changed under a cut that ended with the home dark."""
    if not case.is_stranded:
        case.review = None
        move.withdraw()  # there is nothing left to reconnect
        is_back = case.supply and case.supply.status == SupplyPoint.Status.ACTIVE
        if is_back and record.CUT in changed:
            case._restored_at = max([move.now, *case._moments_of("accept")])
    elif {record.HOLDER, *record.PROTECTIONS} & set(changed):
        case.review = phrase("The supply is still cut, and its holder or its protection has changed.")


def _flag_unclear_order(case: B1Facts, move: Move) -> None:
    """The dates inside the messages say that the power is back, and those of their headers do not."""
    cuts = case.arrivals("accept")
    cancellations = case.arrivals("accept_cancellation")
    if case.state == RECONNECTED and cancellations and cuts[-1] > cancellations[-1] and not case._restored_at:
        case.review = UNCLEAR_ORDER


def _flag_guards_it_never_passed(case: B1Facts, move: Move) -> None:
    """One that was filed elsewhere, and turns out to be for non-payment."""
    if case.state not in RUNNING:
        return
    findings = list(move.findings_of(checks._PROTECTING_THE_HOME))
    for finding in findings:
        move.tell(finding.summary)
    if findings:
        case.review = phrase(
            "%(finding)s Cancel this request, unless it should go on.", finding=findings[0].text
        )


def _flag_doubt_that_came_too_late(case: B1Facts, move: Move) -> None:
    if case._unanswered_doubts:
        case.warn(phrase("The contract ended while a payment was still to be looked into."), review=True)


def _follow_missed_payments(case: B1Facts, move: Move) -> None:
    """Those that came while it seemed to have ended without a cut."""
    if case.is_stranded:
        _paying.follow_earlier_payments(case, move)


def _flag_other_cuts(case: B1Facts, move: Move) -> None:
    """The record tells them of an essential supply and of the social tariff, but not of the rest."""
    if not set(case.protections_reported) - {"32", "D1"}:
        return
    text = phrase("The distributor rejected %(request)s as protected. Cancel this request.", request=case)
    for other in case.siblings():
        if isinstance(other, B1Facts) and other.is_for_non_payment and other.state in RUNNING:
            move.also(other, "take_note", text=text, review=True)


def _supersede_the_rest(case: B1Facts, move: Move) -> None:
    """The contract has ended, so no other B1 on it can go on, and the distributor need not say so."""
    if not case.supply:
        return
    for other in case.siblings():
        if isinstance(other, B1Facts) and (other.is_cut or _was_ended_by(other, case)):
            move.also(other, "supersede", code=case.code)


def _give_way_to_an_earlier_end(case: B1Facts, move: Move) -> None:
    """The first news of one that was filed elsewhere may come after that end."""
    if case.filed_elsewhere and case.state in RUNNING and not case.is_first_on_cups:
        for other in case.all().filter(cups20=case.cups20, state=ACTIVATED):
            if _was_ended_by(case, other):
                move.also(case, "supersede", code=other.code)


def _was_ended_by(case: B1Facts, activated: B1Facts) -> bool:
    return activated.activation_date is not None and day_of(case.opened_at) <= activated.activation_date


CONSEQUENCES = (
    Consequence(_update_supply, after=[ANY_MESSAGE, "link_supply", "state_motive", "confirm_restored"]),
    Consequence(_flag_stranded_home, after=["accept", *_REJECTIONS, "state_motive"]),
    Consequence(_flag_unclear_order, after=["accept", "accept_cancellation"]),
    Consequence(_flag_guards_it_never_passed, after=["state_motive"]),
    Consequence(_flag_doubt_that_came_too_late, entering=[ACTIVATED]),
    Consequence(_follow_missed_payments, after=["accept"]),
    Consequence(_flag_other_cuts, after=_REJECTIONS),
    Consequence(_paying.follow_earlier_payments, after=["state_motive"]),
    Consequence(_give_way_to_an_earlier_end, after=[ANY_MESSAGE]),
    Consequence(_supersede_the_rest, entering=[ACTIVATED]),
)
