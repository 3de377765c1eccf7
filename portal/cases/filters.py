"""The case list's filters. They live in the URL, so any list can be linked to or exported."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Any

import django_filters as filters
from django import forms
from django.contrib.auth.models import User
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal.cases import _foresight, _profiles, registry
from portal.cases._search import finding
from portal.cases.models import Case, Deadline
from portal.cases.roles import _people, staff
from portal.cnmc.calendar import day_of, end_of, start_of
from portal.cnmc.fields import DateField
from portal.supplies.models import Distributor
from portal.text import Label, number

SITUATIONS = {
    "open": _("Open"),
    "ours": _("Needs us"),
    "urgent": _("Urgent"),
    "due_soon": _("Our term ends within two days"),
    "we_are_late": _("We are late"),
    "aside": _("Put aside for later"),
    "theirs": _("The distributor owes us"),
    "they_are_late": _("The distributor is late"),
    "closed": _("Closed"),
}
TERMS = {
    "retailer-met": _("We met a term"),
    "retailer-missed": _("We missed a term"),
    "distributor-met": _("The distributor met a term"),
    "distributor-missed": _("The distributor missed a term"),
    "distributor-answered": _("The distributor answered"),
}
_FORESIGHT = {
    "any": _("Rejected by the distributor"),
    "foreseen": _("Rejected as the portal had warned"),
    "unforeseen": _("Rejected with no warning"),
}
_SOON = timedelta(days=2)
# The ends of a range of days that the user leaves open.
_EARLIEST_DAY = date(1950, 1, 1)
_LATEST_DAY = date(2199, 1, 1)

_Choices = Sequence[tuple[object, Label]]


def _on_today(now: datetime) -> Q:
    """The cases that need us, less those that a clerk has put aside."""
    return Q(needs_us=True) & (Q(aside_until=None) | Q(aside_until__lte=now))


def _rejected_requests() -> Q:
    """Those that we filed here, and that the distributor rejected."""
    filed = {key: entry.model for key, entry in registry.PROCESSES.items() if entry.request_form}
    rejected = Q(rejection_code__gt="", kind__in=filed, filed_elsewhere=False)
    for key, model in filed.items():
        if harmless := _profiles.for_model(model).no_failure():
            rejected &= ~(Q(kind=key) & harmless)
    return rejected


def situation(name: str) -> Q:
    """The cases that are now in one of `SITUATIONS`."""
    now = timezone.now()
    return {
        "open": Q(is_open=True),
        "ours": _on_today(now),
        "urgent": Q(urgent=True),
        "due_soon": Q(needs_us=True, due_at__range=(now, end_of(day_of(now) + _SOON))),
        "aside": Q(aside_until__gt=now),
        "theirs": Q(owed_at__isnull=False),
        "we_are_late": Q(due_at__lt=now),
        "they_are_late": Q(owed_at__lt=now),
        "closed": Q(is_open=False),
    }[name]


def terms(name: str, since: date | None, until: date | None = None) -> QuerySet[Deadline]:
    """The deadlines that one of `TERMS` counts.

    A term that ended in silence is neither met nor missed: silence is a lawful answer.
    """
    party, _dash, result = name.partition("-")
    missed_by_silence = {
        key for entry in registry.PROCESSES.values() for key in entry.model.spec.missed_by_silence
    }
    outcomes = {
        "met": Q(outcome="met"),
        "missed": Q(outcome="late")
        | Q(outcome="open", due_at__lt=timezone.now())
        | Q(outcome="expired", key__in=missed_by_silence),
        "answered": Q(outcome__in=["met", "late"]),
    }
    found = Deadline.objects.filter(outcomes[result], party=party).order_by()
    if until:
        found = found.filter(due_at__lte=end_of(until))
    return found.filter(due_at__gte=start_of(since)) if since else found


class DayFilter(filters.DateFilter):
    """Reads a day as the portal's forms do."""

    field_class = DateField


def _choice(
    label: Label, choices: _Choices | Callable[[], _Choices], *, method: str | None = None
) -> filters.ChoiceFilter:
    return filters.ChoiceFilter(label=label, choices=choices, empty_label="—", method=method)


def _process_label(name: str) -> str:
    """Its code, with the title of each kind of case that goes by it."""
    specs = [entry.model.spec for entry in registry.PROCESSES.values()]
    titles = " / ".join(dict.fromkeys(str(spec.title) for spec in specs if spec.name == name))
    return f"{name} · {titles}" if titles else name


def _processes() -> _Choices:
    names = {entry.model.spec.name for entry in registry.PROCESSES.values()}
    return [(name, _process_label(name)) for name in sorted(names)]


def _states() -> _Choices:
    labels = registry.state_labels()
    return sorted(labels.items(), key=lambda choice: str(choice[1]))


def _topics() -> _Choices:
    """Grouped by kind of case, since one code means different things in each."""
    groups: list[Any] = []
    for key, entry in registry.PROCESSES.items():
        spec = entry.model.spec
        topics = _profiles.for_model(entry.model).topics()
        if topics:
            choices = [(f"{key}:{code}", label) for code, label in topics.items()]
            groups.append((f"{spec.name} · {spec.title}", choices))
    return groups


def _people_with_cases() -> QuerySet[User]:
    """The staff, and anyone who has left it and still has cases."""
    has_cases = Exists(Case.objects.filter(assignee=OuterRef("pk"), assignee__isnull=False))
    return _people().filter(Q(pk__in=staff().values("pk")) | has_cases).order_by("username")


def _assignees() -> _Choices:
    return [("none", _("Unassigned")), *_people_with_cases().values_list("pk", "username")]


class CaseFilter(filters.FilterSet):
    """Reads a query string. `cases` are those that it selects."""

    q = filters.CharFilter(label=_("Search"), method="by_text", max_length=120)
    process = _choice(_("Process"), _processes)
    topic = _choice(_("Motive or subtype"), _topics, method="by_topic")
    state = _choice(_("State"), _states)
    situation = _choice(_("Situation"), list(SITUATIONS.items()), method="by_situation")
    distributor = filters.ModelChoiceFilter(
        label=_("Distributor"), queryset=Distributor.objects.all(), empty_label="—"
    )
    assignee = _choice(_("Assigned to"), _assignees, method="by_assignee")
    due_from = DayFilter(label=_("Due from"), method="as_given")
    due_to = DayFilter(label=_("Due by"), method="as_given")
    rejection = filters.CharFilter(label=_("Rejection code"), method="by_rejection", max_length=8)
    rejected = _choice(_("Rejections"), list(_FORESIGHT.items()), method="by_foresight")
    opened_from = DayFilter(label=_("Opened from"), method="by_opening")
    opened_to = DayFilter(label=_("Opened by"), method="by_opening")
    term = _choice(_("Terms"), list(TERMS.items()), method="by_term")
    since = DayFilter(method="as_given", widget=forms.HiddenInput)
    until = DayFilter(method="as_given", widget=forms.HiddenInput)
    # The cases of one import.
    job = filters.CharFilter(method="by_job", widget=forms.HiddenInput)

    def __init__(self, data: Mapping[str, object]) -> None:
        super().__init__(data, Case.objects.all())

    def filter_queryset(self, queryset: QuerySet) -> QuerySet:
        """A range of due days matches our deadline or the distributor's."""
        first = self.form.cleaned_data.get("due_from")
        last = self.form.cleaned_data.get("due_to")
        if first or last:
            span = (start_of(first or _EARLIEST_DAY), end_of(last or _LATEST_DAY))
            queryset = queryset.filter(Q(due_at__range=span) | Q(owed_at__range=span))
        return super().filter_queryset(queryset)

    def as_given(self, cases: QuerySet, name: str, value: object) -> QuerySet:
        """For values that only mean something together with another."""
        return cases

    def by_text(self, cases: QuerySet, name: str, value: str) -> QuerySet:
        return cases.filter(finding.cases(value))

    def by_topic(self, cases: QuerySet, name: str, value: str) -> QuerySet:
        kind, _colon, code = value.partition(":")
        return cases.filter(kind=kind, topic=code, topic__gt="")

    def by_foresight(self, cases: QuerySet, name: str, value: str) -> QuerySet:
        was_foreseen = Exists(_foresight.ignored())
        chosen = {"any": Q(), "foreseen": Q(was_foreseen), "unforeseen": ~Q(was_foreseen)}
        return cases.filter(_rejected_requests(), chosen[value])

    def by_situation(self, cases: QuerySet, name: str, value: str) -> QuerySet:
        return cases.filter(situation(value))

    def by_assignee(self, cases: QuerySet, name: str, value: str) -> QuerySet:
        return cases.filter(assignee=None if value == "none" else value)

    def by_job(self, cases: QuerySet, name: str, value: str) -> QuerySet:
        return cases.filter(jobs=number(value))

    def by_rejection(self, cases: QuerySet, name: str, value: str) -> QuerySet:
        return cases.filter(rejection_code=value.upper().zfill(2), rejection_code__gt="")

    def by_opening(self, cases: QuerySet, name: str, value: date) -> QuerySet:
        if name == "opened_from":
            return cases.filter(opened_at__gte=start_of(value))
        return cases.filter(opened_at__lte=end_of(value))

    def by_term(self, cases: QuerySet, name: str, value: str) -> QuerySet:
        counted = terms(value, self.form.cleaned_data.get("since"), self.form.cleaned_data.get("until"))
        return cases.filter(Exists(counted.filter(case=OuterRef("pk"))))

    @property
    def cases(self) -> QuerySet:
        """A filter that cannot be read matches nothing, so that a slip never exports everything."""
        if not self.is_valid():
            return Case.objects.none()
        return self.qs.order_by("-opened_at", "-pk")
