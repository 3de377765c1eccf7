"""What the moves of a gas switch mean for its own record, and for the other switches of its supply point."""

from portal.cases import moves
from portal.cases.flow import ANY_MESSAGE, Consequence
from portal.cases.models import Case, Message
from portal.cases.moves import Move
from portal.phrases import phrase
from switching.gas import _cancellations, _supply, messages
from switching.gas._facts import KEPT, LEAVING, LEFT, GasArrivalFacts, GasDepartureFacts

CANCELLATION_STEPS = ("accept_cancellation", "refuse_cancellation", "call_off")
# The steps that end a switch, and their actions.
ENDINGS = {"A3S": "leave", "A4S": "fall_through"}


def _keep_reference(case: GasArrivalFacts, move: Move) -> None:
    """The distributor's own code for the switch. That of a cancellation is another one."""
    if move.incoming and move.incoming.process == case.spec.code and not case.reference:
        case.reference = messages.reference_in(bytes(move.incoming.content))


_TO_BE_RECONNECTED = phrase(
    "The supply is out of service. The switch reconnects it, and the distributor charges us for that. "
    "Cancel the request if that is not wanted."
)
_STILL_OUT_OF_SERVICE = phrase(
    "The supply is ours, but the distributor says that it is out of service. Check that the customer has gas."
)


def _flag_lack_of_service(case: GasArrivalFacts, move: Move) -> None:
    """StatusPS 0 (CNMC A1_42 §4.2)."""
    is_running = case.state not in case.spec.closed
    if move.action == "activate" and case._activated_out_of_service:
        case.warn(_STILL_OUT_OF_SERVICE, review=True)
    elif move.action == "accept" and is_running and case._accepted_out_of_service:
        case.review = _TO_BE_RECONNECTED
    elif case.review == _TO_BE_RECONNECTED and not is_running:
        case.review = None


def _take_its_own_code(case: Case, move: Move) -> None:
    """A case that its cancellation opened has that one's code, until the switch's own message comes."""
    message = move.incoming
    is_first_of_its_own = len(case.arrivals()) == len(case.arrivals(*CANCELLATION_STEPS)) + 1
    if not (message and message.process == case.spec.code and is_first_of_its_own) or case.is_ours:
        return
    if message.code not in ("", case.code):
        case.alias = "" if case.matches_by_cups else case.code
        case.code = message.code
        case.opened_at = min(case.opened_at, message.issued_at)


def _end_review(case: GasDepartureFacts, move: Move) -> None:
    case.review = None


def _claim_its_ending(case: GasDepartureFacts, move: Move) -> None:
    """An ending that overtook this announcement went by its CUPS to the switch that was then open."""

    def claim() -> None:
        endings = Message.objects.filter(cups20=case.cups20, process=case.spec.code, step__in=ENDINGS)
        for message in endings.filter(code=case.code, erased_at=None).exclude(case=case.pk):
            other = message.case
            if not isinstance(other, GasDepartureFacts) or len(other.arrivals(*ENDINGS.values())) != 1:
                continue
            Message.objects.filter(pk=message.pk).update(case=case.pk)
            moves.move(case, "take_ending", rules=move.rules, message=message, holder=other)
            moves.move(other, "pass_ending", rules=move.rules, message=message)

    if case.code and case.state == LEAVING and not case.is_first_on_cups:
        move.then(claim)


def _pair_cancellations(case: GasDepartureFacts, move: Move) -> None:
    """All over again with each message, so that the order of arrival does not matter."""

    def pair() -> None:
        cancelled = _cancellations.cancelled_case_ids(case.cups20)
        for each in case.all().filter(cups20=case.cups20, erased_at=None).order_by("pk"):
            depends_on_them = each.arrived("announce") and not each.arrived("leave", "fall_through")
            is_off = each.pk in cancelled
            if depends_on_them and is_off != (each.state == KEPT):
                moves.move(each, "follow_cancellations", rules=move.rules, is_off=is_off)

    move.then(pair)


OF_ARRIVAL = (
    Consequence(_keep_reference, after=[ANY_MESSAGE]),
    Consequence(_take_its_own_code, after=[ANY_MESSAGE]),
    Consequence(_flag_lack_of_service, after=[ANY_MESSAGE]),
    Consequence(_supply.expect, after=["prepare", "edit"]),
    Consequence(_supply.take_over, after=["activate", "link_supply"]),
)
OF_DEPARTURE = (
    Consequence(_end_review, entering=[LEFT, KEPT]),
    Consequence(_take_its_own_code, after=[ANY_MESSAGE]),
    Consequence(_claim_its_ending, after=["announce"]),
    Consequence(_pair_cancellations, after=["announce", "call_off", "fall_through"]),
    Consequence(_supply.note_departure, after=[ANY_MESSAGE, "link_supply", "take_ending"]),
)
