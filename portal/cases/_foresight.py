"""Counting the rejections that the checks foresee, for the dashboard."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from typing import NamedTuple

from django.db import OperationalError
from django.db.models import OuterRef, QuerySet

from portal import _turns
from portal.cases.checks import Finding, Level
from portal.cases.models import Case
from portal.cases.models._derived import ForeseenRejection
from portal.cnmc import labels

_logger = logging.getLogger(__name__)

# A count is not worth keeping a clerk waiting for.
_MOST_SECONDS_OF_WAITING = 1


class _Foresight(NamedTuple):
    day: date
    process: str
    code: str
    cups20: str


_NOTICED: ContextVar[set[_Foresight] | None] = ContextVar("foreseen", default=None)


def _rejection_codes(case: Case, findings: Iterable[Finding]) -> set[str]:
    """A legal guard or a rule of our own has a name for a key, and foresees no rejection."""
    known = labels.table(labels.REJECTIONS[case.spec.sector])
    return {finding.key for finding in findings if finding.key in known}


@contextmanager
def counting() -> Iterator[None]:
    """Store what the block's checks foresee once it ends, since a refusal rolls its transaction back."""
    noticed: set[_Foresight] = set()
    token = _NOTICED.set(noticed)
    try:
        yield
    finally:
        _NOTICED.reset(token)
    if noticed:
        _store(noticed)


def notice(case: Case, findings: Iterable[Finding], *, day: date) -> None:
    """What the checks said of a request, which need not be stored. Outside `counting` it does nothing."""
    noticed = _NOTICED.get()
    if noticed is not None:
        stopping = [finding for finding in findings if finding.level > Level.WARN]
        for code in _rejection_codes(case, stopping):
            noticed.add(_Foresight(day, case.process, code, case.cups20))


def _store(noticed: set[_Foresight]) -> None:
    rows = [ForeseenRejection(**each._asdict()) for each in sorted(noticed)]
    try:
        with _turns._waiting_at_most(_MOST_SECONDS_OF_WAITING):
            ForeseenRejection.objects.bulk_create(rows, ignore_conflicts=True, batch_size=500)
    except OperationalError:
        _logger.warning("The database was busy, so %s foreseen rejections were not counted", len(rows))


def note_held(case: Case, findings: Iterable[Finding], *, day: date) -> None:
    for code in _rejection_codes(case, findings):
        ForeseenRejection.objects.get_or_create(day=day, process=case.process, code=code, cups20=case.cups20)


def note_sent_anyway(case: Case, findings: Iterable[Finding], *, day: date) -> None:
    for code in _rejection_codes(case, findings):
        ForeseenRejection.objects.update_or_create(
            day=day, process=case.process, code=code, cups20=case.cups20, defaults={"case_id": case.pk}
        )


def ignored() -> QuerySet[ForeseenRejection]:
    """For a query of cases: the foresight, if any, of the very rejection that each one got."""
    return ForeseenRejection.objects.filter(
        case__isnull=False, case=OuterRef("pk"), code=OuterRef("rejection_code")
    )
