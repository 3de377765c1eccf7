"""The rejections (table 27) about the person and the supply point that these requests can foresee."""

from collections.abc import Iterator
from datetime import date, timedelta

from portal.cases import _surroundings
from portal.cases.checks import OWN_RULE, Finding, confirm, refuse, warn
from portal.cases.moves import Move
from portal.cnmc import ELECTRICITY, _holders, identifiers, labels
from portal.contracts import reading
from portal.phrases import Phrase, phrase
from portal.requests import _following
from portal.requests.contracting import ACTIVATED, ContractRequest
from portal.requests.electricity import checks as electricity
from portal.requests.flow import Request
from portal.supplies.models import Customer, SupplyPoint
from portal.text import words
from switching._electricity import asked, terms
from switching._electricity._facts import SwitchingFacts, is_only_a_prospect
from switching._electricity.asked import Person

# The rejections that the same request would get again: of its terms, of its papers, and of a withdrawal.
_ABOUT_WHAT_IS_ASKED = (
    *("07", "08", "15", "17", "22", "23", "47", "48", "49", "52", "65", "A5", "D3", "D4", "G1", "J4"),
    *("14", "54", "57", "A6", "A9", "B1"),
    *("D6", "D9", "E1", "E2", "E3"),
)
_OLDEST_CONSENT = timedelta(days=365)
_BESIDE_THE_POINT = ("corrects", "comments", "holder_details", "told_on")
_NO_PHONE = refuse(
    "58",
    phrase("A contact phone is missing."),
    phrase("Add a phone at which the distributor can reach the customer."),
)


# The person.


def of_person(person: Person) -> Iterator[Finding]:
    """Rejections 36 and 85."""
    if not (person.other_document or _holders.is_acceptable(person.nif)):
        yield refuse(
            "36",
            phrase("The holder's NIF, %(nif)s, is not valid.", nif=person.nif),
            phrase("Correct it, or say that it is a passport's number."),
        )
    if not (person.is_company or person.name.surname):
        yield refuse(
            "85", phrase("The holder's name is missing or lacks a surname."), phrase("Add the surname.")
        )


def newcomer(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    person = request._newcomer
    if not person:
        return
    yield from of_person(person)
    known = Customer.objects.filter(nif=person.nif).first()
    is_a_strangers_name = known and known.name and set(words(known.name)).isdisjoint(words(person.whole_name))
    if known and is_a_strangers_name and not is_only_a_prospect(known):
        yield confirm(
            "name",
            phrase("We know NIF %(nif)s as %(name)s.", nif=person.nif, name=known.name),
            phrase("Check the NIF. Go ahead only if it is the same person or company."),
            basis=OWN_RULE,
        )


def consent(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    given_on = request._consent_date
    today = move.rules.today
    remedy = phrase("Record the day on which the customer gave it.")
    if not given_on:
        yield refuse(
            "consent", phrase("The customer's consent is not recorded."), remedy, basis=terms.CONSENT_BASIS
        )
    elif given_on > today:
        text = phrase("The consent is dated on a day that is still to come.")
        yield refuse("consent", text, remedy, basis=terms.CONSENT_BASIS)
    elif today - given_on > _OLDEST_CONSENT:
        text = phrase("The consent is over a year old.")
        yield confirm(
            "consent", text, phrase("Check its year, or confirm that it still holds."), basis=OWN_RULE
        )
    else:
        yield from _consent_taken_back(request, given_on, move)


def _consent_taken_back(request: SwitchingFacts, given_on: date, move: Move) -> Iterator[Finding]:
    """An old list must not bring back a customer who has withdrawn, or has left, since they gave it."""
    remedy = phrase("Ask the customer for a new consent, and give its date.")
    for other in _surroundings.cases_on(request.cups20):
        if not isinstance(other, SwitchingFacts) or other.process != "E1" or other.state != ACTIVATED:
            continue
        told_on = asked.day_in(other.values, "told_on")
        is_theirs = other.its_customer and other.its_customer.nif == request.values["nif"]
        if told_on and is_theirs and given_on <= told_on:
            text = phrase("The customer withdrew on %(day)s, and this consent is no later.", day=told_on)
            level = refuse if given_on < told_on else confirm
            yield level("consent", text, remedy, basis=terms.CONSENT_BASIS)
            return
    if request.supply and move.contract().supply.status == SupplyPoint.Status.ENDED:
        ended_on = reading._end_of_contract(request.supply, move.rules.today, move.rules)
        if ended_on and given_on < ended_on:
            text = phrase("Our contract there ended on %(day)s, after this consent was given.", day=ended_on)
            yield confirm("consent", text, remedy, basis=terms.CONSENT_BASIS)


def phone(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejection 58."""
    typed = request.values.get("phone") if request._newcomer else request._values_now.get("contact_phone")
    if not typed:
        yield _NO_PHONE


def tax_address(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    values = request.values
    if values.get("other_address") and values["tax_postcode"][:2] != values["tax_municipality"][:2]:
        yield warn(
            "address",
            phrase("The postcode and the municipality of the tax address are of different provinces."),
            phrase("Check both."),
            basis=OWN_RULE,
        )


# A supply point that is to become ours.


def cups(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejection 01, as far as the CUPS itself tells."""
    is_of_gas = request.supply and request.supply.sector != ELECTRICITY
    if is_of_gas or not identifiers.is_valid_cups(request.cups):
        yield refuse(
            "01", phrase("This is not the CUPS of an electricity supply."), phrase("Check the CUPS.")
        )
    digits = request.cups[2:6]
    is_its_usual_one = request.supply and request.supply.distributor_id == request.distributor_id
    has_been_ours = request.supply and request.supply.status != SupplyPoint.Status.PROSPECT
    if digits != request.counterpart and not (is_its_usual_one and has_been_ours):
        yield warn(
            "distributor",
            phrase(
                "The CUPS starts with %(digits)s, which is not one of this distributor's codes.",
                digits=digits,
            ),
            phrase("Check that it is the right distributor."),
            basis="01",
        )


def already_ours(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejection 11 of a switch, and 21 of a new supply."""
    if request.supply and move.contract().supply.is_ours:
        yield refuse(
            "21" if request.topic == asked.NEW_SUPPLY else "11",
            phrase("This supply point is already ours."),
            phrase("Check the CUPS. For a new holder, tariff or powers, use “Change the contract”."),
        )


def other_requests(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejections 37 to 40, B5 to B8, D7 and I8. A switch does not wait for a B1 of ours."""
    for other in request._rivals():
        is_overridden = other.process == "B1" and request.topic != asked.NEW_SUPPLY
        if isinstance(other, ContractRequest) and not is_overridden:
            yield electricity.in_course(other, move.rules)
    yield from electricity.unmanaged_request_checks(request, move)


def same_as_rejected(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """The distributor has told us what we could not know, and this request would get the same answer."""
    last = electricity._last_answered(request)
    if not (last and last.is_refused):
        return
    values = request.values
    is_switch = request.topic != asked.NEW_SUPPLY
    would_recur = {
        "01": last.counterpart == request.counterpart,
        "02": is_switch,
        "03": is_switch and not request._changes_holder and last.values.get("nif") == values["nif"],
        "21": not is_switch,
        "55": request._changes_holder and last.values.get("nif") == values["nif"],
        "B7": is_switch and not values.get("even_if_cut"),
        "B8": is_switch and not values.get("even_if_cut"),
        "D1": is_switch and not (values.get("leaves_social_tariff") or request._changes_holder),
    }
    for code in dict(last.reasons):
        if would_recur.get(code):
            yield _would_recur(code, last, request._own_advice[code])


def unchanged_since_rejected(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """The same terms and papers as the distributor has just turned down for what they are."""
    last = electricity._last_answered(request)
    if not (last and last.is_refused and last.kind == request.kind):
        return
    if _following.without(last.values, _BESIDE_THE_POINT) == _following.without(
        request.values, _BESIDE_THE_POINT
    ):
        remedy = phrase("Change what it objects to, or confirm that the cause has been put right.")
        for code in dict(last.reasons):
            if code in _ABOUT_WHAT_IS_ASKED:
                yield _would_recur(code, last, remedy)


def _would_recur(code: str, rejected: Request, remedy: Phrase) -> Finding:
    text = phrase(
        "The distributor rejected %(request)s, and this one is the same in that: %(reason)s.",
        request=rejected,
        reason=labels.table("27").get(code, code),
    )
    return confirm(code, text, remedy)


def last_we_knew(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Of a supply point that was ours. Another retailer may have changed anything since."""
    if not request.supply or move.contract().supply.status != SupplyPoint.Status.ENDED:
        return
    former = move.contract().supply
    is_same_person = former.customer.nif == request.values["nif"]
    if request.topic in (asked.NOTHING, asked.TERMS) and not is_same_person and not former.customer.erased_at:
        yield warn(
            "03",
            phrase("When it was ours, its holder was someone else."),
            phrase("If the contract is still in that person's name, ask for a change of holder too."),
        )
    if request._changes_holder and is_same_person:
        yield warn(
            "55",
            phrase("When it was ours, this person was already its holder."),
            phrase("If the contract is still in their name, do not ask for a change of holder."),
        )
    ending = former.statements.filter(facts__status=SupplyPoint.Status.ENDED).order_by("learnt_at").last()
    ended_by = ending.origin[:2] if ending else ""
    if ended_by in ("C1", "C2", "T1") and request.topic == asked.NEW_SUPPLY:
        yield confirm(
            "21",
            phrase("It left us for another retailer, so it should still have a contract."),
            phrase("Ask for a switch instead, unless it has been disconnected since."),
        )
    if ended_by in ("B1", "B2") and request.topic != asked.NEW_SUPPLY:
        yield warn(
            "02",
            phrase("Our contract there was terminated, so it may have none now."),
            phrase("If it has no power, ask for a new supply instead."),
        )


def social_tariff(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejection D1. Only the last-resort retailers can give that tariff."""
    if request.values.get("leaves_social_tariff"):
        yield warn(
            "social tariff",
            phrase("If the customer has the social tariff, this switch ends it."),
            phrase("Keep their written waiver."),
            basis=OWN_RULE,
        )
    elif request.supply and move.contract().supply.vulnerable and not request._changes_holder:
        yield warn(
            "D1",
            phrase("We know the holder as a vulnerable consumer, who may have the social tariff."),
            request._own_advice["D1"],
        )


# Those of C1, C2 and A3 whose answer can change while the request waits in the outbox.
OF_ARRIVAL_AT_DELIVERY = (already_ours, electricity.requested_date_checks, other_requests)
OF_ARRIVAL = (
    *OF_ARRIVAL_AT_DELIVERY,
    cups,
    newcomer,
    consent,
    same_as_rejected,
    unchanged_since_rejected,
    last_we_knew,
)
