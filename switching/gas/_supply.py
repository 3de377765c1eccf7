"""What a gas switch does to the supply point and its customer."""

from portal.cases.moves import Move
from portal.cnmc import GAS
from portal.phrases import phrase
from portal.supplies.models import Customer, SupplyChange, SupplyPoint
from switching.gas._facts import GasArrivalFacts, GasDepartureFacts


def expect(case: GasArrivalFacts, move: Move) -> None:
    """A supply point that we do not know yet is created as "not ours yet"."""
    holder = _customer(case)
    case.contract_holder = holder
    if case.supply:
        return
    case.supply, _created = SupplyPoint.objects.get_or_create(
        cups20=case.cups20,
        defaults={
            "cups": case.cups,
            "sector": GAS,
            "distributor": case.distributor,
            "status": SupplyPoint.Status.PROSPECT,
            "customer": holder,
        },
    )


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


def _customer(case: GasArrivalFacts) -> Customer:
    """The holder after the switch. One that we already know keeps their details."""
    prefix = "new_" if case.values.get("new_holder") else ""

    def typed(field: str) -> str:
        return case.values.get(prefix + field, "")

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
