"""The rejections of a change of contract that we can foresee. The lists at the end say which run when."""

from collections.abc import Iterator

from portal.cases import _surroundings
from portal.cases.checks import OWN_RULE, Finding, Level, confirm, refuse, warn
from portal.cases.moves import Move
from portal.contracts import _facts as record
from portal.contracts._requested import Past
from portal.phrases import phrase
from portal.requests.contracting import ContractRequest
from portal.requests.electricity import checks as electricity
from portal.requests.rejections import NOT_THE_HOLDER
from portal.supplies.models import Customer, SupplyPoint
from switching._electricity import asked, checks, technical_checks
from switching._electricity._facts import SwitchingFacts
from switching._electricity.asked import Person
from switching.b1._facts import B1Facts
from switching.m1._facts import CORRECTED, essential_code

_MONTHLY = "01"


def _holder(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """A new holder, or a correction, is the way out of what the usual checks would refuse."""
    if not request.supply:
        return
    present = move.contract().supply.customer
    newcomer = request._newcomer
    if not newcomer and request.topic != asked.IDENTITY:
        yield from electricity.holder_checks(request, move)
    elif present.nif not in (request.values.get("holder"), newcomer and newcomer.nif):
        yield refuse(
            "03",
            phrase("The holder has changed since this request was written."),
            phrase("Check that this is the right supply point, then edit and save the request."),
        )


def _same_holder(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejection 55, unless we have the new holder already and the distributor may not."""
    newcomer = request._newcomer
    if not (request.supply and newcomer) or newcomer.nif != move.contract().supply.customer.nif:
        return
    text = phrase("This person is already the holder.")
    last = electricity._last_answered(request)
    if last and NOT_THE_HOLDER in dict(last.reasons):
        yield warn("55", text, phrase("The distributor has someone else, so this will put that right."))
    elif Past(request.supply, move.rules).holder_is_only_our_word:
        yield confirm("55", text, phrase("Go ahead only if the distributor still has the former holder."))
    else:
        yield refuse("55", text, phrase("Give the new holder's details, or choose another change."))


def _correction(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejection G1. Our record may be right already, and then we cannot tell what the distributor has."""
    corrected = Person.typed_in(request.values, CORRECTED)
    if not (request.supply and corrected):
        return
    yield from checks.of_person(corrected)
    holder = Person.of(move.contract().supply.customer)
    if corrected.nif == holder.nif:
        return
    remedy = phrase("If it is another person, ask for a change of holder instead.")
    if corrected.name != holder.name:
        yield refuse("G1", phrase("One request corrects the name or the NIF, and not both."), remedy)
    elif Customer.objects.filter(nif=corrected.nif).exists():
        text = phrase("NIF %(nif)s is another customer's.", nif=corrected.nif)
        yield refuse("nif", text, remedy, basis=OWN_RULE)


def _is_cut(request: SwitchingFacts, move: Move) -> bool:
    return bool(request.supply) and move.contract().supply.status == SupplyPoint.Status.CUT


def _cut_supply(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejection 12, which spares a change of holder."""
    if not _is_cut(request, move):
        return
    text = phrase("The supply is cut for non-payment.")
    if not request._changes_holder:
        yield refuse("12", text, phrase("Wait until it is reconnected."))
    elif request.values["transfer"] == asked.TRANSFER:
        yield warn("cut", text, phrase("A transfer reconnects it for the new holder."), basis=OWN_RULE)
    else:
        yield warn(
            "cut", text, phrase("After a subrogation it stays cut. A transfer reconnects it."), basis=OWN_RULE
        )


def _other_requests(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    for other in request._rivals():
        if isinstance(other, ContractRequest) and not _gives_way(other, request, move):
            yield electricity.in_course(other, move.rules)


def _gives_way(other: ContractRequest, request: SwitchingFacts, move: Move) -> bool:
    """A cut that was carried out (table 27, B7), and a termination that the occupant refuses (CNMC B1 §6)."""
    if not (isinstance(other, B1Facts) and request._changes_holder):
        return False
    if other.state in other.spec.closed or (other.is_cut and _is_cut(request, move)):
        return True
    return other.customer_refuses or bool(other._holder_change_at)


def _nothing_changes(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejections J4 and 68."""
    if not request.supply:
        return
    supply = move.contract().supply
    values = request.values
    remedy = phrase("Change something, or discard the request.")
    has_same_terms = record.of_supply(supply)[record.TERMS] == request._asked_terms
    has_same_contract = supply.contract_type == values.get("contract_type") and not values.get("end_date")
    if request._changes_terms and has_same_terms and has_same_contract and not values.get("voltage"):
        yield refuse("J4", phrase("The supply already has this tariff and these powers."), remedy)
    period = values.get("billing_period")
    if period and period == supply.billing_period:
        yield refuse("period", phrase("The supply already has this billing period."), remedy, basis=OWN_RULE)
    elif period == _MONTHLY:
        yield confirm(
            "68",
            phrase("A free-market retailer cannot ask for monthly billing."),
            phrase("Go ahead only if the distributor has agreed to it."),
        )


def _essential(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    if not request.supply:
        return
    contract = move.contract()
    code = essential_code(request, contract)
    if not code:
        yield refuse(
            "essential",
            phrase("The supply is essential, and the request must say of which kind."),
            phrase("Edit the request and fill that in, or correct the supply point."),
            basis=OWN_RULE,
        )
    elif code == asked.NOT_ESSENTIAL and (contract.supply.essential or contract.essential_from):
        yield Finding(
            Level.SUPERVISOR,
            "essential",
            phrase("It tells the distributor that the supply is no longer essential, so it could be cut."),
            phrase("A supervisor must confirm it."),
            OWN_RULE,
        )


def _essential_for_another(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    if request.supply and request._changes_holder and move.contract().supply.essential:
        yield warn(
            "still essential",
            phrase("The supply is essential, and stays so for the new holder."),
            phrase("If its reason left with the former one, change that once this is activated."),
            basis=OWN_RULE,
        )


def _notice_that_needs_an_m1(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Our answer to it would have to wait for this one."""
    for other in _surroundings.cases_on(request.cups20):
        if (
            other.is_open
            and other.due_at
            and any(each.process == "M1" for each in other.follow_ups().values())
        ):
            yield warn(
                "notice",
                phrase("%(case)s may need an M1 too, and a supply point has one at a time.", case=other),
                phrase("Check its deadline before sending this."),
                basis="40",
            )


# Those whose answer can change while the request waits in the outbox.
AT_DELIVERY = (
    electricity.supply_checks,
    electricity.requested_date_checks,
    electricity.unmanaged_request_checks,
    _holder,
    _cut_supply,
    _other_requests,
    _nothing_changes,
    _essential,
    technical_checks.second_change,
)
AT_SUBMISSION = (
    *AT_DELIVERY,
    checks.newcomer,
    checks.phone,
    checks.tax_address,
    _same_holder,
    _correction,
    _essential_for_another,
    _notice_that_needs_an_m1,
    checks.unchanged_since_rejected,
    technical_checks.of_terms,
    technical_checks.activity,
)
