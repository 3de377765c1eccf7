"""Finding a spreadsheet's header, under any title, and naming its columns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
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
    # Titles that stand for a column unless the file has a better one for it. The best come first.
    likely: Mapping[str, str] = field(default_factory=dict)
    # Those of `likely` that a person has mapped, and which count whatever they look like.
    chosen: tuple[str, ...] = ()
    # For a column: where a second likely title goes.
    spares: Mapping[str, str] = field(default_factory=dict)

    def match(self, cells: list[Any]) -> list[str]:
        """The column that each header cell names, or ""."""
        keys = [_key(cell) for cell in cells]
        names = [self._certain.get(key, "") for key in keys]
        undecided = {
            key: position
            for position, key in reversed(list(enumerate(keys)))
            if not names[position]
            and (as_text(cells[position]) in self.chosen or not _is_energy_or_price(cells[position]))
        }
        for key, name in self._likely.items():
            if key not in undecided:
                continue
            free = name if name not in names else self.spares.get(name, "")
            if free not in names:
                names[undecided[key]] = free
        return names

    @cached_property
    def _certain(self) -> dict[str, str]:
        titles = {**{name: name for name in self.names}, **self.aliases}
        return {_key(title): name for title, name in titles.items()}

    @cached_property
    def _likely(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for title, name in self.likely.items():
            found.setdefault(_key(title), name)
        return found


def _is_energy_or_price(title: object) -> bool:
    """Neither "P1 (kWh)" nor "P1 (€/kW)" is the power of period 1."""
    text = as_text(title)
    return "€" in text or "kwh" in words(text)


class _NoHeader(BadSheet):
    """No row has the required columns. `titles` is the one that comes nearest, and `below` the next."""

    def __init__(self, missing: list[str], *, titles: list[str], below: list[Any]) -> None:
        super().__init__(
            phrase("The file has no header row with these columns: %(names)s.", names=", ".join(missing))
        )
        self.titles = titles
        self.below = below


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
            if self._repeats_the_header(cells):
                continue
            values = {name: cell for name, cell in zip(self.names, cells, strict=False) if name}
            overflows = any(as_text(cell) for cell in cells[len(self.header) :])
            yield Row(number, values, cells, overflows=overflows)

    def _repeats_the_header(self, cells: list[Any]) -> bool:
        if len(cells) != len(self.header):
            return False
        return all(as_text(cell) == title for cell, title in zip(cells, self.header, strict=True))

    @staticmethod
    def _find_header(file: IO[bytes], columns: Columns) -> tuple[list[str], list[str], Iterator[Line]]:
        """The header's titles, the column that each names, and the lines below it."""
        missing = list(columns.required)
        failure: BadSheet | None = None
        # For each row that is no header: its known columns, its filled cells, itself and the row below.
        candidates: list[tuple[int, int, list[Any], list[Any]]] = []
        for lines in pages(file):
            below: list[Any] = []
            try:
                for _number, cells in islice(lines, TITLE_ROWS):
                    names = columns.match(cells)
                    lacking = [name for name in columns.required if name not in names]
                    if not lacking:
                        return [as_text(cell) for cell in cells], names, lines
                    missing = min(missing, lacking, key=len)
                    below.extend(cells)
                    below = []
                    filled = sum(bool(as_text(cell)) for cell in cells)
                    candidates.append((sum(map(bool, names)), filled, cells, below))
            except BadSheet as error:  # perhaps only because this is the wrong separator
                failure = failure or error
        found_no_column = len(missing) == len(columns.required)
        if failure and found_no_column:
            raise failure
        _known, _filled, titles, below = max(candidates, key=lambda row: row[:2], default=(0, 0, [], []))
        raise _NoHeader(missing, titles=[as_text(cell) for cell in titles], below=below)
