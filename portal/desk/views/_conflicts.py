"""The conflicts of the contract record, by kind, and settling one, some or all of a kind."""

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.translation import gettext as _

from portal.cases import _holders
from portal.cases.flow import ACT, VIEW
from portal.contracts import editing
from portal.contracts.models import Conflict
from portal.desk import _noting, _record_display, jobs
from portal.desk.access import require, requires, signed_in, way_back
from portal.desk.views.lists import page_of
from portal.phrases import Problem, phrase
from portal.supplies.rulebook import Rulebook
from portal.text import number

_LONGEST_REASON = 1000


@requires(VIEW)
def conflicts(request: HttpRequest) -> HttpResponse:
    groups = _record_display.conflict_groups()
    group = next((each for each in groups if each.kind == request.GET.get("kind")), None)
    if request.method == "POST":
        require(request, ACT)
    if not group:
        return render(request, "desk/conflicts.html", {"groups": groups})
    of_kind = Conflict.objects.filter(kind=group.kind).order_by("pk")
    if supply_id := number(request.GET.get("supply")):
        of_kind = of_kind.filter(supply=supply_id)
    error = ""
    if request.method == "POST":
        try:
            return _settle(request, of_kind, kind=group.kind)
        except Problem as problem:
            error = str(problem)
    page = page_of(of_kind.select_related("supply__customer", "holding__user", "rival__user"), request)
    if supply_id:
        _noting.viewed(request, "conflicts", _holders.ever_of([supply_id]))
    example = next(iter(page), None)
    context = {
        "group": group,
        "page": page,
        "rows": _record_display.conflict_rows(page),
        "is_one": bool(supply_id),
        "ticked": [number(value) for value in request.POST.getlist("conflict")],
        "keeping_needs_supervisor": example and editing.needs_supervisor(example, take_rival=False),
        "taking_needs_supervisor": example and editing.needs_supervisor(example, take_rival=True),
        "error": error,
    }
    return render(request, "desk/conflict_kind.html", context)


def _settle(request: HttpRequest, of_kind: QuerySet[Conflict], *, kind: str) -> HttpResponse:
    """Settling all takes those that the page had counted, and none that has come since."""
    decision = request.POST.get("decision")
    if decision not in ("keep", "take"):
        raise Problem(phrase("Choose which value is right."))
    take_rival = decision == "take"
    reason = request.POST.get("reason", "").replace("\0", "")[:_LONGEST_REASON]
    user = signed_in(request)
    if last_id := number(request.POST.get("all_up_to")):
        if example := of_kind.first():
            editing.check_settlement(example, take_rival=take_rival, reason=reason, by=user)
        title = phrase("Settling conflicts")
        job = jobs.start(
            "settle", title, request, kind=kind, last_id=last_id, take_rival=take_rival, reason=reason
        )
        return redirect(job)
    ticked = [number(value) for value in request.POST.getlist("conflict")]
    if not ticked:
        raise Problem(phrase("Tick the conflicts that you want to settle."))
    chosen = list(of_kind.filter(pk__in=ticked).values_list("pk", flat=True))
    count = editing.settle_conflicts(
        chosen, take_rival=take_rival, reason=reason, rules=Rulebook.current(), by=user
    )
    messages.success(request, _("Conflicts settled: %(count)s.") % {"count": count})
    if count < len(ticked):
        messages.warning(request, _("Some had changed or ended meanwhile, and were left alone."))
    return redirect(way_back(request, f"{reverse('conflicts')}?{urlencode({'kind': kind})}"))
