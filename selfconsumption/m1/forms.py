"""The M1 form, filled in from the notice that it accepts or from the self-consumption in force."""

from decimal import Decimal
from functools import cached_property
from typing import Any

from django import forms
from django.urls import reverse
from django.utils.html import format_html
from django.utils.http import urlencode
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.cases.documents import DocumentField, kept_attachment
from portal.cases.forms import phone_field
from portal.cnmc import identifiers
from portal.cnmc.fields import DateField, DecimalField
from portal.phrases import Phrase, phrase
from portal.requests.electricity import messages as electricity_xml
from portal.requests.electricity.forms import document_kinds
from portal.requests.flow import Draft
from portal.requests.forms import RequestForm
from selfconsumption import motives, participation
from selfconsumption.d1.flow import D1, PENDING, TACIT
from selfconsumption.forms import cau_field, sharing_fields
from selfconsumption.m1.flow import CHANGES, M1
from selfconsumption.messages import AGREEMENT, CERTIFICATE, COEFFICIENTS, watts_of

STAYING = ("change", ["technical", "shares", "data"])
GENERATOR_FIELDS = {
    "installation": "TipoInstalacion",
    "scheme": "EsquemaMedida",
    "auxiliary": "SSAA",
    "single": "UnicoContrato",
}
DOCUMENTS = {
    AGREEMENT: "agreement",
    COEFFICIENTS: "coefficients",
    CERTIFICATE: "certificate",
}
TWO_PERIOD_TARIFF = "018"


def kilowatts_field(label: Any, **options: Any) -> DecimalField:
    return DecimalField(
        label=label, min_value=Decimal("0.001"), max_value=1_000_000, decimal_places=3, **options
    )


class M1Form(RequestForm):
    model = M1
    title = _("Self-consumption (M1)")
    schema = "ModificacionDeATR"

    @cached_property
    def sources(self) -> list[dict[str, Any]]:
        """The installations that the request starts from. The form edits the first and carries the rest."""
        assert self.supply
        if isinstance(self.initial.get("installations"), list):
            return self.initial["installations"]
        current = {
            cau: row.data for cau, row in participation.in_force(self.supply.participations.all()).items()
        }
        if isinstance(self.parent, D1) and self.parent.installations:
            noticed = self.parent.installations
            return [
                item | {"generators": item["generators"] or current.get(item["cau"], item)["generators"]}
                for item in noticed
            ]
        chosen = current.get(self.initial.get("cau", ""))
        return [chosen] if chosen else list(current.values())[:1]

    @property
    def generators(self) -> list[dict[str, Any]]:
        return (self.sources[0]["generators"] if self.sources else []) or [{}]

    def build(self) -> None:
        assert self.supply
        self.add("change", forms.ChoiceField(label=_("What changes"), choices=list(CHANGES.items())))
        self.add("cau", cau_field())
        self.add("kind", self.field_for("TipoAutoconsumo", label=_("Type")), when=STAYING, half=True)
        self.add(
            "subsection", self.field_for("TipoSubseccion", label=_("Subsection")), when=STAYING, half=True
        )
        self.add("collective", forms.BooleanField(label=_("It is a collective"), required=False))
        self._add_contract()
        self.section(_("Documents"))
        cau = str(self.given("cau") or self.prefilled().get("cau", "")).strip().upper()
        for name, field in sharing_fields(self.rules, cau=cau, members=[self.supply.cups]).items():
            self.add(name, field, when=("collective", ["on"]))
        query = urlencode({"cau": cau, "back": self.initial.get("page", "")})
        link = format_html(
            '<a href="{}?{}">{}</a>',
            reverse("coefficients"),
            query,
            _("Build it from a spreadsheet of shares"),
        )
        self.fields["coefficients"].help_text = link
        if built := kept_attachment(self.initial.get("built", ""), self.rules, kind=COEFFICIENTS):
            self.initial["coefficients"] = built
        kinds = document_kinds(CERTIFICATE, "08", "07")
        self.add(
            "certificate",
            DocumentField(self.rules, kinds=kinds, label=_("Generator's certificate, or another document")),
        )
        for number, generator in enumerate(self.generators, start=1):
            self._add_generator(number, generator)
        self.section(_("Date and comments"), folded=True)
        self.add(
            "day",
            DateField(label=_("Date"), required=False, help_text=_("Blank: as soon as possible.")),
            half=True,
        )
        if "phone" not in self.fields:
            self.add("phone", phone_field(required=False), half=True)
        self.add("comments", self.field_for("ModificacionDeATR/Comentarios", label=_("Comments")))

    def _add_contract(self) -> None:
        assert self.supply
        tariff: Any = self.field_for("TarifaATR", label=_("Tariff"))
        self.section(_("The supply point lacks these"))
        if self.supply.essential:
            self.add("essential", self.field_for("IndEsencial", label=_("Essential supply"), required=True))
        if not self.supply.customer.phone:
            self.add("phone", phone_field())
        if self.supply.tariff not in dict(tariff.choices[1:]):
            self.add("tariff", tariff)
        six_periods = [code for code, _label in tariff.choices if code not in ("", TWO_PERIOD_TARIFF)]
        for period in range(1, 7) if not self.supply.powers else ():
            if period <= 2 or "tariff" in self.fields or self.supply.tariff in six_periods:
                when = ("tariff", six_periods) if period > 2 and "tariff" in self.fields else None
                self.add(f"p{period}", kilowatts_field(f"P{period} (kW)"), when=when, half=True)

    def _add_generator(self, number: int, generator: dict[str, Any]) -> None:
        known = bool(generator.get("PotInstaladaGen") and generator.get("TipoInstalacion"))
        self.section(gettext("Generator %(number)s") % {"number": number}, folded=known and bool(self.parent))
        # A request about coefficients or owners may leave the generator out.
        when = STAYING if generator else ("change", ["technical", "data"])
        labels = {
            "installation": _("Connection"),
            "scheme": _("Metering scheme"),
            "auxiliary": _("Has auxiliary services"),
            "single": _("One contract for both"),
        }
        self.add(f"power{number}", kilowatts_field(_("Installed power (kW)")), when=when, half=True)
        for name, element in GENERATOR_FIELDS.items():
            self.add(
                f"{name}{number}",
                self.field_for(f"DatosInstGen/{element}", label=labels[name]),
                when=when,
                half=True,
            )
        owner, new_owner = ("change", ["data"]), _("Only if the owner changes.")
        self.add(
            f"owner_nif{number}",
            forms.CharField(label=_("New owner's NIF"), max_length=14, required=False, help_text=new_owner),
            when=owner,
            half=True,
        )
        self.add(
            f"owner_name{number}",
            forms.CharField(label=_("First name or company name"), max_length=80, required=False),
            when=owner,
            half=True,
        )
        self.add(
            f"owner_surname{number}",
            forms.CharField(label=_("First surname"), max_length=80, required=False),
            when=owner,
            half=True,
        )
        self.add(f"owner_phone{number}", phone_field(required=False), when=owner, half=True)

    def prefilled(self) -> dict[str, Any]:
        assert self.supply
        values: dict[str, Any] = {"change": self._change(), "phone": self.supply.customer.phone}
        if self.sources:
            values |= {name: self.sources[0][name] for name in ("cau", "kind", "subsection", "collective")}
        for number, generator in enumerate(self.generators, start=1):
            values |= {
                f"{name}{number}": generator.get(element) for name, element in GENERATOR_FIELDS.items()
            }
            values[f"power{number}"] = Decimal(watts_of(generator)) / 1000 or None
        for kind, url in self.parent.links if self.parent else ():
            if kind in DOCUMENTS:
                values[DOCUMENTS[kind]] = {"type": kind, "url": url, "name": url, "token": ""}
        return values

    def _change(self) -> str:
        if not isinstance(self.parent, D1):
            return "technical"
        if self.parent.is_about_leaving:
            return "leave" if self.parent.leaves else "shares"
        noticed = set(self.parent.motives) - set(
            self.rules[motives.MOTIVES[motives.Treatment.INFORM]].split()
        )
        for change, codes in (("shares", motives.NEW_SHARES), ("data", motives.OTHER_DATA)):
            if noticed and noticed <= set(codes):
                return change
        return "technical"

    def clean(self) -> None:
        values = self.cleaned_data
        for number in range(1, len(self.generators) + 1):
            if nif := identifiers.clean_nif(values.get(f"owner_nif{number}") or ""):
                values[f"owner_nif{number}"] = nif
                if not identifiers.is_valid_nif(nif):
                    self.add_error(f"owner_nif{number}", _("This NIF is not valid."))
                self.require(f"owner_name{number}", f"owner_phone{number}")

    def _generator(self, number: int, known: dict[str, Any]) -> dict[str, Any]:
        values = self.cleaned_data
        if not values.get(f"power{number}"):
            return known
        edited = {element: values.get(f"{name}{number}") for name, element in GENERATOR_FIELDS.items()}
        edited["PotInstaladaGen"] = str(round(values[f"power{number}"] * 1000))
        if nif := values.get(f"owner_nif{number}"):
            edited["TitularRepresentanteGen"] = {
                "IdTitular": electricity_xml.identity_node(nif),
                "Nombre": electricity_xml.name_node(
                    values[f"owner_name{number}"], values[f"owner_surname{number}"]
                ),
                "Telefono": electricity_xml.phone_node(values[f"owner_phone{number}"]),
            }
        return {name: value for name, value in (known | edited).items() if value}

    def draft(self) -> Draft:
        values, draft = self.cleaned_data, super().draft()
        generators = [self._generator(number, known) for number, known in enumerate(self.generators, start=1)]
        first: Any = (self.sources[0] if self.sources else {}) | {
            "cau": values["cau"].upper(),
            "kind": values.get("kind"),
            "subsection": values.get("subsection"),
            "collective": values["collective"],
            "generators": [generator for generator in generators if generator],
        }
        draft.values["installations"] = [
            participation.ended(first) if values["change"] == "leave" else first,
            *self.sources[1:],
        ]
        # Filed from the supply point, it still answers a notice about that CAU.
        waiting = D1.all().filter(cups20=draft.cups[:20], group=first["cau"], state__in=[PENDING, TACIT])
        draft.parent = draft.parent or waiting.order_by("opened_at").last()
        draft.values["powers"] = {
            str(n): round(values[f"p{n}"] * 1000) for n in range(1, 7) if values.get(f"p{n}")
        }
        return draft

    def outlook(self) -> list[Phrase]:
        answer = phrase(
            "The distributor has until %(day)s to answer.",
            day=self.rules.calendar.working_days(5, self.rules.today).day,
        )
        return (
            [phrase("Sending it accepts notice %(code)s.", code=self.parent.code), answer]
            if self.parent
            else [answer]
        )
