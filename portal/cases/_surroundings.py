"""What checks read about a supply point besides its record. A batch fetches it all in a few queries."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from portal import _memo
from portal.cases.models import Case
from portal.contracts import reading
from portal.contracts.models import Payment
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook

T = TypeVar("T")
K = TypeVar("K")


def cases_on(cups20: str) -> list[Case]:
    """Oldest first."""
    return _memo.recall("cases", cups20, lambda: _cases([cups20])[cups20])


def payments_on(supply_id: int) -> list[Payment]:
    """Those that stand, oldest first."""
    return _memo.recall("payments", supply_id, lambda: _payments([supply_id])[supply_id])


@contextmanager
def of_cases(wanted: Sequence[Case], rules: Rulebook) -> Iterator[dict[int, Case]]:
    """`locked_cases`, for a block that runs their checks."""
    with _memo.while_unchanged():
        cases = locked_cases(wanted)
        read_ahead([case.supply for case in cases.values() if case.supply], rules)
        yield cases


def locked_cases(wanted: Sequence[Case]) -> dict[int, Case]:
    """As `moves.lock` gives them, by id and in order. Only the first on each supply point is there.

    Their moves can share a `Ledger`. The others, and those with no supply point, must be moved one by one.
    """
    first_ids: dict[int, int] = {}
    for case in wanted:
        if case.supply_id:
            first_ids.setdefault(case.supply_id, case.pk)
    supplies = {supply.pk: supply for supply in locked_supplies(pk__in=list(first_ids))}
    stored = Case.objects.select_for_update().in_bulk(list(first_ids.values()))
    distributors = Distributor.objects.in_bulk({case.distributor_id for case in stored.values()})
    cases = {}
    for supply_id, pk in first_ids.items():
        case = stored[pk]
        if case.supply_id == supply_id:
            case.supply = supplies[supply_id]
            case.distributor = distributors[case.distributor_id]
            cases[pk] = case
    return cases


def read_ahead(supplies: Sequence[SupplyPoint], rules: Rulebook) -> None:
    """Inside `_memo.while_unchanged`, for rows that were locked and loaded with their customers just now."""
    all_cups = [supply.cups20 for supply in supplies]
    _memo.keep("cases", _cases(all_cups))
    _memo.keep("payments", _payments([supply.pk for supply in supplies]))
    reading._read_ahead(supplies, rules)


def locked_supplies(**which: object) -> list[SupplyPoint]:
    """In the order in which everyone locks them."""
    rows = SupplyPoint.objects.select_for_update(of=["self"]).select_related("customer")
    return list(rows.filter(**which).order_by("pk"))


def _cases(all_cups: Collection[str]) -> dict[str, list[Case]]:
    rows = sorted(Case.objects.filter(cups20__in=all_cups), key=lambda case: case.pk)
    return _grouped(all_cups, rows, lambda case: case.cups20)


def _payments(supply_ids: Collection[int]) -> dict[int, list[Payment]]:
    rows = Payment.objects.filter(supply__in=supply_ids, voided_at=None).order_by("paid_at")
    return _grouped(supply_ids, rows, lambda payment: payment.supply_id)


def _grouped(keys: Collection[K], rows: Iterable[T], key_of: Callable[[T], Any]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {key: [] for key in keys}
    for row in rows:
        groups[key_of(row)].append(row)
    return groups
