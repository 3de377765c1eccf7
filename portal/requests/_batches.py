"""Filing many requests in one transaction. Only those on different supply points go together."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import cast

from django.contrib.auth.models import User

from portal.cases import _surroundings
from portal.cases.checks import ChecksFailed
from portal.cases.moves import Ledger
from portal.phrases import Problem
from portal.requests.flow import Request
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import BadCell, Row

# Every clerk waits for a transaction on SQLite, and this many take about a third of a second.
ROWS = 50


def cups20_of(row: Row) -> str:
    """Blank if it has none that can be read."""
    try:
        return (row.cups(required=False) or "")[:20]
    except BadCell:
        return ""


def of_rows(rows: Iterable[Row]) -> Iterator[list[Row]]:
    """In order. A row about no supply point of ours goes alone, since any other may bear on it."""
    for chunk in _chunks(rows):
        all_cups = [cups20_of(row) for row in chunk]
        ours = set(SupplyPoint.objects.filter(cups20__in=all_cups).values_list("cups20", flat=True))
        batch: dict[str, Row] = {}
        for cups20, row in zip(all_cups, chunk, strict=True):
            if batch and (cups20 in batch or cups20 not in ours):
                yield list(batch.values())
                batch = {}
            if cups20 in ours:
                batch[cups20] = row
            else:
                yield [row]
        if batch:
            yield list(batch.values())


def _chunks(rows: Iterable[Row]) -> Iterator[list[Row]]:
    """Where the file turns out to be damaged, the rows before that still count."""
    chunk = []
    try:
        for row in rows:
            chunk.append(row)
            if len(chunk) == ROWS:
                yield chunk
                chunk = []
    except Problem:
        yield chunk
        raise
    yield chunk


def submit_together(drafts: Sequence[Request], *, rules: Rulebook, by: User | None) -> dict[int, Request]:
    """Send those that pass their checks unaided, and return them by id. The rest stay as they were."""
    ledger = Ledger(rules)
    sent = {}
    with _surroundings.of_cases(drafts, rules) as cases:
        for case in cases.values():
            with suppress(ChecksFailed):
                ledger.run(case, "submit", {}, by=by)
                sent[case.pk] = cast(Request, case)
    ledger.flush()
    return sent
