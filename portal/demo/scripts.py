"""How a process app teaches the practice distributor to play its part."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import Any, TypeVar

from portal.cnmc import ELECTRICITY, GAS, labels
from portal.cnmc.calendar import Calendar
from portal.cnmc.outline import Field, outline
from portal.cnmc.packs import BUNDLED
from portal.cnmc.reader import Record
from portal.cnmc.writer import Header, write
from portal.supplies.models import SupplyPoint
from portal.text import Label, fold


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
    """A message of ours, as the script that answers it sees it."""

    record: Record
    # The request that began the conversation, which may be this same message.
    first: Record
    today: date

    def says(self, keyword: str) -> bool:
        """A trainee picks a branch by writing its keyword in the request's comments, or in a link."""
        places = ("Comentarios", "extrainfo", "DireccionUrl")
        comments = [text for place in places for text in self.first.root.texts(place)]
        return f"#{keyword}" in fold(" ".join(comments))

    def working_day(self, count: int) -> date:
        """The day that is `count` working days from today."""
        return Calendar().working_days(count, self.today).day


@dataclass(frozen=True)
class Scene:
    """Something that a distributor starts, unasked."""

    label: Label
    sector: str
    process: str
    play: Callable[[SupplyPoint, date], Iterable[Reply]]


_Script = Callable[[Heard], Iterable[Reply]]
_Play = Callable[[SupplyPoint, date], Iterable[Reply]]
# Takes a `studio.Studio`, which imports this module and so cannot be named here.
_Stories = TypeVar("_Stories", bound=Callable[..., None])

# Where a field's first code would cut the supply, or give it a retired tariff.
_USUAL_CODES = {
    "StatusPS": "1",
    "EnServicio": "S",
    "enservicio": "S",
    "TarifaATR": "018",
    "producttolltype": "R1",
}

# By sector, process and step.
ANSWERS: dict[tuple[str, str, str], _Script] = {}
# The same, for a kind of case that shares its process with another. Each knows its own requests.
_PARTICULAR_ANSWERS: dict[tuple[str, str, str], list[tuple[Callable[[Record], bool], _Script]]] = {}
SCENES: dict[str, Scene] = {}
# For each process, what its keywords do.
KEYWORDS: dict[str, dict[str, Label]] = {}
# The processes of which a supply point can have several requests under way at once.
SIDE_BY_SIDE: set[str] = set()
SEEDS: list[Callable[..., None]] = []


def answers(
    process: str, step: str, sector: str = ELECTRICITY, *, when: Callable[[Record], bool] | None = None
) -> Callable[[_Script], _Script]:
    """Register the script that answers this step of ours, or only where `when` says so of its request."""

    def register(script: _Script) -> _Script:
        if when:
            _PARTICULAR_ANSWERS.setdefault((sector, process, step), []).append((when, script))
            return script
        return ANSWERS.setdefault((sector, process, step), script)

    return register


def _script_for(record: Record, first: Record) -> _Script | None:
    header = (record.sector, record.process, record.step)
    particular = [script for is_its_own, script in _PARTICULAR_ANSWERS.get(header, ()) if is_its_own(first)]
    return particular[0] if particular else ANSWERS.get(header)


def scene(label: Label, process: str, sector: str = ELECTRICITY) -> Callable[[_Play], _Play]:
    """Register a scene under its function's name, for the practice page to offer."""

    def register(play: _Play) -> _Play:
        registered = SCENES.setdefault(play.__name__, Scene(label, sector, process, play))
        return registered.play

    return register


def seed(stories: _Stories) -> _Stories:
    """Register a function that invents one round of the demo's cases."""
    SEEDS.append(stories)
    return stories


def rejection(
    step: str, motive: str, comment: str = "", *, schema: str = "Rechazo", link: str = "", **header: Any
) -> Reply:
    """An electricity rejection, with a link to a document if one is given. `header` is as in `Reply`."""
    reason = {"CodigoMotivo": motive, "Comentarios": comment or labels.table("27").get(motive, motive)}
    rejections: dict[str, object] = {"Rechazo": reason}
    if link:
        rejections["RegistrosDocumento"] = {"RegistroDoc": {"TipoDocAportado": "07", "DireccionUrl": link}}
    return Reply(schema, step, {"Rechazos": rejections}, **header)


def incident(step: str, code: str, **fields: object) -> Reply:
    """An incident in the field, by its code in the CNMC's table 28."""
    reason = {"CodigoMotivo": code, "Comentarios": labels.table("28")[code]}
    body = {"IncidenciasATRDistribuidor": {"Incidencia": reason, **fields}}
    return Reply("IncidenciasATRDistribuidor", step, body)


def compose(reply: Reply, header: Header) -> bytes:
    """The reply as valid XML."""
    _heading, *parts = outline(BUNDLED, reply.schema).children.values()
    if header.sector == GAS:
        structure = parts[0]
        given = {**_gas_references(structure, header), **reply.body}
    else:
        structure = Field("", children={part.name: part for part in parts})
        given = dict(reply.body)
    return write(BUNDLED, reply.schema, header, _filled(structure, given, header.at))


def _gas_references(structure: Field, header: Header) -> dict[str, str]:
    """A gas record names its request and its CUPS in its body, where the schema has a place for them."""
    known = {"comreferencenum": header.code, "reqcode": header.code[-10:], "cups": header.cups[:20]}
    return {name: value for name, value in known.items() if name in structure.children}


def _filled(structure: Field, given: Any, at: datetime) -> Any:
    """`given`, with a made-up value for each required element that it lacks."""
    if isinstance(given, list):
        return [_filled(structure, item, at) for item in given]
    if not structure.children:
        return _any_value(structure, at) if given is None else given
    given = dict(given or {})
    has_chosen = any(child.alternative for name, child in structure.children.items() if name in given)
    for name, child in structure.children.items():
        is_given = given.get(name) is not None
        is_needed = child.required and not (child.alternative and has_chosen)
        if is_given or is_needed:
            given[name] = _filled(child, given.get(name), at)
    return given


def _any_value(field: Field, at: datetime) -> object:
    if field.name == "Potencia":
        return [{"@Periodo": period, "#text": 4600} for period in (1, 2)]
    if _USUAL_CODES.get(field.name) in field.codes:
        return _USUAL_CODES[field.name]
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
