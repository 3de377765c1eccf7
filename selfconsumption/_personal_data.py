"""Self-consumption's part in exporting and erasing one person's data."""

from collections.abc import Collection, Iterator

from portal.cases import documents
from portal.cases.models import Case
from portal.contracts import reading
from portal.contracts.models import Statement
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.rulebook import Rulebook
from selfconsumption import _lists, messages
from selfconsumption.participation import Participation, in_force


def _on_supplies_of(customer_ids: Collection[int]) -> list[Participation]:
    held = SupplyPoint.objects.filter(customer__in=customer_ids).values_list("pk", flat=True)
    named_in = Statement.objects.filter(customer__in=customer_ids).values_list("supply", flat=True)
    rows = Participation.objects.filter(supply__in={*held, *filter(None, named_in)})
    return list(rows.select_related("supply__customer", "case", "message"))


def sections(customer: Customer) -> Iterator[tuple[str, object]]:
    """What was activated during their contracts, and what was in force when they took one over."""
    rules = Rulebook.current()
    rows = _on_supplies_of([customer.pk])
    inherited = list(_inherited(customer, rows, rules))
    theirs = [
        {"cups": row.supply.cups, "in_force_from": row.start_date.isoformat(), "installation": row.data}
        for row in rows
        if row in inherited or reading.holder_id_on(row.supply, row.start_date, rules) == customer.pk
    ]
    if theirs:
        yield "self_consumption", theirs


def _inherited(customer: Customer, rows: list[Participation], rules: Rulebook) -> Iterator[Participation]:
    naming_them = customer.statements.filter(supply__in={row.supply_id for row in rows})
    for statement in naming_them.select_related("supply"):
        supply = statement.supply
        day = statement.start_date
        if supply and day and reading.holder_id_on(supply, day, rules) == customer.pk:
            yield from in_force([row for row in rows if row.supply_id == supply.pk], on=day).values()


def shared_documents(case: Case) -> Iterator[str]:
    """A collective's agreement and coefficients name all its members."""
    if case.kind in _lists.KINDS:
        for attachment in documents.attachments_in(case.data.get("values", {})):
            if attachment["type"] in (messages.AGREEMENT, messages.COEFFICIENTS):
                yield attachment["token"]


def erase(sender: object, *, customer_ids: Collection[int], **kwargs: object) -> None:
    """Receives `_personal_data_erased`. The installation stays, since a later holder may still have it."""
    for row in _on_supplies_of(customer_ids):
        if not (row.source and row.source.erased_at):
            continue
        keeps_place = not row.supply.customer.erased_at
        row.data["generators"] = [
            messages._without_personal_data(generator, keeps_place=keeps_place)
            for generator in row.data["generators"]
        ]
        row.save(update_fields=["data"])
