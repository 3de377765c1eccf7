"""Today and the case list."""

import tempfile
from typing import Any
from urllib.parse import urlencode

import django_tables2 as tables
from django.contrib import messages
from django.core.paginator import InvalidPage
from django.db.models import Prefetch, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal.cases.flow import ACT, VIEW
from portal.cases.models import Case, Deadline, Message
from portal.desk import downloads, exports, jobs
from portal.desk.access import number, requires, staff, way_back
from portal.desk.filters import CaseFilter
from portal.desk.navigation import tally
from portal.desk.views.actions import buttons
from portal.phrases import phrase
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook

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


def with_people(cases: QuerySet) -> QuerySet:
    return cases.select_related("supply__customer", "distributor", "assignee")


def page_of(rows: Any, request: HttpRequest, size: int = ROWS) -> Any:
    """A page that does not count the rows after it."""
    paginator = tables.LazyPaginator(rows, size)
    try:
        return paginator.page(min(number(request.GET.get("page")), 100_000) or 1)
    except InvalidPage:
        return paginator.page(1)


def _rows(cases: Any, request: HttpRequest, rules: Rulebook) -> list[dict[str, Any]]:
    steps = [(case, case.upcoming(rules)) for case in cases]
    return [
        {"case": case, "next": step, "button": buttons(case, request.user, only=step.action).get(step.action)}
        for case, step in steps
    ]


def _bulk_context() -> dict[str, Any]:
    return {
        "bulk_actions": {key: text for key, text in BULK_ACTIONS.items() if key != "assign"},
        "team": staff(),
    }


@requires(VIEW)
def today(request: HttpRequest) -> HttpResponse:
    rules, tab = Rulebook.current(), request.GET.get("show", "")
    scopes = {
        "all": Case.objects.all(),
        "mine": Case.objects.filter(assignee=request.user.pk),
        "unassigned": Case.objects.filter(assignee=None),
    }
    tab = tab if tab in scopes else "all"
    cases = with_people(scopes[tab])
    ours = cases.filter(needs_us=True, urgent=False).order_by("due_at", "pk")
    page = page_of(ours.filter(due_at__isnull=False), request)
    # A home without power is everyone's business, whoever has the case.
    clocks = Prefetch("deadlines", Deadline.objects.filter(hourly=True), "clocks")
    urgent = (
        with_people(Case.objects.filter(urgent=True)).prefetch_related(clocks).order_by("-needs_us", "pk")
    )
    running = Prefetch("deadlines", Deadline.objects.filter(party="distributor", outcome="open"), "owed")
    owed = (
        cases.filter(owed_at__isnull=False, urgent=False).prefetch_related(running).order_by("owed_at", "pk")
    )
    context = {
        "tab": tab,
        "tabs": [(key, label, tally(scopes[key].filter(needs_us=True))) for key, label in TABS.items()],
        "urgent": _rows(urgent[:OWED_ROWS], request, rules),
        "urgent_count": tally(urgent),
        "page": page,
        "rows": _rows(page, request, rules),
        "undated": _rows(ours.filter(due_at=None)[:OWED_ROWS], request, rules),
        "undated_count": tally(ours.filter(due_at=None)),
        "owed": owed[:OWED_ROWS],
        "overdue_count": tally(Case.objects.filter(owed_at__lt=rules.now)),
        "to_upload": tally(
            Message.objects.filter(waiting=True, distributor__channel=Distributor.Channel.MANUAL)
        ),
        "is_new": not SupplyPoint.objects.exists(),
    }
    return render(request, "desk/today.html", context | _bulk_context())


def _cell(name: str, title: Any, **options: Any) -> tables.TemplateColumn:
    return tables.TemplateColumn(
        template_name=f"desk/cells/{name}.html", verbose_name=title, **{"orderable": False, **options}
    )


class CaseTable(tables.Table):
    choose = _cell("choose", "")
    case = _cell("case", _("Case"))
    customer = _cell("customer", _("Customer"))
    state = _cell("state", _("State"))
    due = _cell("due", _("Deadline"))
    distributor = tables.Column(verbose_name=_("Distributor"), orderable=False)
    opened_at = tables.DateColumn(verbose_name=_("Opened"))

    class Meta:
        template_name = "desk/parts/table.html"


@requires(VIEW)
def case_list(request: HttpRequest) -> HttpResponse:
    chosen = CaseFilter(request.GET)
    cases, order = chosen.cases, request.GET.get("sort", "")
    if order == "due":
        cases = cases.filter(due_at__isnull=False).order_by("due_at")
    elif order == "oldest":
        cases = cases.order_by("opened_at", "pk")
    page = page_of(with_people(cases), request)
    table = CaseTable(
        list(page),
        request=request,
        orderable=False,
        exclude=() if request.user.has_perm(ACT) else ("choose",),
    )
    context = {"filter": chosen, "page": page, "table": table, "count": tally(cases), "sort": order}
    return render(request, "desk/cases.html", context | _bulk_context())


@requires(VIEW)
@require_POST
def export(request: HttpRequest) -> HttpResponseBase:
    kind, query = request.POST.get("format", ""), request.GET.dict()
    if kind not in ("xlsx", "csv", "zip"):
        raise Http404
    cases = CaseFilter(query).cases
    if cases[EXPORTED_AT_ONCE:].exists():
        return redirect(jobs.start("export", phrase("Export of cases"), request, query=query, format=kind))
    file = tempfile.TemporaryFile()  # noqa: SIM115  (the response closes it)
    exports.write(cases, kind, file)
    return downloads.attachment(f"casos.{kind}", file)


@requires(ACT)
@require_POST
def bulk_action(request: HttpRequest) -> HttpResponse:
    action, _colon, user = request.POST.get("action", "").partition(":")
    chosen = [[number(part) for part in value.partition(":")[::2]] for value in request.POST.getlist("case")]
    if action not in BULK_ACTIONS or not chosen:
        messages.warning(request, gettext("Tick some cases and choose what to do with them."))
        return redirect(way_back(request, reverse("cases")))
    assignee = staff().filter(pk=number(user)).values_list("pk", flat=True).first()
    job = jobs.start("bulk", BULK_ACTIONS[action], request, action=action, cases=chosen, user=assignee)
    return redirect(f"{job.get_absolute_url()}?{urlencode({'next': way_back(request, reverse('cases'))})}")
