"""What an M1 must repeat of the contract: the record's word where it can be used, else the clerk's."""

from dataclasses import dataclass

from portal.cases.facts import FormValues
from portal.cnmc import ELECTRICITY
from portal.contracts.reading import Standing
from portal.supplies import _powers
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from selfconsumption.m1 import messages

NOT_ESSENTIAL = "00"


@dataclass(frozen=True)
class Repeated:
    tariff: str
    # In watts, by period.
    powers: dict[int, int]
    # A code of table 137, or "" if the supply is essential and nobody has said why.
    essential: str


def has_usable_tariff(supply: SupplyPoint, rules: Rulebook) -> bool:
    allowed = rules.outline(ELECTRICITY, messages.SCHEMA)[messages.ELEMENTS["tariff"]].codes
    return supply.tariff in allowed


def usable_powers(supply: SupplyPoint, tariff: str) -> dict[int, int]:
    """None, if they are not all that the tariff needs, or it cannot have them."""
    powers = _powers.without_padding(tariff, supply.powers)
    return powers if _powers.are_complete(tariff, powers) and not _powers.fault(tariff, powers) else {}


def repeated(values: FormValues, contract: Standing, rules: Rulebook) -> Repeated:
    supply = contract.supply
    typed = {int(period): watts for period, watts in values.get("powers", {}).items()}
    if has_usable_tariff(supply, rules):
        tariff = supply.tariff
        powers = usable_powers(supply, tariff) or typed
    else:
        tariff = values.get("tariff", "")
        powers = typed or usable_powers(supply, tariff)
    essential = contract.essential_kind or values.get("essential", "") if supply.essential else NOT_ESSENTIAL
    return Repeated(tariff, powers, essential)
