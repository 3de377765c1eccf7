"""What a clerk fills in to change a contract. The form works out which kind of M1 that is, and says why."""

from functools import cached_property

from django import forms
from django.utils.html import escape
from django.utils.translation import gettext_lazy as _

from portal.cases.facts import FormValues
from portal.cases.forms import phone_field
from portal.contracts import _facts as record
from portal.contracts import reading
from portal.phrases import Phrase, phrase
from portal.requests import _following
from portal.requests.flow import Draft
from portal.supplies import _contact_cells
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import BadCell, Row
from switching._electricity import asked, cells
from switching._electricity.asked import Person
from switching._electricity.fields import SwitchingForm, box
from switching.m1._facts import CORRECTED, known_tax_address
from switching.m1.flow import ContractChange

_WITH_THE_SAME_HOLDER = (asked.TERMS, asked.CONTACT, asked.IDENTITY, asked.BILLING_PERIOD)
_WHY = {
    asked.TERMS: phrase("It goes as a technical change (M1), because the tariff or the powers change."),
    asked.HOLDER: phrase("It goes as an administrative change (M1), because only the holder changes."),
    asked.HOLDER_AND_TERMS: phrase(
        "It goes as a technical and administrative change (M1), because the holder and the terms change."
    ),
    asked.CONTACT: phrase("It goes as an administrative change (M1). The holder and the terms stay."),
    asked.IDENTITY: phrase("It goes as a correction (M1), because the holder is still the same person."),
    asked.BILLING_PERIOD: phrase("It goes as an administrative change (M1). The holder and the terms stay."),
}
# The codes of table 53 that a list may give besides those of a change of holder.
_PROCEDURES = {"A": asked.CONTACT, "C": asked.IDENTITY, "P": asked.BILLING_PERIOD}
_EVERY_TWO_MONTHS = "02"


class ContractChangeForm(SwitchingForm):
    model = ContractChange
    title = _("Change the contract")
    changes = {
        asked.TERMS: _("The tariff or the powers"),
        asked.HOLDER: _("The holder"),
        asked.HOLDER_AND_TERMS: _("The holder, and also the tariff or the powers"),
        asked.CONTACT: _("The phone, e-mail, tax address, activity or essential status"),
        asked.IDENTITY: _("The holder's name or NIF, which the distributor has wrong"),
        asked.BILLING_PERIOD: _("How often it is billed"),
    }
    column_of = cells.COLUMN_OF | {
        "contact_phone": "telefono",
        "contact_email": "email",
        **{
            CORRECTED + name: cells.COLUMN_OF.get(name, name)
            for name in ("nif", "name", "surname", "second_surname")
        },
    }
    columns = cells.columns(
        (
            "cups",
            *cells.TERMS,
            "tramite",
            *cells.PERSON,
            "vivienda_habitual",
            "cnae",
            *cells.PAPERS,
            "fecha",
            "comentarios",
        ),
        required=("cups",),
    )

    @cached_property
    def _contract(self) -> reading.Standing:
        assert self.supply
        return reading.standing(self.supply, self.rules)

    def build(self) -> None:
        self.add_change()
        self.add_terms()
        self.section(_("The new holder"))
        self.add_person(asked.WITH_HOLDER)
        self.section(_("The holder"))
        self.add_name([asked.IDENTITY], CORRECTED)
        self.add_for(_WITH_THE_SAME_HOLDER, "contact_phone", phone_field(required=False), half=True)
        email = forms.EmailField(label=_("E-mail"), max_length=60, required=False)
        self.add_for([asked.CONTACT], "contact_email", email, half=True)
        self.add_activity([asked.CONTACT], required=False)
        self._add_essential()
        period = self.element("billing_period", _("Billing period"), required=True, initial=_EVERY_TWO_MONTHS)
        self.add_for([asked.BILLING_PERIOD], "billing_period", period, half=True)
        self.add_papers(folded=True)
        self.add_tax_address(self.changes)
        if known := known_tax_address(self._contract.supply):
            present = {"street": known["tax_street"], "number": known["tax_number"]}
            help_text = _("Otherwise it stays at %(street)s, %(number)s.") % present
            same = box(_("The tax address is the supply's again"), help_text=escape(help_text))
            self.add_for(_WITH_THE_SAME_HOLDER, "same_address", same)
        self.section(_("Date and comments"), folded=True)
        self.add_timing()
        self.add_notes()

    def _add_essential(self) -> None:
        """Any request must repeat why a supply is essential, which we may not know."""
        contract = self._contract
        is_essential = contract.supply.essential or contract.essential_from
        lacks_its_kind = bool(is_essential and not contract.essential_kind)
        help_text = _("Say why it is essential.") if lacks_its_kind else _("Blank: as it is.")
        field = self.element("essential", _("Essential supply"), required=False, help_text=help_text)
        self.add_for(self.changes if lacks_its_kind else [asked.CONTACT], "essential", field, half=True)

    def prefilled(self) -> FormValues:
        supply = self._contract.supply
        details = _following.details_of(supply.customer)
        values: FormValues = {
            "contact_phone": details["phone"],
            "contact_email": details["email"],
            "contract_type": supply.contract_type,
        }
        if self.parent:  # a termination that whoever lives there refuses
            values["change"] = asked.HOLDER
        if not self.initial.get("tariff"):
            values |= {f"p{period}": kilowatts for period, kilowatts in supply.kilowatts.items() if kilowatts}
            values["tariff"] = supply.tariff
        if not (self.initial.get(CORRECTED + "nif") or supply.customer.erased_at):
            holder = Person.of(supply.customer)
            named = {"nif": holder.nif, **holder.name._asdict(), "passport": holder.other_document}
            values |= {CORRECTED + name: value for name, value in named.items()}
        return values

    def draft(self) -> Draft:
        draft = super().draft()
        draft.values["terms_before"] = record.of_supply(self._contract.supply)[record.TERMS]
        return draft

    def outlook(self) -> list[Phrase]:
        lines = [_WHY[self.change]] if self.change else []
        if self.change in asked.WITH_HOLDER:
            lines.append(phrase("A new contract starts on its activation. No debt passes to it here."))
        return [*lines, *super().outlook()]

    @classmethod
    def values_from(cls, row: Row, supply: SupplyPoint | None, rules: Rulebook) -> FormValues:
        assert supply
        procedure = cells.procedure_in(row, [asked.TRANSFER, asked.SUBROGATION, *_PROCEDURES])
        terms = cells.terms_in(row, supply)
        common = {**cells.timing_in(row), "comments": row.text("comentarios")}
        if procedure in (asked.TRANSFER, asked.SUBROGATION):
            terms = {} if _only_repeats(terms, supply) else terms
            change = cells.change_of(holder=True, terms=bool(terms))
            return common | terms | cells.person_in(row) | {"change": change, "transfer": procedure}
        change = _PROCEDURES.get(procedure, asked.TERMS)
        if change == asked.IDENTITY:
            named = {"nif": cells.nif_in(row) or supply.customer.nif, **cells.name_in(row)}
            common |= {CORRECTED + name: value for name, value in named.items()}
        elif cells.nif_in(row) not in ("", supply.customer.nif):
            raise BadCell(
                "tramite", phrase("the NIF is not the holder's. For a new holder, write T or S here.")
            )
        if change == asked.TERMS and not terms:
            cause = phrase("Nothing changes. Give a tariff or powers, or a new holder with tramite.")
            raise BadCell("", cause, first_of="tramite")
        if change != asked.TERMS and not _only_repeats(terms, supply):
            raise BadCell("tramite", phrase("only a change of holder can come with new terms."))
        return common | _of_the_same_holder(row, change) | (terms if change == asked.TERMS else {})


def _of_the_same_holder(row: Row, change: str) -> FormValues:
    values = {"change": change, "contact_phone": _contact_cells.phone_in(row)}
    if change == asked.CONTACT:
        values |= {"contact_email": _contact_cells.email_in(row), "cnae": row.code("cnae", 4)}
    return values


def _only_repeats(terms: FormValues, supply: SupplyPoint) -> bool:
    """A list that was exported from billing gives the present terms beside what changes."""
    return (
        not terms
        or record.terms(terms["tariff"], asked.watts_in(terms)) == record.of_supply(supply)[record.TERMS]
    )
