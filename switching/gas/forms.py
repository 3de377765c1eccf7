"""What a clerk fills in for a gas switch: the request, and the answer to an incident."""

from typing import cast

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.cases.facts import FormValues
from portal.cases.forms import (
    ActionForm,
    When,
    channel_field,
    cups_field,
    distributor_field,
    nif_field,
    phone_field,
)
from portal.cnmc import GAS, identifiers, labels
from portal.cnmc.fields import DateField
from portal.phrases import Phrase, phrase
from portal.requests.flow import Draft
from portal.requests.forms import RequestForm
from portal.supplies import lists
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import Columns, Row
from portal.text import Label, fold
from switching.gas import checks, messages
from switching.gas._facts import AS_SOON_AS_POSSIBLE, AS_SOON_AS_POSSIBLE_DAYS, FIXED_DATE
from switching.gas.flow import GasArrival
from switching.gas.terms import ANSWER_DAYS

NEW_HOLDER: When = ("new_holder", ["on"])


def _five_digits_field(label: Label) -> forms.Field:
    return forms.RegexField(
        r"\A[0-9]{5}\Z", label=label, strip=True, error_messages={"invalid": _("Write five digits.")}
    )


class SwitchForm(RequestForm):
    """Asks for a gas supply to come to us, with or without a change of holder."""

    model = GasArrival
    title = _("Gas switch (A1_42)")
    sector = GAS
    schema = messages.SCHEMA
    needs_supply = False
    brings_supply = True
    columns = Columns(
        (
            "cups",
            "nif",
            "distribuidora",
            "peaje",
            "consumo_anual",
            "producto",
            "fecha",
            "consentimiento",
            "nombre",
            "apellido1",
        ),
        required=("cups", "nif", "distribuidora", "peaje", "consentimiento"),
        aliases={
            "dni": "nif",
            "tarifa": "peaje",
            "fecha consentimiento": "consentimiento",
            "razon social": "nombre",
        },
    )
    column_of = {
        "distributor": "distribuidora",
        "toll1": "peaje",
        "yearly1": "consumo_anual",
        "product1": "producto",
        "day": "fecha",
        "consent_date": "consentimiento",
        "name": "nombre",
        "surname": "apellido1",
    }

    @classmethod
    def offered_for(cls, supply: SupplyPoint) -> bool:
        return supply.sector == GAS and not supply.is_ours

    def build(self) -> None:
        self.add("cups", cups_field(), half=True)
        self.add("distributor", distributor_field(GAS), half=True)
        self._add_person("", None)
        self.add("consent_date", DateField(label=_("Date of the customer's consent")), half=True)
        self.add("consent_channel", channel_field(required=False), half=True)
        self._add_date_and_products()
        self._add_change_of_holder()
        document_kind = self.rules.outline(GAS, self.schema)[messages.ELEMENTS["document"]]
        self.add_documents(labels.choices(document_kind), count=2)
        self.add("comments", self.field_for(messages.ELEMENTS["comments"], label=_("Comments")))

    def _add_date_and_products(self) -> None:
        self.section(_("Date and products"))
        timing = self.field_for(messages.ELEMENTS["timing"], label=_("When"), initial=AS_SOON_AS_POSSIBLE)
        self.add("timing", timing, half=True)
        self.add("day", DateField(label=_("Date")), when=("timing", [FIXED_DATE]), half=True)
        first, *others = messages.PRODUCTS
        self._add_first_product(first)
        for number in others:
            self._add_optional_product(number)

    def _add_change_of_holder(self) -> None:
        self.section(_("Change of holder"), folded=True)
        self._add_box("new_holder", _("The holder changes too"))
        self._add_person("new_", NEW_HOLDER)
        self._add_box("surrogacy", _("Takes over the present holder's rights and debts"), when=NEW_HOLDER)
        self._add_box("main_home", _("It is their main home"), when=NEW_HOLDER)
        self._add_address("supply", NEW_HOLDER)
        self._add_box("other_address", _("The tax address is another one"), when=NEW_HOLDER)
        self._add_address("tax", ("other_address", ["on"]))

    def _add_box(self, name: str, label: Label, *, when: When | None = None) -> None:
        self.add(name, forms.BooleanField(label=label, required=False), when=when)

    def _add_person(self, prefix: str, when: When | None) -> None:
        is_new = bool(prefix)
        fields = {
            "nif": nif_field(label=_("New holder's NIF") if is_new else _("Present holder's NIF")),
            "nationality": self.field_for(
                messages.ELEMENTS["nationality"], label=_("Nationality"), initial="ES"
            ),
            "name": forms.CharField(label=_("First name or company name"), max_length=80, required=is_new),
            "surname": forms.CharField(label=_("First surname"), max_length=80, required=False),
            "second_surname": forms.CharField(label=_("Second surname"), max_length=80, required=False),
            "phone": phone_field(required=is_new, max_length=20),
            "email": forms.EmailField(label=_("E-mail"), max_length=60, required=False),
            "passport": forms.BooleanField(label=_("The number is a passport's"), required=False),
        }
        for name, field in fields.items():
            self.add(prefix + name, field, when=when, half=True)

    def _add_first_product(self, number: int) -> None:
        kind = self.field_for(
            messages.ELEMENTS["product"], label=_("Product"), required=True, initial=checks.OPEN_ENDED
        )
        self._add_product(number, kind, when=None)
        even_if_cut = forms.BooleanField(
            label=_("Go ahead even if the supply is cut or being cut"),
            required=False,
            help_text=_("If it is cut, the switch reconnects it and the distributor charges us for that."),
        )
        self.add("even_if_cut", even_if_cut)

    def _add_optional_product(self, number: int) -> None:
        self.section(gettext("Product %(number)s") % {"number": number}, folded=True)
        kind = self.field_for(messages.ELEMENTS["product"], label=_("Product"), required=False, initial=None)
        assert isinstance(kind, forms.ChoiceField)
        any_kind = [code for code, _label in cast(list[tuple[str, str]], kind.choices) if code]
        self._add_product(number, kind, when=(f"product{number}", any_kind))

    def _add_product(self, number: int, kind: forms.Field, *, when: When | None) -> None:
        self.add(f"product{number}", kind, half=True)
        fields = {
            "toll": self.field_for(messages.ELEMENTS["toll"], label=_("Toll")),
            "yearly": self.field_for(messages.ELEMENTS["yearly"], label=_("Yearly consumption (kWh)")),
            "daily": self.field_for(messages.ELEMENTS["daily"], label=_("Daily flow (kWh)"), min_value=0),
        }
        for name, field in fields.items():
            self.add(f"{name}{number}", field, when=when, half=True)

    def _add_address(self, prefix: str, when: When) -> None:
        kinds = [("", "—"), *labels.table("TIPO_VIA").items()]
        fields = {
            "street_type": forms.ChoiceField(label=_("Kind of street"), choices=kinds),
            "street": self.field_for(messages.ELEMENTS["street"], label=_("Street")),
            "number": self.field_for(messages.ELEMENTS["number"], label=_("Number")),
            "floor": self.field_for(messages.ELEMENTS["floor"], label=_("Floor")),
            "door": self.field_for(messages.ELEMENTS["door"], label=_("Door")),
            "postcode": _five_digits_field(_("Postcode")),
            "province": self.field_for(messages.ELEMENTS["province"], label=_("Province")),
            "municipality": _five_digits_field(_("Municipality's INE code")),
        }
        for name, field in fields.items():
            self.add(f"{prefix}_{name}", field, when=when, half=True)

    def prefilled(self) -> FormValues:
        """A request that names someone else takes nothing from whoever held the supply point before."""
        if not self.supply or self._names_another_than(self.supply):
            return {}
        customer = self.supply.customer
        name, surname, second_surname = customer.name_parts
        return {
            "cups": self.supply.cups,
            "distributor": self.supply.distributor_id,
            "name": name,
            "surname": surname,
            "second_surname": second_surname,
            "nif": customer.nif,
            "phone": customer.phone,
            "email": customer.email,
            "passport": customer.other_document,
        }

    def _names_another_than(self, supply: SupplyPoint) -> bool:
        return identifiers.clean_nif(self.initial.get("nif", "")) not in ("", supply.customer.nif)

    def draft(self) -> Draft:
        cups = self.cleaned_data["cups"]
        distributor = Distributor.objects.get(pk=self.cleaned_data["distributor"])
        supply = SupplyPoint.objects.filter(cups20=cups[:20]).first()
        return Draft(self.stored_values(), distributor, cups, supply)

    def outlook(self) -> list[Phrase]:
        calendar = self.rules.calendar
        answer_due = calendar.working_days(ANSWER_DAYS, self.rules.today)
        lines = [phrase("The distributor has until %(day)s to answer.", day=answer_due.day)]
        if self.given("timing") in ("", AS_SOON_AS_POSSIBLE):
            switch_due = calendar.calendar_days(AS_SOON_AS_POSSIBLE_DAYS, self.rules.today)
            lines.append(phrase("It must carry out the switch by %(day)s.", day=switch_due.day))
        return lines

    @classmethod
    def values_from(cls, row: Row, supply: SupplyPoint | None, rules: Rulebook) -> FormValues:
        row.text("peaje", required=True)
        as_soon_as_possible = fold(row.text("fecha")) == "cuanto antes"
        day = None if as_soon_as_possible else row.day("fecha")
        products_by_label = {fold(label): code for code, label in labels.table("TIPO_PRODUCTO").items()}
        yearly = row.amount("consumo_anual", whole=True)
        values = {
            "cups": row.cups(),
            "nif": row.text("nif", required=True),
            "name": row.text("nombre"),
            "surname": row.text("apellido1"),
            "toll1": lists.tariff_code(row, "peaje", GAS),
            "yearly1": None if yearly is None else round(yearly),
            "product1": products_by_label.get(fold(row.text("producto"))) or row.code("producto", 2),
            "timing": FIXED_DATE if day else AS_SOON_AS_POSSIBLE,
            "day": day,
            "consent_date": row.day("consentimiento"),
        }
        code = lists.distributor_code(row, required=True)
        return values | {"distributor": Distributor.objects.for_code(GAS, code).pk}


class IncidentReplyForm(ActionForm):
    """Answers an incident that stops the work in the field."""

    case: GasArrival
    sector = GAS
    schema = messages.REPLY_SCHEMA
    explanation = _("Tell the distributor whom to call, or that the fault has been put right.")

    def build(self) -> None:
        self.background = [f"{label}. {comment}" for label, comment in self.case.incident_reasons]
        contact = self.case.contact
        elements = messages.REPLY_ELEMENTS
        self.add("answer", self.field_for(elements["answer"], label=_("Answer")))
        self.add("name", self.field_for(elements["name"], label=_("Contact person"), initial=contact.name))
        self.add("phone", phone_field(initial=contact.phone, max_length=20), half=True)
        email = forms.EmailField(label=_("E-mail"), max_length=60, required=False, initial=contact.email)
        self.add("email", email, half=True)
        self.add("comments", self.field_for(elements["comments"], label=_("Comments")))
