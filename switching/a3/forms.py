"""What a clerk fills in for an A3. Most reach it through "New customer"."""

from django.utils.translation import gettext_lazy as _

from portal.cases.facts import FormValues
from portal.phrases import phrase
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import BadCell, Row
from switching._electricity import asked, cells
from switching._electricity import forms as shared
from switching.a3.flow import A3


class A3Form(shared.ArrivalForm):
    model = A3
    title = _("New supply (A3)")
    changes = {asked.NEW_SUPPLY: shared.CHANGES[asked.NEW_SUPPLY]}
    columns = cells.columns(
        (*shared.COLUMNS, "cnae", *cells.TERMS, *cells.PAPERS), required=(*shared.REQUIRED_COLUMNS, "cnae")
    )

    @classmethod
    def values_from(cls, row: Row, supply: SupplyPoint | None, rules: Rulebook) -> FormValues:
        terms = cells.terms_in(row, None)
        if not terms:
            raise BadCell("", phrase("A new supply needs its tariff and its powers."), first_of="tarifa")
        return shared.values_in(row) | terms | {"cnae": row.code("cnae", 4)}
