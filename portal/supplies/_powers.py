"""Which powers each tariff can have (Circular 3/2020 art. 6.2)."""

from collections.abc import Mapping
from itertools import pairwise

from portal.cnmc import labels
from portal.phrases import Phrase, phrase

TWO_PERIOD_TARIFF = "018"
# Under this, a figure in watts was meant as kilowatts.
SMALLEST_WATTS = 100
_SMALL_SUPPLY_WATTS = 15_000
# The law sets no ceiling. No low-voltage supply comes near this one, and watts read as kW always pass it.
_LOW_VOLTAGE_WATTS = 10_000_000


def periods_of(tariff: str) -> int | None:
    """None for gas, and for tariffs that are unknown or were retired in 2021."""
    if tariff == TWO_PERIOD_TARIFF:
        return 2
    return 6 if "TD" in _name(tariff) else None


def without_padding(tariff: str, powers: Mapping[int, int]) -> dict[int, int]:
    """Without the zeros that fill the periods that are not used. Zeros alone say nothing."""
    last_used = max((period for period, watts in powers.items() if watts), default=0)
    if last_used:
        last_used = max(last_used, periods_of(tariff) or 0)
    return {period: watts for period, watts in sorted(powers.items()) if period <= last_used}


def are_complete(tariff: str, powers: Mapping[int, int]) -> bool:
    periods = periods_of(tariff)
    return sorted(powers) == list(range(1, periods + 1)) if periods else bool(powers)


def fault(tariff: str, powers: Mapping[int, int]) -> Phrase | None:
    """Why the tariff cannot have these watts by period. A 2.0TD of which one power is known passes."""
    if not powers:
        return None
    name = _name(tariff)
    periods = periods_of(tariff)
    largest = max(powers.values())
    if 0 < largest < SMALLEST_WATTS:
        return phrase("%(watts)s W is too little for a supply. Is the figure in kW?", watts=largest)
    if not periods:
        return None
    if max(powers) > periods:
        return phrase("%(tariff)s has two powers, and P%(period)s is given.", tariff=name, period=max(powers))
    if not min(powers.values()):
        period = min(powers, key=lambda period: powers[period])
        return phrase("%(tariff)s needs a power in P%(period)s, and it is zero.", tariff=name, period=period)
    if periods == 2:
        return _too_large(name, largest, most=_SMALL_SUPPLY_WATTS)
    return _fault_of_six(name, powers)


def _fault_of_six(name: str, powers: Mapping[int, int]) -> Phrase | None:
    if len(powers) < 6:
        return phrase(
            "%(tariff)s has six powers, and only %(count)s are given.", tariff=name, count=len(powers)
        )
    for (_period, watts), (period, following) in pairwise(sorted(powers.items())):
        if following < watts:
            return phrase(
                "The powers of %(tariff)s never decrease from P1 to P6, and P%(period)s does.",
                tariff=name,
                period=period,
            )
    if not name.startswith("3.0"):
        return None
    if powers[6] <= _SMALL_SUPPLY_WATTS:
        return phrase("%(tariff)s needs more than 15 kW in at least one period.", tariff=name)
    return _too_large(name, powers[6], most=_LOW_VOLTAGE_WATTS)


def _too_large(name: str, watts: int, *, most: int) -> Phrase | None:
    if watts <= most:
        return None
    values = {"tariff": name, "most": kilowatts(most), "power": kilowatts(watts)}
    if watts >= SMALLEST_WATTS * 1000 and watts <= most * 1000:
        return phrase(
            "%(tariff)s allows up to %(most)s kW, not %(power)s kW. Is the figure in watts?", **values
        )
    return phrase("%(tariff)s allows up to %(most)s kW, not %(power)s kW.", **values)


def kilowatts(watts: int) -> str:
    """With a decimal comma, and no zeros after it."""
    return f"{watts / 1000:.3f}".rstrip("0").rstrip(".").replace(".", ",")


def _name(tariff: str) -> str:
    return labels.table("17").get(tariff, "")
