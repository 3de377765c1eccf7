"""What a gas switch does to the supply point and its customer."""

from portal.cases.moves import Move
from portal.cnmc import GAS
from portal.phrases import phrase
from portal.supplies.models import Customer, SupplyChange, SupplyPoint
from switching.gas._facts import GasArrivalFacts, GasDepartureFacts


def expect(case: GasArrivalFacts, move: Move) -> None:
    """A supply point that we do not know yet is created as "not ours yet"."""
    if case.supply:
        return
    case.supply, _created = SupplyPoint.objects.get_or_create(
        cups20=case.cups20,
        defaults={
            "cups": case.cups,
            "sector": GAS,
            "distributor": case.distributor,
            "status": SupplyPoint.Status.PROSPECT,
            "customer": _customer(case),
        },
    )


def take_over(case: GasArrivalFacts, move: Move) -> None:
    """Once activated, it is ours. What the distributor says of it outranks what we asked for."""
    day = case.activation_date
    if not day:
        return
    if case.holder:  # for a request filed elsewhere, this is the first that we know of the customer
        expect(case, move)
    if not case.supply:
        return
    values: dict[str, object] = {"distributor": case.distributor}
    if case.values or case.holder:
        values["customer"] = _customer(case)
    if case.values:
        values["tariff"] = case.values["toll1"]
    values.update(case.contract)
    case.supply.take_distributors_word(day, **values)
    case.supply.record(SupplyChange.Kind.JOINED, day=day, source=str(case), text=phrase("Switched to us."))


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


def follow_departure(case: GasDepartureFacts, announced: GasDepartureFacts | None) -> None:
    """`announced` is the switch away that is still to come on this supply point, if any."""
    supply = case.supply
    assert supply
    supply.leaving_process = case.spec.code if announced else ""
    supply.leaving_date = announced.foreseen_date if announced else None
    supply.save(update_fields=["leaving_process", "leaving_date"])
    if day := case.left_date:
        text = phrase("Switched to another retailer on %(day)s.", day=day)
        supply.record(SupplyChange.Kind.ENDED, day=day, source=str(case), text=text)
