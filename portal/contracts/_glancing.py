"""Telling that a row says nothing new without loading its record. A nightly list is nearly all such."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from portal.contracts import _facts, _listing
from portal.contracts._facts import NAME
from portal.supplies import _powers, lists
from portal.supplies.lists import _Entry
from portal.supplies.models import SupplyPoint
from portal.supplies.models.customers import PERIODS

_OURS = (SupplyPoint.Status.ACTIVE, SupplyPoint.Status.CUT)
_GLANCE = (
    "pk",
    "cups20",
    "cups",
    "sector",
    "status",
    "distributor",
    "tariff",
    *lists.POWER_COLUMNS.values(),
    *lists.TEXT_COLUMNS.values(),
    *lists.FLAG_COLUMNS.values(),
    *(f"customer__{name}" for name in ("nif", *lists.CUSTOMER_COLUMNS.values())),
    "summary__matches_list",
    "summary__listed_start",
)


def stored_rows(entries: Sequence[_Entry]) -> dict[str, dict[str, Any]]:
    """By CUPS: enough of each stored supply point, without building any model."""
    stored = SupplyPoint.objects.filter(cups20__in=[entry.cups20 for entry in entries]).values(*_GLANCE)
    return {row["cups20"]: row for row in stored}


def says_the_same(entry: _Entry, stored: dict[str, Any], distributor_id: Callable[[str, str], int]) -> bool:
    """The usual row of a nightly list. When in doubt, it is false."""
    if stored["summary__matches_list"] is False or stored["status"] not in _OURS:
        return False
    if entry.nif != stored["customer__nif"] or len(entry.cups) > len(stored["cups"]):
        return False
    if entry.sector not in ("", stored["sector"]) or entry.tariff not in ("", stored["tariff"]):
        return False
    if entry.start_date and entry.start_date != stored["summary__listed_start"]:
        return False
    if entry.powers and not _has_powers(entry, stored):
        return False
    code = entry.distributor_code
    if code and distributor_id(stored["sector"], code) != stored["distributor"]:
        return False
    name = [stored[f"customer__{part}"] for part in _facts.NAME_PARTS]
    return (
        all(stored[column] == value for column, value in entry.supply.items())
        and all(stored[f"customer__{column}"] == value for column, value in entry.contact.items())
        and _listing.listed_details(entry, name)[NAME] == name
    )


def _has_powers(entry: _Entry, stored: dict[str, Any]) -> bool:
    """The stored ones may be ones that an earlier release let in, and then the row is bad."""
    stored_watts = tuple(stored[column] for column in lists.POWER_COLUMNS.values())
    is_same = all(stored_watts[period - 1] == watts for period, watts in entry.powers.items())
    return is_same and _fit(stored["tariff"], stored_watts)


@lru_cache(maxsize=4096)
def _fit(tariff: str, all_watts: tuple[int | None, ...]) -> bool:
    powers = {period: watts for period, watts in zip(PERIODS, all_watts, strict=True) if watts is not None}
    return not _powers.fault(tariff, _powers.without_padding(tariff, powers))
