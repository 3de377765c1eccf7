"""JSON as one row of a spreadsheet, so that it is read by the very same code."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date

from django.utils.translation import gettext as _

from portal.api._errors import BadInput, FieldError
from portal.api._route import unknown_name
from portal.cnmc.calendar import day_of
from portal.phrases import phrase
from portal.supplies.sheets import BadCell, Row

# What a program's unset date becomes. As a payment demand's, it would pass every legal wait.
_EPOCH = date(1970, 1, 1)


@dataclass
class _JsonRow(Row):
    """A cell that holds true or false is no text: nobody is called "True"."""

    # The columns whose reader looks at the text before it asks for a yes or a no.
    flags: Collection[str] = ()

    def text(self, column: str, *, required: bool = False) -> str:
        if isinstance(self.values.get(column), bool) and column not in self.flags:
            raise BadCell(column, phrase("it takes a text or a number, not true or false."))
        return super().text(column, required=required)

    def flag(self, column: str) -> bool | None:
        value = self.values.get(column)
        return value if isinstance(value, bool) else super().flag(column)

    def day(self, column: str) -> date | None:
        return _unless_unset(column, super().day(column))

    def moment(self, column: str) -> date | None:
        return _unless_unset(column, super().moment(column))


def _unless_unset(column: str, when: date | None) -> date | None:
    if when and day_of(when) == _EPOCH:
        raise BadCell(column, phrase("1970-01-01 is a date that was never set. Give the real one, or null."))
    return when


def row_of(given: Mapping[str, object], columns: Collection[str], *, flags: Collection[str] = ()) -> Row:
    """A spreadsheet's unknown columns are ignored. Here a slip in a name would lose its value unseen."""
    errors = []
    for name, value in given.items():
        if name not in columns:
            errors.append(unknown_name(name, columns))
        elif isinstance(value, dict | list):
            errors.append(FieldError(name, _("It takes a single value.")))
    if errors:
        raise BadInput(*errors)
    return _JsonRow(1, dict(given), list(given.values()), flags=flags)
