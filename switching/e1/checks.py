"""The rejections of a withdrawal that we can foresee. The lists at the end say which run when."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

from portal.cases.checks import OWN_RULE, Finding, confirm, refuse, warn
from portal.cases.moves import Move
from portal.cnmc.calendar import day_of
from portal.contracts._requested import Past
from portal.phrases import phrase
from portal.requests.contracting import ACTIVATED, UNDER_WAY, ContractRequest
from portal.requests.electricity import checks as electricity
from portal.requests.electricity.checks import _not_ours
from portal.requests.flow import CANCEL_REQUESTED
from switching._electricity import asked, checks, options
from switching._electricity._facts import SwitchingFacts
from switching._electricity.asked import Person
from switching.e1._facts import IN_TIME, WITHDRAWABLE, origin_of, request_with


def _original_of(withdrawal: SwitchingFacts) -> ContractRequest | None:
    """As it is stored now."""
    found = request_with(withdrawal.values["original"], withdrawal.cups20)
    return found if isinstance(found, ContractRequest) and found.process in WITHDRAWABLE else None


def _can_be_withdrawn(withdrawal: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejections E1 and E2."""
    code = withdrawal.values["original"]
    original = _original_of(withdrawal)
    is_a_case = bool(request_with(code, withdrawal.cups20))
    if not is_a_case and withdrawal.supply and origin_of(code, withdrawal.supply, move.rules):
        return
    if not is_a_case:
        yield confirm(
            "E1",
            phrase("We know no request %(code)s on this supply point.", code=code),
            phrase("Check the code. Go ahead only if it was filed from another system."),
        )
    elif not original or (original.process == "M1" and original.topic == asked.HOLDER):
        yield refuse(
            "E2",
            phrase(
                "Only a switch, a new supply or a change other than of the holder alone can be withdrawn."
            ),
            phrase("To undo a change of holder, ask for another."),
        )
    elif isinstance(original, SwitchingFacts) and original._withdrawal_date:
        text = phrase("Request %(code)s has been withdrawn already.", code=code)
        yield refuse("D9", text, phrase("Discard this request."))
    else:
        yield from _of_its_state(original)


def _of_its_state(original: ContractRequest) -> Iterator[Finding]:
    is_under_way = original.state in (*UNDER_WAY, CANCEL_REQUESTED)
    has_left = original.filed_elsewhere or original.deliveries(original.request_step)
    if is_under_way and has_left:
        yield warn(
            "under way",
            phrase("Request %(code)s has not been activated yet.", code=original.code),
            phrase("Cancelling it from its own page is simpler, if the distributor still allows that."),
            basis=OWN_RULE,
        )
    elif original.state != ACTIVATED:
        yield refuse(
            "E1",
            phrase("The distributor has no request %(code)s in force.", code=original.code),
            phrase("If it has not been sent yet, cancel it from its own page."),
        )


def _nothing_came_later(withdrawal: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejections 11, D6 and D9, of one that was activated."""
    original = _original_of(withdrawal)
    if not withdrawal.supply or (original and original.state != ACTIVATED):
        return
    supply = move.contract().supply
    is_still_to_come = original and original.activation_date and original.activation_date > move.rules.today
    if is_still_to_come:
        return
    if not supply.is_ours:
        yield _not_ours(supply)
        return
    remedy = phrase("Only the last request can be withdrawn, by the holder that it was for.")
    if withdrawal.contract_holder_id != supply.customer_id:
        yield refuse("D6", phrase("The holder has changed since that request."), remedy)
    movements = Past(withdrawal.supply, move.rules).movements()
    origin = origin_of(withdrawal.values["original"], withdrawal.supply, move.rules)
    if origin in {each.origin for each in movements if each.origin} and movements[-1].origin != origin:
        last = movements[-1]
        text = phrase("%(request)s came after it, on %(day)s.", request=last.origin, day=last.day)
        yield refuse("D9", text, remedy)
    if supply.leaving_date:
        yield confirm(
            "I8",
            phrase("A switch to another retailer is announced for %(day)s.", day=supply.leaving_date),
            phrase("Wait until the switch is activated or called off."),
        )


def _customer(withdrawal: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejections 36 and E3."""
    customer = withdrawal.its_customer
    if not customer or customer.erased_at:
        yield electricity._unknown_holder()
        return
    person = Person.of(customer)
    yield from checks.of_person(person)
    if person.is_company:
        yield refuse(
            "E3",
            phrase("Only a natural person can withdraw through these messages."),
            phrase("For a company, write to the distributor instead."),
        )


def _in_time(withdrawal: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """The days count from the contract. Where we lack its date, our request's stands for it."""
    told_on = asked.day_in(withdrawal.values, "told_on") or move.rules.today
    if told_on > move.rules.today:
        text = phrase("The customer cannot have withdrawn on a day that is still to come.")
        yield refuse("date", text, phrase("Correct the date."), basis=OWN_RULE)
    original = _original_of(withdrawal)
    if not original or withdrawal.topic != IN_TIME:
        return
    contract_date = asked.day_in(original.values, "consent_date") or day_of(original.opened_at)
    last_day = contract_date + timedelta(days=move.rules[options.WITHDRAWAL_DAYS])
    if told_on > last_day:
        yield confirm(
            "late",
            phrase("The term to withdraw ended on %(day)s.", day=last_day),
            phrase("Give the day on which the customer told us, or choose the other grounds."),
            basis="CNMC, tabla 122",
        )


def _other_requests(withdrawal: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejection I8: table 27 gives a withdrawal no other code for a request under way."""
    rivals = [
        electricity.in_course(other, move.rules)
        for other in withdrawal._rivals()
        if isinstance(other, ContractRequest)
        and other.code != withdrawal.values["original"]
        # A withdrawal may take a supply back from a cut (table 118), so a B1 is not in its way.
        and other.process != "B1"
    ]
    for finding in [*rivals, *electricity.unmanaged_request_checks(withdrawal, move)]:
        yield replace(finding, key="I8")


# Those whose answer can change while the request waits in the outbox.
AT_DELIVERY = (_can_be_withdrawn, _nothing_came_later, _other_requests)
AT_SUBMISSION = (*AT_DELIVERY, _customer, _in_time, checks.unchanged_since_rejected)
