"""The forms with which a clerk creates and corrects customers and supply points. They only validate."""

from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.cases._supply_filters import tariff_choices
from portal.cases.forms import BaseForm, cups_field, nif_field, phone_field
from portal.cnmc import ELECTRICITY, GAS, _holders
from portal.cnmc.fields import DateField, DecimalField
from portal.contracts._facts import NAME_PARTS
from portal.phrases import say
from portal.supplies import _powers
from portal.supplies.models import Customer, Distributor, Sector, SupplyPoint
from portal.supplies.models.customers import PERIODS

_CUSTOMER_FIELDS = ("nif", "other_document", *NAME_PARTS, "phone", "email")
_POWER_FIELDS = {f"p{period}": period for period in PERIODS}
_PLAIN_FIELDS = ("address", "province", "main_home", "essential", "vulnerable")


def reason_field(help_text: Any = "") -> forms.CharField:
    widget = forms.Textarea(attrs={"rows": 2})
    return forms.CharField(
        label=_("Reason"), max_length=1000, required=False, widget=widget, help_text=help_text
    )


class _Correcting(BaseForm):
    """It tells what the clerk changed from what the page showed, so that an old page undoes nothing."""

    def remember_what_is_shown(self) -> None:
        for field in self.fields.values():
            field.show_hidden_initial = True


class _WithPerson(BaseForm):
    """Has the fields of a customer."""

    def add_person(self, *, nif_help: Any = "") -> None:
        self.add("nif", nif_field(label="NIF", help_text=nif_help), half=True)
        self.add(
            "company_name", forms.CharField(label=_("Company name"), max_length=80, required=False), half=True
        )
        self.add("first_name", forms.CharField(label=_("First name"), max_length=80, required=False))
        self.add(
            "surname", forms.CharField(label=_("First surname"), max_length=80, required=False), half=True
        )
        second_surname = forms.CharField(label=_("Second surname"), max_length=80, required=False)
        self.add("second_surname", second_surname, half=True)
        self.add("phone", phone_field(required=False), half=True)
        self.add("email", forms.EmailField(label=_("E-mail"), max_length=120, required=False), half=True)
        passport = forms.BooleanField(label=_("The number is a passport's"), required=False)
        self.add("other_document", passport)

    def check_person(self) -> None:
        values = self.cleaned_data
        nif = values.get("nif")
        if not nif:
            return
        has_passport = values.get("other_document")
        if not (has_passport or _holders.is_acceptable(nif)):
            self.add_error("nif", _("This NIF is not valid."))
            return
        name = _holders.Name(values.get("first_name", ""), values.get("surname", ""))
        is_company = _holders.is_company(nif, name, other_document=bool(has_passport))
        if is_company and not (has_passport and name.name):
            self.require("company_name")
        else:
            self.require("first_name", "surname")

    def known_person(self) -> Customer | None:
        return Customer.objects.filter(nif=self.cleaned_data.get("nif", "")).first()

    def typed_person(self) -> Customer:
        return Customer(**{name: self.cleaned_data[name] for name in _CUSTOMER_FIELDS})


class CustomerForm(_WithPerson, _Correcting):
    """A new customer, or the correction of one."""

    def __init__(self, *args: Any, customer: Customer | None = None, **kwargs: Any) -> None:
        self.customer = customer
        initial = {name: getattr(customer, name) for name in _CUSTOMER_FIELDS} if customer else {}
        super().__init__(*args, initial=initial, **kwargs)

    def build(self) -> None:
        mistyped = _("Only to correct a slip. For another person, change the holder of the supply point.")
        self.add_person(nif_help=mistyped if self.customer else "")
        if self.customer:
            self.remember_what_is_shown()

    def clean(self) -> None:
        self.check_person()
        known = self.known_person()
        if known and known != self.customer:
            self.add_error(
                "nif", _("This is the NIF of %(name)s, who is already a customer.") % {"name": known}
            )

    def corrections(self) -> dict[str, Any]:
        """With the whole name, since saving the form says that it is right."""
        assert self.customer
        names = [*self.changed_data, *(NAME_PARTS if self.customer.name_is_guess else ())]
        return {name: self.cleaned_data[name] for name in names}


class _WithHolder(_WithPerson):
    def add_holder(self) -> None:
        self.add_person(nif_help=_("For someone who is already a customer, this is enough."))

    def check_holder(self) -> None:
        if not self.known_person():
            self.check_person()


class HolderForm(_WithHolder):
    """Names another holder of a supply point, from a day."""

    def __init__(self, *args: Any, supply: SupplyPoint, **kwargs: Any) -> None:
        self.supply = supply
        super().__init__(*args, **kwargs)

    def build(self) -> None:
        self.add_holder()
        self.add("day", DateField(label=_("Holder since"), initial=self.rules.today), half=True)
        self.add("reason", reason_field())

    def clean(self) -> None:
        self.check_holder()
        if self.supply.is_ours and self.known_person() == self.supply.customer:
            self.add_error("nif", _("This is the present holder."))


class _WithContract(BaseForm):
    """Has the fields of a supply point that a clerk may state."""

    def add_contract(self, tariffs: list[tuple[str, str]], *, with_powers: bool) -> None:
        self.add("address", forms.CharField(label=_("Address"), max_length=255, required=False))
        self.add("province", forms.CharField(label=_("Province"), max_length=60, required=False), half=True)
        tariff = forms.ChoiceField(label=_("Tariff"), choices=[("", "—"), *tariffs], required=False)
        self.add("tariff", tariff, half=True)
        for name, period in _POWER_FIELDS.items() if with_powers else ():
            field = DecimalField(
                label=f"P{period} (kW)", min_value=0, max_value=1_000_000, decimal_places=3, required=False
            )
            having_it = [code for code, _name in tariffs if (_powers.periods_of(code) or 0) >= period]
            self.add(name, field, when=("tariff", having_it), half=True)
        self.add("main_home", forms.BooleanField(label=_("Main home"), required=False))
        self.section(_("Protection"))
        self.add("essential", forms.BooleanField(label=_("Essential supply"), required=False))
        self.add("vulnerable", forms.BooleanField(label=_("Vulnerable consumer"), required=False))

    def typed_terms(self) -> dict[str, Any]:
        """As the row's columns."""
        tariff = self.cleaned_data.get("tariff", "")
        columns: dict[str, Any] = {"tariff": tariff}
        for name, period in _POWER_FIELDS.items():
            kilowatts = self.cleaned_data.get(name) if (_powers.periods_of(tariff) or 0) >= period else None
            columns[f"power_p{period}"] = None if kilowatts is None else round(kilowatts * 1000)
        return columns

    def check_terms(self) -> None:
        typed = SupplyPoint(**self.typed_terms())
        is_mistyped = self.errors.keys() & _POWER_FIELDS.keys()
        if not is_mistyped and (fault := _powers.fault(typed.tariff, typed.powers)):
            self.add_error("p1", say(fault))


class NewSupplyForm(_WithHolder, _WithContract):
    """A supply point, with its holder."""

    def build(self) -> None:
        self.add("cups", cups_field(), half=True)
        self.add("sector", forms.ChoiceField(label=_("Sector"), choices=Sector.choices), half=True)
        distributor = forms.ModelChoiceField(
            Distributor.objects.all(),
            label=_("Distributor"),
            empty_label=_("The one in the CUPS"),
            required=False,
        )
        self.add("distributor", distributor, half=True)
        self.add("start_date", DateField(label=_("Start of the contract"), required=False), half=True)
        self.section(_("Holder"))
        self.add_holder()
        self.section(_("Contract"))
        self.add_contract([*tariff_choices(ELECTRICITY), *tariff_choices(GAS)], with_powers=True)

    def clean(self) -> None:
        values = self.cleaned_data
        self.check_holder()
        self.check_terms()
        if SupplyPoint.objects.filter(cups20=values.get("cups", "")[:20]).exists():
            self.add_error("cups", _("This supply point already exists."))
        sector = values.get("sector", ELECTRICITY)
        if values.get("tariff") and values["tariff"] not in dict(tariff_choices(sector)):
            self.add_error("tariff", _("This is of the other sector."))
        if values.get("distributor") and not values["distributor"].code_for(sector):
            self.add_error("distributor", _("This is of the other sector."))

    def typed_supply(self, customer: Customer) -> SupplyPoint:
        values = self.cleaned_data
        return SupplyPoint(
            cups=values["cups"],
            sector=values["sector"],
            customer=customer,
            distributor=values["distributor"]
            or Distributor.objects.for_code(values["sector"], values["cups"][2:6]),
            **{name: values[name] for name in _PLAIN_FIELDS},
            **self.typed_terms(),
        )


class SupplyForm(_WithContract, _Correcting):
    """The correction of a supply point."""

    def __init__(self, *args: Any, supply: SupplyPoint, **kwargs: Any) -> None:
        self.supply = supply
        initial = {name: getattr(supply, name) for name in ("tariff", "distributor", *_PLAIN_FIELDS)}
        for period, watts in supply.powers.items():
            initial[f"p{period}"] = Decimal(watts) / 1000
        super().__init__(*args, initial=initial, **kwargs)

    def build(self) -> None:
        supply = self.supply
        distributors = Distributor.objects.filter(codes__sector=supply.sector) | Distributor.objects.filter(
            pk=supply.distributor_id
        )
        self.add(
            "distributor",
            forms.ModelChoiceField(distributors.distinct(), label=_("Distributor"), empty_label=None),
        )
        start = DateField(label=_("Start of the contract"), required=False, help_text=_("Blank: as it is."))
        self.add("start_date", start)
        tariffs = dict(tariff_choices(supply.sector))
        if supply.tariff:
            tariffs.setdefault(supply.tariff, supply.tariff_label)
        self.add_contract(list(tariffs.items()), with_powers=supply.sector == ELECTRICITY)
        self.remember_what_is_shown()
        self.add("reason", reason_field(_("Only a supervisor can lift a protection, and must say why.")))

    @property
    def _changes_terms(self) -> bool:
        return bool({"tariff", *_POWER_FIELDS} & set(self.changed_data))

    def clean(self) -> None:
        if self._changes_terms:
            self.check_terms()

    def corrections(self) -> dict[str, Any]:
        changed = [
            name for name in ("distributor", "start_date", *_PLAIN_FIELDS) if name in self.changed_data
        ]
        columns = {name: self.cleaned_data[name] for name in changed}
        return columns | self.typed_terms() if self._changes_terms else columns
