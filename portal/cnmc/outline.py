"""A schema's structure as plain data, for forms, labels and the writer. Inspected once per schema."""

import re
import threading
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from typing import Any

from portal.cnmc.packs import XS, Pack

_inspecting = threading.Lock()

# The attributes of a `Field` that each facet of a schema sets.
_BOUNDS = {
    "length": ("min_length", "max_length"),
    "minLength": ("min_length",),
    "maxLength": ("max_length",),
    "totalDigits": ("digits",),
    "fractionDigits": ("decimals",),
    "minInclusive": ("minimum",),
    "maxInclusive": ("maximum",),
}


@dataclass
class Field:
    """One element of a schema: its children, or the values that it allows."""

    name: str
    required: bool = True
    repeats: bool = False
    # It is a branch of a choice.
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
                if child.name != name:
                    continue
                found = child.find(rest) if rest else child
                if found:
                    return found
            level = [grandchild for child in level for grandchild in child.children.values()]
        return None

    def accepts(self, value: Any) -> bool:
        """Whether data copied from a message could be written back as this element."""
        if isinstance(value, list):
            return self.repeats and all(map(self.accepts, value))
        if isinstance(value, dict):
            return self._accepts_children(value)
        return self._accepts_text(value)

    def _accepts_children(self, values: dict[str, object]) -> bool:
        needed = {name for name, child in self.children.items() if child.required and not child.alternative}
        has_the_right_names = needed <= values.keys() <= self.children.keys()
        if not has_the_right_names:
            return False
        return all(self.children[name].accepts(value) for name, value in values.items())

    def _accepts_text(self, text: str) -> bool:
        if self.children:
            return False
        if self.codes and text not in self.codes:
            return False
        fits = (self.min_length or 0) <= len(text) <= (self.max_length or len(text))
        return fits and all(re.fullmatch(pattern, text) for pattern in self.patterns)

    def __getitem__(self, path: str) -> "Field":
        if found := self.find(path):
            return found
        raise KeyError(path)


@cache
def outline(pack: Pack, schema: str) -> Field:
    """The root element of a schema, with everything below it."""
    import xmlschema  # slow to import, and most processes never need it

    with _inspecting:
        document = xmlschema.XMLSchema(str(pack.path(schema)), validation="skip", allow="sandbox")
        root = document.elements[pack.root(schema).localname]
        return _field(root, optional=False, alternative=False)


def _field(element: Any, *, optional: bool, alternative: bool) -> Field:
    result = Field(
        name=element.local_name,
        required=element.min_occurs > 0 and not optional,
        repeats=element.max_occurs != 1,
        alternative=alternative,
        note=" ".join(_note(element).split()),
    )
    kind = element.type
    if kind.is_simple():
        _read_facets(result, kind)
    elif kind.has_simple_content():
        _read_facets(result, kind.content)
    else:
        _read_group(result, kind.content, optional=False, alternative=False)
    return result


def _read_group(parent: Field, group: Any, *, optional: bool, alternative: bool) -> None:
    """Of a choice, only the first branch counts as required."""
    is_choice = group.model == "choice"
    within_choice = alternative or is_choice
    for position, item in enumerate(group):
        is_later_branch = is_choice and position > 0
        skippable = optional or group.min_occurs == 0 or is_later_branch
        is_group = hasattr(item, "model")
        if is_group:
            _read_group(parent, item, optional=skippable, alternative=within_choice)
        elif item.local_name:
            parent.children[item.local_name] = _field(item, optional=skippable, alternative=within_choice)


def _read_facets(result: Field, kind: Any) -> None:
    """Follows a simple type down through the types that it restricts, to a built-in one."""
    while kind is not None:
        if members := getattr(kind, "member_types", None):
            kind = next((member for member in members if member.local_name != "empty-string"), members[0])
            continue
        is_built_in = (kind.name or "").startswith(XS)
        if is_built_in:
            is_whole = re.fullmatch(r".*[iI]nteger|long|int|short", kind.local_name)
            result.primitive = "integer" if is_whole else kind.local_name
            return
        result.type_name = result.type_name or kind.local_name or ""
        result.type_note = result.type_note or _note(kind)
        for tag, facet in kind.facets.items():
            _read_facet(result, (tag or "").rpartition("}")[2], facet)
        kind = getattr(kind, "base_type", None)


def _read_facet(result: Field, name: str, facet: Any) -> None:
    """The most derived type comes first, and its facets win."""
    if name == "enumeration" and not result.codes:
        codes = [item.get("value").strip() for item in facet]
        result.codes = tuple(dict.fromkeys(codes))
    elif name == "pattern":
        result.patterns += ("|".join(facet.regexps),)
    for bound in _BOUNDS.get(name, ()):
        if getattr(result, bound) is None and isinstance(facet.value, int | Decimal):
            setattr(result, bound, facet.value)


def _note(component: Any) -> str:
    return "\n".join(item.text or "" for item in component.elem.iterfind("{*}annotation/{*}documentation"))
