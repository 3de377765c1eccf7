"""Whose data a case or a message is, for the log of views. Each function gives customers' ids."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import islice

from django.db.models import BigIntegerField, OuterRef, QuerySet, Subquery
from django.db.models.fields.json import KT
from django.db.models.functions import Coalesce

from portal.cases.models import Case, Message
from portal.cnmc.calendar import day_of
from portal.contracts import reading
from portal.contracts.models import Statement
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.rulebook import Rulebook

_AT_ONCE = 500


def of_case(case: Case) -> int | None:
    """One without a supply point names its customer only in its form."""
    if case.contract_holder_id:
        return case.contract_holder_id
    if case.supply:
        return case.supply.customer_id
    nif = case.data.get("values", {}).get("nif")
    return Customer.objects.filter(nif=nif).values_list("pk", flat=True).first() if nif else None


def of_cases(cases: QuerySet) -> Iterator[int | None]:
    named = Subquery(Customer.objects.filter(nif=OuterRef("typed_nif")).values("pk"))
    holder = Coalesce("contract_holder", "supply__customer", named, output_field=BigIntegerField())
    return cases.order_by().alias(typed_nif=KT("data__values__nif")).values_list(holder, flat=True).iterator()


def shown_by(case: Case) -> list[int | None]:
    """Its holder, and any other customer that its form names, such as a new holder or a claimant."""
    return [of_case(case), *in_values(case.data.get("values", {}))]


def in_messages_of(cases: QuerySet) -> Iterator[int | None]:
    """As `shown_by`, for many: a request's message has all that its form named."""
    yield from of_cases(cases)
    forms = cases.order_by().values_list("data__values", flat=True).iterator()
    while some := list(islice(forms, _AT_ONCE)):
        yield from in_values(*filter(None, some))


def in_values(*forms: Mapping[str, object]) -> list[int]:
    """The customers whose NIF is among these forms' values."""
    nifs = {value for values in forms for name, value in values.items() if name.endswith("nif") and value}
    return list(Customer.objects.filter(nif__in=nifs).values_list("pk", flat=True))


def of_identifiers(identifiers: Iterable[str]) -> Iterator[int]:
    """The customers with these NIFs, and everyone who has held these CUPS, each in its 20 characters."""
    remaining = iter(identifiers)
    while some := list(islice(remaining, _AT_ONCE)):
        yield from Customer.objects.filter(nif__in=some).values_list("pk", flat=True)
        yield from ever_of(list(SupplyPoint.objects.filter(cups20__in=some).values_list("pk", flat=True)))


def of_messages(messages: QuerySet[Message], rules: Rulebook) -> Iterator[int | None]:
    """One without a case belongs to the holder of its day."""
    yield from in_messages_of(Case.objects.filter(pk__in=messages.exclude(case=None).values("case")))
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
