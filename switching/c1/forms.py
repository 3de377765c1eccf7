"""What a clerk fills in for a C1. Most reach it through "New customer"."""

from django.utils.translation import gettext_lazy as _

from portal.cases.facts import FormValues
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import Row
from switching._electricity import asked, cells
from switching._electricity import forms as shared
from switching.c1.flow import C1


class C1Form(shared.ArrivalForm):
    model = C1
    title = _("Switch to us, as it is (C1)")
    changes = {asked.NOTHING: shared.CHANGES[asked.NOTHING]}
    columns = cells.columns(shared.COLUMNS, required=shared.REQUIRED_COLUMNS)

    @classmethod
    def values_from(cls, row: Row, supply: SupplyPoint | None, rules: Rulebook) -> FormValues:
        return shared.values_in(row)
