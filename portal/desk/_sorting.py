"""A list's order, by any column. It lives in the address as `sort`, with a minus for descending."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from django.db.models import Case as Choose
from django.db.models import Expression, F, QuerySet, Value, When
from django.db.models.functions import Coalesce, Concat, Lower, Replace
from django.utils.translation import gettext_lazy as _

from portal.cases import registry
from portal.supplies.models import SupplyPoint
from portal.text import Label, fold


@dataclass(frozen=True)
class Column:
    title: Label
    # A function, since an order by labels depends on the language.
    keys: Callable[[], Sequence[Expression | F]]


@dataclass(frozen=True)
class Heading:
    """A column's title, as a link that sorts by it."""

    title: Label
    # The value of `sort` that a click asks for.
    on_click: str
    # As `aria-sort` says it. Empty unless the list is in this column's order.
    direction: str


class Sorting:
    def __init__(self, columns: Mapping[str, Column], asked: str) -> None:
        self.columns = columns
        self.chosen = asked if asked.removeprefix("-") in columns else ""

    def apply(self, rows: QuerySet) -> QuerySet:
        """Rows with nothing in the column go last either way."""
        if not self.chosen:
            return rows
        keys = self.columns[self.chosen.removeprefix("-")].keys()
        if self.chosen.startswith("-"):
            return rows.order_by(*(key.desc(nulls_last=True) for key in keys), "-pk")
        return rows.order_by(*(key.asc(nulls_last=True) for key in keys), "pk")

    @property
    def headings(self) -> dict[str, Heading]:
        return {name: self._heading(name) for name in self.columns}

    def _heading(self, name: str) -> Heading:
        title = self.columns[name].title
        if self.chosen == name:
            return Heading(title, f"-{name}", "ascending")
        return Heading(title, name, "descending" if self.chosen == f"-{name}" else "")

    @property
    def choices(self) -> list[tuple[str, str]]:
        """For a phone, whose lists have no headings."""
        found = []
        for name, column in self.columns.items():
            found += [(name, f"{column.title} ↑"), (f"-{name}", f"{column.title} ↓")]
        return found


def _by_label(field: str, labels: Mapping[str, Label]) -> Expression:
    in_order = sorted(labels, key=lambda key: fold(str(labels[key])))
    return Choose(*(When(**{field: key}, then=place) for place, key in enumerate(in_order)))


def _by_name(customer: str) -> Expression:
    """SQLite would put Álvaro after Zoe."""
    name: Expression = Concat(
        f"{customer}__company_name", f"{customer}__first_name", Value(" "), f"{customer}__surname"
    )
    for accented in "ÁÉÍÓÚáéíóú":
        name = Replace(name, Value(accented), Value(fold(accented)))
    return Lower(name)


CASES = {
    "case": Column(_("Case"), lambda: [F("process"), F("code")]),
    "customer": Column(_("Customer"), lambda: [_by_name("contract_holder")]),
    "state": Column(_("State"), lambda: [_by_label("state", registry.state_labels())]),
    "deadline": Column(_("Deadline"), lambda: [Coalesce("due_at", "owed_at")]),
    "distributor": Column(_("Distributor"), lambda: [Lower("distributor__name")]),
    "person": Column(_("Assigned to"), lambda: [Lower("assignee__username")]),
    "opened": Column(_("Opened"), lambda: [F("opened_at")]),
}
TODAY = {name: CASES[name] for name in ("deadline", "case", "customer")}
TODAY["person"] = Column(_("What to do, and who has it"), CASES["person"].keys)
SUPPLIES = {
    "cups": Column("CUPS", lambda: [F("cups20")]),
    "customer": Column(_("Customer"), lambda: [_by_name("customer")]),
    "address": Column(_("Address"), lambda: [Lower("address")]),
    "distributor": Column(_("Distributor"), lambda: [Lower("distributor__name")]),
    "state": Column(_("State"), lambda: [_by_label("status", dict(SupplyPoint.Status.choices))]),
}
