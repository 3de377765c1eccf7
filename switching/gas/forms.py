from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.cases.forms import (
    ActionForm,
    channel_field,
    cups_field,
    distributor_field,
    nif_field,
    phone_field,
)
from portal.cnmc import GAS, labels
from portal.cnmc.fields import DateField
from portal.phrases import Phrase, phrase
from portal.requests.flow import Draft
from portal.requests.forms import RequestForm
from portal.supplies import importing
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import Columns, Row
from portal.text import fold
from switching.gas import checks, messages
from switching.gas._facts import AS_SOON_AS_POSSIBLE, AS_SOON_AS_POSSIBLE_DAYS, FIXED_DATE
from switching.gas.flow import GasArrival

NEW_HOLDER = ("new_holder", ["on"])


class SwitchForm(RequestForm):
    model = GasArrival
    title = _("Gas switch (A1_42)")
    sector = GAS
    schema = "A142"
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
        self.section(_("Date and products"))
        self.add(
            "timing",
            self.field_for("modeffectdate", label=_("When"), initial=AS_SOON_AS_POSSIBLE),
            half=True,
        )
        self.add("day", DateField(label=_("Date")), when=("timing", [FIXED_DATE]), half=True)
        for number in messages.PRODUCTS:
            self._add_product(number)
        self.section(_("Change of holder"), folded=True)
        self.add("new_holder", forms.BooleanField(label=_("The holder changes too"), required=False))
        self._add_person("new_", NEW_HOLDER)
        self.add(
            "surrogacy",
            forms.BooleanField(label=_("Takes over the present holder's rights and debts"), required=False),
            when=NEW_HOLDER,
        )
        self.add(
            "main_home", forms.BooleanField(label=_("It is their main home"), required=False), when=NEW_HOLDER
        )
        self._add_address("supply", NEW_HOLDER)
        self.add(
            "other_address",
            forms.BooleanField(label=_("The tax address is another one"), required=False),
            when=NEW_HOLDER,
        )
        self._add_address("tax", ("other_address", ["on"]))
        self.add_documents(labels.choices(self.rules.outline(GAS, self.schema)["doctype"]), count=2)
        self.add("comments", self.field_for("a142/extrainfo", label=_("Comments")))

    def _add_person(self, prefix: str, when: Any) -> None:
        new = bool(prefix)
        fields = {
            "nif": nif_field(label=_("New holder's NIF") if new else _("Present holder's NIF")),
            "nationality": self.field_for("nationality", label=_("Nationality"), initial="ES"),
            "name": forms.CharField(label=_("First name or company name"), max_length=80, required=new),
            "surname": forms.CharField(label=_("First surname"), max_length=80, required=False),
            "second_surname": forms.CharField(label=_("Second surname"), max_length=80, required=False),
            "phone": phone_field(required=new, max_length=20),
            "email": forms.EmailField(label=_("E-mail"), max_length=60, required=False),
            "passport": forms.BooleanField(label=_("The number is a passport's"), required=False),
        }
        for name, field in fields.items():
            self.add(prefix + name, field, when=when, half=True)

    def _add_product(self, number: int) -> None:
        first = number == 1
        if not first:
            self.section(gettext("Product %(number)s") % {"number": number}, folded=True)
        kind: Any = self.field_for(
            "producttype", label=_("Product"), required=first, initial=checks.OPEN_ENDED if first else None
        )
        when = None if first else (f"product{number}", [code for code, _label in kind.choices if code])
        self.add(f"product{number}", kind, half=True)
        self.add(f"toll{number}", self.field_for("producttolltype", label=_("Toll")), when=when, half=True)
        self.add(
            f"yearly{number}",
            self.field_for("productqa", label=_("Yearly consumption (kWh)")),
            when=when,
            half=True,
        )
        self.add(
            f"daily{number}",
            self.field_for("productqd", label=_("Daily flow (kWh)"), min_value=0),
            when=when,
            half=True,
        )
        if first:
            help_text = _("If it is cut, the switch reconnects it and the distributor charges us for that.")
            label = _("Go ahead even if the supply is cut or being cut")
            self.add("even_if_cut", forms.BooleanField(label=label, required=False, help_text=help_text))

    def _add_address(self, prefix: str, when: Any) -> None:
        def five_digits(label: Any) -> forms.Field:
            return forms.RegexField(
                r"\A[0-9]{5}\Z", label=label, strip=True, error_messages={"invalid": _("Write five digits.")}
            )

        kinds = [("", "—"), *labels.table("TIPO_VIA").items()]
        fields = {
            "street_type": forms.ChoiceField(label=_("Kind of street"), choices=kinds),
            "street": self.field_for("street/street", label=_("Street")),
            "number": self.field_for("streetnumber", label=_("Number")),
            "floor": self.field_for("floor", label=_("Floor")),
            "door": self.field_for("door", label=_("Door")),
            "postcode": five_digits(_("Postcode")),
            "province": self.field_for("province", label=_("Province")),
            "municipality": five_digits(_("Municipality's INE code")),
        }
        for name, field in fields.items():
            self.add(f"{prefix}_{name}", field, when=when, half=True)

    def prefilled(self) -> dict[str, Any]:
        if not self.supply:
            return {}
        customer = self.supply.customer
        names = dict(zip(("name", "surname", "second_surname"), customer.name_parts, strict=True))
        contact = {
            "nif": customer.nif,
            "phone": customer.phone,
            "email": customer.email,
            "passport": customer.other_document,
        }
        return {"cups": self.supply.cups, "distributor": self.supply.distributor_id, **names, **contact}

    def draft(self) -> Draft:
        cups, distributor = (
            self.cleaned_data["cups"],
            Distributor.objects.get(pk=self.cleaned_data["distributor"]),
        )
        return Draft(
            self.stored_values(), distributor, cups, SupplyPoint.objects.filter(cups20=cups[:20]).first()
        )

    def outlook(self) -> list[Phrase]:
        calendar, today = self.rules.calendar, self.rules.today
        found = [
            phrase("The distributor has until %(day)s to answer.", day=calendar.working_days(6, today).day)
        ]
        if self.given("timing") in ("", AS_SOON_AS_POSSIBLE):
            found.append(
                phrase(
                    "It must carry out the switch by %(day)s.",
                    day=calendar.calendar_days(AS_SOON_AS_POSSIBLE_DAYS, today).day,
                )
            )
        return found

    @classmethod
    def values_from(cls, row: Row, supply: SupplyPoint | None, rules: Rulebook) -> dict[str, Any]:
        row.text("peaje", required=True)
        day = None if fold(row.text("fecha")) == "cuanto antes" else row.day("fecha")
        named = {fold(label): code for code, label in labels.table("TIPO_PRODUCTO").items()}
        yearly = row.amount("consumo_anual", whole=True)
        values = {
            "cups": row.cups(),
            "nif": row.text("nif", required=True),
            "name": row.text("nombre"),
            "surname": row.text("apellido1"),
            "toll1": importing.tariff_code(row, "peaje", GAS),
            "yearly1": None if yearly is None else round(yearly),
            "product1": named.get(fold(row.text("producto"))) or row.code("producto", 2),
            "timing": FIXED_DATE if day else AS_SOON_AS_POSSIBLE,
            "day": day,
            "consent_date": row.day("consentimiento"),
        }
        code = importing.distributor_code(row, required=True)
        return values | {"distributor": Distributor.objects.for_code(GAS, code).pk}


class IncidentReplyForm(ActionForm):
    case: GasArrival
    sector = GAS
    schema = "A2642"
    explanation = _("Tell the distributor whom to call, or that the fault has been put right.")

    def build(self) -> None:
        customer = self.case.supply.customer if self.case.supply else None
        self.background = [f"{label}. {comment}" for label, comment in self.case.incident_reasons]
        self.add("answer", self.field_for("stateincidence", label=_("Answer")))
        self.add(
            "name",
            self.field_for("contactname", label=_("Contact person"), initial=customer and customer.name),
        )
        self.add("phone", phone_field(initial=customer and customer.phone, max_length=20), half=True)
        self.add("email", forms.EmailField(label=_("E-mail"), max_length=60, required=False), half=True)
        self.add("comments", self.field_for("extrainfo", label=_("Comments")))
