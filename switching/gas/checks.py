"""The rejections of a gas switch that we can foresee."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

from portal.cases import facts
from portal.cases.checks import Finding, refuse, warn
from portal.cnmc import GAS, identifiers
from portal.phrases import phrase
from portal.supplies.models import Customer
from portal.supplies.rulebook import Rulebook
from portal.text import words
from switching.gas import messages

if TYPE_CHECKING:
    from switching.gas.arrival import GasArrival

FIXED_DATE, AS_SOON_AS_POSSIBLE = "04", "05"
OPEN_ENDED, YEARLY, QUARTERLY, MONTHLY, DAILY = "01", "02", "03", "04", "05"
FURTHEST_DAYS = 30
# The most kWh a year that each toll covers.
TOLL_CEILINGS = dict(
    zip(
        ("R1", "R2", "R3", "R4", "R5", "R6", "R7", "R8", "R9", "L0", "L1"),
        (5e3, 15e3, 5e4, 3e5, 15e5, 5e6, 15e6, 5e7, 15e7, 5e8, float("inf")),
        strict=True,
    )
)
# Above 5 GWh a year a supply must have telemetering, and so a daily flow.
TELEMETERED = ("R7", "R8", "R9", "L0", "L1")


def at_delivery(request: "GasArrival", rules: Rulebook) -> Iterator[Finding]:
    day = request.requested_date
    if request.supply and request.supply.is_ours:
        yield refuse("R43", phrase("This supply point is already ours."), phrase("Check the CUPS."))
    if day and day < rules.today:
        yield refuse("R08", phrase("The date is in the past."), phrase("Choose today or a later day."))
    if day and day > (furthest := rules.today + timedelta(days=FURTHEST_DAYS)):
        yield refuse(
            "R94",
            phrase("The date is more than 30 calendar days away."),
            phrase("Choose %(day)s or an earlier day.", day=furthest),
        )


def at_submission(request: "GasArrival", rules: Rulebook) -> Iterator[Finding]:
    values = request.values
    yield from at_delivery(request, rules)
    if not identifiers.is_valid_cups(request.cups) or (request.supply and request.supply.sector != GAS):
        yield refuse("R29", phrase("This is not the CUPS of a gas supply."), phrase("Check the CUPS."))
    if request.cups[2:6] != request.counterpart:
        text = phrase(
            "The CUPS starts with %(digits)s, which is not one of this distributor's codes.",
            digits=request.cups[2:6],
        )
        yield warn("R03", text, phrase("Check that it is the right distributor."))
    for other in request.siblings():
        yield refuse(
            "R37",
            phrase("Request %(request)s is still under way on this supply point.", request=other),
            phrase("Wait until it ends, or cancel it first."),
        )
    consent = facts.as_date(values.get("consent_date"))
    if not consent or consent > rules.today:
        remedy = phrase("Record the day on which the customer gave it.")
        yield refuse(
            "consent", phrase("The customer's consent is not recorded."), remedy, basis="CNMC A1_42 §6"
        )
    if values["timing"] == FIXED_DATE and not request.requested_date:
        yield refuse("R07", phrase("A fixed date was chosen, but no date."), phrase("Give the date."))
    yield from _holders(values)
    yield from _products(messages.products(values), request.requested_date, rules)


def _holders(values: Mapping[str, Any]) -> Iterator[Finding]:
    for prefix in ("", "new_") if values.get("new_holder") else ("",):
        number = values[f"{prefix}nif"]
        if not values.get(f"{prefix}passport") and not identifiers.is_valid_nif(number):
            yield refuse(
                "R64",
                phrase("The holder's NIF, %(nif)s, is not valid.", nif=number),
                phrase("Correct it, or mark it as a passport."),
            )
    prefix = "new_" if values.get("new_holder") else ""
    known = Customer.objects.filter(nif=values[f"{prefix}nif"]).first()
    typed = words(" ".join(values.get(prefix + part, "") for part in ("name", "surname")))
    if known and known.name and not set(typed) <= set(words(known.name)):
        text = phrase("We know this NIF as %(name)s, and keep that name.", name=known.name)
        yield warn("NIF", text, phrase("Check the NIF."))
    if values.get("new_holder") and values["new_nif"] == values["nif"]:
        yield refuse(
            "R19",
            phrase("The new holder is the same as the present one."),
            phrase("Correct the NIF, or untick the change of holder."),
        )
    for prefix in ("supply", "tax"):
        if (town := values.get(f"{prefix}_municipality")) and town[:2] != values[f"{prefix}_province"]:
            text = phrase("Municipality %(code)s is not in that province.", code=town)
            yield refuse(
                "R11", text, phrase("A municipality's INE code starts with its province's two digits.")
            )


def _products(products: list[dict[str, Any]], day: date | None, rules: Rulebook) -> Iterator[Finding]:
    kinds = [product["product"] for product in products]
    if kinds.count(OPEN_ENDED) > 1:
        yield refuse("S19", phrase("There is more than one open-ended product."), phrase("Keep one."))
    if len({product["toll"] for product in products}) > 1:
        yield refuse(
            "S20", phrase("The products have different tolls."), phrase("Give them all the same toll.")
        )
    if day == rules.today and DAILY in kinds:
        yield refuse("S21", phrase("A daily product cannot start today."), phrase("Choose a later day."))
    misses_month = MONTHLY in kinds and not (day and day.day == 1)
    if misses_month or (QUARTERLY in kinds and not (day and (day.day, day.month % 3) == (1, 1))):
        yield (refuse if day else warn)(
            "S22",
            phrase("A monthly or quarterly product starts on the first day of its period."),
            phrase("Choose that day."),
        )
    if any(product["toll"] in TELEMETERED and not product["daily"] for product in products):
        yield refuse(
            "R62",
            phrase("A supply of this size has telemetering, so its daily flow is needed."),
            phrase("Give the daily flow."),
        )
    yearly = sum(product["yearly"] or 0 for product in products)
    fitting = next(toll for toll, ceiling in TOLL_CEILINGS.items() if yearly <= ceiling)
    if yearly and products[0]["toll"] != fitting:
        text = phrase("%(count)s kWh a year corresponds to toll %(toll)s.", count=yearly, toll=fitting)
        yield warn("toll", text, phrase("Check the toll and the consumption."), basis="Circular CNMC 6/2020")
