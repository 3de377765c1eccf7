"""What we know that speaks against our answer to a reinstatement's enquiry."""

from collections.abc import Iterator
from datetime import date

from portal.cases import _surroundings
from portal.cases.checks import OWN_RULE, Finding, confirm, warn
from portal.cases.moves import Move
from portal.phrases import phrase
from switching._electricity._facts import SwitchingFacts
from switching.e2._facts import WE_HOLD_CONSENT, E2Facts


def _consent_date(case: E2Facts) -> date | None:
    """That of the switch which it would undo, if that was ours."""
    for other in _surroundings.cases_on(case.cups20):
        if isinstance(other, SwitchingFacts) and other.code == case.original:
            return other._consent_date
    return None


def _we_hold_consent(case: E2Facts, move: Move) -> Iterator[Finding]:
    if case._takes_it_from_us and (day := _consent_date(case)):
        yield confirm(
            WE_HOLD_CONSENT,
            phrase("We recorded this customer's consent to the switch, on %(day)s.", day=day),
            phrase("Agree only if that consent does not hold. Otherwise refuse, with the proof."),
        )


def _not_ours_to_take_back(case: E2Facts, move: Move) -> Iterator[Finding]:
    if not case._takes_it_from_us and not case.supply:
        yield warn(
            "unknown",
            phrase("This CUPS is not among our supply points."),
            phrase("Check that it was a customer of ours, whose contract can go on."),
            basis=OWN_RULE,
        )


def _lacks_proof(case: E2Facts, move: Move) -> Iterator[Finding]:
    claims_consent = move.arguments.get("reason") == WE_HOLD_CONSENT
    if claims_consent and not (_consent_date(case) or move.arguments.get("attachments")):
        yield confirm(
            WE_HOLD_CONSENT,
            phrase("The portal has no record of this customer's consent."),
            phrase("Attach the proof, or confirm that it is kept elsewhere."),
        )


AT_AGREEING = (_we_hold_consent, _not_ours_to_take_back)
AT_REFUSING = (_lacks_proof,)
