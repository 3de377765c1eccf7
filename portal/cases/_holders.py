"""Whose data a case or a message is, for the log of views. Each function gives customers' ids."""

from collections.abc import Collection, Iterator
from itertools import islice

from django.db.models import QuerySet
from django.db.models.functions import Coalesce

from portal.cases.models import Case, Message
from portal.cnmc.calendar import day_of
from portal.contracts import reading
from portal.contracts.models import Statement
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook

_AT_ONCE = 500


def of_case(case: Case) -> int | None:
    return case.contract_holder_id or (case.supply.customer_id if case.supply else None)


def of_cases(cases: QuerySet) -> Iterator[int | None]:
    return cases.order_by().values_list(Coalesce("contract_holder", "supply__customer"), flat=True).iterator()


def of_messages(messages: QuerySet[Message], rules: Rulebook) -> Iterator[int | None]:
    """One without a case belongs to the holder of its day."""
    yield from messages.exclude(case=None).values_list("case__contract_holder", flat=True).iterator()
    loose = iter(list(messages.filter(case=None).values_list("cups20", "issued_at")))
    while some := list(islice(loose, _AT_ONCE)):
        supplies = SupplyPoint.objects.in_bulk({cups20 for cups20, _at in some}, field_name="cups20")
        first_day = min(day_of(issued_at) for _cups20, issued_at in some)
        changed = reading.holders_changed_after([supply.pk for supply in supplies.values()], first_day)
        for cups20, issued_at in some:
            supply = supplies.get(cups20)
            if supply and supply.pk in changed:
                yield reading.holder_id_on(supply, day_of(issued_at), rules)
            elif supply:
                yield supply.customer_id


def ever_of(supply_ids: Collection[int]) -> set[int]:
    """The present holders of these supply points, and all the others that their records name."""
    present = SupplyPoint.objects.filter(pk__in=supply_ids).values_list("customer", flat=True)
    named = Statement.objects.filter(supply__in=supply_ids).values_list("customer", flat=True)
    return {pk for pk in (*present, *named) if pk}
