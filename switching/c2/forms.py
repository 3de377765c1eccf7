"""What a clerk fills in for a C2. Most reach it through "New customer"."""

from django.utils.translation import gettext_lazy as _

from portal.cases.facts import FormValues
from portal.phrases import phrase
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import BadCell, Row
from switching._electricity import asked, cells
from switching._electricity import forms as shared
from switching.c2.flow import C2


class C2Form(shared.ArrivalForm):
    model = C2
    title = _("Switch to us, with changes (C2)")
    changes = {
        change: shared.CHANGES[change] for change in (asked.HOLDER, asked.TERMS, asked.HOLDER_AND_TERMS)
    }
    columns = cells.columns(
        (*shared.COLUMNS, "tramite", *cells.TERMS, *cells.PAPERS), required=shared.REQUIRED_COLUMNS
    )

    @classmethod
    def values_from(cls, row: Row, supply: SupplyPoint | None, rules: Rulebook) -> FormValues:
        transfer = cells.procedure_in(row, [asked.TRANSFER, asked.SUBROGATION])
        terms = cells.terms_in(row, None)
        if not (transfer or terms):
            cause = phrase("Nothing changes. Give tramite, or a tariff and its powers, or file it as a C1.")
            raise BadCell("", cause, first_of="tramite")
        change = cells.change_of(holder=bool(transfer), terms=bool(terms))
        return shared.values_in(row) | terms | {"change": change, "transfer": transfer}
