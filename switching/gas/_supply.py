"""What a gas switch does to the supply point and its customer."""

from datetime import date

from portal.cases import _recording, moves
from portal.cases.moves import Move
from portal.cnmc import GAS
from portal.cnmc.calendar import DAY, day_of
from portal.contracts import reading
from portal.phrases import phrase
from portal.supplies.models import Customer, SupplyChange, SupplyPoint
from portal.supplies.rulebook import Rulebook
from switching.gas._facts import GasArrivalFacts, GasDepartureFacts


def expect(case: GasArrivalFacts, move: Move) -> None:
    """A supply point that we do not know yet is created as "not ours yet"."""
    holder = _customer(case)
    case.contract_holder = holder
    if case.supply:
        return
    case.supply, is_new = SupplyPoint.objects.get_or_create(
        cups20=case.cups20,
        defaults={
            "cups": case.cups,
            "sector": GAS,
            "distributor": case.distributor,
            "status": SupplyPoint.Status.PROSPECT,
            "customer": holder,
        },
    )
    if is_new:  # a message about its leaving may have come first
        supply = case.supply
        move.then(lambda: _recording.adopt([supply], move.rules))


def take_over(case: GasArrivalFacts, move: Move) -> None:
    """The record takes the activation from its message. This adds what only the request knows."""
    day = case.activation_date
    if not day:
        return
    values: dict[str, object] = {"distributor": case.distributor}
    if case.values or case.holder:  # for a request filed elsewhere, it is the first that we know of them
        expect(case, move)
        values["customer"] = case.contract_holder
    if not case.supply:
        return
    if case.values and "tariff" not in case.contract:
        values["tariff"] = case.values["toll1"]
    case.supply.take_distributors_word(day, **values)
    case.supply._note(SupplyChange.Kind.JOINED, day=day, source=str(case), text=phrase("Switched to us."))
    move.then(lambda: _give_later_departures_their_holder(case, day, move.rules))


def _give_later_departures_their_holder(case: GasArrivalFacts, day: date, rules: Rulebook) -> None:
    assert case.supply
    for other in case.supply.cases.filter(erased_at=None).order_by("pk"):
        if not isinstance(other, GasDepartureFacts) or day_of(other.opened_at) < day:
            continue
        last_day = other.left_date - DAY if other.left_date else day_of(other.opened_at)
        holder_id = reading.holder_id_on(case.supply, last_day, rules)
        if last_day >= day and holder_id != other.contract_holder_id:
            moves.move(other, "take_holder", rules=rules, holder_id=holder_id)


def _customer(case: GasArrivalFacts) -> Customer:
    """The holder after the switch. One that we already know keeps their details."""
    typed = case._typed
    details = {"phone": typed("phone"), "email": typed("email"), "other_document": bool(typed("passport"))}
    if typed("surname"):
        details["first_name"] = typed("name")
        details["surname"] = typed("surname")
        details["second_surname"] = typed("second_surname")
    else:
        details["company_name"] = typed("name")
    customer, _created = Customer.objects.get_or_create(nif=typed("nif") or case.holder, defaults=details)
    return customer


def note_departure(case: GasDepartureFacts, move: Move) -> None:
    if case.supply and (day := case.left_date):
        text = phrase("Switched to another retailer on %(day)s.", day=day)
        case.supply._note(SupplyChange.Kind.ENDED, day=day, source=str(case), text=text)
