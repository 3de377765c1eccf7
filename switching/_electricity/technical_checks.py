"""The rejections (table 27) about tariff, powers and papers that a C2, an A3 or an M1 can foresee."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from math import sqrt

from portal.cases import _surroundings
from portal.cases.checks import Finding, confirm, refuse, warn
from portal.cases.moves import Move
from portal.cnmc import labels
from portal.cnmc.calendar import add_months
from portal.contracts import _facts as record
from portal.contracts._requested import Past, TermsChange
from portal.phrases import phrase
from portal.requests.contracting import ACTIVATED
from portal.supplies import _powers
from portal.supplies.models import Customer, SupplyPoint
from switching._electricity import asked, options, terms
from switching._electricity._facts import SwitchingFacts

_SMALL_SUPPLY_WATTS = 15_000
_STEP_WATTS = 100
# A standard power is a standard breaker's current times a standard voltage.
_AMPERES = (1.5, 3, 3.5, 5, 7.5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 63)
_VOLTS = (127, 133, 220, 230, *(sqrt(3) * volts for volts in (220, 230, 380, 400)))
_STANDARD_WATTS = [amperes * volts for amperes in _AMPERES for volts in _VOLTS]
# Where the tariffs 6.1 to 6.4 start (Circular 3/2020 art. 6.2).
_LEAST_VOLTS = (1_001, 30_000, 72_500, 145_000)
# The kinds of document (table 61) that are a technical paper.
_CERTIFICATE = "01"
_COMMISSIONING_RECORD = "02"


def _present(request: SwitchingFacts, move: Move) -> SupplyPoint | None:
    """The contract that it changes, if that is ours and so known."""
    supply = move.contract().supply if request.supply else None
    return supply if supply and supply.is_ours else None


def _powers_fit_the_tariff(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejections 15, 52 and D3."""
    tariff = request.values["tariff"]
    watts = asked.watts_in(request.values)
    if fault := _powers.fault(tariff, watts):
        decreases = len(watts) == 6 and any(later < earlier for earlier, later in pairwise(watts.values()))
        code = "15" if decreases else "52"
        remedy = phrase("Correct the powers, or choose the tariff that fits them.")
        yield refuse(code, fault, remedy, basis=f"{code} · Circular CNMC 3/2020 art. 6.2")
        return
    present = _present(request, move)
    kept = present.powers.values() if present else ()
    odd = [each for each in watts.values() if each not in kept and not _is_allowed_step(each)]
    if odd and max(watts.values()) <= _SMALL_SUPPLY_WATTS:
        yield refuse(
            "D3",
            phrase(
                "%(power)s kW is neither a multiple of 0,1 kW nor a standard power.",
                power=_powers.kilowatts(odd[0]),
            ),
            phrase("Round it to one decimal."),
        )


def _is_allowed_step(watts: int) -> bool:
    return watts % _STEP_WATTS == 0 or any(abs(watts - standard) <= 1 for standard in _STANDARD_WATTS)


def _level_of(tariff: str) -> int:
    """0 for low voltage, and 1 to 4 for tariffs 6.1 to 6.4."""
    name = labels.table("17").get(tariff, "")
    return int(name[2]) if name.startswith("6.") else 0


def _voltage(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejections 17 and 49."""
    values = request.values
    present = _present(request, move)
    voltage = values.get("voltage") or values.get("paper_voltage")
    level = _level_of(values["tariff"])
    if volts := asked.volts_of(voltage or ""):
        true_level = sum(volts >= least for least in _LEAST_VOLTS)
    else:
        true_level = _level_of(present.tariff) if present and _powers.periods_of(present.tariff) else level
    if level != true_level:
        yield refuse(
            "17",
            phrase("The tariff is not the one for this supply's voltage."),
            phrase("Correct the tariff, or give the voltage that the supply is to have."),
        )
    if true_level or max(asked.watts_in(values).values()) <= _SMALL_SUPPLY_WATTS:
        return
    was_small = present and 0 < max(present.powers.values(), default=0) <= _SMALL_SUPPLY_WATTS
    text = phrase("Over 15 kW, a supply must be three-phase.")
    if voltage and not asked.is_three_phase(voltage):
        yield refuse("49", text, phrase("Ask for a three-phase voltage."))
    elif was_small and not voltage:
        yield warn("49", text, phrase("If it is single-phase now, ask for a three-phase voltage too."))


def _end_of_contract(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejection 08."""
    if request.values["contract_type"] not in asked.CONTRACTS_WITH_AN_END:
        return
    start = request.requested_date or move.rules.today
    end = asked.day_in(request.values, "end_date")
    if not end or not start < end <= add_months(start, 12):
        yield refuse(
            "08",
            phrase("A temporary or seasonal contract needs an end date, within a year of its start."),
            phrase("Give that date."),
        )


def _paper_given(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejections 14, A9, 57 and B1, by what the paper itself says."""
    values = request.values
    if not values.get("paper"):
        return
    is_high = request._is_high_voltage
    lacking = "B1" if is_high else "57"
    if is_high != (values["paper"] == asked.COMMISSIONING_RECORD):
        yield refuse(
            lacking,
            phrase("Low voltage needs an installation certificate, and high voltage a commissioning record."),
            phrase("Give the paper that goes with the tariff."),
        )
    allowed = round(float(values.get("paper_power", 0)) * 1000)
    if allowed and max(asked.watts_in(values).values()) > allowed:
        yield refuse(
            "A9" if is_high else "14",
            phrase("The technical paper allows only %(power)s kW.", power=_powers.kilowatts(allowed)),
            phrase("Ask for less, or give a newer paper."),
        )
    issued = asked.day_in(values, "paper_date") or date.min
    expires = asked.day_in(values, "paper_expiry") or date.max
    if not issued <= move.rules.today <= expires:
        yield refuse(
            lacking, phrase("The technical paper is not in force today."), phrase("Check its dates.")
        )


def _paper_ends_too_soon(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejection 54."""
    expires = asked.day_in(request.values, "paper_expiry")
    end = asked.day_in(request.values, "end_date")
    if expires and end and expires < end:
        text = phrase("The technical paper expires before the contract ends.")
        yield refuse("54", text, phrase("End the contract sooner, or give a newer paper."))


def _paper_missing(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejections 54, 57 and B1. The distributor may hold a paper already, which we cannot know."""
    kind = _COMMISSIONING_RECORD if request._is_high_voltage else _CERTIFICATE
    if request.values.get("paper") or any(each["type"] == kind for each in request.attachments):
        return
    code = "B1" if request._is_high_voltage else "57"
    present = _present(request, move)
    is_new = request.topic == asked.NEW_SUPPLY
    if is_new and request.values["contract_type"] in asked.TEMPORARY_CONTRACTS:
        text = phrase("A temporary supply needs its installation certificate.")
        yield refuse("54", text, phrase("Give its data, or attach it."))
    elif is_new:
        text = phrase("A new supply needs its technical paper, and none is given.")
        yield confirm(code, text, phrase("Add it, or confirm that the distributor already has it."))
    elif (
        present and max(asked.watts_in(request.values).values()) > max(present.powers.values(), default=0) > 0
    ):
        text = phrase("The power rises, and no technical paper is given.")
        remedy = phrase(
            "One is needed if the installation is over 20 years old, or its certificate allows less."
        )
        yield warn(code, text, remedy)


_OF_TERMS = (
    _powers_fit_the_tariff,
    _voltage,
    _end_of_contract,
    _paper_given,
    _paper_ends_too_soon,
    _paper_missing,
)


def of_terms(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    if request._changes_terms:
        yield from move.findings_of(_OF_TERMS)


def activity(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejection 23. We hold no list of the CNAE's classes, but its divisions start at 01."""
    if request.values.get("cnae", "").startswith("00"):
        yield refuse("23", phrase("No activity has this CNAE code."), request._own_advice["23"])


# Once in 12 months.


def second_change(request: SwitchingFacts, move: Move) -> Iterator[Finding]:
    """Rejection 65. It binds one holder, so a new one starts afresh."""
    months = move.rules[options.MONTHS_BETWEEN_CHANGES]
    if request.topic != asked.TERMS or not (request.supply and months):
        return
    past = Past(request.supply, move.rules)
    nif = request.values.get("nif")
    holder = Customer.objects.filter(nif=nif).first() if nif else move.contract().supply.customer
    day = request.requested_date or move.rules.today
    recent = [
        change
        for change in [*past.changes_of_terms(), *_changes_we_asked_for(request)]
        if day < add_months(change.day, months) and holder and past.holder_id_on(change.day) == holder.pk
    ]
    if not recent:
        return
    present = record.of_supply(move.contract().supply)[record.TERMS]
    changes_power = "powers" in record.disputed_terms(present, request._asked_terms)
    firm = [change for change in recent if change.is_certain and changes_power and "powers" in change.changed]
    last = max(firm or recent, key=lambda change: change.day)
    text = phrase("The power or the tariff already changed on %(day)s.", day=last.day)
    basis = f"65 · {terms.CHANGE_BASIS}"
    again = add_months(last.day, months)
    if firm:
        yield refuse("65", text, phrase("It can change again from %(day)s.", day=again), basis=basis)
    else:
        remedy = phrase("Wait until %(day)s, or confirm that it was not a change of this kind.", day=again)
        yield confirm("65", text, remedy, basis=basis)


def _changes_we_asked_for(request: SwitchingFacts) -> Iterator[TermsChange]:
    for other in _surroundings.cases_on(request.cups20):
        if not isinstance(other, SwitchingFacts) or other.state != ACTIVATED or other._withdrawal_date:
            continue
        if other.topic not in (asked.TERMS, asked.HOLDER_AND_TERMS) or not other.activation_date:
            continue
        if not other._terms_before["powers"]:
            yield TermsChange(other.activation_date, ["powers"], is_certain=False)
        elif changed := record.disputed_terms(other._terms_before, other._asked_terms):
            yield TermsChange(other.activation_date, changed, is_certain=True)
