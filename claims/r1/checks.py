"""The rejections of a claim that we can foresee. The lists at the end say which run when."""

from collections.abc import Iterator, Mapping
from typing import Any

from stdnum import iban

from claims.r1 import _fields, _invoices, messages
from claims.r1 import _subtypes as subtypes
from claims.r1._facts import R1Facts
from portal.cases.checks import Finding, confirm, refuse, warn
from portal.cases.facts import as_date
from portal.cases.models import Case, Message
from portal.cases.moves import Move
from portal.cnmc import _holders
from portal.contracts import reading
from portal.phrases import phrase
from portal.requests.electricity.checks import _unknown_holder
from portal.requests.flow import CANCELLED, DISCARDED, DRAFT, REJECTED
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.text import reference_key

# The subtypes that by their nature may be about a supply that is not ours: a switch, a new supply, a
# withdrawal or a termination; an invoice or a file that we should not have had; an earlier claim.
_ABOUT_ANY_SUPPLY = frozenset(
    "007 013 018 019 023 029 030 031 035 037 048 058 059 062 063 064 065 070 071 072 074 078 080 081".split()  # noqa: SIM905
)
_RECALCULATES_LOAD_CURVE = "047"
_INVOICES_SUGGESTED = 3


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
    missing = [
        str(_fields.LABELS[name]) for name in subtype.required(values) if values.get(name) in (None, "")
    ]
    if missing:
        yield refuse(
            "85",
            phrase("Required fields are missing: %(fields)s.", fields=", ".join(missing)),
            phrase("Edit the draft and fill them in."),
        )


def _is_a_precedent(claim: R1Facts) -> bool:
    """Whether an identical claim would be its duplicate. One that was never examined is none."""
    return claim.state not in (DRAFT, DISCARDED, REJECTED, CANCELLED) and not claim.was_not_examined


def _duplicate(claim: R1Facts, move: Move) -> Iterator[Finding]:
    identical = claim.all().filter(group=claim.group, group__gt="").exclude(pk=claim.pk)
    twin = next(filter(_is_a_precedent, identical.order_by("pk")), None)
    if twin:
        yield refuse(
            "84",
            phrase("It is identical to claim %(code)s.", code=twin.code),
            phrase("Add information to that claim, or say what is new in this one."),
        )


def _unknown_cups(claim: R1Facts, move: Move) -> Iterator[Finding]:
    if claim.cups and not claim.supply:
        text = phrase("This CUPS is not among our supply points.")
        yield confirm("CUPS", text, phrase("Check the CUPS."), basis="11")


def _not_ours(claim: R1Facts, move: Move) -> Iterator[Finding]:
    """A former customer can still claim through us about the time in which they were ours."""
    if not claim.supply or claim.topic in _ABOUT_ANY_SUPPLY or move.contract().supply.is_ours:
        return
    today = move.rules.today
    ours = [
        each for each in reading.contracts(claim.supply, move.rules) if (each.start_date or today) <= today
    ]
    ended_on = ours[-1].end_date if ours else None
    if not ended_on and move.contract().supply.status == SupplyPoint.Status.PROSPECT:
        text = phrase("This supply point is not ours yet.")
        yield refuse("11", text, phrase("Only its present retailer can ask for this."))
        return
    text = phrase("This supply point is no longer ours.")
    days = [as_date(claim.values.get(name)) for name in ("incident_date", "start_date", "reading_date")]
    first_day = min(filter(None, days), default=None)
    if first_day and ended_on and first_day > ended_on:
        yield refuse(
            "11", text, phrase("The claim is about a later time, so it is for its present retailer.")
        )
    elif (first_day and ended_on) or _names_our_invoice(claim):
        yield warn("11", text, phrase("The claim is about the time in which it was."))
    else:
        yield confirm("11", text, phrase("Go ahead only if the claim is about the time in which it was."))


def _invoices_named(claim: R1Facts) -> list[str]:
    return [number for name, number in claim.values.items() if name.partition("__")[0] == "invoice"]


def _names_our_invoice(claim: R1Facts) -> bool:
    named = _invoices_named(claim)
    return bool(named) and any(invoice.number in named for invoice in _invoices.held(claim.cups20))


def _invoices_known(claim: R1Facts, move: Move) -> Iterator[Finding]:
    """Rejections 87 and 88, where we hold the supply point's invoices. We may not hold them all."""
    named = _invoices_named(claim)
    held = (
        {invoice.number: invoice for invoice in _invoices.held(claim.cups20)}
        if named and claim.cups20
        else {}
    )
    for number in named if held else ():
        if number not in held:
            alike = [other for other in held if reference_key(other) == reference_key(number)]
            remedy = phrase(
                "Use the distributor's number, such as %(numbers)s, or confirm that it came by another way.",
                numbers=", ".join(alike or list(held)[:_INVOICES_SUGGESTED]),
            )
            text = phrase("None of this supply point's invoices has the number %(number)s.", number=number)
            yield confirm("87", text, remedy)
        elif claim.topic == _RECALCULATES_LOAD_CURVE and held[number].has_load_curve is False:
            text = phrase("Invoice %(number)s has no load curve.", number=number)
            yield refuse("88", text, phrase("To dispute its reading, use subtype 009."))


def _bad_nifs(claim: R1Facts, move: Move) -> Iterator[Finding]:
    values = claim.values
    is_erased = claim.its_customer and claim.its_customer.erased_at  # correcting that NIF is no way out
    customers = None if values.get("passport") or is_erased else values.get("nif")
    for nif in (customers, values.get("claimant_nif")):
        if nif and not _holders.is_acceptable(nif):
            yield refuse("36", phrase("The NIF %(nif)s is not valid.", nif=nif), phrase("Correct it."))


def _not_the_holder(claim: R1Facts, move: Move) -> Iterator[Finding]:
    if not claim.supply:
        return
    customer = move.contract().supply.customer
    if customer.erased_at:
        yield _unknown_holder()
        return
    holder = customer.nif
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


# Those whose answer can change while the claim waits in the outbox.
AT_DELIVERY = (_not_ours, _not_the_holder)
AT_SUBMISSION = (
    _incomplete,
    _duplicate,
    _unknown_cups,
    _not_ours,
    _invoices_known,
    _bad_nifs,
    _not_the_holder,
    _bad_account,
    _unknown_codes,
)
AT_SENDING_INFORMATION = (_bad_account_in_information,)


def findings(claim: R1Facts, rules: Rulebook) -> Iterator[Finding]:
    """What `AT_SUBMISSION` finds, outside a move."""
    return Move(claim, rules).findings_of(AT_SUBMISSION)
