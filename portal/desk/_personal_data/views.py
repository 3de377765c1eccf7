"""The supervisors' pages: exporting one person's data, and the erasure."""

import tempfile

from django.contrib import messages
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from portal.cases.flow import SUPERVISE
from portal.desk import downloads, jobs
from portal.desk._personal_data import exporting, retention
from portal.desk._personal_data.jobs import ERASURE, PREVIEW
from portal.desk.access import requires, signed_in
from portal.desk.models import Job
from portal.phrases import phrase
from portal.supplies.models import Customer, Setting
from portal.supplies.models._personal_data import Erasure
from portal.supplies.rulebook import Rulebook

_ERASURES_SHOWN = 10


@requires(SUPERVISE)
@require_POST
def export_customer(request: HttpRequest, pk: int) -> FileResponse:
    """At once and not as a job, so that no copy stays on the server."""
    customer = get_object_or_404(Customer, pk=pk)
    file = tempfile.TemporaryFile()  # noqa: SIM115  (the response closes it)
    exporting.export(customer, file, rules=Rulebook.current(), by=signed_in(request))
    return downloads.attachment(exporting.file_name(customer), file)


@requires(SUPERVISE)
def erasure(request: HttpRequest) -> HttpResponse:
    """What erasure does and has done. A POST starts its preview."""
    rules = Rulebook.current()
    years = rules[retention.RETENTION_YEARS]
    if years and request.method == "POST":
        return redirect(jobs.start(PREVIEW, phrase("Preview of the erasure of personal data"), request))
    context = {
        "years": years,
        "cutoff": retention.cutoff(rules) if years else None,
        "is_short": years < retention.YEARS_OF_CONSENT,
        "setting": Setting.objects.filter(key=retention.RETENTION_YEARS.key).first(),
        "erasures": Erasure.objects.select_related("user").order_by("-pk")[:_ERASURES_SHOWN],
    }
    return render(request, "desk/erasure.html", context)


@requires(SUPERVISE)
@require_POST
def confirm_erasure(request: HttpRequest, pk: int) -> HttpResponse:
    """Erase those whom this preview listed, if they are still due."""
    preview = get_object_or_404(Job, pk=pk)
    if preview.kind != PREVIEW or "due" not in preview.arguments:
        messages.warning(request, _("That preview is no longer valid. Make another."))
        return redirect("erasure")
    if "understood" not in request.POST:
        messages.warning(request, _("Tick the box to confirm. Nothing was erased."))
        return redirect(preview)
    return redirect(
        jobs.start(ERASURE, phrase("Erasure of personal data"), request, due=preview.arguments["due"])
    )
