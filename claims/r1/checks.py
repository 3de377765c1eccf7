"""The rejections of a claim that we can foresee. The lists at the end say which run when."""

from collections.abc import Iterator, Mapping
from typing import Any

from stdnum import iban

from claims.r1 import _fields, messages
from claims.r1 import _subtypes as subtypes
from claims.r1._facts import R1Facts
from portal.cases.checks import Finding, confirm, refuse
from portal.cases.models import Case, Message
from portal.cases.moves import Move
from portal.cnmc import _holders
from portal.phrases import phrase
from portal.requests.flow import CANCELLED, DISCARDED, DRAFT, REJECTED
from portal.supplies.rulebook import Rulebook


def _incomplete(claim: R1Facts, move: Move) -> Iterator[Finding]:
    values = claim.values | {"cups": claim.cups}
    subtype = subtypes.offered(move.rules).get(values["subtype"])
    if not subtype:
        yield refuse(
            "XSD",
            phrase("The schema in force does not allow this subtype."),
            phrase("File it under another one."),
        )
        return
    missing = [str(_fields.LABELS[name]) for name in subtype.minimum if values.get(name) in (None, "")]
    if missing:
        yield refuse(
            "85",
            phrase("Required fields are missing: %(fields)s.", fields=", ".join(missing)),
            phrase("Edit the draft and fill them in."),
        )


def _duplicate(claim: R1Facts, move: Move) -> Iterator[Finding]:
    identical = claim.all().filter(group=claim.group, group__gt="").exclude(pk=claim.pk)
    twin = identical.exclude(state__in=[DRAFT, DISCARDED, REJECTED, CANCELLED]).first()
    if twin:
        yield refuse(
            "84",
            phrase("It is identical to claim %(code)s.", code=twin.code),
            phrase("Add information to that claim, or say what is new in this one."),
        )


def _unknown_cups(claim: R1Facts, move: Move) -> Iterator[Finding]:
    if claim.cups and not claim.supply:
        yield confirm("CUPS", phrase("This CUPS is not among our supply points."), phrase("Check the CUPS."))


def _bad_nifs(claim: R1Facts, move: Move) -> Iterator[Finding]:
    values = claim.values
    customers = None if values.get("passport") else values.get("nif")
    for nif in (customers, values.get("claimant_nif")):
        if nif and not _holders.is_acceptable(nif):
            yield refuse("36", phrase("The NIF %(nif)s is not valid.", nif=nif), phrase("Correct it."))


def _not_the_holder(claim: R1Facts, move: Move) -> Iterator[Finding]:
    if not claim.supply:
        return
    holder = move.contract().supply.customer.nif
    named = claim.values.get("nif", holder)
    if named != holder:
        finding = refuse if claim.values["claimant"] == messages.HOLDER else confirm
        yield finding(
            "03",
            phrase("The request names %(named)s, but the holder is %(holder)s.", named=named, holder=holder),
            phrase("Name the holder as the customer, and the other person as the claimant."),
        )


def account_checks(values: Mapping[str, Any]) -> Iterator[Finding]:
    """Of every IBAN among a form's values."""
    accounts = [value for name, value in values.items() if "iban" in name and value]
    if not all(map(iban.is_valid, accounts)):
        yield refuse("IBAN", phrase("The IBAN's check digits do not match."), phrase("Correct the IBAN."))


def _bad_account(claim: R1Facts, move: Move) -> Iterator[Finding]:
    return account_checks(claim.values)


def _bad_account_in_information(claim: R1Facts, move: Move) -> Iterator[Finding]:
    return account_checks(move.arguments.get("values", {}))


def _unknown_codes(claim: R1Facts, move: Move) -> Iterator[Finding]:
    for name, code in claim.values.items():
        field, _separator, _detail = name.partition("__")
        if field in ("request_code", "earlier_claim") and not _is_known(code, claim):
            yield confirm(
                "G3",
                phrase("The portal has no request %(code)s for this supply point.", code=code),
                phrase("Correct the code, or confirm that it was filed from another system."),
            )


def _is_known(code: str, claim: R1Facts) -> bool:
    sent = Case.objects.filter(code=code).exclude(state__in=[DRAFT, DISCARDED])
    if not claim.cups20:
        return sent.exists()
    if sent.filter(cups20__in=[claim.cups20, ""]).exists():
        return True
    return Message.objects.filter(cups20=claim.cups20, code=code).exists()


# The one whose answer can change while the claim waits in the outbox.
AT_DELIVERY = (_not_the_holder,)
AT_SUBMISSION = (
    _incomplete,
    _duplicate,
    _unknown_cups,
    _bad_nifs,
    _not_the_holder,
    _bad_account,
    _unknown_codes,
)
AT_SENDING_INFORMATION = (_bad_account_in_information,)


def findings(claim: R1Facts, rules: Rulebook) -> Iterator[Finding]:
    """What `AT_SUBMISSION` finds, outside a move."""
    return Move(claim, rules).findings_of(AT_SUBMISSION)
