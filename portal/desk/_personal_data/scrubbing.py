"""What is left of a case's facts: dates, the CNMC's codes, CUPS and CAUs, and the shape that held them.

It lists what may stay, and not what must go, so that a new process's facts are erased without its help.
"""

import re
from typing import Any

from portal.contracts import _facts
from portal.phrases import Phrase

_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ][\d:.]+(Z|[+-][\d:]+)?)?|\d\d/\d\d/\d{4}( \d\d:\d\d)?")
_CODE = re.compile(r"\d{1,3}|[A-Z]\d{0,2}|\d[A-Z]")
_CUPS_OR_CAU = re.compile(r"ES\d{16}[A-Z]{2}[0-9A-Z]{0,6}")
# They speak of the person's health, income or home, even as a yes or a no.
PERSONAL_FACTS = (
    _facts.ADDRESS,
    _facts.PROVINCE,
    _facts.MAIN_HOME,
    _facts.VULNERABLE,
    _facts.ESSENTIAL,
    _facts.ESSENTIAL_KIND,
    _facts.ESSENTIAL_UNTIL,
)
_GAP = "[…]"


def case_data(data: dict[str, Any], *, topic_field: str) -> dict[str, Any]:
    left = {key: _value(value) for key, value in data.items() if key not in ("values", "links")}
    if "values" in data:
        left["values"] = {
            name: value if name == topic_field or _is_date(value) else ""
            for name, value in data["values"].items()
        }
    return {key: value for key, value in left.items() if value}


def sentence(stored: Phrase) -> Phrase:
    """Our own wording stays, with a gap for each value that someone typed or sent."""
    values: dict[str, Any] = {
        name: sentence(value) if isinstance(value, dict) else _value(value) or _GAP
        for name, value in stored["values"].items()
    }
    return stored | {"values": values}


def _is_date(value: object) -> bool:
    return isinstance(value, str) and bool(_DATE.fullmatch(value))


def _value(value: Any) -> Any:
    if isinstance(value, str):
        may_stay = _is_date(value) or _CODE.fullmatch(value) or _CUPS_OR_CAU.fullmatch(value)
        return value if may_stay else ""
    if isinstance(value, list):
        return [_value(item) for item in value]
    if not isinstance(value, dict):
        return value
    if {"text", "values"} <= value.keys():
        return sentence(value)  # type: ignore[arg-type]
    return {key: _value(item) for key, item in value.items() if key not in PERSONAL_FACTS}
