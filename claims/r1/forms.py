"""The form that files a claim. The subtype decides which fields it shows."""

from functools import cached_property
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from claims import subtypes
from claims.r1 import _fields as fields
from claims.r1 import messages
from claims.r1.flow import R1
from claims.r1.terms import resolution_days
from portal.cases.forms import channel_field, distributor_field, nif_field
from portal.cnmc import ELECTRICITY
from portal.cnmc.fields import DateField
from portal.phrases import Phrase, phrase
from portal.requests.electricity.forms import document_kinds
from portal.requests.flow import Draft
from portal.requests.forms import RequestForm
from portal.supplies import importing
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import BadCell, Columns, Row

# The spreadsheet's column for each field, by how its cells are read.
TEXTS = {
    "comments": "comentarios",
    "invoice": "num_factura",
    "nif": "nif",
    "name": "nombre",
    "surname": "apellido1",
    "second_surname": "apellido2",
    "phone": "telefono",
    "email": "email",
    "contact": "persona_contacto",
    "iban": "iban",
    "cau": "cau",
    "connection_file": "expediente_acometida",
    "fraud_file": "expediente_fraude",
    "place": "ubicacion",
    "origin": "referencia_origen",
    "periods": "discriminacion_horaria",
}
CODES = {
    "request_code": ("codigo_solicitud", 12), "earlier_claim": ("reclamacion_anterior", 12),
    "billed_item": ("concepto_facturado", 2), "contract_item": ("parametro_contratacion", 2),
    "fault": ("codigo_incidencia", 2), "attention": ("tipo_atencion", 2), "enquiry": ("motivo_consulta", 2),
    "self_consumption": ("disconformidad_autoconsumo", 2), "province": ("provincia", 2),
    "municipality": ("municipio", 5), "postcode": ("codigo_postal", 5),
}  # fmt: skip
DAYS = {
    "complaint_date": "fecha_queja", "incident_date": "fecha_incidente", "start_date": "fecha_desde",
    "end_date": "fecha_hasta", "reading_date": "fecha_lectura",
}  # fmt: skip
AMOUNTS = {"amount": "importe", **{f"reading{number}": f"lectura_p{number}" for number in messages.PERIODS}}
SPARE_DETAILS = 2


class ClaimForm(RequestForm):
    model = R1
    title = _("Claim (R1)")
    schema = "ReclamacionPeticion"
    needs_supply = False
    chooser = "claims/chooser.html"
    column_of = {
        "subtype": "subtipo",
        **TEXTS,
        **{name: c for name, (c, _width) in CODES.items()},
        **DAYS,
        **AMOUNTS,
        "distributor": "distribuidora",
    }
    columns = Columns(
        ("cups", *column_of.values()),
        required=("subtipo",),
        aliases={"factura": "num_factura", "numero factura": "num_factura"},
    )

    @classmethod
    def offered_for(cls, supply: SupplyPoint) -> bool:
        return supply.sector == ELECTRICITY

    @cached_property
    def subtype(self) -> subtypes.Subtype | None:
        return subtypes.offered(self.rules).get(self.given("subtype"))

    @property
    def is_ready(self) -> bool:
        return bool(self.subtype)

    @property
    def matches(self) -> list[subtypes.Subtype]:
        return subtypes.matching(self.given("q"), self.rules)

    @property
    def subtitle(self) -> str:
        return self.subtype.label if self.subtype else ""

    def build(self) -> None:
        self.add(
            "subtype",
            forms.ChoiceField(
                choices=[(code, code) for code in subtypes.offered(self.rules)], widget=forms.HiddenInput
            ),
        )
        if not self.subtype:
            return
        minimum = self.subtype.minimum
        if not self.supply:
            self._add_all(["cups"], minimum)
            self.add(
                "distributor",
                distributor_field(
                    ELECTRICITY, required=False, help_text=_("Not needed if the CUPS is ours.")
                ),
                half=True,
            )
        self._add_all(
            [name for name in fields.with_companions((*minimum, "comments")) if name != "cups"], minimum
        )
        self._add_claimant()
        repeatable = [
            name
            for name in fields.with_companions(minimum)
            if name in (*fields.SIMPLE, *fields.READINGS, *fields.PLACE)
        ]
        for number in self._detail_numbers(repeatable):
            self.section(gettext("Another detail (%(number)s)") % {"number": number}, folded=True)
            self._add_all(repeatable, (), suffix=f"__{number}")
        for title, names in (
            (_("Customer and contact"), fields.CUSTOMER),
            (_("Meter readings"), fields.READINGS),
            (_("Place"), fields.PLACE),
            (_("Other optional fields"), fields.SIMPLE),
        ):
            self.section(title, folded=True)
            self._add_all([name for name in names if name not in self.fields], ())
        self.add_documents(document_kinds("04", "06", "07", "08", "01", "03"))

    def _add_all(self, names: list[str], minimum: tuple[str, ...], suffix: str = "") -> None:
        for name in names:
            self.add(
                name + suffix,
                fields.make(name, self.rules, required=name in minimum),
                half=name not in ("comments", "self_consumption"),
            )

    def _add_claimant(self) -> None:
        self.section(_("Who complained"))
        kind: Any = self.field_for(
            "TipoReclamante", label=_("Claimant"), initial=messages.HOLDER, required=False
        )
        codes = [code for code, _label in kind.choices if code]
        someone, other = (
            ("claimant", [c for c in codes if c not in but])
            for but in ([messages.RETAILER], [messages.RETAILER, messages.HOLDER])
        )
        kind.choices = kind.choices[1:]
        someone[1].append("")  # left out, it is the holder
        self.add("claimant", kind, half=True)
        self.add("origin", self.field_for("ReferenciaOrigen", label=_("Their reference")), half=True)
        help_text = _("Our own term towards the customer counts from it.")
        self.add(
            "complaint_date",
            DateField(
                label=_("Date of the complaint"),
                initial=self.rules.today,
                required=False,
                help_text=help_text,
            ),
            when=someone,
            half=True,
        )
        self.add("channel", channel_field(required=False), when=someone, half=True)
        self.add("claimant_nif", nif_field(label=_("Claimant's NIF")), when=other, half=True)
        for name in ("name", "surname", "phone", "email"):
            self.add(
                f"claimant_{name}",
                fields.make(name, self.rules, required=name == "name"),
                when=other,
                half=True,
            )

    def _detail_numbers(self, names: list[str]) -> range:
        used = [
            n
            for n in range(2, messages.MOST_DETAILS + 1)
            if any(self.given(f"{name}__{n}") for name in names)
        ]
        return (
            range(2, min(max(used, default=1) + SPARE_DETAILS, messages.MOST_DETAILS) + 1)
            if names
            else range(0)
        )

    def prefilled(self) -> dict[str, Any]:
        if not self.supply:
            return {}
        customer = self.supply.customer
        values = dict(zip(("name", "surname", "second_surname"), customer.name_parts, strict=True))
        values |= {
            "nif": customer.nif,
            "phone": customer.phone,
            "email": customer.email if len(customer.email) <= 60 else "",
        }
        if self.subtype and "contact" in self.subtype.minimum:
            values["contact"] = customer.name[:150]
        if self.subtype and "periods" in self.subtype.minimum:
            values |= {"periods": "9" if self.supply.tariff in ("", "018") else "A", "magnitude": "AE"}
        return values

    def clean(self) -> None:
        values = self.cleaned_data
        if not self.subtype:
            return
        values["claimant"] = values.get("claimant") or messages.HOLDER
        if values["claimant"] != messages.RETAILER and "complaint_date" not in self.errors:
            values["complaint_date"] = values.get("complaint_date") or self.rules.today
            if values["complaint_date"] > self.rules.today:
                self.add_error("complaint_date", _("This cannot be in the future."))
        if not self._found_supply() and "cups" not in self.errors:
            self.require("distributor")
        if values.get("nif") or (values.get("phone") and not values.get("contact")):
            self.require("name")
        fields.check_together(self)
        for number in range(2, messages.MOST_DETAILS + 1):
            fields.check_together(self, f"__{number}")

    def _found_supply(self) -> SupplyPoint | None:
        return (
            self.supply
            or SupplyPoint.objects.filter(
                cups20=(self.cleaned_data.get("cups") or "")[:20], sector=ELECTRICITY
            ).first()
        )

    def draft(self) -> Draft:
        values, supply = self.stored_values(), self._found_supply()
        if not supply:
            return Draft(
                values,
                Distributor.objects.get(pk=values["distributor"]),
                values.get("cups", ""),
                parent=self.parent,
            )
        passport = supply.customer.other_document and values.get("nif") == supply.customer.nif
        return Draft.about(supply, values | ({"passport": True} if passport else {}), parent=self.parent)

    def outlook(self) -> list[Phrase]:
        assert self.subtype
        days = resolution_days(self.subtype.code, self.supply, self.rules)
        accepted, resolved = (
            self.rules.calendar.working_days(count, self.rules.today).day for count in (5, days)
        )
        return [
            phrase("The distributor has until %(day)s to answer.", day=accepted),
            phrase(
                "It must resolve the claim in %(count)s working days, by %(day)s.", count=days, day=resolved
            ),
        ]

    @classmethod
    def values_from(cls, row: Row, supply: SupplyPoint | None, rules: Rulebook) -> dict[str, Any]:
        subtype = row.code("subtipo", 3, required=True)
        if subtype not in subtypes.offered(rules):
            raise BadCell(
                "subtipo",
                phrase("“%(value)s” is not a subtype that the schema in force allows.", value=subtype),
            )
        values: dict[str, Any] = {"subtype": subtype} | {
            name: row.text(column) for name, column in TEXTS.items()
        }
        values |= {name: row.code(column, width) for name, (column, width) in CODES.items()}
        values |= {name: row.day(column) for name, column in DAYS.items()}
        values |= {name: row.amount(column) for name, column in AMOUNTS.items()}
        values["self_consumption"] = [values["self_consumption"]] if values["self_consumption"] else None
        if not supply and (code := importing.distributor_code(row)):
            found = Distributor.objects.filter(codes__sector=ELECTRICITY, codes__code=code).first()
            if not found:
                raise BadCell(
                    "distribuidora",
                    phrase("no distributor has the code %(code)s. A supervisor can add it.", code=code),
                )
            values["distributor"] = found.pk
        return values
