"""Form fields that take their choices, lengths and patterns from the schema in force."""

import re
from typing import Any

from django import forms
from django.core.validators import RegexValidator
from django.utils.translation import gettext_lazy as _

from portal.cnmc import labels
from portal.cnmc.node import YEARS
from portal.cnmc.outline import Field
from portal.cnmc.renderer import label_of

LONG_TEXT = 250
THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(\.[0-9]{3})+")


def plausible_year(value: Any) -> None:
    if value.year not in YEARS:
        raise forms.ValidationError(_("Check the year of this date."))


class DateInput(forms.DateInput):
    """Plain text, since a browser's own date field puts the month first when the browser is American."""

    def __init__(self) -> None:
        super().__init__({"placeholder": _("dd/mm/yyyy"), "autocomplete": "off", "data-date": ""}, "%d/%m/%Y")

    def format_value(self, value: Any) -> Any:
        stored = re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)", value) if isinstance(value, str) else None
        return "/".join(reversed(stored.groups())) if stored else super().format_value(value)


class DateField(forms.DateField):
    widget = DateInput
    input_formats = ["%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y", "%d.%m.%Y", "%Y-%m-%d"]
    default_error_messages = {"invalid": _("Write a date that exists, as dd/mm/yyyy.")}
    default_validators = [plausible_year]


class MomentField(forms.DateTimeField):
    widget = forms.DateTimeInput({"placeholder": _("dd/mm/yyyy hh:mm")}, "%d/%m/%Y %H:%M")
    input_formats = ["%d/%m/%Y %H:%M", "%d/%m/%y %H:%M"]
    default_error_messages = {"invalid": _("Write a date and a time, as dd/mm/yyyy hh:mm.")}
    default_validators = [plausible_year]


class DecimalField(forms.DecimalField):
    """Takes a decimal comma or a decimal point, in either language."""

    widget = forms.TextInput(attrs={"inputmode": "decimal"})

    def to_python(self, value: Any) -> Any:
        if isinstance(value, str) and ("," in value or THOUSANDS.fullmatch(value.strip())):
            if "," not in value and (self.decimal_places or 0) >= 3:
                raise forms.ValidationError(_("Write decimals with a comma, and no thousands point."))
            value = value.replace(".", "").replace(",", ".")
        return super().to_python(value)

    def bound_data(self, data: Any, initial: Any) -> Any:
        return _Typed(data or "")

    def prepare_value(self, value: Any) -> Any:
        return value if value is None or isinstance(value, _Typed) else str(value).replace(".", ",")


class _Typed(str):
    """Shown again exactly as the user typed it."""


class WholeField(forms.IntegerField):
    """Reads 4.000 as four thousand, where Django would read four."""

    widget = forms.TextInput(attrs={"inputmode": "numeric"})

    def to_python(self, value: Any) -> Any:
        is_grouped = isinstance(value, str) and THOUSANDS.fullmatch(value.strip())
        return super().to_python(value.replace(".", "") if is_grouped else value)


def form_field(field: Field, **given: Any) -> forms.Field:
    options: dict[str, Any] = {"label": label_of(field.name, field), "required": field.required, **given}
    if field.codes:
        return forms.ChoiceField(choices=[("", "—"), *labels.choices(field)], **options)
    if field.primitive == "date":
        return DateField(**options)
    if field.primitive == "integer":
        maximum = field.maximum or (10**field.digits - 1 if field.digits else None)
        return WholeField(
            min_value=int(field.minimum or 0), max_value=int(maximum) if maximum else None, **options
        )
    if field.primitive == "decimal":
        limits: dict[str, Any] = {
            "min_value": field.minimum,
            "max_value": field.maximum,
            "max_digits": field.digits,
        }
        return DecimalField(**{**limits, "decimal_places": field.decimals, **options})
    if (field.max_length or 0) > LONG_TEXT:
        options.setdefault("widget", forms.Textarea(attrs={"rows": 3}))
    message = _("This does not have the format that the CNMC requires.")
    patterns = [RegexValidator(rf"\A(?:{pattern})\Z", message) for pattern in field.patterns]
    options["validators"] = [*options.get("validators", []), *patterns]
    options.setdefault("error_messages", {"min_length": message})
    return forms.CharField(min_length=field.min_length, max_length=field.max_length, **options)
