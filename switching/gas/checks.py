"""The rejections of a gas switch that we can foresee. The lists at the end say which run when."""

from collections.abc import Iterator
from datetime import timedelta

from portal.cases import facts
from portal.cases.checks import Finding, refuse, warn
from portal.cases.moves import Move
from portal.cnmc import GAS, _holders, identifiers
from portal.phrases import phrase
from portal.supplies.models import Customer
from portal.supplies.rulebook import Rulebook
from portal.text import words
from switching.gas import messages, terms
from switching.gas._facts import FIXED_DATE, GasArrivalFacts

# The kinds of product.
OPEN_ENDED = "01"
YEARLY = "02"
QUARTERLY = "03"
MONTHLY = "04"
DAILY = "05"

FURTHEST_DAYS = 30
# The most kWh a year that each toll covers.
TOLL_CEILINGS = {
    "R1": 5e3,
    "R2": 15e3,
    "R3": 50e3,
    "R4": 300e3,
    "R5": 1.5e6,
    "R6": 5e6,
    "R7": 15e6,
    "R8": 50e6,
    "R9": 150e6,
    "L0": 500e6,
    "L1": float("inf"),
}
# Above 5 GWh a year a supply must have telemetering, and so a daily flow.
TELEMETERED = ("R7", "R8", "R9", "L0", "L1")


def _already_ours(request: GasArrivalFacts, move: Move) -> Iterator[Finding]:
    if request.supply and move.contract().supply.is_ours:
        yield refuse("R43", phrase("This supply point is already ours."), phrase("Check the CUPS."))


def _date_out_of_range(request: GasArrivalFacts, move: Move) -> Iterator[Finding]:
    day = request.requested_date
    if not day:
        return
    furthest = move.rules.today + timedelta(days=FURTHEST_DAYS)
    if day < move.rules.today:
        yield refuse("R08", phrase("The date is in the past."), phrase("Choose today or a later day."))
    if day > furthest:
        yield refuse(
            "R94",
            phrase("The date is more than 30 calendar days away."),
            phrase("Choose %(day)s or an earlier day.", day=furthest),
        )


def _wrong_cups(request: GasArrivalFacts, move: Move) -> Iterator[Finding]:
    is_of_other_sector = request.supply and request.supply.sector != GAS
    if is_of_other_sector or not identifiers.is_valid_cups(request.cups):
        yield refuse("R29", phrase("This is not the CUPS of a gas supply."), phrase("Check the CUPS."))
    digits = request.cups[2:6]
    if digits != request.counterpart:
        yield warn(
            "R03",
            phrase(
                "The CUPS starts with %(digits)s, which is not one of this distributor's codes.",
                digits=digits,
            ),
            phrase("Check that it is the right distributor."),
        )


def _other_requests(request: GasArrivalFacts, move: Move) -> Iterator[Finding]:
    for other in request._rivals():
        yield refuse(
            "R37",
            phrase("Request %(request)s is still under way on this supply point.", request=other),
            phrase("Wait until it ends, or cancel it first."),
        )


def _missing_consent(request: GasArrivalFacts, move: Move) -> Iterator[Finding]:
    given_on = facts.as_date(request.values.get("consent_date"))
    if not given_on or given_on > move.rules.today:
        yield refuse(
            "consent",
            phrase("The customer's consent is not recorded."),
            phrase("Record the day on which the customer gave it."),
            basis=terms.BASIS,
        )


def _missing_date(request: GasArrivalFacts, move: Move) -> Iterator[Finding]:
    if request.values["timing"] == FIXED_DATE and not request.requested_date:
        yield refuse("R07", phrase("A fixed date was chosen, but no date."), phrase("Give the date."))


def _bad_nifs(request: GasArrivalFacts, move: Move) -> Iterator[Finding]:
    values = request.values
    prefixes = ["", "new_"] if values.get("new_holder") else [""]
    for prefix in prefixes:
        number = values[f"{prefix}nif"]
        if not values.get(f"{prefix}passport") and not _holders.is_acceptable(number):
            yield refuse(
                "R64",
                phrase("The holder's NIF, %(nif)s, is not valid.", nif=number),
                phrase("Correct it, or mark it as a passport."),
            )


def _known_under_another_name(request: GasArrivalFacts, move: Move) -> Iterator[Finding]:
    values = request.values
    prefix = "new_" if values.get("new_holder") else ""
    known = Customer.objects.filter(nif=values[f"{prefix}nif"]).first()
    typed = words(f"{values.get(f'{prefix}name', '')} {values.get(f'{prefix}surname', '')}")
    if known and known.name and not set(typed) <= set(words(known.name)):
        yield warn(
            "NIF",
            phrase("We know this NIF as %(name)s, and keep that name.", name=known.name),
            phrase("Check the NIF."),
        )


def _same_holder(request: GasArrivalFacts, move: Move) -> Iterator[Finding]:
    values = request.values
    if values.get("new_holder") and values["new_nif"] == values["nif"]:
        yield refuse(
            "R19",
            phrase("The new holder is the same as the present one."),
            phrase("Correct the NIF, or untick the change of holder."),
        )


def _town_outside_province(request: GasArrivalFacts, move: Move) -> Iterator[Finding]:
    for address in ("supply", "tax"):
        town = request.values.get(f"{address}_municipality")
        if town and town[:2] != request.values[f"{address}_province"]:
            yield refuse(
                "R11",
                phrase("Municipality %(code)s is not in that province.", code=town),
                phrase("A municipality's INE code starts with its province's two digits."),
            )


def _clashing_products(request: GasArrivalFacts, move: Move) -> Iterator[Finding]:
    products = messages.products(request.values)
    if [product["product"] for product in products].count(OPEN_ENDED) > 1:
        yield refuse("S19", phrase("There is more than one open-ended product."), phrase("Keep one."))
    if len({product["toll"] for product in products}) > 1:
        yield refuse(
            "S20", phrase("The products have different tolls."), phrase("Give them all the same toll.")
        )


def _product_on_wrong_day(request: GasArrivalFacts, move: Move) -> Iterator[Finding]:
    kinds = {product["product"] for product in messages.products(request.values)}
    day = request.requested_date
    if DAILY in kinds and day == move.rules.today:
        yield refuse("S21", phrase("A daily product cannot start today."), phrase("Choose a later day."))
    starts_month = day is not None and day.day == 1
    starts_quarter = day is not None and day.day == 1 and day.month % 3 == 1
    if (MONTHLY in kinds and not starts_month) or (QUARTERLY in kinds and not starts_quarter):
        # Without a fixed date, the distributor may still pick the right one.
        finding = refuse if day else warn
        yield finding(
            "S22",
            phrase("A monthly or quarterly product starts on the first day of its period."),
            phrase("Choose that day."),
        )


def _toll_against_consumption(request: GasArrivalFacts, move: Move) -> Iterator[Finding]:
    products = messages.products(request.values)
    if any(product["toll"] in TELEMETERED and not product["daily"] for product in products):
        yield refuse(
            "R62",
            phrase("A supply of this size has telemetering, so its daily flow is needed."),
            phrase("Give the daily flow."),
        )
    yearly = sum(product["yearly"] or 0 for product in products)
    fitting = next(toll for toll, ceiling in TOLL_CEILINGS.items() if yearly <= ceiling)
    if yearly and products[0]["toll"] != fitting:
        yield warn(
            "toll",
            phrase("%(count)s kWh a year corresponds to toll %(toll)s.", count=yearly, toll=fitting),
            phrase("Check the toll and the consumption."),
            basis="Circular CNMC 6/2020",
        )


# Those whose answer can change while the request waits in the outbox.
AT_DELIVERY = (_already_ours, _date_out_of_range, _other_requests)
AT_SUBMISSION = (
    *AT_DELIVERY,
    _wrong_cups,
    _missing_consent,
    _missing_date,
    _bad_nifs,
    _known_under_another_name,
    _same_holder,
    _town_outside_province,
    _clashing_products,
    _product_on_wrong_day,
    _toll_against_consumption,
)


def at_delivery(request: GasArrivalFacts, rules: Rulebook) -> Iterator[Finding]:
    """What `AT_DELIVERY` finds, outside a move."""
    return Move(request, rules).findings_of(AT_DELIVERY)


def at_submission(request: GasArrivalFacts, rules: Rulebook) -> Iterator[Finding]:
    """What `AT_SUBMISSION` finds, outside a move."""
    return Move(request, rules).findings_of(AT_SUBMISSION)
