"""What these requests do to the supply point and its customer. The record reads the rest in messages."""

from datetime import date

from django.db.models import Q

from portal.cases import _recording, moves
from portal.cases.models import Document
from portal.cases.moves import Move
from portal.cnmc import ELECTRICITY
from portal.cnmc.calendar import DAY, day_of
from portal.contracts import _customers, _requested, reading
from portal.contracts import _facts as record
from portal.contracts._words import Source
from portal.phrases import phrase
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.rulebook import Rulebook
from switching._electricity import asked
from switching._electricity._facts import PROOF_OF_CONSENT, DepartureFacts, SwitchingFacts, is_only_a_prospect
from switching._electricity.asked import Person

_PROSPECT = SupplyPoint.Status.PROSPECT


def expect(request: SwitchingFacts, move: Move) -> None:
    """The case is its newcomer's. A supply point that we do not know yet is created as "not ours yet"."""
    person = request._newcomer
    if not person:
        return
    details = {"other_document": person.other_document, "phone": person.phone, "email": person.email}
    holder, is_new = Customer.objects.get_or_create(nif=person.nif, defaults=person.name_columns | details)
    request.contract_holder = holder
    if is_new:
        request._created_holders = [*request._created_holders, holder.pk]
    elif is_only_a_prospect(holder):
        take_details(holder, person, move.rules)
    if not request.supply:
        _create_prospect(request, holder, move)
    elif request.supply.status == _PROSPECT and not request.siblings():
        _redirect_prospect(request, holder)


def _create_prospect(request: SwitchingFacts, holder: Customer, move: Move) -> None:
    prospect = {
        "cups": request.cups,
        "sector": ELECTRICITY,
        "status": _PROSPECT,
        "customer": holder,
        "distributor": request.distributor,
        "address": request.values.get("address", ""),
    }
    supply, is_new = SupplyPoint.objects.get_or_create(cups20=request.cups20, defaults=prospect)
    request.supply = supply
    if is_new:  # a message about it may have come first
        move.then(lambda: _recording.adopt([supply], move.rules))


def _redirect_prospect(request: SwitchingFacts, holder: Customer) -> None:
    """An earlier draft, or a request that failed, named someone else."""
    supply = request.supply
    assert supply
    address = request.values.get("address") or supply.address
    if (supply.customer_id, supply.distributor_id, supply.address) != (
        holder.pk,
        request.distributor_id,
        address,
    ):
        supply.customer = holder
        supply.distributor = request.distributor
        supply.address = address
        supply.save()


def keep_proof(request: SwitchingFacts, move: Move) -> None:
    """An uploaded proof of consent goes with the latest attempt. It is never sent, nor made public."""
    if token := request.values.get(PROOF_OF_CONSENT, {}).get("token"):
        proof = Document.objects.filter(Q(case=None) | Q(case__cups20=request.cups20), token=token)
        move.then(lambda: proof.update(case=request.pk))


def protect(request: SwitchingFacts, move: Move) -> None:
    """Whoever tells the distributor that a supply is essential has told us too, whatever it then answers."""
    says_so = request.values.get("essential", asked.NOT_ESSENTIAL) != asked.NOT_ESSENTIAL
    if says_so and request.supply and not request.supply.essential:
        _requested.declare_essential(request.supply, rules=move.rules, by=move.by)


def ask_for_the_holder(request: SwitchingFacts, move: Move) -> None:
    """One that was filed elsewhere does not say whose contract begins, so the row keeps whom it last had."""
    was_kept_as_other = move.incoming and move.incoming.pk
    if request.filed_elsewhere and request.supply and not (request.supply.is_ours or was_kept_as_other):
        request.review = phrase(
            "The activation does not name the holder. Check that it is the person on the supply point's page."
        )


def take_details(customer: Customer, person: Person, rules: Rulebook) -> None:
    """A blank clears nothing."""
    details = {record.PHONE: person.phone, record.EMAIL: person.email}
    facts: record.Facts = {fact: value for fact, value in details.items() if value}
    facts[record.NAME] = list(person.name_columns.values())
    facts[record.OTHER_DOCUMENT] = person.other_document
    _customers.change(customer, facts, source=Source.CLERK, rules=rules)


def hand_over(request: SwitchingFacts, move: Move) -> None:
    """From its activation, the contract is its newcomer's. No message of the distributor's names them."""
    person = request._newcomer
    day = request.activation_date
    if not (person and day and request.supply and request.contract_holder):
        return
    holder = request.contract_holder
    _welcome(holder, person, request.supply, move.rules)
    # The distributor may backdate it to before a change of holder that we knew of when we asked.
    past = _requested.Past(request.supply, move.rules)
    start = max(day, past.start_of_another_holder(holder.pk, known_at=request.opened_at))
    state(request, {record.HOLDER: holder.pk, record.DISTRIBUTOR: request.distributor_id}, move, day=start)
    typed: record.Facts = {record.MAIN_HOME: bool(request.values.get("main_home")) and not person.is_company}
    if address := request.values.get("address"):
        typed[record.ADDRESS] = address
    state(request, typed, move, day=start, source=Source.CLERK)
    move.then(lambda: _give_later_departures_their_holder(request, day, move.rules))


def state(
    request: SwitchingFacts, facts: record.Facts, move: Move, *, day: date, source: str = Source.DISTRIBUTOR
) -> None:
    assert request.supply
    _requested.state(
        request.supply,
        facts,
        source=source,
        origin=str(request),
        day=day,
        said_at=request.arrivals("activate")[-1],
        rules=move.rules,
    )


def _welcome(holder: Customer, person: Person, supply: SupplyPoint, rules: Rulebook) -> None:
    """One who has another contract with us keeps their name."""
    in_force = [SupplyPoint.Status.ACTIVE, SupplyPoint.Status.CUT]
    if not holder.supplies.filter(status__in=in_force).exclude(pk=supply.pk).exists():
        take_details(holder, person, rules)
        return
    details = {record.PHONE: person.phone or holder.phone, record.EMAIL: person.email or holder.email}
    _customers.change(holder, details, source=Source.CLERK, rules=rules)


def _give_later_departures_their_holder(request: SwitchingFacts, day: date, rules: Rulebook) -> None:
    """Their messages overtook this activation."""
    assert request.supply
    for other in request.supply.cases.filter(erased_at=None).order_by("pk"):
        if not isinstance(other, DepartureFacts):
            continue
        last_day = other.left_date - DAY if other.left_date else day_of(other.opened_at)
        if last_day < day:
            continue
        holder_id = reading.holder_id_on(request.supply, last_day, rules)
        if holder_id != other.contract_holder_id:
            moves.move(other, "take_holder", rules=rules, holder_id=holder_id)
