"""Today and the case list."""

import tempfile
from collections.abc import Iterable
from typing import Any, TypedDict
from urllib.parse import urlencode

import django_tables2 as tables
from django.contrib import messages
from django.contrib.auth.models import User
from django.core.paginator import InvalidPage, Page
from django.db.models import Prefetch, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal.cases import _holders, _profiles, _reminders, registry
from portal.cases.filters import CaseFilter, _on_today, situation
from portal.cases.flow import ACT, SUPERVISE, VIEW, Next
from portal.cases.models import Case, Deadline, Message
from portal.cases.roles import staff
from portal.desk import (
    _first_steps,
    _noting,
    _record_display,
    _sorting,
    _unfinished,
    downloads,
    exports,
    jobs,
)
from portal.desk._models import UnfinishedRequest
from portal.desk.access import requires, signed_in, way_back
from portal.desk.navigation import tally
from portal.desk.views import _saved_views, _working
from portal.desk.views.actions import Button, _correction_button, buttons
from portal.phrases import phrase, say
from portal.supplies.models import Distributor
from portal.supplies.rulebook import Rulebook
from portal.text import Label, number

ROWS = 25
OWED_ROWS = 10
EXPORTED_AT_ONCE = 500
TABS = {"all": _("All"), "mine": _("Mine"), "unassigned": _("Unassigned")}
BULK_ACTIONS = {
    "assign": phrase("Assign"),
    "submit": phrase("Send the drafts"),
    "acknowledge": phrase("Mark as reviewed"),
    "discard": phrase("Discard the drafts"),
}
_LAST_PAGE = 100_000
_TODAYS_FILTERS = ("process", "topic", "distributor", "assignee", "due_to")
_MOST_UNFINISHED = 50


class _Row(TypedDict):
    """A case on Today, with what comes next and the button that does it."""

    case: Case
    next: Next
    button: Button | None
    # They take the button's place.
    answers: list[registry.Link]
    # What a colleague has already learnt, tried or put off.
    remarks: list[str]


def with_people(cases: QuerySet) -> QuerySet:
    """With the customer, distributor and assignee that a row shows, in the same query."""
    return cases.select_related("supply", "contract_holder", "distributor", "assignee")


def page_of(rows: Iterable[object], request: HttpRequest, size: int = ROWS) -> Page:
    """A page that does not count the rows after it."""
    paginator = tables.LazyPaginator(rows, size)
    asked = number(request.GET.get("page")) or 1
    try:
        return paginator.page(min(asked, _LAST_PAGE))
    except InvalidPage:
        return paginator.page(1)


def _rows(cases: Iterable[Case], user: User, rules: Rulebook) -> list[_Row]:
    rows = []
    for case in cases:
        step = case.upcoming(rules)
        # Nothing is marked as reviewed from a list, unread.
        own = None if step.action == "acknowledge" else buttons(case, user, only=step.action).get(step.action)
        button = _correction_button(case, user, step) or own
        answers = registry._quick_answers(case, step) if button else []
        remarks = [_profiles.of(case).remark(), say(case._failed_call), _reminders.standing(case, rules.now)]
        rows.append(
            _Row(
                case=case,
                next=step,
                button=button,
                answers=answers,
                remarks=[text for text in remarks if text],
            )
        )
    return rows


def _bulk_context() -> dict[str, Any]:
    return {
        "bulk_actions": {key: text for key, text in BULK_ACTIONS.items() if key != "assign"},
        "pages_for_many": registry._pages_for_many(),
        "team": staff(),
    }


def _urgent_cases() -> QuerySet[Case]:
    """A home without power is everyone's business, whoever has the case."""
    clocks = Prefetch("deadlines", Deadline.objects.filter(hourly=True), "clocks")
    urgent = with_people(Case.objects.filter(urgent=True))
    return urgent.prefetch_related(clocks).order_by("-needs_us", "pk")


def _owed_to_us(cases: QuerySet[Case]) -> QuerySet[Case]:
    """Those that wait for the distributor, with its running terms."""
    running = Prefetch("deadlines", Deadline.objects.filter(party="distributor", outcome="open"), "owed")
    waiting = cases.filter(owed_at__isnull=False, urgent=False)
    return waiting.prefetch_related(running).order_by("owed_at", "pk")


@requires(VIEW)
def today(request: HttpRequest) -> HttpResponse:
    """The home page: what needs us, most urgent first."""
    rules = Rulebook.current()
    user = signed_in(request)
    scopes = {
        "all": Case.objects.all(),
        "mine": Case.objects.filter(assignee=user.pk),
        "unassigned": Case.objects.filter(assignee=None),
    }
    tab = request.GET.get("show", "")
    if tab not in scopes:
        tab = "all"
    chosen = _todays_filter(request)
    cases = with_people(scopes[tab] & chosen.cases if chosen else scopes[tab])
    urgent = _urgent_cases()
    to_upload = Message.objects.filter(waiting=True, distributor__channel=Distributor.Channel.MANUAL)
    conflict_groups = _record_display.conflict_groups()
    on_today = _on_today(rules.now)
    context = {
        "tab": tab,
        "tabs": [(key, label, tally(scopes[key].filter(on_today))) for key, label in TABS.items()],
        "filter": chosen,
        "urgent": _rows(urgent[:OWED_ROWS], user, rules),
        "urgent_count": tally(urgent),
        **_work(request, cases.filter(on_today, urgent=False), rules),
        "aside_count": tally(Case.objects.filter(situation("aside"))),
        "unfinished": _unfinished.rows(UnfinishedRequest.objects.all()[:_MOST_UNFINISHED]),
        "owed": _owed_to_us(cases)[:OWED_ROWS],
        "overdue_count": tally(Case.objects.filter(owed_at__lt=rules.now)),
        "to_upload": tally(to_upload),
        "conflict_groups": conflict_groups,
        "conflict_count": sum(group.count for group in conflict_groups),
        "first_steps": _first_steps.steps() if user.has_perm(ACT) else [],
    }
    context |= _bulk_context() | _saved_views.context(request, "today")
    response = render(request, "desk/today.html", context)
    if _working.PASSED in request.COOKIES:
        response.delete_cookie(_working.PASSED, samesite="Lax")
    return response


def _todays_filter(request: HttpRequest) -> CaseFilter | None:
    """None until the clerk asks for it, since its form is slow to draw."""
    given = {name: request.GET[name] for name in _TODAYS_FILTERS if request.GET.get(name)}
    return CaseFilter(given) if given or "filtering" in request.GET else None


def _work(request: HttpRequest, ours: QuerySet[Case], rules: Rulebook) -> dict[str, Any]:
    """A page of those with a deadline, and the first of the rest. In any other order they are one list."""
    sorting = _sorting.Sorting(_sorting.TODAY, request.GET.get("sort", ""))
    ours = ours.order_by("due_at", "pk")
    undated = ours.none()
    if request.GET.get("undated"):
        ours = ours.filter(due_at=None)
    elif not sorting.chosen:
        undated = ours.filter(due_at=None)
        ours = ours.filter(due_at__isnull=False)
    page = page_of(sorting.apply(ours), request)
    user = signed_in(request)
    return {
        "sorting": sorting,
        "page": page,
        "rows": _rows(page, user, rules),
        "undated": _rows(undated[:OWED_ROWS], user, rules),
        "undated_count": tally(undated),
    }


@requires(SUPERVISE)
@require_POST
def _hide_first_steps(request: HttpRequest) -> HttpResponse:
    _first_steps.hide()
    return redirect("today")


def _cell(name: str, title: Label) -> tables.TemplateColumn:
    return tables.TemplateColumn(template_name=f"desk/cells/{name}.html", verbose_name=title, orderable=False)


class CaseTable(tables.Table):
    """One page of the case list."""

    choose = _cell("choose", "")
    case = _cell("case", _("Case"))
    customer = _cell("customer", _("Customer"))
    state = _cell("state", _("State"))
    due = _cell("due", _("Deadline"))
    distributor = tables.Column(verbose_name=_("Distributor"), orderable=False)
    person = tables.Column(verbose_name=_("Assigned to"), accessor="assignee", orderable=False)
    opened_at = tables.DateColumn(verbose_name=_("Opened"))

    class Meta:
        template_name = "desk/parts/table.html"


@requires(VIEW)
def case_list(request: HttpRequest) -> HttpResponse:
    chosen = CaseFilter(request.GET)
    cases = chosen.cases
    order = request.GET.get("sort", "")
    if order == "due":
        cases = cases.filter(due_at__isnull=False).order_by("due_at")
    elif order == "oldest":
        cases = cases.order_by("opened_at", "pk")
    sorting = _sorting.Sorting(_sorting.CASES, order)
    page = page_of(with_people(sorting.apply(cases)), request)
    if request.GET.get("q"):
        _noting.viewed(request, "search", map(_holders.of_case, page))
    # Given the request, the table would run every context processor again for each cell.
    table = CaseTable(
        list(page),
        orderable=False,
        exclude=() if request.user.has_perm(ACT) else ("choose",),
    )
    context = {"filter": chosen, "page": page, "table": table, "count": tally(cases), "sort": order}
    context |= {"sorting": sorting, **_bulk_context(), **_saved_views.context(request, "cases")}
    return render(request, "desk/cases.html", context)


@requires(VIEW)
@require_POST
def export(request: HttpRequest) -> HttpResponseBase:
    """The filtered list as a file: at once if it is short, and otherwise as a job."""
    kind = request.POST.get("format", "")
    query = request.GET.dict()
    if kind not in ("xlsx", "csv", "zip"):
        raise Http404
    cases = CaseFilter(query).cases
    is_long = cases[EXPORTED_AT_ONCE:].exists()
    if is_long:
        return redirect(jobs.start("export", phrase("Export of cases"), request, query=query, format=kind))
    file = tempfile.TemporaryFile()  # noqa: SIM115  (the response closes it)
    exports.write(cases, kind, file)
    _noting.exported(request, "cases", exports._customers_in(cases, kind))
    return downloads.attachment(f"casos.{kind}", file)


def _ticked(value: str) -> list[int]:
    """A tick box holds a case's id and the version that the clerk saw, as ID:VERSION."""
    pk, _colon, version = value.partition(":")
    return [number(pk), number(version)]


@requires(ACT)
@require_POST
def bulk_action(request: HttpRequest) -> HttpResponse:
    """Start a job that does one thing to every ticked case, or take them to the page that does."""
    action, _colon, argument = request.POST.get("action", "").partition(":")
    chosen = [_ticked(value) for value in request.POST.getlist("case")]
    back = way_back(request, reverse("cases"))
    pages = [link.url for link in registry._pages_for_many()]
    if action == "page" and argument in pages and chosen:
        query = urlencode({"case": [pk for pk, _version in chosen], "next": back}, doseq=True)
        return redirect(f"{argument}?{query}")
    if action not in BULK_ACTIONS or not chosen:
        messages.warning(request, gettext("Tick some cases and choose what to do with them."))
        return redirect(back)
    assignee = staff().filter(pk=number(argument)).values_list("pk", flat=True).first()
    job = jobs.start("bulk", BULK_ACTIONS[action], request, action=action, cases=chosen, user=assignee)
    return redirect(f"{job.get_absolute_url()}?{urlencode({'next': back})}")
