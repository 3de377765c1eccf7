"""Where a message departs from its schema, in plain words."""

import copy
import re

from lxml import etree

from portal.cnmc import GAS
from portal.cnmc.node import local_name
from portal.cnmc.packs import Pack
from portal.cnmc.reader import Record
from portal.phrases import Phrase, phrase

SHOWN = 8

# The parts of libxml2's error messages.
_ELEMENT = re.compile(r"\AElement '([^']*)'")
_EXPECTED = re.compile(r"Expected is (?:one of )?\( (.*) \)")
_VALUE = re.compile(r"(?:The value |': )'(.*?)' is not", re.DOTALL)


def schema_for(record: Record, pack: Pack) -> str:
    """The schema that a message claims to follow, or "" if the pack has none."""
    if record.sector == GAS:
        name = f"{record.step}{record.process}"
        return name if pack.has(name) else ""
    return pack.schema_of(record.root.name)


def deviations(record: Record, schema: str, pack: Pack) -> list[Phrase]:
    """Prefixes, padding and empty containers are habits, not deviations."""
    root = record.root.element
    if not pack.errors(schema, root):
        return []
    expected = pack.root(schema)
    found = []
    if record.root.name != expected.localname:
        found.append(
            phrase(
                "The root is “%(found)s” instead of “%(expected)s”.",
                found=record.root.name[:80],
                expected=expected.localname,
            )
        )
    errors = pack.errors(schema, _tidied(root, expected))
    return found + [describe(error) for error in errors[:SHOWN]]


def _tidied(root: etree._Element, expected: etree.QName) -> etree._Element:
    """A copy in the schema's namespace and under its root, with no padding and no empty elements."""
    root = copy.deepcopy(root)
    for element in reversed(list(root.iter())):
        element.tag = f"{{{expected.namespace}}}{local_name(element).rpartition(':')[2]}"
        element.text = (element.text or "").strip() or None
        if element is not root and not element.text and not len(element):
            element.getparent().remove(element)
    root.tag = expected.text
    root.attrib.clear()
    return root


def describe(error: etree._LogEntry) -> Phrase:
    """One error of the validator, as a sentence for a clerk."""
    text = re.sub(r"\{http[^}]*\}", "", error.message)
    name = _captured(_ELEMENT, text, default="?")
    expected = _captured(_EXPECTED, text)
    value = _captured(_VALUE, text)[:60]
    if "Missing child" in text:
        return phrase("“%(name)s” lacks a field: %(expected)s.", name=name, expected=expected)
    if "not expected" in text and expected:
        return phrase(
            "“%(name)s” stands where the schema expects %(expected)s.", name=name, expected=expected
        )
    if "not expected" in text:
        return phrase("The schema has no “%(name)s” in that place.", name=name)
    if "enumeration" in text:
        return phrase(
            "“%(name)s” has the code “%(value)s”, which the schema does not list.", name=name, value=value
        )
    if "ength" in text:  # length, minLength or maxLength
        return phrase("“%(name)s” is too long or too short.", name=name)
    return phrase(
        "“%(name)s” has a value that the schema does not allow: “%(value)s”.", name=name, value=value
    )


def _captured(pattern: re.Pattern[str], text: str, *, default: str = "") -> str:
    match = pattern.search(text)
    return match[1] if match else default
