"""The dashboard's figures. Each carries the case list's filter that shows what it counts."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from statistics import median
from typing import Any

from django.db.models import Count, QuerySet
from django.utils.http import urlencode

from portal.cases import registry
from portal.cases.models import Case
from portal.cnmc import labels
from portal.cnmc.calendar import day_of, end_of, start_of
from portal.desk import filters
from portal.desk.models import Snapshot
from portal.supplies.models import Distributor

PERIOD = timedelta(days=90)
FRESH = timedelta(minutes=5)
WEEKS = 12


def _figure(count: float | None, label: str = "", **query: Any) -> dict[str, Any]:
    return {"count": count, "label": label, "query": urlencode(query)}


def _scaled(figures: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """With each one's share of the largest, for drawing its bar."""
    most = max((figure["count"] for figure in figures), default=0) or 1
    return [figure | {"share": round(100 * figure["count"] / most)} for figure in figures]


def _by(rows: QuerySet, field: str, counted: str = "pk") -> dict[Any, int]:
    return dict(rows.order_by().values_list(field).annotate(Count(counted, distinct=counted != "pk")))


def _percent(met: int, missed: int) -> int | None:
    return round(100 * met / (met + missed)) if met + missed else None


def _weeks(today: date) -> list[dict[str, Any]]:
    found = []
    for back in reversed(range(WEEKS)):
        first = today - timedelta(days=today.weekday() + 7 * back)
        last = first + timedelta(days=6)
        count = Case.objects.filter(opened_at__range=(start_of(first), end_of(last))).count()
        found.append(_figure(count, f"{first:%d/%m}", opened_from=first, opened_to=last))
    return _scaled(found)


def _rejections(since: date) -> list[dict[str, Any]]:
    rejected = Case.objects.filter(rejection_code__gt="", opened_at__gte=start_of(since))
    sectors = {entry.model.spec.name: entry.model.spec.sector for entry in registry.PROCESSES.values()}
    top = (
        rejected.values_list("process", "rejection_code")
        .annotate(count=Count("pk"))
        .order_by("-count", "rejection_code")[:8]
    )
    return _scaled(
        [
            _figure(
                count,
                f"{process} · {labels.labelled(labels.REJECTIONS[sectors[process]], code)}",
                process=process,
                rejection=code,
                opened_from=since,
            )
            for process, code, count in top
            if process in sectors
        ]
    )


def _scorecard(since: date) -> list[dict[str, Any]]:
    met, missed = (
        _by(filters.terms(f"distributor-{result}", since), "case__distributor")
        for result in ("met", "missed")
    )
    overdue = _by(Case.objects.filter(filters.situation("they_are_late")), "distributor")
    days = defaultdict(list)
    answers = filters.terms("distributor-answered", since).filter(key="answer", start_date__isnull=False)
    for distributor, start, done in answers.values_list("case__distributor", "start_date", "done_at"):
        assert start and done
        days[distributor].append(max((day_of(done) - start).days, 0))
    return [
        {
            "name": name,
            "percent": _percent(met.get(pk, 0), missed.get(pk, 0)),
            "met": _figure(met.get(pk, 0), distributor=pk, term="distributor-met", since=since),
            "missed": _figure(missed.get(pk, 0), distributor=pk, term="distributor-missed", since=since),
            "median": _figure(
                median(days[pk]) if days[pk] else None,
                distributor=pk,
                term="distributor-answered",
                since=since,
            ),
            "overdue": _figure(overdue.get(pk, 0), distributor=pk, situation="they_are_late"),
        }
        for pk, name in Distributor.objects.filter(pk__in={*met, *missed, *overdue}).values_list("pk", "name")
    ]


def refresh(now: datetime) -> Snapshot:
    since = day_of(now) - PERIOD
    counts = {
        name: _by(Case.objects.filter(filters.situation(name)), "process")
        for name in filters.SITUATIONS
        if name != "closed"
    }
    ours = {result: filters.terms(f"retailer-{result}", since).count() for result in ("met", "missed")}
    figures = {
        "totals": {name: _figure(sum(found.values()), situation=name) for name, found in counts.items()},
        "open": _scaled(
            [
                _figure(count, name, process=name, situation="open")
                for name, count in sorted(counts["open"].items())
            ]
        ),
        "weeks": _weeks(day_of(now)),
        "ours": {
            result: _figure(count, term=f"retailer-{result}", since=since) for result, count in ours.items()
        },
        "percent": _percent(ours["met"], ours["missed"]),
        "rejections": _rejections(since),
        "scorecard": _scorecard(since),
    }
    return Snapshot.objects.update_or_create(pk=1, defaults={"at": now, "figures": figures})[0]


def latest(now: datetime, *, at_most: timedelta | None = None) -> Snapshot:
    snapshot = Snapshot.objects.first()
    return snapshot if snapshot and not (at_most and now - snapshot.at > at_most) else refresh(now)
