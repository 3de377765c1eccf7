"""The OpenAPI document: what each view declares, and what they all have in common."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from http import HTTPStatus
from typing import Any, TypeVar

from django_filters import FilterSet, ModelChoiceFilter
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse, extend_schema
from rest_framework.serializers import Serializer
from rest_framework.utils.encoders import JSONEncoder

from portal.api import _actions, _idempotency, _paging, _shapes, _typing
from portal.cases import registry
from portal.cnmc.fields import DateField
from portal.contracts.feed import Shape
from portal.requests.forms import request_forms

_View = TypeVar("_View", bound=Callable[..., Any])

_INTRODUCTION = """\
The portal's verbs, for the retailer's other systems. The checks, the roles and the two-person rule are
those of the pages.

A failure has a sentence in `detail`. Bad input adds `errors`, by field, and a check that stops a request
adds `findings`. Sentences are in Spanish, or in English with `Accept-Language: en`. Programs should read
the codes.
"""
_FAILURES = {
    400: "Bad input. `errors` names each field and its cause.",
    401: "The token is missing, unknown, revoked or past its last day.",
    403: "The token's role does not allow it.",
    404: "There is no such thing.",
    409: "The present state does not allow it, or the case has another version.",
    411: "The body has no Content-Length.",
    413: "The body is too large.",
    422: "A check stopped it, a file was of no use, or the key was used for another request.",
    429: "Too many requests. Retry-After says for how long.",
    503: "The database or the disk failed. Send it again.",
}


class _Bearer(OpenApiAuthenticationExtension):
    target_class = "portal.api._admitting.BearerToken"
    name = "token"

    def get_security_definition(self, auto_schema: object) -> dict[str, str]:
        return {
            "type": "http",
            "scheme": "bearer",
            "description": "From the admin, or `atr-portal create_token`.",
        }


def query(name: str, shape: Shape, description: str) -> OpenApiParameter:
    return OpenApiParameter(name, dict(shape), description=description)


def limit_parameter(usual: int) -> OpenApiParameter:
    return query(
        "limit", {"type": "integer", "minimum": 1, "maximum": _paging.MOST_ROWS, "default": usual}, ""
    )


def _filters(filters: type[FilterSet]) -> Iterator[OpenApiParameter]:
    """Choices that name the retailer's people or distributors are left out, since anyone may read this."""
    for name, each in filters.base_filters.items():
        shape = _shapes.DAY if each.field_class is DateField else _shapes.TEXT
        if isinstance(each, ModelChoiceFilter):
            shape = {"type": "integer", "minimum": 1}
        elif isinstance(choices := each.extra.get("choices"), list):
            shape = {"type": "string", "enum": [str(code) for code, _label in choices]}
        yield OpenApiParameter(name, dict(shape), description=each._label or "")
    yield query("cursor", _shapes.TEXT, "As `next` gives it.")
    yield limit_parameter(_paging.USUAL_ROWS)


def operation(
    name: str,
    answers: Mapping[Any, str | Shape],
    *,
    body: str | type[Serializer] | Mapping[str, Shape] | None = None,
    filters: type[FilterSet] | None = None,
    parameters: Sequence[OpenApiParameter] = (),
) -> Callable[[_View], _View]:
    """Describe a view's method. A text names one of `_shapes`. The usual failures are added."""

    def describe(method: _View) -> _View:
        is_post = method.__name__ == "post"
        usual = [400, 401, 403, 429, 503, *([411, 413] if body else []), *([422] if is_post else [])]
        summary, _gap, _rest = (method.__doc__ or "").partition("\n")
        return extend_schema(
            operation_id=name,
            summary=summary.partition(". ")[0].removesuffix("."),
            request={"application/json": _shapes.named(body)} if isinstance(body, str) else body,
            parameters=[*(_filters(filters) if filters else ()), *parameters, *([_KEY] if is_post else [])],
            responses={
                code: _answer(code, shape)
                for code, shape in {**dict.fromkeys(usual, "Failure"), **answers}.items()
            },
        )(method)

    return describe


_KEY = OpenApiParameter(
    _idempotency.HEADER,
    {"type": "string", "pattern": _idempotency.PATTERN},
    location=OpenApiParameter.HEADER,
    description="For seven days, the same request with the same key gives its first answer again.",
)


def _answer(code: Any, shape: str | Shape) -> OpenApiResponse:
    number = code if isinstance(code, int) else code[0]
    schema = _shapes.named(shape) if isinstance(shape, str) else shape
    return OpenApiResponse(dict(schema), _FAILURES.get(number, HTTPStatus(number).phrase))


def complete(result: dict[str, Any], **others: object) -> dict[str, Any]:
    """drf-spectacular's last step: the shapes, and all that depends on which processes are installed."""
    result["info"]["description"] = _INTRODUCTION
    schemas = result["components"]["schemas"]
    schemas.update(_shapes.components(_typing.KIND_NAMES))
    for name in ("NewRequest", "Confirmation", "Void"):
        schemas[name]["additionalProperties"] = False
    _describe_requests(schemas["NewRequest"])
    _describe_parameters(result["paths"])
    result["webhooks"] = {"event": {"post": _WEBHOOK}}
    return json.loads(json.dumps(result, cls=JSONEncoder))


def _describe_requests(schema: dict[str, Any]) -> None:
    forms_by_key = request_forms()
    schema["properties"]["process"]["enum"] = list(forms_by_key)
    lines = ["By the name of a column, or of a field that `requests/{process}/` describes. The columns:", ""]
    examples = []
    for key, form in forms_by_key.items():
        columns = form.columns.names if form.columns else ("cups",)
        required = form.columns.required if form.columns else columns
        lines.append(
            f"- {key}: " + ", ".join(f"**{name}**" if name in required else name for name in columns)
        )
        fields = {**dict.fromkeys(required, ""), "cups": _shapes.CUPS["examples"][0]}
        examples.append({"process": key, "dry_run": True, "submit": True, "fields": fields})
    schema["properties"]["fields"]["description"] = "\n".join(lines)
    schema["examples"] = examples


def _describe_parameters(paths: dict[str, Any]) -> None:
    models = [entry.model for entry in registry.PROCESSES.values()]
    verbs = {name for model in models for name, verb in model.verbs().items() if verb.label}
    known: dict[tuple[str, str], Shape] = {
        ("query", "process"): {"enum": sorted({model.spec.name for model in models})},
        ("query", "state"): {"enum": sorted(registry.state_labels())},
        ("path", "process"): {"enum": list(request_forms())},
        ("path", "action"): {"examples": [*sorted(verbs), *_actions.HOUSEKEEPING]},
        ("path", "cups"): _shapes.CUPS,
    }
    for methods in paths.values():
        for method in methods.values():
            for parameter in method.get("parameters", ()):
                parameter["schema"] = {
                    **parameter["schema"],
                    **known.get((parameter["in"], parameter["name"]), {}),
                }


_WEBHOOK = {
    "operationId": "webhook",
    "tags": ["events"],
    "summary": "What an endpoint is sent",
    "description": "One event, signed as Standard Webhooks specifies. It may come twice, or out of order.",
    "parameters": [
        {"name": name, "in": "header", "required": True, "schema": _shapes.TEXT}
        for name in ("webhook-id", "webhook-timestamp", "webhook-signature")
    ],
    "requestBody": {"required": True, "content": {"application/json": {"schema": _shapes.named("Event")}}},
    "responses": {"2XX": {"description": "Taken. Any other answer has it sent again, for three days."}},
}
