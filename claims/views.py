from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse
from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from claims import against_distributor, workbook  # noqa: F401
from portal.cases.flow import ACT, VIEW
from portal.cases.models import Case, Deadline
from portal.cases.registry import Link
from portal.cnmc.calendar import add_months
from portal.desk import jobs
from portal.desk.access import requires
from portal.exchange.models import IncomingFile
from portal.phrases import Problem, phrase
from portal.supplies.rulebook import Rulebook

QUARTERS_OFFERED = 12


def _open_claim(request: HttpRequest, make: Any, about: Case, *arguments: Any) -> HttpResponse:
    try:
        return redirect(make(*arguments, rules=Rulebook.current(), by=request.user))
    except Problem as error:
        messages.error(request, str(error))
        return redirect(about)


@requires(ACT)
@require_POST
def claim_delay(request: HttpRequest, pk: int) -> HttpResponse:
    deadline = get_object_or_404(Deadline, pk=pk)
    return _open_claim(request, against_distributor.for_delay, deadline.case, deadline)


@requires(ACT)
@require_POST
def claim_rejection(request: HttpRequest, pk: int, subtype: str) -> HttpResponse:
    case = get_object_or_404(Case, pk=pk)
    return _open_claim(request, against_distributor.for_rejection, case, case, subtype)


@requires(ACT)
@require_POST
def claim_file(request: HttpRequest, pk: int) -> HttpResponse:
    file = get_object_or_404(IncomingFile, pk=pk)
    if claim := against_distributor.for_file(file, rules=Rulebook.current(), by=request.user):
        return redirect(claim)
    values = {name: value for name, value in against_distributor.file_values(file).items() if value}
    return redirect(f"{reverse('new_request', args=['R1'])}?{urlencode(values)}")


@requires(VIEW)
def quarterly(request: HttpRequest) -> HttpResponse:
    today = Rulebook.current().today
    current = today.replace(month=today.month - (today.month - 1) % 3, day=1)
    starts = [add_months(current, -3 * count) for count in range(QUARTERS_OFFERED)]
    quarters = {start.isoformat(): f"{start.year} T{start.month // 3 + 1}" for start in starts}
    if (start := request.POST.get("start", "")) in quarters:
        return redirect(
            jobs.start(
                "claims_workbook",
                phrase("Claims of %(quarter)s", quarter=quarters[start]),
                request,
                start=start,
            )
        )
    return render(request, "claims/quarterly.html", {"quarters": quarters})


def url_patterns() -> list[Any]:
    return [
        path("claims/delay/<int:pk>/", claim_delay, name="claim_delay"),
        path("claims/rejection/<int:pk>/<slug:subtype>/", claim_rejection, name="claim_rejection"),
        path("claims/file/<int:pk>/", claim_file, name="claim_file"),
        path("claims/quarterly/", quarterly, name="claims_quarterly"),
    ]


def report_links() -> list[Link]:
    return [Link(_("Quarterly claims workbook"), reverse("claims_quarterly"))]
