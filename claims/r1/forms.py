"""The form that files a claim. The subtype decides which fields it shows."""

from functools import cached_property
from typing import cast

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from claims.r1 import _fields as fields
from claims.r1 import _search, messages
from claims.r1 import _subtypes as subtypes
from claims.r1._columns import AMOUNTS, CLAIMANT, CODES, DAYS, TEXTS, read_row
from claims.r1.flow import R1
from claims.r1.terms import resolution_days
from portal.cases.facts import FormValues
from portal.cases.forms import When, channel_field, distributor_field, nif_field
from portal.cnmc import ELECTRICITY
from portal.cnmc.fields import DateField
from portal.phrases import Phrase, phrase
from portal.requests.electricity.forms import document_kinds
from portal.requests.flow import Draft
from portal.requests.forms import RequestForm
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import Columns, Row

# How many blank details the form offers after the last one that is filled in.
SPARE_DETAILS = 2

_FURTHER_DETAILS = range(2, messages.MOST_DETAILS + 1)
_REPEATABLE = (*fields.SIMPLE, *fields.READINGS, *fields.PLACE)
_FULL_WIDTH = ("comments", "self_consumption")
_DAYS_TO_ANSWER = 5
_MARKED_AS_USUAL = 5
_TWO_PERIOD_TARIFF = "018"


class ClaimForm(RequestForm):
    """Files a claim. Until it has a subtype, the page shows a chooser instead."""

    model = R1
    title = _("Claim (R1)")
    schema = messages.SCHEMA
    needs_supply = False
    chooser = "claims/chooser.html"
    column_of = {
        "subtype": "subtipo",
        **TEXTS,
        **{name: column for name, (column, _width) in CODES.items()},
        **DAYS,
        **AMOUNTS,
        "claimant": "reclamante",
        **CLAIMANT,
        "distributor": "distribuidora",
    }
    columns = Columns(
        ("cups", *column_of.values()),
        required=("subtipo",),
        aliases={"factura": "num_factura", "numero factura": "num_factura", "tipo reclamante": "reclamante"},
    )

    @classmethod
    def offered_for(cls, supply: SupplyPoint) -> bool:
        return supply.sector == ELECTRICITY

    @cached_property
    def subtype(self) -> subtypes.Subtype | None:
        """The one chosen so far."""
        return subtypes.offered(self.rules).get(self.given("subtype"))

    @property
    def is_ready(self) -> bool:
        return bool(self.subtype)

    @property
    def matches(self) -> list[subtypes.Subtype]:
        """The subtypes that the chooser lists for what was typed into its search box."""
        return subtypes.matching(self.given("q"), self.rules)

    @property
    def most_used(self) -> list[str]:
        """The codes that the chooser marks as this desk's usual ones."""
        return [code for code, _count in _search.most_used().most_common(_MARKED_AS_USUAL)]

    @property
    def subtitle(self) -> str:
        return self.subtype.label if self.subtype else ""

    def build(self) -> None:
        choices = [(code, code) for code in subtypes.offered(self.rules)]
        self.add("subtype", forms.ChoiceField(choices=choices, widget=forms.HiddenInput))
        if not self.subtype:
            return
        minimum = self.subtype.minimum
        if not self.supply:
            self._add_supply(minimum)
        main = fields.with_companions((*minimum, "comments"))
        self._add_all([name for name in main if name != "cups"], minimum)
        self._add_claimant()
        self._add_further_details(minimum)
        self._add_optional_fields()
        self.add_documents(document_kinds("04", "06", "07", "08", "01", "03"))

    def _add_all(self, names: list[str], minimum: tuple[str, ...] = (), suffix: str = "") -> None:
        for name in names:
            field = fields.make(name, self.rules, required=name in minimum)
            is_conditional = name == "connection_file" and "enquiry" in minimum
            when = ("enquiry", [subtypes.ABOUT_A_CONNECTION]) if is_conditional else None
            self.add(name + suffix, field, when=when, half=name not in _FULL_WIDTH)

    def _add_supply(self, minimum: tuple[str, ...]) -> None:
        self._add_all(["cups"], minimum)
        help_text = _("Not needed if the CUPS is ours.")
        self.add(
            "distributor", distributor_field(ELECTRICITY, required=False, help_text=help_text), half=True
        )

    def _add_claimant(self) -> None:
        self.section(_("Who complained"))
        kind = self.field_for(
            messages.ELEMENTS["claimant"], label=_("Claimant"), initial=messages.HOLDER, required=False
        )
        assert isinstance(kind, forms.ChoiceField)
        _blank, *choices = cast(list[tuple[str, str]], kind.choices)
        kind.choices = choices
        self.add("claimant", kind, half=True)
        self.add("origin", self.field_for(messages.ELEMENTS["origin"], label=_("Their reference")), half=True)

        all_but_us = [code for code, _label in choices if code != messages.RETAILER]
        third_parties = [code for code in all_but_us if code != messages.HOLDER]
        # Left blank, the claimant is the holder.
        self._add_complaint(when=("claimant", [*all_but_us, ""]))
        self._add_third_party(when=("claimant", third_parties))

    def _add_complaint(self, *, when: When) -> None:
        complaint_date = DateField(
            label=_("Date of the complaint"),
            initial=self.rules.today,
            required=False,
            help_text=_("Our own term towards the customer counts from it."),
        )
        self.add("complaint_date", complaint_date, when=when, half=True)
        self.add("channel", channel_field(required=False), when=when, half=True)

    def _add_third_party(self, *, when: When) -> None:
        self.add("claimant_nif", nif_field(label=_("Claimant's NIF")), when=when, half=True)
        for name in ("name", "surname", "phone", "email"):
            field = fields.make(name, self.rules, required=name == "name")
            self.add(f"claimant_{name}", field, when=when, half=True)

    def _add_further_details(self, minimum: tuple[str, ...]) -> None:
        names = [name for name in fields.with_companions(minimum) if name in _REPEATABLE]
        if not names:
            return
        last_offered = min(self._last_detail_used(names) + SPARE_DETAILS, messages.MOST_DETAILS)
        for number in range(2, last_offered + 1):
            self.section(gettext("Another detail (%(number)s)") % {"number": number}, folded=True)
            self._add_all(names, suffix=f"__{number}")

    def _last_detail_used(self, names: list[str]) -> int:
        for number in reversed(_FURTHER_DETAILS):
            if any(self.given(f"{name}__{number}") for name in names):
                return number
        return 1

    def _add_optional_fields(self) -> None:
        """Every field that the subtype has not asked for, folded away."""
        sections = (
            (_("Customer and contact"), fields.CUSTOMER),
            (_("Meter readings"), fields.READINGS),
            (_("Place"), fields.PLACE),
            (_("Other optional fields"), fields.SIMPLE),
        )
        for title, names in sections:
            self.section(title, folded=True)
            self._add_all([name for name in names if name not in self.fields])

    def prefilled(self) -> FormValues:
        if not self.supply:
            return {}
        customer = self.supply.customer
        name, surname, second_surname = customer.name_parts
        values = {
            "name": name,
            "surname": surname,
            "second_surname": second_surname,
            "nif": customer.nif,
            "phone": customer.phone,
            "email": customer.email if len(customer.email) <= 60 else "",
        }
        minimum = self.subtype.minimum if self.subtype else ()
        if "contact" in minimum:
            values["contact"] = customer.name[:150]
        if "periods" in minimum:
            is_small_supply = self.supply.tariff in ("", _TWO_PERIOD_TARIFF)
            values["periods"] = "9" if is_small_supply else "A"
            values["magnitude"] = "AE"
        return values

    def clean(self) -> None:
        if not self.subtype:
            return
        values = self.cleaned_data
        values["claimant"] = values.get("claimant") or messages.HOLDER
        if values["claimant"] != messages.RETAILER:
            self._check_complaint_date()
        if not self._found_supply() and "cups" not in self.errors:
            self.require("distributor")
        phone_lacks_person = values.get("phone") and not values.get("contact")
        if values.get("nif") or phone_lacks_person:
            self.require("name")
        fields.check_together(self)
        for number in _FURTHER_DETAILS:
            fields.check_together(self, f"__{number}")

    def _check_complaint_date(self) -> None:
        """Left blank, it is today."""
        if "complaint_date" in self.errors:
            return
        day = self.cleaned_data.get("complaint_date") or self.rules.today
        self.cleaned_data["complaint_date"] = day
        if day > self.rules.today:
            self.add_error("complaint_date", _("This cannot be in the future."))

    def _found_supply(self) -> SupplyPoint | None:
        if self.supply:
            return self.supply
        cups = self.cleaned_data.get("cups") or ""
        return SupplyPoint.objects.filter(cups20=cups[:20], sector=ELECTRICITY).first()

    def draft(self) -> Draft:
        values = self.stored_values()
        supply = self._found_supply()
        if not supply:
            distributor = Distributor.objects.get(pk=values["distributor"])
            return Draft(values, distributor, values.get("cups", ""), parent=self.parent)
        names_the_holder = values.get("nif") == supply.customer.nif
        if names_the_holder and supply.customer.other_document:
            values["passport"] = True
        return Draft.about(supply, values, parent=self.parent)

    def outlook(self) -> list[Phrase]:
        assert self.subtype
        days = resolution_days(self.subtype.code, self.supply, self.rules)
        answer_date = self.rules.calendar.working_days(_DAYS_TO_ANSWER, self.rules.today).day
        resolution_date = self.rules.calendar.working_days(days, self.rules.today).day
        return [
            *self._why_it_was_not_examined(),
            phrase("The distributor has until %(day)s to answer.", day=answer_date),
            phrase(
                "It must resolve the claim in %(count)s working days, by %(day)s.",
                count=days,
                day=resolution_date,
            ),
        ]

    def _why_it_was_not_examined(self) -> list[Phrase]:
        original = R1.all().filter(pk=self.initial.get("corrects") or 0).first()
        if not (original and original.was_not_examined):
            return []
        cause = " ".join(filter(None, [original.outcome_reason, original.outcome["text"]])) or "—"
        return [phrase("Add what claim %(code)s lacked: %(cause)s", code=original.code, cause=cause)]

    @classmethod
    def values_from(cls, row: Row, supply: SupplyPoint | None, rules: Rulebook) -> FormValues:
        return read_row(row, supply, rules)
