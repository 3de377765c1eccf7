"""What billing hears of a claim."""

from django.utils.translation import gettext_lazy as _

from claims.r1._facts import R1Facts
from portal.cases.moves import Move
from portal.contracts.feed import TEXT, TEXT_OR_NULL, EventType

CLAIM_RESOLVED = EventType(
    "claim.resolved",
    _("A claim was resolved"),
    {"subtype": TEXT, "result": TEXT, "detail": TEXT, "compensation": TEXT_OR_NULL, "invoice": TEXT},
    personal=["invoice"],
)


def publish_outcome(claim: R1Facts, move: Move) -> None:
    data = {
        "subtype": claim.topic,
        "result": claim.outcome["result"],
        "detail": claim.outcome["detail"],
        "compensation": claim.outcome["compensation"],
        "invoice": claim.given.get("invoice", ""),
    }
    move.publish(CLAIM_RESOLVED, data)
