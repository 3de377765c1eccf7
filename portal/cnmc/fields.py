"""Form fields that take their choices, lengths and patterns from the schema in force."""

import re
from datetime import date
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


def plausible_year(value: date) -> None:
    if value.year not in YEARS:
        raise forms.ValidationError(_("Check the year of this date."))


class DateInput(forms.DateInput):
    """Plain text, since a browser's own date field puts the month first when the browser is American."""

    def __init__(self) -> None:
        attrs = {"placeholder": _("dd/mm/yyyy"), "autocomplete": "off", "data-date": ""}
        super().__init__(attrs=attrs, format="%d/%m/%Y")

    def format_value(self, value: object) -> str | None:
        if isinstance(value, str) and (stored := re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)", value)):
            year, month, day = stored.groups()
            return f"{day}/{month}/{year}"
        return super().format_value(value)


class DateField(forms.DateField):
    """A date with the day first, in either language."""

    widget = DateInput
    input_formats = ["%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y", "%d.%m.%Y", "%Y-%m-%d"]
    default_error_messages = {"invalid": _("Write a date that exists, as dd/mm/yyyy.")}
    default_validators = [plausible_year]


class MomentField(forms.DateTimeField):
    """A date and a time with the day first, in either language."""

    widget = forms.DateTimeInput(attrs={"placeholder": _("dd/mm/yyyy hh:mm")}, format="%d/%m/%Y %H:%M")
    input_formats = ["%d/%m/%Y %H:%M", "%d/%m/%y %H:%M"]
    default_error_messages = {"invalid": _("Write a date and a time, as dd/mm/yyyy hh:mm.")}
    default_validators = [plausible_year]


class DecimalField(forms.DecimalField):
    """Takes a decimal comma or a decimal point, in either language."""

    widget = forms.TextInput(attrs={"inputmode": "decimal"})

    def to_python(self, value: object) -> Any:
        if isinstance(value, str):
            value = self._with_decimal_point(value)
        return super().to_python(value)

    def _with_decimal_point(self, text: str) -> str:
        if "," in text:
            return text.replace(".", "").replace(",", ".")
        if not THOUSANDS.fullmatch(text.strip()):
            return text
        could_be_decimals = (self.decimal_places or 0) >= 3
        if could_be_decimals:
            raise forms.ValidationError(_("Write decimals with a comma, and no thousands point."))
        return text.replace(".", "")

    def bound_data(self, data: object, initial: object) -> str:
        return _Typed(data or "")

    def prepare_value(self, value: object) -> str | None:
        if value is None or isinstance(value, _Typed):
            return value
        return str(value).replace(".", ",")


class _Typed(str):
    """Shown again exactly as the user typed it."""


class WholeField(forms.IntegerField):
    """Reads 4.000 as four thousand, where Django would read four."""

    widget = forms.TextInput(attrs={"inputmode": "numeric"})

    def to_python(self, value: object) -> int | None:
        if isinstance(value, str) and THOUSANDS.fullmatch(value.strip()):
            value = value.replace(".", "")
        return super().to_python(value)


def form_field(field: Field, **given: Any) -> forms.Field:
    """The form field for one element of a schema. `given` are further arguments for Django's field."""
    options = {"label": label_of(field.name, field), "required": field.required, **given}
    if field.codes:
        return forms.ChoiceField(choices=[("", "—"), *labels.choices(field)], **options)
    if field.primitive == "date":
        return DateField(**options)
    if field.primitive == "integer":
        return WholeField(min_value=int(field.minimum or 0), max_value=_largest_whole(field), **options)
    if field.primitive == "decimal":
        return _decimal_field(field, **options)
    return _text_field(field, **options)


def _largest_whole(field: Field) -> int | None:
    if field.maximum:
        return int(field.maximum)
    if field.digits:
        return 10**field.digits - 1
    return None


def _decimal_field(field: Field, **options: Any) -> DecimalField:
    options.setdefault("min_value", field.minimum)
    options.setdefault("max_value", field.maximum)
    options.setdefault("max_digits", field.digits)
    options.setdefault("decimal_places", field.decimals)
    return DecimalField(**options)


def _text_field(field: Field, **options: Any) -> forms.CharField:
    is_long = (field.max_length or 0) > LONG_TEXT
    if is_long:
        options.setdefault("widget", forms.Textarea(attrs={"rows": 3}))
    message = _("This does not have the format that the CNMC requires.")
    patterns = [RegexValidator(rf"\A(?:{pattern})\Z", message) for pattern in field.patterns]
    options["validators"] = [*options.get("validators", []), *patterns]
    options.setdefault("error_messages", {"min_length": message})
    return forms.CharField(min_length=field.min_length, max_length=field.max_length, **options)
