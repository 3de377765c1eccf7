"""The admin's form of a supply point: its tariff is chosen by name, and its powers are typed in kW."""

from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.cnmc import labels
from portal.cnmc.fields import DecimalField
from portal.contracts._facts import PROTECTIONS
from portal.phrases import say
from portal.supplies import _powers
from portal.supplies.models import Sector
from portal.supplies.models.customers import PERIODS

KILOWATT_FIELDS = {period: f"kilowatts_p{period}" for period in PERIODS}
# By period. The form's first releases had these, and scripts still post them.
WATT_COLUMNS = {period: f"power_p{period}" for period in PERIODS}
_TARIFF_TABLES: dict[str, str] = {Sector.ELECTRICITY: "17", Sector.GAS: "TIPO_PEAJE"}
_NO_CHOICE = ("", "—")


def _kilowatts_field(period: int) -> DecimalField:
    return DecimalField(
        label=f"P{period} (kW)", min_value=0, max_value=1_000_000, decimal_places=3, required=False
    )


def _tariffs(sector: str, *, also: str) -> list[tuple[str, str]]:
    """Those in force, and the code `also` if the sector ever had it."""
    table = labels.table(_TARIFF_TABLES[sector])
    if sector == Sector.GAS:
        return [(code, code) for code in table if code[0] in "RL" or code == also]
    return [(code, name) for code, name in table.items() if _powers.periods_of(code) or code == also]


class SupplyPointForm(forms.ModelForm):
    tariff = forms.ChoiceField(label=_("Tariff"), required=False)
    kilowatts_p1 = _kilowatts_field(1)
    kilowatts_p2 = _kilowatts_field(2)
    kilowatts_p3 = _kilowatts_field(3)
    kilowatts_p4 = _kilowatts_field(4)
    kilowatts_p5 = _kilowatts_field(5)
    kilowatts_p6 = _kilowatts_field(6)
    contract_type = forms.CharField(label=_("Type of contract"), max_length=2, widget=forms.Select)
    reason = forms.CharField(
        label=_("Reason"), max_length=1000, required=False, help_text=_("Needed to lift a protection.")
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._bad_watts: list[str] = []
        for period, kilowatts in self.instance.kilowatts.items():
            self.initial[KILOWATT_FIELDS[period]] = kilowatts
        self.initial.setdefault("contract_type", self.instance.contract_type)
        if self.is_bound:
            self.data = self._in_todays_fields(self.data)
        self._offer_tariffs()
        types = dict.fromkeys([*labels.table("9"), self.instance.contract_type])
        self.fields["contract_type"].widget.choices = [(code, labels.labelled("9", code)) for code in types]

    def _in_todays_fields(self, posted: Any) -> Any:
        """A script may post watts under the columns' names, and a tariff by its name."""
        data = posted.copy()
        for period, column in WATT_COLUMNS.items():
            if column not in posted:
                continue
            try:
                watts = forms.IntegerField(min_value=0, required=False).clean(posted[column])
            except forms.ValidationError:
                self._bad_watts.append(KILOWATT_FIELDS[period])
            else:
                data[KILOWATT_FIELDS[period]] = "" if watts is None else _powers.kilowatts(watts)
        tariff = posted.get("tariff", "").strip()
        codes = {name: code for code, name in labels.table(_TARIFF_TABLES[self._sector]).items()}
        data["tariff"] = codes.get(tariff, tariff)
        return data

    @property
    def _sector(self) -> str:
        posted = self.data.get("sector", "")
        return posted if not self.instance.pk and posted in _TARIFF_TABLES else self.instance.sector

    def _offer_tariffs(self) -> None:
        current = self.data.get("tariff", self.instance.tariff)
        sectors = [Sector(self.instance.sector)] if self.instance.pk else list(Sector)
        groups = [(sector.label, _tariffs(sector, also=current)) for sector in sectors]
        self.fields["tariff"].choices = [_NO_CHOICE, *groups]  # type: ignore[attr-defined]

    @property
    def changes_terms(self) -> bool:
        return bool(set(self.changed_data) & {"tariff", *KILOWATT_FIELDS.values()})

    def clean(self) -> None:
        super().clean()
        self._check_reason()
        tariff = self.cleaned_data.get("tariff", "")
        if tariff and tariff not in labels.table(_TARIFF_TABLES[self._sector]):
            self.add_error("tariff", _("This is of the other sector."))
        for name in self._bad_watts:
            self.add_error(name, _("Write it in watts: 4,6 kW is 4600."))
        for period, name in KILOWATT_FIELDS.items():
            setattr(self.instance, WATT_COLUMNS[period], self._watts_in(name))
        is_mistyped = self.errors.keys() & {"tariff", *KILOWATT_FIELDS.values()}
        powers = {period: watts for period, watts in self.instance.powers.items() if watts}
        if self.changes_terms and not is_mistyped and (fault := _powers.fault(tariff, powers)):
            self.add_error(KILOWATT_FIELDS[1], say(fault))

    def _watts_in(self, name: str) -> int | None:
        kilowatts: Decimal | None = self.cleaned_data.get(name)
        if kilowatts is None:
            return None
        watts = round(kilowatts * 1000)
        if 0 < watts < _powers.SMALLEST_WATTS:
            self.add_error(name, say(_powers.fault("", {1: watts})))
            return None
        return watts

    def _check_reason(self) -> None:
        values = self.cleaned_data
        stored = self.instance
        is_lifted = any(getattr(stored, name) and not values.get(name) for name in PROTECTIONS)
        is_shortened = stored.essential_until and "essential_until" in self.changed_data
        if (is_lifted or is_shortened) and not values.get("reason"):
            self.add_error("reason", _("Needed to lift a protection."))
