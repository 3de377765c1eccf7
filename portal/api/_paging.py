"""Lists by cursor. A page costs the same wherever it is, and rows that come or go shift no other."""

import base64
import json
from collections.abc import Sequence
from typing import Any, TypeVar

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import Model, Q, QuerySet
from django.utils.translation import gettext as _
from django_filters import FilterSet
from rest_framework.request import Request
from rest_framework.utils.urls import replace_query_param

from portal.api._errors import BadInput, FieldError, bad_field

_Row = TypeVar("_Row", bound=Model)

PARAMETERS = ("cursor", "limit")
USUAL_ROWS = 50
MOST_ROWS = 500


def parameter(request: Request, name: str, field: forms.Field) -> Any:
    """Its cleaned value, or the field's initial one if it is not given."""
    if name not in request.query_params:
        return field.initial
    try:
        return field.clean(request.query_params[name])
    except ValidationError as error:
        raise bad_field(name, " ".join(error.messages)) from error


def limit(request: Request, *, usual: int = USUAL_ROWS) -> int:
    return parameter(request, "limit", forms.IntegerField(min_value=1, max_value=MOST_ROWS, initial=usual))


def filtered(filters: FilterSet) -> QuerySet:
    if not filters.is_valid():
        raise BadInput(*(FieldError(name, " ".join(texts)) for name, texts in filters.errors.items()))
    return filters.qs


def page(request: Request, rows: QuerySet[_Row], *, order: Sequence[str]) -> tuple[list[_Row], str | None]:
    """The rows and the next page's address. `order` is a unique column, or any column and then one."""
    size = limit(request)
    if "cursor" in request.query_params:
        rows = rows.filter(_after(order, _position(request.query_params["cursor"], rows.model, order)))
    found = list(rows.order_by(*order)[: size + 1])
    if len(found) <= size:
        return found, None
    return found[:size], following(request, "cursor", cursor_at(found[size - 1], order))


def cursor_at(row: Model, order: Sequence[str]) -> str:
    position = json.dumps([str(getattr(row, name)) for name in order])
    return base64.urlsafe_b64encode(position.encode()).decode().rstrip("=")


def following(request: Request, name: str, value: object) -> str:
    return replace_query_param(request.build_absolute_uri(), name, str(value))


def _position(cursor: str, model: type[Model], order: Sequence[str]) -> list[object]:
    try:
        texts = json.loads(base64.urlsafe_b64decode(cursor + "=="))
        if not (
            isinstance(texts, list) and all(isinstance(text, str) and text.isprintable() for text in texts)
        ):
            raise ValueError(cursor)
        fields: list[Any] = [model._meta.get_field(name) for name in order]
        return [field.to_python(text) for field, text in zip(fields, texts, strict=True)]
    except (ValueError, ValidationError, RecursionError) as error:
        raise bad_field("cursor", _("Use the address in “next” as it is.")) from error


def _after(order: Sequence[str], position: Sequence[object]) -> Q:
    beyond = Q(**{f"{order[0]}__gt": position[0]})
    if len(order) == 1:
        return beyond
    # The first condition repeats the others, for the database to start its index there.
    return Q(**{f"{order[0]}__gte": position[0]}) & (beyond | Q(**{f"{order[1]}__gt": position[1]}))
