"""JSON as what a clerk types into a form, and a form as JSON."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar

from django import forms
from django.core.exceptions import NON_FIELD_ERRORS
from django.utils.translation import gettext as _

from portal.api import _cells
from portal.api._errors import BadInput, FieldError, bad_field
from portal.api._route import unknown_name
from portal.cases import documents
from portal.cases.documents import DocumentField
from portal.cases.facts import FormValues
from portal.cases.forms import BaseForm, _DistributorField
from portal.supplies.sheets.cells import NO, YES
from portal.text import fold, printable

_Form = TypeVar("_Form", bound=BaseForm)


def filled(
    make: Callable[..., _Form],
    given: Mapping[str, object],
    *,
    start: FormValues,
    column_of: Mapping[str, str],
) -> _Form:
    """A valid form, as a clerk would send it after typing `given` over `start` and over its own defaults.

    A name is a field's, or that of the column that fills one. Null clears a field.
    """
    field_of = {column: name for name, column in reversed(list(column_of.items()))}
    typed: FormValues = {}
    names = dict(column_of)
    waiting = dict(given)
    blank = make(initial=start)
    # A value may bring more fields with it, as a claim's subtype does.
    while known := [name for name in waiting if field_of.get(name, name) in blank.fields]:
        for name in known:
            field_name = field_of.get(name, name)
            if field_name in typed:
                raise bad_field(name, _("It is given twice."))
            typed[field_name] = _as_typed(name, waiting.pop(name), blank.fields[field_name])
            names[field_name] = name
        blank = make(initial=start | typed)
    form = make(_as_shown(blank) | typed, initial=start | typed)
    untouched = _as_shown(make(initial=start))
    offered = [column_of.get(name, name) for name in blank.fields]
    errors = [unknown_name(name, list(dict.fromkeys(offered))) for name in waiting]
    for name, value in typed.items():
        # A page hides such a field. A program would never learn that its value was dropped.
        if value and value != untouched.get(name) and not form._applies(name):
            errors.append(FieldError(names.get(name, name), _why_it_does_not_apply(form, name, column_of)))
    for name, texts in form.errors.items():
        field = None if name == NON_FIELD_ERRORS else names.get(name, name)
        errors.append(FieldError(field, " ".join(map(str, texts))))
    if errors:
        raise BadInput(*errors)
    return form


def _why_it_does_not_apply(form: BaseForm, name: str, column_of: Mapping[str, str]) -> str:
    other, values = form._conditions[name]
    if not form._applies(other):
        return _why_it_does_not_apply(form, other, column_of)
    is_box = isinstance(form.fields[other], forms.BooleanField)
    return _("It applies only when “%(field)s” is: %(values)s.") % {
        "field": column_of.get(other, other),
        "values": "true" if is_box else ", ".join(filter(None, values)),
    }


def _as_shown(blank: BaseForm) -> FormValues:
    """What its page would hold before anything is typed."""
    shown = {}
    for name, field in blank.fields.items():
        value = blank.get_initial_for_field(field, name)
        is_stored_number = isinstance(field, forms.DecimalField) and isinstance(value, str) and value
        shown[name] = Decimal(value) if is_stored_number else value
    return {name: value for name, value in shown.items() if value is not None}


def _as_typed(name: str, value: object, field: forms.Field) -> object:
    if value is None:
        return ""
    if isinstance(field, DocumentField):
        return _document(name, value, field)
    if isinstance(field, forms.BooleanField):
        return _flag(name, value)
    if isinstance(field, forms.MultipleChoiceField):
        return [_choice(name, each, field) for each in (value if isinstance(value, list) else [value])]
    if isinstance(field, _DistributorField):
        code = _choice(name, value, field)
        return field.by_code()[code].pk if code else ""
    if isinstance(field, forms.ChoiceField):
        return _choice(name, value, field)
    if isinstance(field, forms.DateField):
        return _cells.row_of({name: value}, [name]).day(name) or ""
    text = _text(name, value)
    if isinstance(field, forms.IntegerField) and text:  # decimal fields too
        return _number(name, value, field)
    return text


def _text(name: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise bad_field(name, _("It takes a text or a number."))
    is_whole = isinstance(value, float) and value.is_integer()
    return printable(str(int(value) if is_whole else value))


def _number(name: str, value: object, field: forms.Field) -> object:
    """JSON's 1.234 is never a thousand and more, which the same text on a page may be."""
    try:
        number = field.to_python(value if isinstance(value, str) else Decimal(str(value)))
    except forms.ValidationError as error:
        raise bad_field(name, " ".join(error.messages)) from error
    return "" if number is None else number


def _flag(name: str, value: object) -> bool:
    """Django would read any text but "false" as a tick."""
    answer = fold(str(value))
    if answer not in YES | NO:
        raise bad_field(name, _("It takes true or false."))
    return answer in YES


def _choice(name: str, value: object, field: forms.Field) -> str:
    """A number stands for the code that has its digits: 3 is "03"."""
    text = _text(name, value).strip()
    codes = list(_choices(field))
    if not text or text in codes:
        return text
    for code in codes:
        if text.isdecimal() and code.lstrip("0") == text.lstrip("0"):
            return code
    raise bad_field(name, _("Give one of these: %(choices)s.") % {"choices": ", ".join(codes) or "—"})


def _choices(field: Any) -> dict[str, str]:
    if isinstance(field, _DistributorField):
        return {code: distributor.name for code, distributor in field.by_code().items()}
    pairs = field.kinds if isinstance(field, DocumentField) else getattr(field, "choices", ())
    return {str(code): str(label) for code, label in pairs if code != ""}


def _document(name: str, value: object, field: DocumentField) -> dict[str, str]:
    parts = {"url": value} if isinstance(value, str) else value
    is_well_formed = (
        isinstance(parts, dict)
        and parts.keys() - {"type"} in ({"url"}, {"token"})
        and all(isinstance(part, str) and part for part in parts.values())
    )
    if not is_well_formed:
        raise bad_field(name, _("Give a link, or an object with “url” or “token” and perhaps “type”."))
    assert isinstance(parts, dict)
    kinds = _choices(field)
    if "type" in parts and parts["type"] not in kinds:
        raise bad_field(f"{name}.type", _("Give one of these: %(choices)s.") % {"choices": ", ".join(kinds)})
    if "token" in parts and not documents.kept(parts["token"]):
        raise bad_field(f"{name}.token", _("No document has this token, or its link was revoked."))
    return {"type": "", "url": "", "token": "", **parts}


_KINDS = (
    (DocumentField, "document"),
    (forms.BooleanField, "boolean"),
    (forms.MultipleChoiceField, "choices"),
    (forms.ChoiceField, "choice"),
    (forms.IntegerField, "number"),
    (forms.DateTimeField, "date-time"),
    (forms.DateField, "date"),
)
KIND_NAMES = [*(name for _class, name in _KINDS), "text"]


def described(blank: BaseForm, column_of: Mapping[str, str]) -> Iterator[dict[str, object]]:
    """Each field, under the name that it is best given by."""
    shown = _as_shown(blank)
    used = set()
    for name, field in blank.fields.items():
        column = column_of.get(name, name)
        other, values = blank._conditions.get(name, ("", ()))
        yield {
            "name": name if column in used else column,
            "label": str(field.label or ""),
            "help": str(field.help_text) if not hasattr(field.help_text, "__html__") else "",
            "kind": next((kind for base, kind in _KINDS if isinstance(field, base)), "text"),
            "required": field.required,
            "choices": _choices(field),
            "default": _as_json(shown.get(name), field),
            "only_when": {"field": column_of.get(other, other), "is": list(values)} if other else None,
        }
        used.add(column)


def _as_json(value: object, field: forms.Field) -> object:
    if isinstance(field, _DistributorField):
        return next((code for code, each in field.by_code().items() if str(each.pk) == str(value)), None)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Decimal):
        return float(value)
    return None if value == "" else value
