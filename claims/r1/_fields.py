"""The fields of a claim, shared by the form that files it and the one that adds to it."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from claims.r1 import messages
from portal.cases.forms import BaseForm, cups_field, iban_field, nif_field, phone_field
from portal.cnmc import ELECTRICITY, labels
from portal.cnmc.fields import form_field
from portal.supplies.rulebook import Rulebook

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


def with_companions(names: tuple[str, ...]) -> list[str]:
    wanted = {*names, *(name for group in GROUPS if set(group) & set(names) for name in group)}
    return [name for name in LABELS if name in wanted]


def make(name: str, rules: Rulebook, *, required: bool) -> forms.Field:
    schema = rules.outline(ELECTRICITY, "ReclamacionPeticion")
    options: dict[str, Any] = {"label": LABELS[name], "required": required}
    own: dict[str, Any] = {"cups": cups_field, "nif": nif_field, "phone": phone_field, "iban": iban_field}
    if name in own:
        return own[name](**options)
    if name == "email":
        return forms.EmailField(max_length=60, **options)
    if name == "province":
        return forms.ChoiceField(choices=[("", "—"), *labels.table("PROVINCIA").items()], **options)
    if name == "self_consumption":
        choices = labels.choices(schema["TipoDisconformidadAutoconsumo"])
        return forms.MultipleChoiceField(choices=choices, widget=forms.CheckboxSelectMultiple, **options)
    if name == "amount" or name in READINGS[3:]:
        options["min_value"] = 0
    paths = {
        "comments": "SolicitudReclamacion/Comentarios",
        "name": "RazonSocial",
        "surname": "PrimerApellido",
        "second_surname": "SegundoApellido",
        "contact": "PersonaDeContacto",
        "magnitude": "Integrador",
        **dict.fromkeys(READINGS[3:], "LecturaPropuesta"),
        **{part: f"UbicacionIncidencia/{element}" for part, element in messages.PLACE.items()},
        **messages.DETAILS,
    }
    return form_field(schema[paths[name]], **options)


def check_together(form: BaseForm, suffix: str = "") -> None:
    """Errors that only show when a detail's fields are seen together."""
    values: Mapping[str, Any] = form.cleaned_data

    def value(name: str) -> Any:
        return values.get(name + suffix)

    def require(*names: str) -> None:
        form.require(*(name + suffix for name in names if name + suffix in form.fields))

    if any(map(value, PLACE)):
        require(*PLACE[:3])
    if value("contact"):
        require("phone")
    if value("start_date") and value("end_date") and value("end_date") < value("start_date"):
        form.add_error(f"end_date{suffix}", _("The end is before the start."))
    codes = form.rules.outline(ELECTRICITY, "ReclamacionPeticion")["CodigoPeriodoDH"].codes
    for number in messages.PERIODS:
        if value(f"reading{number}") is not None:
            require("periods")
            if value("periods") and messages.period_code(value("periods"), number) not in codes:
                form.add_error(f"reading{number}{suffix}", _("The meter has no such period."))
