"""The fields of a claim, shared by the form that files it and the one that adds to it."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from claims.r1 import messages
from portal.cases.forms import BaseForm, cups_field, iban_field, nif_field, phone_field
from portal.cnmc import ELECTRICITY, labels
from portal.cnmc.fields import form_field
from portal.supplies.rulebook import Rulebook

# In the order in which forms show them.
LABELS = {
    "cups": "CUPS",
    "comments": _("Comments"),
    "nif": _("Customer's NIF"),
    "name": _("First name or company name"),
    "surname": _("First surname"),
    "second_surname": _("Second surname"),
    "phone": _("Phone"),
    "email": _("E-mail"),
    "contact": _("Contact person"),
    "invoice": _("Number of the access invoice"),
    "billed_item": _("Item billed"),
    "request_code": _("Code of the request"),
    "earlier_claim": _("Code of the earlier claim"),
    "contract_item": _("What is wrong in the contract"),
    "fault": _("Fault in the meter"),
    "attention": _("What was wrong with the service"),
    "enquiry": _("Motive of the enquiry"),
    "incident_date": _("Date of the incident"),
    "start_date": _("From"),
    "end_date": _("To"),
    "amount": _("Amount claimed (€)"),
    "iban": "IBAN",
    "cau": "CAU",
    "connection_file": _("Number of the connection file"),
    "fraud_file": _("Number of the fraud file"),
    "disagreement": _("What is disputed"),
    "self_consumption": _("What is wrong with the self-consumption"),
    "reading_date": _("Date of the reading"),
    "periods": _("Time-of-use periods"),
    "magnitude": _("What was read"),
    **{f"reading{number}": f"P{number}" for number in messages.PERIODS},
    "place": _("Place"),
    "province": _("Province"),
    "municipality": _("Municipality's INE code"),
    "postcode": _("Postcode"),
}
CUSTOMER = ("nif", "name", "surname", "second_surname", "phone", "email", "contact")
READINGS = ("reading_date", "periods", "magnitude", *(f"reading{number}" for number in messages.PERIODS))
PLACE = tuple(messages.PLACE)
SIMPLE = (*(name for name in messages.DETAILS if name not in READINGS), "self_consumption")
# Fields that only make sense together: if one is shown, all are.
GROUPS = (CUSTOMER[:4], READINGS, PLACE)

_PERIOD_READINGS = READINGS[3:]
# The fields that the portal validates better than the schema does.
_OWN_FIELDS: dict[str, Callable[..., forms.Field]] = {
    "cups": cups_field,
    "nif": nif_field,
    "phone": phone_field,
    "iban": iban_field,
}


def with_companions(names: tuple[str, ...]) -> list[str]:
    """These fields and the rest of their groups, in the order in which they are shown."""
    wanted = set(names)
    for group in GROUPS:
        if any(name in group for name in names):
            wanted.update(group)
    return [name for name in LABELS if name in wanted]


def make(name: str, rules: Rulebook, *, required: bool) -> forms.Field:
    """The form field of that name, with the limits of the schema in force."""
    schema = rules.outline(ELECTRICITY, messages.SCHEMA)
    options: dict[str, Any] = {"label": LABELS[name], "required": required}
    if name in _OWN_FIELDS:
        return _OWN_FIELDS[name](**options)
    if name == "email":
        return forms.EmailField(max_length=60, **options)
    if name == "province":
        return forms.ChoiceField(choices=[("", "—"), *labels.table("PROVINCIA").items()], **options)
    element = schema[messages.ELEMENTS[name]]
    if name == "self_consumption":
        choices = labels.choices(element)
        return forms.MultipleChoiceField(choices=choices, widget=forms.CheckboxSelectMultiple, **options)
    if name == "amount" or name in _PERIOD_READINGS:
        options["min_value"] = 0
    return form_field(element, **options)


def check_together(form: BaseForm, suffix: str = "") -> None:
    """Errors that only show when a detail's fields are seen together."""
    values = form.cleaned_data
    if any(values.get(name + suffix) for name in PLACE):
        _require(form, suffix, "place", "province", "municipality")
    if values.get(f"contact{suffix}"):
        _require(form, suffix, "phone")
    start = values.get(f"start_date{suffix}")
    end = values.get(f"end_date{suffix}")
    if start and end and end < start:
        form.add_error(f"end_date{suffix}", _("The end is before the start."))
    _check_readings(form, suffix)


def _check_readings(form: BaseForm, suffix: str) -> None:
    codes = form.rules.outline(ELECTRICITY, messages.SCHEMA)[messages.PERIOD_ELEMENT].codes
    periods = form.cleaned_data.get(f"periods{suffix}")
    for number in messages.PERIODS:
        name = f"reading{number}{suffix}"
        if form.cleaned_data.get(name) is None:
            continue
        if not periods:
            _require(form, suffix, "periods")
        elif messages.period_code(periods, number) not in codes:
            form.add_error(name, _("The meter has no such period."))


def _require(form: BaseForm, suffix: str, *names: str) -> None:
    """Require those of a detail's fields that the form shows."""
    for name in names:
        if name + suffix in form.fields:
            form.require(name + suffix)
