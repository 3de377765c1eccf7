"""Finding a spreadsheet's header, under any title, and naming its columns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import IO, Any

from portal import limits
from portal.phrases import Phrase, phrase
from portal.supplies.sheets.cells import Row, as_text
from portal.supplies.sheets.files import BadSheet, Line, pages
from portal.text import words

TITLE_ROWS = 30
_FILLERS = ("de", "del", "kw", "kwh")


def _key(title: object) -> str:
    """Equal for the ways in which people spell one column's title."""
    return "".join(word for word in words(as_text(title)) if word not in _FILLERS)


def give_up_after(bad_rows: int, row: Row) -> None:
    """Bad rows are held in memory for the report, and so many mean that it is the wrong file."""
    if bad_rows >= limits.SHEET_BAD_ROWS:
        raise BadSheet(
            phrase(
                "%(count)s rows are bad, so nothing was read after row %(row)s.",
                count=bad_rows,
                row=row.number,
            )
        )


@dataclass(frozen=True)
class Columns:
    """The columns of one kind of spreadsheet. `aliases` gives the column that another title stands for."""

    names: tuple[str, ...]
    required: tuple[str, ...]
    aliases: Mapping[str, str] = field(default_factory=dict)

    def match(self, cells: list[Any]) -> list[str]:
        """The column that each header cell names, or ""."""
        known = {_key(name): name for name in self.names}
        known |= {_key(alias): name for alias, name in self.aliases.items()}
        return [known.get(_key(cell), "") for cell in cells]


class Sheet:
    """The rows below a file's header, to be read once. Raises `BadSheet` if it has no such header."""

    def __init__(self, file: IO[bytes], columns: Columns) -> None:
        self.header, self.names, self._lines = self._find_header(file, columns)
        repeated = sorted({name for name in self.names if name and self.names.count(name) > 1})
        if repeated:
            raise BadSheet(phrase("These columns appear twice: %(names)s.", names=", ".join(repeated)))
        ignored = [title for title, name in zip(self.header, self.names, strict=True) if title and not name]
        self.notes: list[Phrase] = []
        if ignored:
            self.notes.append(phrase("Ignored columns: %(names)s.", names=", ".join(ignored)))

    def __iter__(self) -> Iterator[Row]:
        for number, cells in self._lines:
            repeats_the_header = list(map(as_text, cells)) == self.header
            if repeats_the_header:
                continue
            values = {name: cell for name, cell in zip(self.names, cells, strict=False) if name}
            overflows = any(as_text(cell) for cell in cells[len(self.header) :])
            yield Row(number, values, cells, overflows=overflows)

    @staticmethod
    def _find_header(file: IO[bytes], columns: Columns) -> tuple[list[str], list[str], Iterator[Line]]:
        """The header's titles, the column that each names, and the lines below it."""
        missing = list(columns.required)
        failure: BadSheet | None = None
        for lines in pages(file):
            try:
                for _number, cells in islice(lines, TITLE_ROWS):
                    names = columns.match(cells)
                    lacking = [name for name in columns.required if name not in names]
                    if not lacking:
                        return [as_text(cell) for cell in cells], names, lines
                    missing = min(missing, lacking, key=len)
            except BadSheet as error:  # perhaps only because this is the wrong separator
                failure = failure or error
        found_no_column = len(missing) == len(columns.required)
        if failure and found_no_column:
            raise failure
        raise BadSheet(
            phrase("The file has no header row with these columns: %(names)s.", names=", ".join(missing))
        )
