"""What a clerk fills in when a customer withdraws."""

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.cases.facts import FormValues
from portal.cnmc import ELECTRICITY
from portal.cnmc.fields import DateField
from portal.phrases import Phrase, phrase
from portal.requests.electricity.forms import document_kinds
from portal.requests.flow import Draft
from portal.requests.forms import RequestForm
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import BadCell, Columns, Row
from switching._electricity import options
from switching._electricity.flow import SwitchingRequest
from switching.e1 import messages
from switching.e1._facts import IN_TIME, last_activated, last_code, request_with
from switching.e1.flow import E1


class E1Form(RequestForm):
    model = E1
    title = _("Customer's withdrawal (E1)")
    schema = messages._SCHEMA
    column_of = {"original": "codigo_solicitud", "grounds": "tipo", "told_on": "fecha_desistimiento"}
    columns = Columns(
        ("cups", *column_of.values()), required=("cups",), aliases={"solicitud": "codigo_solicitud"}
    )

    @classmethod
    def offered_for(cls, supply: SupplyPoint) -> bool:
        last = last_activated(supply.cups20) if supply.sector == ELECTRICITY and supply.is_ours else None
        return last._can_be_withdrawn if isinstance(last, SwitchingRequest) else bool(last)

    def build(self) -> None:
        original = forms.RegexField(
            r"\A[0-9]{12}\Z",
            label=_("Code of the request to undo"),
            strip=True,
            error_messages={"invalid": _("A request's code has twelve digits.")},
        )
        self.add("original", original, half=True)
        self.add(
            "told_on", DateField(label=_("The customer told us on"), initial=self.rules.today), half=True
        )
        self.add("grounds", self.field_for(messages._GROUNDS, label=_("Grounds"), initial=IN_TIME))
        self.add_documents(document_kinds("07", "08"), count=2)

    def prefilled(self) -> FormValues:
        assert self.supply
        return {"original": self.parent.code if self.parent else last_code(self.supply, self.rules)}

    def draft(self) -> Draft:
        draft = super().draft()
        draft.parent = request_with(draft.values["original"], draft.cups[:20])
        return draft

    def outlook(self) -> list[Phrase]:
        assert self.supply
        lines = []
        if original := request_with(str(self.given("original")).strip(), self.supply.cups20):
            lines.append(phrase("It undoes %(request)s: %(title)s.", request=original, title=original.title))
            if original.process == "M1":
                lines.append(phrase("The contract will go back to its former terms."))
            else:
                lines.append(phrase("Our contract will end, and the supply will go back to how it was."))
        due = self.rules.calendar.working_days(self.rules[options.ANSWER_DAYS], self.rules.today)
        return [*lines, phrase("The distributor has until %(day)s to answer.", day=due.day)]

    @classmethod
    def values_from(cls, row: Row, supply: SupplyPoint | None, rules: Rulebook) -> FormValues:
        assert supply
        code = row.code("codigo_solicitud", 12) or last_code(supply, rules)
        if not code:
            raise BadCell(
                "codigo_solicitud",
                phrase("we have no activated request on this supply point, so give its code."),
            )
        return {"original": code, "grounds": row.code("tipo", 2), "told_on": row.day("fecha_desistimiento")}
