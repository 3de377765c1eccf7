"""Form fields that take their choices, lengths and patterns from the schema in force."""

from typing import Any

from django import forms
from django.core.validators import RegexValidator
from django.utils.translation import gettext_lazy as _

from portal.cnmc import labels
from portal.cnmc.node import YEARS
from portal.cnmc.outline import Field
from portal.cnmc.renderer import label_of

LONG_TEXT = 250


def plausible_year(value: Any) -> None:
    if value.year not in YEARS:
        raise forms.ValidationError(_("Check the year of this date."))


class DateField(forms.DateField):
    widget = forms.DateInput(attrs={"type": "date"}, format="%Y-%m-%d")
    input_formats = ["%Y-%m-%d", "%d/%m/%Y"]
    default_validators = [plausible_year]


class MomentField(forms.DateTimeField):
    widget = forms.DateTimeInput(attrs={"type": "datetime-local"}, format="%Y-%m-%dT%H:%M")
    default_validators = [plausible_year]


class DecimalField(forms.DecimalField):
    """Takes a decimal comma or a decimal point, in either language."""

    widget = forms.TextInput(attrs={"inputmode": "decimal"})

    def to_python(self, value: Any) -> Any:
        if isinstance(value, str) and "," in value:
            value = value.replace(".", "").replace(",", ".")
        return super().to_python(value)


def form_field(field: Field, **options: Any) -> forms.Field:
    options = {"label": label_of(field.name, field), "required": field.required} | options
    if field.codes:
        return forms.ChoiceField(choices=[("", "—"), *labels.choices(field)], **options)
    if field.primitive == "date":
        return DateField(**options)
    if field.primitive == "integer":
        maximum = field.maximum or (10**field.digits - 1 if field.digits else None)
        return forms.IntegerField(
            min_value=int(field.minimum or 0), max_value=int(maximum) if maximum else None, **options
        )
    if field.primitive == "decimal":
        limits = {"min_value": field.minimum, "max_value": field.maximum, "max_digits": field.digits}
        return DecimalField(**{**limits, "decimal_places": field.decimals, **options})
    if (field.max_length or 0) > LONG_TEXT:
        options.setdefault("widget", forms.Textarea(attrs={"rows": 3}))
    message = _("This does not have the format that the CNMC requires.")
    patterns = [RegexValidator(rf"\A(?:{pattern})\Z", message) for pattern in field.patterns]
    options["validators"] = [*options.get("validators", []), *patterns]
    return forms.CharField(min_length=field.min_length, max_length=field.max_length, **options)
