"""A setting's value in words, for the admin."""

from datetime import date
from typing import Any

from portal._admin.wording import NOTHING, lines, yes_or_no
from portal.cnmc import labels
from portal.phrases import show_date
from portal.supplies.options import Option

# The CNMC's table of each setting that is a list of codes, by its key. Each app's admin adds its own.
CODE_TABLES: dict[str, str] = {}


def in_words(option: Option[Any], value: Any) -> object:
    if isinstance(value, bool):
        return yes_or_no(value)
    if isinstance(value, date):
        return show_date(value)
    if option.key in CODE_TABLES:
        return lines(labels.labelled(CODE_TABLES[option.key], code) for code in value.split())
    if choices := getattr(option.field, "choices", None):
        chosen = value if isinstance(value, list) else [value]
        return ", ".join(str(label) for code, label in choices if code in chosen) or NOTHING
    return NOTHING if value in (None, "") else value
