"""The rejections of a claim that we can foresee."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from stdnum import iban

from claims import fields, messages, subtypes
from portal.cases.checks import Finding, confirm, refuse
from portal.cases.models import Case, Message
from portal.cnmc import identifiers
from portal.phrases import phrase
from portal.supplies.rulebook import Rulebook

if TYPE_CHECKING:
    from claims.models import R1


def findings(claim: "R1", rules: Rulebook) -> Iterator[Finding]:
    values = claim.values | {"cups": claim.cups}
    subtype = subtypes.offered(rules).get(values["subtype"])
    if not subtype:
        yield refuse(
            "XSD",
            phrase("The schema in force does not allow this subtype."),
            phrase("File it under another one."),
        )
    elif missing := [str(fields.LABELS[name]) for name in subtype.minimum if values.get(name) in (None, "")]:
        yield refuse(
            "85",
            phrase("Required fields are missing: %(fields)s.", fields=", ".join(missing)),
            phrase("Edit the draft and fill them in."),
        )
    twins = claim.all().filter(group=claim.group, group__gt="").exclude(pk=claim.pk)
    if twin := twins.exclude(state__in=["draft", "discarded", "rejected", "cancelled"]).first():
        text = phrase("It is identical to claim %(code)s.", code=twin.code)
        yield refuse("84", text, phrase("Add information to that claim, or say what is new in this one."))
    if claim.cups and not claim.supply:
        yield confirm("CUPS", phrase("This CUPS is not among our supply points."), phrase("Check the CUPS."))
    yield from _people(claim)
    yield from account_checks(values)
    for name, code in values.items():
        if name.partition("__")[0] in ("request_code", "earlier_claim") and not _is_known(code, claim):
            text = phrase("The portal has no request %(code)s for this supply point.", code=code)
            yield confirm(
                "G3", text, phrase("Correct the code, or confirm that it was filed from another system.")
            )


def _is_known(code: str, claim: "R1") -> bool:
    same_supply = {"cups20__in": [claim.cups20, ""]} if claim.cups20 else {}
    if Case.objects.filter(code=code, **same_supply).exclude(state__in=["draft", "discarded"]).exists():
        return True
    return bool(claim.cups20) and Message.objects.filter(cups20=claim.cups20, code=code).exists()


def _people(claim: "R1") -> Iterator[Finding]:
    values = claim.values
    for nif in filter(
        None, [None if values.get("passport") else values.get("nif"), values.get("claimant_nif")]
    ):
        if not identifiers.is_valid_nif(nif):
            yield refuse("36", phrase("The NIF %(nif)s is not valid.", nif=nif), phrase("Correct it."))
    if claim.supply and values.get("nif", claim.supply.customer.nif) != claim.supply.customer.nif:
        text = phrase(
            "The request names %(named)s, but the holder is %(holder)s.",
            named=values["nif"],
            holder=claim.supply.customer.nif,
        )
        remedy = phrase("Name the holder as the customer, and the other person as the claimant.")
        yield (refuse if values["claimant"] == messages.HOLDER else confirm)("03", text, remedy)


def account_checks(values: Mapping[str, Any]) -> Iterator[Finding]:
    if any("iban" in name and account and not iban.is_valid(account) for name, account in values.items()):
        yield refuse("IBAN", phrase("The IBAN's check digits do not match."), phrase("Correct the IBAN."))
