"""Keeping the keys. A write only notes its row and the worker does the rest, so no import waits for it."""

import time
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Model, Q
from django.db.models.signals import post_save

from portal import _turns
from portal.cases._search import keys
from portal.cases.models import Case, Counter, Message
from portal.cases.models._derived import Searchable, SearchKey, UnindexedRow
from portal.cases.signals import _cases_written
from portal.contracts import _facts
from portal.contracts.models import Payment, Statement
from portal.contracts.signals import _personal_data_erased, customer_changed, facts_changed
from portal.inserting import _insert_columns
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.signals import _customers_named, supplies_created

_SECONDS_A_MINUTE = 40


class _Source(NamedTuple):
    model: type[Model]
    keys: Callable[[Any], Iterable[str]]
    # How many rows can be read in a moment: by a search that finds them waiting, or in one transaction.
    at_once: int


SOURCES: dict[int, _Source] = {
    Searchable.CUSTOMER: _Source(Customer, keys.of_customer, 500),
    Searchable.SUPPLY: _Source(SupplyPoint, keys.of_supply, 500),
    Searchable.CASE: _Source(Case, keys.of_case, 250),
    Searchable.PAYMENT: _Source(Payment, keys.of_payment, 500),
    Searchable.MESSAGE: _Source(Message, keys.of_message, 50),
}


def keys_now(kind: int, row_ids: Collection[int]) -> list[tuple[str, int]]:
    """Each key that these rows should have, with its row. A letter alone is the key of a blank."""
    source = SOURCES[kind]
    return [
        (key, row.pk)
        for row in source.model._default_manager.filter(pk__in=row_ids)
        for key in {key[: keys.LONGEST] for key in source.keys(row) if len(key) > 1}
    ]


def catch_up(*, seconds: float = _SECONDS_A_MINUTE, scale: int = 1) -> None:
    """The newest first, so that today's change does not wait behind an import. `scale` widens each batch."""
    ends_at = time.monotonic() + seconds
    while time.monotonic() < ends_at:
        kinds = [kind for kind in SOURCES if UnindexedRow.objects.filter(kind=kind).exists()]
        if not kinds:
            return
        for kind in kinds:
            _turns.give_way()
            _index_newest(kind, SOURCES[kind].at_once * scale)


@transaction.atomic
def _index_newest(kind: int, most: int) -> None:
    waiting = dict(UnindexedRow.objects.filter(kind=kind).order_by("-pk").values_list("pk", "row")[:most])
    _index(kind, set(waiting.values()))
    UnindexedRow.objects.filter(pk__in=waiting).delete()


def _index(kind: int, row_ids: Collection[int]) -> None:
    Counter.locked("search")  # or keys read before an erasure could be written after it
    SearchKey.objects.filter(kind=kind, row__in=row_ids).delete()
    found = sorted(keys_now(kind, row_ids))
    columns: dict[str, list[Any]] = {
        "key": [key for key, _row in found],
        "kind": [int(kind)] * len(found),
        "row": [row for _key, row in found],
    }
    _insert_columns(SearchKey, columns)


def _note(kind: int, row_ids: Iterable[int]) -> None:
    if rows := sorted(set(row_ids)):
        _insert_columns(UnindexedRow, {"kind": [int(kind)] * len(rows), "row": rows})


# What changes a row's keys.


def connect() -> None:
    for model in (SupplyPoint, Payment, Message):
        post_save.connect(_follow_save, sender=model)
    supplies_created.connect(follow_new_supplies)
    _customers_named.connect(_follow_names)
    facts_changed.connect(_follow_facts)
    customer_changed.connect(_follow_customers)
    _cases_written.connect(_follow_cases)
    _personal_data_erased.connect(_follow_erasure)


def _follow_save(sender: type[Model], *, instance: Model, **details: object) -> None:
    if isinstance(instance, Message) and instance.case_id:
        return
    [kind] = [kind for kind, source in SOURCES.items() if source.model is sender]
    _note(kind, [instance.pk])


def follow_new_supplies(sender: object, *, supplies: list[SupplyPoint], **details: object) -> None:
    _note(Searchable.SUPPLY, (supply.pk for supply in supplies))


def _follow_names(sender: object, *, customers: list[Customer], **details: object) -> None:
    _note(Searchable.CUSTOMER, (customer.pk for customer in customers))


def _follow_facts(sender: object, *, changes: Mapping[int, Collection[str]], **details: object) -> None:
    _note(Searchable.SUPPLY, (pk for pk, facts in changes.items() if _facts.ADDRESS in facts))


def _follow_customers(sender: object, *, changes: Mapping[int, object], **details: object) -> None:
    _note(Searchable.CUSTOMER, changes)


def _follow_cases(sender: object, *, cases: list[tuple[Case, dict[str, object]]], **details: object) -> None:
    """A case learns its invoices and contacts in its first state, or from a message that it sends later."""
    changed = []
    for case, before in cases:
        is_unchanged = before and before.get("state") != case.spec.initial and not case.undelivered
        may_have_lost_keys = before.get("state") == case.state
        if not is_unchanged and (may_have_lost_keys or any(len(key) > 1 for key in keys.of_case(case))):
            changed.append(case.pk)
    _note(Searchable.CASE, changed)


def _follow_erasure(
    sender: object, *, customer_ids: list[int], case_ids: list[int], **details: object
) -> None:
    """At once, since the keys are personal data too."""
    named_in = Statement.objects.filter(customer__in=customer_ids).values("supply")
    supplies = SupplyPoint.objects.filter(Q(pk__in=named_in) | Q(customer__in=customer_ids))
    erased_messages = Message.objects.filter(cups20__in=supplies.values("cups20"), erased_at__isnull=False)
    payments = Payment.objects.filter(customer__in=customer_ids)
    _index(Searchable.CUSTOMER, customer_ids)
    _index(Searchable.CASE, case_ids)
    _index(Searchable.SUPPLY, list(supplies.values_list("pk", flat=True)))
    _index(Searchable.PAYMENT, list(payments.values_list("pk", flat=True)))
    _index(Searchable.MESSAGE, list(erased_messages.values_list("pk", flat=True)))
