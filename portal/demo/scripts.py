"""How a process app teaches the practice distributor to play its part."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import Any

from portal.cnmc import ELECTRICITY, GAS, labels
from portal.cnmc.calendar import Calendar
from portal.cnmc.outline import Field, outline
from portal.cnmc.packs import BUNDLED
from portal.cnmc.reader import Record
from portal.cnmc.writer import Header, write
from portal.supplies.models import SupplyPoint
from portal.text import fold


@dataclass
class Reply:
    """A distributor's message. Required fields that `body` leaves out are filled in."""

    schema: str
    step: str
    body: Mapping[str, Any] = field(default_factory=dict)
    # Where they are not those of the message that is answered.
    process: str = ""
    code: str = ""
    days_ago: int = 0


@dataclass
class Heard:
    record: Record
    # The request that began the conversation, which may be this same message.
    first: Record
    today: date

    def says(self, keyword: str) -> bool:
        """A trainee picks a branch by writing its keyword in the request's comments."""
        return f"#{keyword}" in fold(
            " ".join([*self.first.root.texts("Comentarios"), *self.first.root.texts("extrainfo")])
        )

    def working_day(self, count: int) -> date:
        return Calendar().working_days(count, self.today).day


@dataclass(frozen=True)
class Scene:
    """Something that a distributor starts, unasked."""

    label: Any
    sector: str
    process: str
    play: Callable[[SupplyPoint, date], Iterable[Reply]]


ANSWERS: dict[tuple[str, str, str], Callable[[Heard], Iterable[Reply]]] = {}
SCENES: dict[str, Scene] = {}
# For each process, what its keywords do.
KEYWORDS: dict[str, dict[str, Any]] = {}
SEEDS: list[Callable[[Any], None]] = []


def answers(process: str, step: str, sector: str = ELECTRICITY) -> Callable[[Any], Any]:
    return lambda script: ANSWERS.setdefault((sector, process, step), script)


def scene(label: Any, process: str, sector: str = ELECTRICITY) -> Callable[[Any], Any]:
    return lambda play: SCENES.setdefault(play.__name__, Scene(label, sector, process, play)).play


def seed(stories: Callable[[Any], None]) -> Callable[[Any], None]:
    SEEDS.append(stories)
    return stories


def rejection(
    step: str, motive: str, comment: str = "", *, schema: str = "Rechazo", link: str = "", **header: Any
) -> Reply:
    reason = {"CodigoMotivo": motive, "Comentarios": comment or labels.table("27").get(motive, motive)}
    documents = (
        {"RegistrosDocumento": {"RegistroDoc": {"TipoDocAportado": "07", "DireccionUrl": link}}}
        if link
        else {}
    )
    return Reply(schema, step, {"Rechazos": {"Rechazo": reason, **documents}}, **header)


def incident(step: str, code: str, **fields: Any) -> Reply:
    reason = {"CodigoMotivo": code, "Comentarios": labels.table("28")[code]}
    return Reply(
        "IncidenciasATRDistribuidor", step, {"IncidenciasATRDistribuidor": {"Incidencia": reason, **fields}}
    )


def compose(reply: Reply, header: Header) -> bytes:
    structure = outline(BUNDLED, reply.schema)
    first, *rest = structure.children.values()
    if header.sector == GAS:
        known = {"comreferencenum": header.code, "reqcode": header.code[-10:], "cups": header.cups[:20]}
        body = _filled(
            rest[0],
            {name: v for name, v in known.items() if name in rest[0].children} | dict(reply.body),
            header.at,
        )
    else:
        body = _filled(Field("", children={child.name: child for child in rest}), reply.body, header.at)
    return write(BUNDLED, reply.schema, header, body)


def _filled(structure: Field, given: Any, at: datetime) -> Any:
    if isinstance(given, list):
        return [_filled(structure, item, at) for item in given]
    if not structure.children:
        return _any_value(structure, at) if given is None else given
    given = dict(given or {})
    chosen = any(structure.children[name].alternative for name in given if name in structure.children)
    for name, child in structure.children.items():
        if given.get(name) is not None or (child.required and not (child.alternative and chosen)):
            given[name] = _filled(child, given.get(name), at)
    return given


def _any_value(field: Field, at: datetime) -> Any:
    if field.name == "Potencia":
        return {"@Periodo": 1, "#text": 4600}
    if field.codes:
        return "ES" if "ES" in field.codes else field.codes[0]
    typed = {
        "date": at.date(),
        "dateTime": at,
        "time": time(10),
        "integer": int(field.minimum or 1),
        "decimal": 1,
    }
    if field.primitive in typed:
        return typed[field.primitive]
    candidates = ("1" * length for length in range(max(field.min_length or 1, 1), 40))
    return next(text for text in candidates if all(re.fullmatch(pattern, text) for pattern in field.patterns))
