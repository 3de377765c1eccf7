"""The sections that the forms of C1, C2, A3 and M1 are made of."""

from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any, ClassVar, Self

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.cases.facts import FormValues
from portal.cases.forms import When, nif_field, phone_field
from portal.cnmc import ELECTRICITY, _holders, labels
from portal.cnmc.fields import DateField
from portal.phrases import Phrase, phrase
from portal.requests.electricity.forms import document_kinds, kilowatts_field
from portal.requests.forms import RequestForm
from portal.supplies import _powers
from portal.supplies.models.customers import PERIODS
from portal.text import Label
from switching._electricity import asked, cells, messages, options

_IN_KILOWATTS = ("paper_power", *(f"p{period}" for period in PERIODS))
_TRANSFERS = [
    (asked.TRANSFER, _("Transfer: a new contract, free of the former holder's debts")),
    (asked.SUBROGATION, _("Subrogation: they take over the former holder's rights and duties")),
]
_PAPERS = [
    ("", _("None, or only attached below")),
    (asked.ELECTRONIC_CERTIFICATE, _("Electronic installation certificate (CIE)")),
    (asked.PAPER_CERTIFICATE, _("Installation certificate on paper (CIE)")),
    (asked.COMMISSIONING_RECORD, _("Commissioning record, for high voltage (APM)")),
]
_ANY_PAPER: When = (
    "paper",
    [asked.ELECTRONIC_CERTIFICATE, asked.PAPER_CERTIFICATE, asked.COMMISSIONING_RECORD],
)
_NOT_ELECTRONIC: When = ("paper", [asked.PAPER_CERTIFICATE, asked.COMMISSIONING_RECORD])
_YEARLY = "01"


def box(label: Label, **options: Any) -> forms.BooleanField:
    return forms.BooleanField(label=label, required=False, **options)


def _five_digits_field(label: Label, help_text: Label = "") -> forms.Field:
    return forms.RegexField(
        r"\A[0-9]{5}\Z",
        label=label,
        help_text=help_text,
        strip=True,
        error_messages={"invalid": _("Write five digits.")},
    )


class SwitchingForm(RequestForm):
    """The clerk says what changes, and only the fields that go with that apply."""

    schema = messages.FULLEST_SCHEMA
    column_of = cells.COLUMN_OF
    # What it can ask for. With only one, there is no question.
    changes: ClassVar[Mapping[str, Label]]

    @classmethod
    def filled(cls, values: FormValues, **context: Any) -> Self:
        """A stored "3.464" is a number, which a clerk could not have meant as thousands."""
        numbers = {
            name: Decimal(str(values[name])) for name in _IN_KILOWATTS if _is_stored_number(values.get(name))
        }
        return super().filled(values | numbers, **context)

    @property
    def change(self) -> str:
        """So far. Blank until the clerk has chosen."""
        if len(self.changes) == 1:
            return next(iter(self.changes))
        return self.given("change") if self.given("change") in self.changes else ""

    def stored_values(self) -> FormValues:
        return super().stored_values() | {"change": self.change}

    def add_for(self, changes: Collection[str], name: str, field: forms.Field, *, half: bool = False) -> None:
        """Add a field that applies only to these changes."""
        offered = [change for change in self.changes if change in changes]
        if offered:
            self.add(
                name, field, when=("change", offered) if len(offered) < len(self.changes) else None, half=half
            )

    def add_under(self, when: When, fields: Mapping[str, forms.Field]) -> None:
        """Add fields that depend on another, if the form has that one."""
        if when[0] in self.fields:
            for name, field in fields.items():
                self.add(name, field, when=when, half=True)

    def element(self, name: str, label: Label, **options: Any) -> forms.Field:
        return self.field_for(messages.ELEMENTS[name], label=label, **options)

    # The sections.

    def add_change(self) -> None:
        if len(self.changes) > 1:
            choices = list(self.changes.items())
            self.add(
                "change",
                forms.ChoiceField(label=_("What should change?"), choices=choices, widget=forms.RadioSelect),
            )
        transfer = forms.ChoiceField(
            label=_("How the holder changes"),
            choices=_TRANSFERS,
            initial=asked.TRANSFER,
            widget=forms.RadioSelect,
        )
        self.add_for(asked.WITH_HOLDER, "transfer", transfer)

    def add_name(self, changes: Collection[str], prefix: str = "") -> None:
        fields = {
            "nif": nif_field(label="NIF"),
            "name": forms.CharField(label=_("First name or company name"), max_length=80),
            "surname": forms.CharField(label=_("First surname"), max_length=80, required=False),
            "second_surname": forms.CharField(label=_("Second surname"), max_length=80, required=False),
        }
        for name, field in fields.items():
            self.add_for(changes, prefix + name, field, half=True)
        self.add_for(changes, prefix + "passport", box(_("The number is a passport's")))

    def add_person(self, changes: Collection[str]) -> None:
        self.add_name(changes)
        self.add_for(changes, "phone", phone_field(required=False), half=True)
        self.add_for(
            changes, "email", forms.EmailField(label=_("E-mail"), max_length=60, required=False), half=True
        )
        main_home = box(
            _("It is their main home"), initial=True, help_text=_("It does not apply to a company.")
        )
        self.add_for(changes, "main_home", main_home)

    def add_terms(self) -> None:
        self.section(_("Tariff and powers"))
        tariff = self.element("tariff", _("Tariff"), initial=_powers.TWO_PERIOD_TARIFF)
        self.add_for(asked.WITH_TERMS, "tariff", tariff)
        for period in (1, 2):
            self.add_for(asked.WITH_TERMS, f"p{period}", kilowatts_field(f"P{period} (kW)"), half=True)
        codes = self.rules.outline(ELECTRICITY, self.schema)[messages.ELEMENTS["tariff"]].codes
        with_six = [code for code in codes if code != _powers.TWO_PERIOD_TARIFF]
        self.add_under(
            ("tariff", with_six), {f"p{period}": kilowatts_field(f"P{period} (kW)") for period in PERIODS[2:]}
        )

    def add_activity(self, changes: Collection[str], *, required: bool) -> None:
        help_text = _("Four digits. A main home's is 9820.")
        cnae = self.element("cnae", _("Activity (CNAE)"), required=required, help_text=help_text)
        self.add_for(changes, "cnae", cnae, half=True)

    def add_papers(self, *, folded: bool) -> None:
        self.section(_("Technical paper, voltage and type of contract"), folded=folded)
        paper = forms.ChoiceField(label=_("Technical paper"), choices=_PAPERS, required=False)
        self.add_for(asked.WITH_TERMS, "paper", paper)
        self.add_under(_ANY_PAPER, {"paper_code": self.element("paper_code", _("Its code"))})
        seal = self.element("paper_seal", _("Its electronic seal"), required=False)
        self.add_under(("paper", [asked.ELECTRONIC_CERTIFICATE]), {"paper_seal": seal})
        details = {
            "paper_power": kilowatts_field(_("Highest power that it allows (kW)")),
            "paper_date": DateField(label=_("Date of issue")),
            "paper_expiry": DateField(label=_("Date of expiry"), required=False),
            "paper_voltage": self.element("paper_voltage", _("Voltage that it gives")),
            "installer_nif": nif_field(label=_("Installer's NIF")),
        }
        self.add_under(_NOT_ELECTRONIC, details)
        use = self.element("paper_use", _("Kind of supply"))
        self.add_under(("paper", [asked.PAPER_CERTIFICATE]), {"paper_use": use})
        voltage = self.element("voltage", _("Voltage to ask for"), help_text=_("Only if it is to change."))
        self.add_for(asked.WITH_TERMS, "voltage", voltage, half=True)
        contract_type = self.element("contract_type", _("Type of contract"), initial=_YEARLY)
        self.add_for(asked.WITH_TERMS, "contract_type", contract_type, half=True)
        end_date = DateField(label=_("End of the contract"), required=False)
        self.add_under(("contract_type", asked.CONTRACTS_WITH_AN_END), {"end_date": end_date})

    def add_tax_address(self, changes: Collection[str]) -> None:
        self.section(_("Tax address"), folded=True)
        self.add_for(changes, "other_address", box(_("The tax address is another one")))
        fields = {
            "tax_street_type": forms.ChoiceField(
                label=_("Kind of street"), choices=[("", "—"), *labels.table("12").items()]
            ),
            "tax_street": self.element("street", _("Street")),
            "tax_number": self.element("number", _("Number")),
            "tax_floor": self.element("floor", _("Floor")),
            "tax_door": self.element("door", _("Door")),
            "tax_postcode": _five_digits_field(_("Postcode")),
            "tax_municipality": _five_digits_field(
                _("Municipality's INE code"),
                _("It is not the postcode: Madrid's is 28079. The INE lists them all."),
            ),
        }
        self.add_under(("other_address", ["on"]), fields)

    def add_timing(self) -> None:
        day = DateField(label=_("Date"), required=False, help_text=_("Blank: as soon as possible."))
        self.add("day", day, half=True)
        self.add("next_reading", box(_("At the next reading of the meter, instead of on a date")))

    def add_notes(self) -> None:
        self.add("comments", self.element("comments", _("Comments")))
        self.add_documents(document_kinds("07", "01", "02", "03", "13", "08"))

    # What comes of them.

    def clean(self) -> None:
        values = self.cleaned_data
        if values.get("day") and values.get("next_reading"):
            self.add_error("day", _("Give a date or ask for the next reading, but not both."))
        installer = values.get("installer_nif")
        if installer and not _holders.is_acceptable(installer):
            self.add_error("installer_nif", _("This NIF is not valid."))

    def outlook(self) -> list[Phrase]:
        due = self.rules.calendar.working_days(self.rules[options.ANSWER_DAYS], self.rules.today)
        return [phrase("The distributor has until %(day)s to answer.", day=due.day)]


def _is_stored_number(value: object) -> bool:
    return isinstance(value, str) and value.replace(".", "", 1).isdecimal()
