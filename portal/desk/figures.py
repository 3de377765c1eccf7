"""The dashboard's figures. Each carries the case list's filter that shows what it counts."""

from collections import Counter, defaultdict
from datetime import date, datetime, timedelta
from statistics import median
from typing import Any, NotRequired, TypedDict

from django.db.models import Count, QuerySet
from django.utils.http import urlencode

from portal.cases import filters, registry
from portal.cases.models import Case, Deadline
from portal.cnmc import labels
from portal.cnmc.calendar import day_of, end_of, start_of
from portal.desk.models import Snapshot
from portal.supplies.models import Distributor

PERIOD = timedelta(days=90)
FRESH = timedelta(minutes=5)
WEEKS = 12
_COMMONEST_REJECTIONS = 8


class _Figure(TypedDict):
    """A number, and the query string of the list that shows what it counts."""

    count: float | None
    label: str
    query: str
    # The length of its bar, as a percentage of the longest.
    share: NotRequired[int]


class _Score(TypedDict):
    """How one distributor keeps its terms."""

    name: str
    percent: int | None
    met: _Figure
    missed: _Figure
    median: _Figure
    overdue: _Figure


def _figure(count: float | None, label: str = "", **query: str | int | date) -> _Figure:
    filtered_by = {name: str(value) for name, value in query.items()}
    return _Figure(count=count, label=label, query=urlencode(filtered_by))


def _scaled(figures: list[_Figure]) -> list[_Figure]:
    """With each one's share of the largest, for drawing its bar."""
    counts = [figure["count"] or 0 for figure in figures]
    most = max(counts, default=0) or 1
    for figure, count in zip(figures, counts, strict=True):
        figure["share"] = round(100 * count / most)
    return figures


def _by(rows: QuerySet, field: str) -> dict[Any, int]:
    """How many rows have each value of a column, whatever its type."""
    return dict(rows.order_by().values_list(field).annotate(Count("pk")))


def _terms(name: str, since: date) -> QuerySet[Deadline]:
    """Every deadline has a distributor. Saying so lets the database read only an index."""
    return filters.terms(name, since).filter(distributor__isnull=False)


def _percent(met: int, missed: int) -> int | None:
    total = met + missed
    return round(100 * met / total) if total else None


def _weeks(today: date) -> list[_Figure]:
    """The cases opened in each of the last weeks, oldest first."""
    found = []
    for back in reversed(range(WEEKS)):
        first = today - timedelta(days=today.weekday() + 7 * back)
        last = first + timedelta(days=6)
        count = Case.objects.filter(opened_at__range=(start_of(first), end_of(last))).count()
        found.append(_figure(count, f"{first:%d/%m}", opened_from=first, opened_to=last))
    return _scaled(found)


def _rejections(since: date) -> list[_Figure]:
    rejected = Case.objects.filter(rejection_code__gt="", opened_at__gte=start_of(since))
    sectors = {entry.model.spec.name: entry.model.spec.sector for entry in registry.PROCESSES.values()}
    top = (
        rejected.values_list("process", "rejection_code")
        .annotate(count=Count("pk"))
        .order_by("-count", "rejection_code")[:_COMMONEST_REJECTIONS]
    )
    found = []
    for process, code, count in top:
        if process in sectors:
            reason = labels.labelled(labels.REJECTIONS[sectors[process]], code)
            label = f"{process} · {reason}"
            found.append(_figure(count, label, process=process, rejection=code, opened_from=since))
    return _scaled(found)


def _median_days_to_answer(since: date) -> dict[int, float]:
    """By distributor."""
    answers = Deadline.objects.filter(days_to_answer__isnull=False, due_at__gte=start_of(since)).order_by()
    taken: dict[int, list[int]] = defaultdict(list)
    for distributor, days, count in answers.values_list("distributor", "days_to_answer").annotate(
        count=Count("*")
    ):
        taken[distributor] += [days] * count
    return {distributor: median(days) for distributor, days in taken.items()}


def _scorecard(since: date) -> list[_Score]:
    met = _by(_terms("distributor-met", since), "distributor")
    missed = _by(_terms("distributor-missed", since), "distributor")
    # Counted here, since for a GROUP BY SQLite would go through every case.
    late = Case.objects.filter(filters.situation("they_are_late")).order_by("owed_at")
    overdue = Counter(late.values_list("distributor", flat=True))
    days = _median_days_to_answer(since)
    scored = Distributor.objects.filter(pk__in={*met, *missed, *overdue})
    return [
        _Score(
            name=name,
            percent=_percent(met.get(pk, 0), missed.get(pk, 0)),
            met=_figure(met.get(pk, 0), distributor=pk, term="distributor-met", since=since),
            missed=_figure(missed.get(pk, 0), distributor=pk, term="distributor-missed", since=since),
            median=_figure(days.get(pk), distributor=pk, term="distributor-answered", since=since),
            overdue=_figure(overdue.get(pk, 0), distributor=pk, situation="they_are_late"),
        )
        for pk, name in scored.values_list("pk", "name")
    ]


def refresh(now: datetime) -> Snapshot:
    """Work out every figure again, and store them."""
    since = day_of(now) - PERIOD
    cases = {
        name: Case.objects.filter(filters.situation(name)) for name in filters.SITUATIONS if name != "closed"
    }
    open_by_process = [
        _figure(count, process, process=process, situation="open")
        for process, count in sorted(_by(cases["open"], "process").items())
    ]
    met = _terms("retailer-met", since).count()
    missed = _terms("retailer-missed", since).count()
    figures = {
        "totals": {name: _figure(found.count(), situation=name) for name, found in cases.items()},
        "open": _scaled(open_by_process),
        "weeks": _weeks(day_of(now)),
        "ours": {
            "met": _figure(met, term="retailer-met", since=since),
            "missed": _figure(missed, term="retailer-missed", since=since),
        },
        "percent": _percent(met, missed),
        "rejections": _rejections(since),
        "scorecard": _scorecard(since),
    }
    snapshot, _created = Snapshot.objects.update_or_create(pk=1, defaults={"at": now, "figures": figures})
    return snapshot


def latest(now: datetime, *, at_most: timedelta | None = None) -> Snapshot:
    """The stored figures. They are renewed first if there are none, or they are older than `at_most`."""
    snapshot = Snapshot.objects.first()
    if not snapshot:
        return refresh(now)
    is_stale = at_most and now - snapshot.at > at_most
    return refresh(now) if is_stale else snapshot
