"""The claims' own pages: the one-click claims, and the quarterly workbook."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import URLPattern, path, reverse
from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from claims import against_distributor, workbook
from portal.cases.flow import ACT, VIEW
from portal.cases.models import Case, Deadline
from portal.cases.registry import Link
from portal.desk import jobs
from portal.desk.access import requires, signed_in
from portal.exchange.models import IncomingFile
from portal.phrases import Problem, phrase
from portal.supplies.rulebook import Rulebook

QUARTERS_OFFERED = 12


def _back_to(case: Case, request: HttpRequest, error: Problem) -> HttpResponse:
    messages.error(request, str(error))
    return redirect(case)


@requires(ACT)
@require_POST
def claim_delay(request: HttpRequest, pk: int) -> HttpResponse:
    """Open the claim for a deadline that the distributor missed."""
    deadline = get_object_or_404(Deadline, pk=pk)
    if deadline.case.erased_at:
        return redirect(deadline.case)
    try:
        claim = against_distributor.for_delay(deadline, rules=Rulebook.current(), by=signed_in(request))
    except Problem as error:
        return _back_to(deadline.case, request, error)
    return redirect(claim)


@requires(ACT)
@require_POST
def claim_rejection(request: HttpRequest, pk: int, subtype: str) -> HttpResponse:
    """Open a claim about a case that the distributor rejected."""
    case = get_object_or_404(Case, pk=pk)
    if case.erased_at:
        return redirect(case)
    try:
        claim = against_distributor.for_rejection(
            case, subtype, rules=Rulebook.current(), by=signed_in(request)
        )
    except Problem as error:
        return _back_to(case, request, error)
    return redirect(claim)


@requires(ACT)
@require_POST
def claim_file(request: HttpRequest, pk: int) -> HttpResponse:
    """Open the claim for a faulty file, or its form if the file does not say whom to claim against."""
    file = get_object_or_404(IncomingFile.objects.defer("content"), pk=pk)
    claim = against_distributor.for_file(file, rules=Rulebook.current(), by=signed_in(request))
    if claim:
        return redirect(claim)
    form_url = reverse("new_request", args=["R1"])
    query = urlencode(against_distributor.known_file_values(file=file))
    return redirect(f"{form_url}?{query}")


@requires(VIEW)
def quarterly(request: HttpRequest) -> HttpResponse:
    """Choose a quarter, and start the job that writes its workbook."""
    offered = workbook.recent_quarters(today=Rulebook.current().today, count=QUARTERS_OFFERED)
    quarters = {day.isoformat(): name for day, name in offered.items()}
    start = request.POST.get("start", "")
    if start in quarters:
        title = phrase("Claims of %(quarter)s", quarter=quarters[start])
        return redirect(jobs.start("claims_workbook", title, request, start=start))
    return render(request, "claims/quarterly.html", {"quarters": quarters})


def url_patterns() -> list[URLPattern]:
    return [
        path("claims/delay/<int:pk>/", claim_delay, name="claim_delay"),
        path("claims/rejection/<int:pk>/<slug:subtype>/", claim_rejection, name="claim_rejection"),
        path("claims/file/<int:pk>/", claim_file, name="claim_file"),
        path("claims/quarterly/", quarterly, name="claims_quarterly"),
    ]


def report_links() -> list[Link]:
    return [Link(_("Quarterly claims workbook"), reverse("claims_quarterly"))]
