"""What to do about the commonest rejections (table 27), in our own words."""

from portal.cnmc import ELECTRICITY, labels
from portal.contracts._meanings import REJECTED_FOR_SOCIAL_TARIFF
from portal.phrases import Phrase, phrase, verbatim

NOT_THE_HOLDER = "03"
# To a cancellation: the distributor does not have the request.
_NO_SUCH_REQUEST = "D2"

_CHECK_HOLDER = phrase(
    "The distributor has another holder, or another NIF, for this supply. Check it with the customer."
)
_WAIT = phrase("Another request is under way on this supply. Send this one again once that has ended.")
_NEW_DATE = phrase("Send it again with a date from today to 30 days ahead.")
_PROTECTED = phrase("This supply cannot be cut. Correct the supply point, so that nobody asks again.")
_DOCUMENTS = phrase("Send it again with the documents that are missing or wrong.")

ADVICE = {
    ELECTRICITY: {
        "01": phrase(
            "The distributor does not know this CUPS. Check it, and which distributor it belongs to."
        ),
        "11": phrase("The distributor does not have us as this supply's retailer."),
        "35": phrase("The supply was already cut."),
        "58": phrase("Send it again with a phone at which the customer can be reached."),
        "84": phrase("The distributor already has an identical claim. Add to that one."),
        "85": phrase("Send it again with the field that the distributor names."),
        "C1": phrase("A switch of retailer, or of holder, came first."),
        "C8": phrase("A termination took the place of this cut."),
        "E9": phrase("Other members of the collective did not ask in time. All must ask again."),
        **dict.fromkeys(("03", "36"), _CHECK_HOLDER),
        **dict.fromkeys(("38", "39", "40", "B5", "B6", "B7", "B8"), _WAIT),
        **dict.fromkeys(("46", "C5"), _NEW_DATE),
        **dict.fromkeys(("32", "34", "83", "G4"), _PROTECTED),
        **dict.fromkeys(("E7", "H7"), _DOCUMENTS),
    },
    "gas": {
        **dict.fromkeys(("R12", "R64"), _CHECK_HOLDER),
        **dict.fromkeys(("R37", "R44", "R46", "R47"), _WAIT),
        **dict.fromkeys(("R08", "R32", "R94"), _NEW_DATE),
    },
}
# `ADVICE` is public, so its content is fixed. Add to this one.
_FURTHER_ADVICE = {
    ELECTRICITY: {
        "87": phrase("The distributor has no such invoice. Use the number of its own, not of ours."),
        "88": phrase("That invoice has no load curve to work out again."),
        "A4": phrase("We had asked to cancel it, and the distributor rejected it instead."),
        "C7": phrase("Someone prevented the work. Check the supply's consumption for signs of fraud."),
        _NO_SUCH_REQUEST: phrase("The cancellation reached the distributor before the request did."),
        REJECTED_FOR_SOCIAL_TARIFF: _PROTECTED,
        **dict.fromkeys(("37", "D7", "I8"), _WAIT),
    },
}


def advice(sector: str, code: str) -> Phrase | None:
    return ADVICE[sector].get(code) or _FURTHER_ADVICE.get(sector, {}).get(code)


def _explained(table: str, code: str, comment: str) -> Phrase:
    """A code with its label, and then the sender's comment, unless that only repeats the label."""
    label = labels.labelled(table, code).rstrip(".")
    is_repeated = comment.rstrip(". ").casefold() in ("", label.partition(" · ")[2].casefold())
    return verbatim(f"{label}." if is_repeated else f"{label}. {comment}")
