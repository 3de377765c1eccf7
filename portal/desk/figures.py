"""The dashboard's figures. Each carries the case list's filter that shows what it counts."""

from collections import Counter, defaultdict
from datetime import date, datetime, timedelta
from statistics import median
from typing import Any, NotRequired, TypedDict

from django.db.models import Count, Exists, QuerySet
from django.utils.http import urlencode

from portal.cases import _foresight, filters, registry
from portal.cases.models import Case, Deadline
from portal.cases.models._derived import ForeseenRejection
from portal.cases.roles import staff
from portal.cnmc import labels
from portal.cnmc.calendar import day_of, end_of, start_of
from portal.desk import _periods
from portal.desk._periods import Period
from portal.desk.models import Snapshot
from portal.supplies.models import Distributor

PERIOD = _periods.USUAL
FRESH = timedelta(minutes=5)
# Kept for programs. The chart's columns follow its period.
WEEKS = 12
_COMMONEST_REJECTIONS = 8
_TOTALS = ("open", "ours", "urgent", "we_are_late", "they_are_late")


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


class _Load(TypedDict):
    """What one person has in hand."""

    # Their id, or "none" for the cases that nobody has.
    who: str
    name: str
    is_active: bool
    # By situation.
    figures: dict[str, _Figure]


def _figure(count: float | None, label: str = "", /, **query: str | int | date) -> _Figure:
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


def _terms(name: str, period: Period) -> QuerySet[Deadline]:
    """Every deadline has a distributor. Saying so lets the database read only an index."""
    return filters.terms(name, period.first, period.last).filter(distributor__isnull=False)


def _percent(met: int, missed: int) -> int | None:
    total = met + missed
    return round(100 * met / total) if total else None


def _opened(period: Period, today: date) -> list[_Figure]:
    """The cases opened in each slice of the period, oldest first."""
    return _scaled(
        [
            _figure(Case.objects.filter(part.opened()).count(), label, **part.opened_query)
            for label, part in period.slices(today)
        ]
    )


def _reason(process: str, code: str) -> str:
    for entry in registry.PROCESSES.values():
        if entry.model.spec.name == process:
            return f"{process} · {labels.labelled(labels.REJECTIONS[entry.model.spec.sector], code)}"
    return f"{process} · {code}"


def _commonest(counts: Counter[tuple[str, str]]) -> list[tuple[str, str, int]]:
    """Each process and code, with its count."""
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return [(process, code, count) for (process, code), count in ranked[:_COMMONEST_REJECTIONS]]


def _rejections(period: Period) -> dict[str, Any]:
    """Those that the checks kept from happening, and those that got through."""
    rejected = Case.objects.filter(filters._rejected_requests(), period.opened())
    through = Counter(rejected.values_list("process", "rejection_code"))
    warned_of = ForeseenRejection.objects.filter(case__isnull=False).values("case")
    as_warned = Case.objects.filter(
        filters._rejected_requests(), period.opened(), Exists(_foresight.ignored()), pk__in=warned_of
    ).count()
    foresights = ForeseenRejection.objects.filter(day__range=(period.first, period.last or date.max))
    heeded = foresights.filter(case=None)
    stopped = Counter(heeded.values_list("process", "code"))
    query = period.opened_query
    return {
        # A request with two faults would have been rejected once.
        "stopped": heeded.values("day", "process", "cups20").distinct().count(),
        "foreseen": _figure(as_warned, rejected="foreseen", **query),
        "unforeseen": _figure(through.total() - as_warned, rejected="unforeseen", **query),
        "stopped_by_reason": _scaled(
            [_figure(count, _reason(process, code)) for process, code, count in _commonest(stopped)]
        ),
        "through_by_reason": _scaled(
            [
                _figure(
                    count, _reason(process, code), process=process, rejection=code, rejected="any", **query
                )
                for process, code, count in _commonest(through)
            ]
        ),
    }


def _by_assignee(situation: str) -> Counter[int | None]:
    return Counter(Case.objects.filter(filters.situation(situation)).values_list("assignee", flat=True))


def _loads() -> list[_Load]:
    """Each person's now, and last those of the cases that nobody has."""
    late = _by_assignee("we_are_late")
    aside = _by_assignee("aside")
    staff_ids = set(staff().values_list("pk", flat=True))
    loads = []
    for pk, name in [*filters._people_with_cases().values_list("pk", "username"), (None, "")]:
        theirs = Case.objects.filter(assignee=pk)
        counts = {
            # Less those that are aside, so that the database reads only an index.
            "ours": theirs.filter(needs_us=True).count() - aside[pk],
            "due_soon": theirs.filter(filters.situation("due_soon")).count(),
            "we_are_late": late[pk],
            "aside": aside[pk],
            "theirs": theirs.filter(filters.situation("theirs")).count(),
        }
        is_active = pk is None or pk in staff_ids
        if is_active or any(counts.values()):
            who = str(pk or "none")
            figures = {key: _figure(count, assignee=who, situation=key) for key, count in counts.items()}
            loads.append(_Load(who=who, name=name, is_active=is_active, figures=figures))
    _scaled([load["figures"]["ours"] for load in loads])
    return loads


def _median_days_to_answer(period: Period) -> dict[int, float]:
    """By distributor."""
    answers = Deadline.objects.filter(
        days_to_answer__isnull=False, due_at__gte=start_of(period.first)
    ).order_by()
    if period.last:
        answers = answers.filter(due_at__lte=end_of(period.last))
    taken: dict[int, list[int]] = defaultdict(list)
    for distributor, days, count in answers.values_list("distributor", "days_to_answer").annotate(
        count=Count("*")
    ):
        taken[distributor] += [days] * count
    return {distributor: median(days) for distributor, days in taken.items()}


def _scorecard(period: Period) -> list[_Score]:
    met = _by(_terms("distributor-met", period), "distributor")
    missed = _by(_terms("distributor-missed", period), "distributor")
    # Counted here, since for a GROUP BY SQLite would go through every case.
    late = Case.objects.filter(filters.situation("they_are_late")).order_by("owed_at")
    overdue = Counter(late.values_list("distributor", flat=True))
    days = _median_days_to_answer(period)
    scored = Distributor.objects.filter(pk__in={*met, *missed, *overdue})
    return [
        _Score(
            name=name,
            percent=_percent(met.get(pk, 0), missed.get(pk, 0)),
            met=_figure(met.get(pk, 0), distributor=pk, term="distributor-met", **period.terms_query),
            missed=_figure(
                missed.get(pk, 0), distributor=pk, term="distributor-missed", **period.terms_query
            ),
            median=_figure(days.get(pk), distributor=pk, term="distributor-answered", **period.terms_query),
            overdue=_figure(overdue.get(pk, 0), distributor=pk, situation="they_are_late"),
        )
        for pk, name in scored.values_list("pk", "name")
    ]


def _of_the_present() -> dict[str, Any]:
    """The figures that no period changes."""
    cases = {name: Case.objects.filter(filters.situation(name)) for name in _TOTALS}
    open_by_process = [
        _figure(count, filters._process_label(process), process=process, situation="open")
        for process, count in sorted(_by(cases["open"], "process").items())
    ]
    return {
        "totals": {name: _figure(found.count(), situation=name) for name, found in cases.items()},
        "open": _scaled(open_by_process),
        "loads": _loads(),
    }


def _of_period(period: Period, today: date) -> dict[str, Any]:
    met = _terms("retailer-met", period).count()
    missed = _terms("retailer-missed", period).count()
    rejections = _rejections(period)
    return {
        "weeks": _opened(period, today),
        "ours": {
            "met": _figure(met, term="retailer-met", **period.terms_query),
            "missed": _figure(missed, term="retailer-missed", **period.terms_query),
        },
        "percent": _percent(met, missed),
        "rejections": rejections.pop("through_by_reason"),
        "foresight": rejections,
        "scorecard": _scorecard(period),
    }


def refresh(now: datetime) -> Snapshot:
    """Work out every figure again, for the usual period, and store them."""
    today = day_of(now)
    figures = _of_the_present() | _of_period(_periods.usual(today), today)
    snapshot, _created = Snapshot.objects.update_or_create(pk=1, defaults={"at": now, "figures": figures})
    return snapshot


def latest(now: datetime, *, at_most: timedelta | None = None) -> Snapshot:
    """The stored figures. They are renewed first if there are none, or they are older than `at_most`."""
    snapshot = Snapshot.objects.first()
    if not snapshot or "loads" not in snapshot.figures:  # release 1.0 had fewer
        return refresh(now)
    is_stale = at_most and now - snapshot.at > at_most
    return refresh(now) if is_stale else snapshot
