"""The filters of the list of supply points. They live in the URL, so a list can be linked to or exported."""

from collections.abc import Mapping

import django_filters as filters
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from portal.cases._search import finding
from portal.cases.filters import _choice, _Choices
from portal.cnmc import labels
from portal.contracts.models import Conflict
from portal.supplies import _powers
from portal.supplies.models import Customer, Distributor, Sector, SupplyPoint

_MARKS = {
    "essential": _("Essential supply"),
    "vulnerable": _("Vulnerable consumer"),
    "conflict": _("With a conflict"),
    "leaving": _("Switch away announced"),
    "name": _("Name to be checked"),
}


def tariff_choices(sector: str) -> list[tuple[str, str]]:
    """Those in force: electricity's since 2021, and gas's local ones."""
    if sector == Sector.GAS:
        return [(code, code) for code in labels.table("TIPO_PEAJE") if code[0] in "RL"]
    return [(code, name) for code, name in labels.table("17").items() if _powers.periods_of(code)]


def _tariffs() -> _Choices:
    return [*tariff_choices(Sector.ELECTRICITY), *tariff_choices(Sector.GAS)]


class SupplyFilter(filters.FilterSet):
    """Reads a query string. `supplies` are those that it selects."""

    find = filters.CharFilter(label=_("Search"), method="by_text", max_length=120)
    status = _choice(_("State"), SupplyPoint.Status.choices)
    mark = _choice(_("Show only"), list(_MARKS.items()), method="by_mark")
    sector = _choice(_("Sector"), Sector.choices)
    tariff = _choice(_("Tariff"), _tariffs)
    distributor = filters.ModelChoiceFilter(
        label=_("Distributor"), queryset=Distributor.objects.all(), empty_label="—"
    )

    def __init__(self, data: Mapping[str, object]) -> None:
        super().__init__(data, SupplyPoint.objects.all())

    def by_text(self, supplies: QuerySet, name: str, value: str) -> QuerySet:
        return supplies & finding.supplies(value)

    def by_mark(self, supplies: QuerySet, name: str, value: str) -> QuerySet:
        marked = {
            "essential": Q(essential=True),
            "vulnerable": Q(vulnerable=True),
            "conflict": Q(pk__in=Conflict.objects.values("supply")),
            "leaving": Q(leaving_date__isnull=False),
            "name": Q(customer__in=Customer.objects.filter(name_is_guess=True)),
        }
        return supplies.filter(marked[value])

    @property
    def supplies(self) -> QuerySet:
        """A filter that cannot be read matches nothing, so that a slip never exports everything."""
        if not self.is_valid():
            return SupplyPoint.objects.none()
        return self.qs.order_by("cups20")
