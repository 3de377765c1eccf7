"""A schema's structure as plain data, for forms, labels and the writer. Inspected once per schema."""

import re
import threading
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from typing import Any

from portal.cnmc.packs import Pack

_inspecting = threading.Lock()


@dataclass
class Field:
    name: str
    required: bool = True
    repeats: bool = False
    alternative: bool = False
    note: str = ""
    children: dict[str, "Field"] = field(default_factory=dict)
    type_name: str = ""
    type_note: str = ""
    primitive: str = "string"
    codes: tuple[str, ...] = ()
    patterns: tuple[str, ...] = ()
    min_length: int | None = None
    max_length: int | None = None
    digits: int | None = None
    decimals: int | None = None
    minimum: Decimal | None = None
    maximum: Decimal | None = None

    def find(self, path: str) -> "Field | None":
        """The nearest descendant at `path`, whose steps may skip levels."""
        name, _, rest = path.partition("/")
        level = list(self.children.values())
        while level:
            for child in level:
                if child.name == name and (found := child.find(rest) if rest else child):
                    return found
            level = [grandchild for child in level for grandchild in child.children.values()]
        return None

    def accepts(self, value: Any) -> bool:
        """Whether data copied from a message could be written back as this element."""
        if isinstance(value, list):
            return self.repeats and all(map(self.accepts, value))
        if isinstance(value, dict):
            needed = {
                name for name, child in self.children.items() if child.required and not child.alternative
            }
            return needed <= value.keys() <= self.children.keys() and all(
                self.children[n].accepts(v) for n, v in value.items()
            )
        if self.children or (self.codes and value not in self.codes):
            return False
        fits = (self.min_length or 0) <= len(value) <= (self.max_length or len(value))
        return fits and all(re.fullmatch(pattern, value) for pattern in self.patterns)

    def __getitem__(self, path: str) -> "Field":
        if found := self.find(path):
            return found
        raise KeyError(path)


@cache
def outline(pack: Pack, schema: str) -> Field:
    import xmlschema  # slow to import, and most processes never need it

    with _inspecting:
        document = xmlschema.XMLSchema(str(pack.path(schema)), validation="skip", allow="sandbox")
        return _field(document.elements[pack.root(schema).localname], optional=False, alternative=False)


def _field(element: Any, *, optional: bool, alternative: bool) -> Field:
    result = Field(
        name=element.local_name,
        required=element.min_occurs > 0 and not optional,
        repeats=element.max_occurs != 1,
        alternative=alternative,
        note=" ".join(_note(element).split()),
    )
    kind = element.type
    if kind.is_simple() or kind.has_simple_content():
        _read_facets(result, kind if kind.is_simple() else kind.content)
    else:
        _read_group(result, kind.content, optional=False, alternative=False)
    return result


def _read_group(parent: Field, group: Any, *, optional: bool, alternative: bool) -> None:
    """Of a choice, only the first branch counts as required."""
    choice = group.model == "choice"
    for position, item in enumerate(group):
        skippable = optional or group.min_occurs == 0 or (choice and position > 0)
        if hasattr(item, "model"):
            _read_group(parent, item, optional=skippable, alternative=alternative or choice)
        elif item.local_name:
            parent.children[item.local_name] = _field(
                item, optional=skippable, alternative=alternative or choice
            )


def _read_facets(result: Field, kind: Any) -> None:
    while kind is not None:
        if members := getattr(kind, "member_types", None):
            kind = next((member for member in members if member.local_name != "empty-string"), members[0])
            continue
        if (kind.name or "").startswith("{http://www.w3.org/2001/XMLSchema}"):
            whole = re.fullmatch(r".*[iI]nteger|long|int|short", kind.local_name)
            result.primitive = "integer" if whole else kind.local_name
            return
        result.type_name = result.type_name or kind.local_name or ""
        result.type_note = result.type_note or _note(kind)
        for tag, facet in kind.facets.items():
            _read_facet(result, (tag or "").rpartition("}")[2], facet)
        kind = getattr(kind, "base_type", None)


def _read_facet(result: Field, name: str, facet: Any) -> None:
    """The most derived type comes first, and its facets win."""
    targets = {
        "length": ("min_length", "max_length"),
        "minLength": ("min_length",),
        "maxLength": ("max_length",),
        "totalDigits": ("digits",),
        "fractionDigits": ("decimals",),
        "minInclusive": ("minimum",),
        "maxInclusive": ("maximum",),
    }
    if name == "enumeration":
        result.codes = result.codes or tuple(dict.fromkeys(item.get("value").strip() for item in facet))
    elif name == "pattern":
        result.patterns += ("|".join(facet.regexps),)
    for target in targets.get(name, ()):
        if getattr(result, target) is None and isinstance(facet.value, int | Decimal):
            setattr(result, target, facet.value)


def _note(component: Any) -> str:
    return "\n".join(item.text or "" for item in component.elem.iterfind("{*}annotation/{*}documentation"))
