"""The JSON schemas of what the API takes and gives. Schemathesis holds the answers to them."""

from collections.abc import Iterator, Mapping
from typing import Any

from portal.cases.checks import Level
from portal.cases.models import Deadline, Message
from portal.contracts.feed import _EVENT_TYPES, FLAG, NUMBER, TEXT_OR_NULL, EventType, Shape
from portal.contracts.feed import DAY as DAY
from portal.contracts.feed import TEXT as TEXT
from portal.requests import payment_lists
from portal.supplies import _headers
from portal.supplies.models import Sector, SupplyPoint

BYTES: Shape = {"type": "string", "format": "binary"}
CUPS: Shape = {"type": "string", "minLength": 20, "examples": ["ES1234000000000001JN0F"]}
_MOMENT: Shape = {"type": "string", "format": "date-time"}
_DAY_OR_MOMENT: Shape = {"type": "string", "description": "A date, or a date and a time, in ISO 8601."}
_LABELS: Shape = {"type": "object", "additionalProperties": TEXT}
_CELL: Shape = {"type": ["string", "number", "null"]}
_FLAG_CELL: Shape = {"type": ["boolean", "string", "number", "null"]}


def named(name: str) -> Shape:
    return {"$ref": f"#/components/schemas/{name}"}


def either(*names: str) -> Shape:
    return {"oneOf": [named(name) for name in names]}


def page_of(name: str) -> Shape:
    following = {**TEXT_OR_NULL, "description": "The address of the next page, or null on the last."}
    return _object({"results": _list(named(name)), "next": following})


def upload(*media_types: str) -> dict[str, Shape]:
    return {**dict.fromkeys(media_types, BYTES), "multipart/form-data": _object({"file": BYTES})}


def _object(required: Mapping[str, Shape], optional: Mapping[str, Shape] | None = None) -> dict[str, Any]:
    return {"type": "object", "properties": {**required, **(optional or {})}, "required": list(required)}


def _list(item: Shape) -> Shape:
    return {"type": "array", "items": item}


def _one_of(values: Any) -> Shape:
    return {"type": "string", "enum": list(values)}


def _or_null(shape: Shape) -> Shape:
    return {**shape, "type": [shape["type"], "null"]}


def _said(shape: Shape, description: str) -> Shape:
    return {**shape, "description": description}


def components(field_kinds: list[str]) -> dict[str, Shape]:
    """By name. It is built when asked for, once every app has registered its processes and its events."""
    return {**_supplies(), **_cases(), **_failures(), **_forms(field_kinds), **_rest(), **dict(_events())}


def _row(
    required: Mapping[str, Shape], optional: Mapping[str, Shape], *, example: Mapping[str, object]
) -> Shape:
    others = {name: shape for name, shape in optional.items() if name not in required}
    return {**_object(required, others), "additionalProperties": False, "examples": [example]}


def _supplies() -> dict[str, Shape]:
    cells = {name: _FLAG_CELL if name in _headers.FLAG_COLUMNS else _CELL for name in _headers.COLUMNS.names}
    example = {
        "nif": "99000001C",
        "nombre": "Ana",
        "apellido1": "Ejemplo",
        "tarifa": "2.0TD",
        "potencia_p1": 4.6,
        "vivienda_habitual": True,
    }
    supply = {
        "cups": TEXT,
        "sector": _one_of(Sector.values),
        "nif": _said(TEXT_OR_NULL, "The holder's. Null once their personal data is erased."),
        "status": _one_of(SupplyPoint.Status.values),
        "tariff": _said(TEXT, "The CNMC's code, such as 018 for 2.0TD."),
        "powers": {"type": "object", "additionalProperties": NUMBER, "description": "Watts, by period."},
        "essential": FLAG,
        "vulnerable": FLAG,
        "self_consumption": _said(_list(TEXT), "The CAUs in force."),
        "conflicts": _said(_list(TEXT), "The keys on which our sources disagree."),
    }
    return {
        "Supply": _object(supply, {"notes": _said(_list(TEXT), "After a PUT: what changed, and any doubt.")}),
        "SupplyRow": _row({"nif": {"type": ["string", "number"]}}, cells, example=example),
    }


def _cases() -> dict[str, Shape]:
    deadline = {"name": TEXT, "party": _one_of(Deadline.Party.values), "due": _DAY_OR_MOMENT, "met": FLAG}
    case = {
        "id": NUMBER,
        "process": TEXT,
        "code": TEXT,
        "cups": TEXT,
        "state": _said(TEXT, "`processes/` lists those of each process."),
        "is_open": FLAG,
        "steps": _list(TEXT),
        "warnings": _list(TEXT),
        "deadlines": _list(_object(deadline)),
        "topic": _said(TEXT, "Its motive or subtype."),
        "parent": _said(_or_null(NUMBER), "The id of the case that it follows from."),
        "opened_at": _MOMENT,
        "version": NUMBER,
        "rejections": _list(_object({"code": TEXT, "comment": TEXT})),
        "next_step": _object({"text": TEXT, "ours": FLAG, "action": TEXT_OR_NULL}),
        "actions": _said(_list(TEXT), "What this token may do on it now."),
    }
    entry = {"at": _MOMENT, "by": TEXT_OR_NULL, "action": TEXT, "text": TEXT, "details": _list(TEXT)}
    message = {
        "id": NUMBER,
        "direction": _one_of(Message.Direction.values),
        "process": TEXT,
        "step": TEXT,
        "dated": _MOMENT,
        "delivery": {"type": ["string", "null"], "enum": [*Message.Delivery.values, None]},
    }
    history = {
        "fields": _said(
            {"type": "object"}, "What a request of ours asks for, by column. Empty for any other."
        ),
        "timeline": _list(_object(entry)),
        "messages": _list(_object(message)),
    }
    findings = _list(named("Finding"))
    return {
        "Case": _object(case),
        "CaseInFull": {"allOf": [named("Case"), _object(history)]},
        "Outcome": {"allOf": [named("CaseInFull"), _object({"findings": findings})]},
        "DryRun": _object(
            {
                "dry_run": {"const": True},
                "state": _said(TEXT, "The one that it would have."),
                "findings": findings,
            }
        ),
    }


def _failures() -> dict[str, Shape]:
    finding = {
        "code": _said(TEXT, "The rejection that the distributor would give, or the name of a rule."),
        "level": _one_of(level.name.lower() for level in Level),
        "text": TEXT,
        "remedy": TEXT,
        "basis": TEXT,
    }
    error = {"field": _said(TEXT_OR_NULL, "Null if no single one is to blame."), "text": TEXT}
    return {
        "Finding": _object(finding),
        "Failure": _object(
            {"detail": TEXT}, {"errors": _list(_object(error)), "findings": _list(named("Finding"))}
        ),
    }


def _forms(field_kinds: list[str]) -> dict[str, Shape]:
    field = {
        "name": TEXT,
        "label": TEXT,
        "help": TEXT,
        "kind": _one_of(field_kinds),
        "required": _said(FLAG, "Where it applies, and has no default."),
        "choices": _said(_LABELS, "By code. For a document, its types."),
        "default": {"description": "What holds if it is left out."},
        "only_when": _or_null(_object({"field": TEXT, "is": _list(TEXT)})),
    }
    process = {
        "key": _said(TEXT, "What `requests/` takes as `process`."),
        "process": _said(TEXT, "What its cases show as `process`."),
        "title": TEXT,
        "sector": _one_of(Sector.values),
        "states": _LABELS,
        "actions": _LABELS,
        "can_be_filed": FLAG,
        "columns": _list(TEXT),
    }
    return {"Form": _object({"fields": _list(_object(field))}), "Process": _object(process)}


def _rest() -> dict[str, Shape]:
    payment = {"id": NUMBER, "cups": TEXT, "paid": _DAY_OR_MOMENT, "reference": TEXT, "voided": FLAG}
    effects = {
        "is_new": FLAG,
        "needs_person": _said(FLAG, "Whether a clerk must do what the notes say."),
        "notes": _list(TEXT),
        "cases": _said(_list(named("Case")), "Those that it moved."),
    }
    file = {
        "id": NUMBER,
        "name": TEXT,
        "is_read": FLAG,
        **dict.fromkeys(("applied", "duplicate", "other", "refused"), NUMBER),
        "problems": _list(_object({"file": TEXT, "text": TEXT})),
    }
    example = {"cups": CUPS["examples"][0], "referencia": "F-2026-0001"}
    return {
        "Payment": _object(payment),
        "Receipt": {"allOf": [named("Payment"), _object(effects)]},
        "PaymentRow": _row(
            {"cups": CUPS}, dict.fromkeys(payment_lists.COLUMNS.names, _CELL), example=example
        ),
        "File": _object(file),
        "Document": _object({"token": TEXT, "name": TEXT}),
    }


def _name_of(kind: EventType) -> str:
    return kind.key.replace(".", "_").title().replace("_", "")


def _events() -> Iterator[tuple[str, Shape]]:
    common = {
        "id": {**NUMBER, "format": "int64"},
        "type": TEXT,
        "timestamp": _MOMENT,
        "cups": TEXT_OR_NULL,
        "nif": _said(TEXT_OR_NULL, "The holder whom it concerns. Null in the events of a case's timeline."),
        "case": _or_null(_object({"id": NUMBER, "process": TEXT, "code": TEXT})),
        "text": _said(TEXT_OR_NULL, "The entry of the timeline, in words."),
        "by": _said(TEXT_OR_NULL, "Whom that entry names."),
    }
    yield "AnyEvent", _object(common)
    yield "Event", either(*map(_name_of, _EVENT_TYPES.values()))
    for kind in _EVENT_TYPES.values():
        own = _object({"type": {"const": kind.key}, "data": _object(kind.fields)})
        yield (
            _name_of(kind),
            {"title": kind.key, "description": kind.label, "allOf": [named("AnyEvent"), own]},
        )
