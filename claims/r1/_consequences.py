"""What the moves of a claim mean for its customer and for the other requests on its supply point."""

from claims.r1 import _letters, messages, terms
from claims.r1._facts import CLOSED, R1Facts
from claims.r1._letters import ACKNOWLEDGEMENT
from portal.cases.flow import ANY_MESSAGE, Consequence
from portal.cases.moves import Move
from portal.cnmc import labels
from portal.requests.flow import CANCELLED, DRAFT, REJECTED


def _acknowledge_to_customer(claim: R1Facts, move: Move) -> None:
    """A corrected copy is the same complaint, which they have already heard of."""
    if original_id := claim.values.get("corrects"):
        claim._first_code = claim.all().get(pk=original_id).customer_reference
    elif term := terms._towards_the_customer(claim, move.rules):
        subject = labels.table("82").get(claim.topic, "")
        footer = _letters.footer_values(claim, move.rules)
        move.mail_customer(ACKNOWLEDGEMENT, asunto=subject, fecha_limite=term.due.day, **footer)


def _note_drafting(claim: R1Facts, move: Move) -> None:
    claim._drafted_at = move.now


def _tell_other_requests(claim: R1Facts, move: Move) -> None:
    """Once it is under way, from here or from elsewhere. Ours about a case of ours is no customer's."""
    has_begun = not claim.pk or move.source in (DRAFT, CLOSED)
    is_about_conduct = claim.parent_id and claim.values.get("claimant") == messages.RETAILER
    if has_begun and claim.state not in claim.spec.closed and not is_about_conduct:
        for other in claim.siblings():
            other.hear_of_claim(claim, move)


def _owe_the_ending(claim: R1Facts, move: Move) -> None:
    """What the customer was told while it was open is not how it ended."""
    if claim.customer_told_at and move.action != "keep_closed":
        claim._owes_new_answer = True


CONSEQUENCES = (
    Consequence(_note_drafting, after=["prepare"]),
    Consequence(_acknowledge_to_customer, after=["submit"]),
    Consequence(_tell_other_requests, after=["submit", ANY_MESSAGE]),
    Consequence(_owe_the_ending, entering=[CLOSED, REJECTED, CANCELLED]),
)
