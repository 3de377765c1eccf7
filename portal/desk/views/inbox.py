"""What came in, and the tray of files that could not be used."""

from django.contrib import messages
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from portal import limits
from portal.cases import registry
from portal.cases.flow import ACT, VIEW
from portal.cases.models import Message
from portal.desk import downloads, jobs
from portal.desk.access import requires, way_back
from portal.desk.views import records
from portal.desk.views.lists import page_of
from portal.exchange import tasks
from portal.exchange.archives import too_large
from portal.exchange.intake import Intake
from portal.exchange.models import IncomingFile
from portal.phrases import phrase
from portal.supplies.rulebook import Rulebook

Status = IncomingFile.Status
UNUSED = (Status.REFUSED, Status.DISMISSED)


@requires(VIEW)
def inbox(request: HttpRequest) -> HttpResponse:
    tab, files = (
        request.GET.get("show"),
        IncomingFile.objects.defer("content").select_related("distributor").order_by("-pk"),
    )
    lists = {
        "tray": files.filter(status=Status.REFUSED),
        "all": files,
        "other": Message.objects.filter(case=None).defer("content").order_by("-pk"),
    }
    tab = tab if tab in lists else "tray"
    return render(
        request,
        "desk/inbox.html",
        {"tab": tab, "page": page_of(lists[tab], request), "has_sftp": bool(tasks.over_sftp())},
    )


@requires(ACT)
@require_POST
def upload(request: HttpRequest) -> HttpResponse:
    intake, stored = Intake(Rulebook.current(), source=IncomingFile.Source.UPLOAD), []
    for file in request.FILES.getlist("files"):
        row = intake.row(
            file.name or "", too_large() if (file.size or 0) > limits.FILE_BYTES else file.read()
        )
        row.save()
        stored.append(row.pk)
    if not stored:
        messages.warning(request, _("Choose the files first."))
        return redirect("inbox")
    return redirect(jobs.start("intake", phrase("Upload of messages"), request, files=stored))


@requires(ACT)
@require_POST
def poll(request: HttpRequest) -> HttpResponse:
    for distributor in tasks.over_sftp():
        tasks.enqueue(tasks.exchange_with, distributor.pk, True)
    messages.success(request, _("The worker will do it in a moment."))
    return redirect(way_back(request, reverse("inbox")))


@requires(VIEW)
def file_page(request: HttpRequest, pk: int) -> HttpResponse:
    file = get_object_or_404(IncomingFile, pk=pk)
    content = bytes(file.content or b"")
    context = {
        "file": file,
        "records": list(records.readable(content, Rulebook.current())),
        "source": records.source_text(content),
        "letters": Message.objects.filter(file_sha256=file.sha256).defer("content")[:200],
        "page": page_of(
            IncomingFile.objects.filter(archive=file, archive__isnull=False)
            .defer("content")
            .order_by("position"),
            request,
        ),
        "links": registry.file_links(file),
    }
    return render(request, "desk/file.html", context)


@requires(VIEW)
def download(request: HttpRequest, pk: int) -> FileResponse:
    file = get_object_or_404(IncomingFile.objects.exclude(content=None), pk=pk)
    return downloads.attachment(file.name, bytes(file.content or b""))


@requires(ACT)
@require_POST
def retry(request: HttpRequest, pk: int) -> HttpResponse:
    """With 0, the whole tray: one cause, once mended, has often stopped many files."""
    files = (
        IncomingFile.objects.filter(pk=pk, status__in=UNUSED)
        if pk
        else IncomingFile.objects.filter(status=Status.REFUSED)
    )
    chosen = list(files.values_list("pk", flat=True))
    files.update(status=Status.PENDING, touched_at=timezone.now())
    return redirect(jobs.start("intake", phrase("Reading files again"), request, files=chosen))


@requires(ACT)
@require_POST
def dismiss(request: HttpRequest, pk: int) -> HttpResponse:
    IncomingFile.objects.filter(pk=pk, status=Status.REFUSED).update(status=Status.DISMISSED)
    messages.success(request, _("Set aside. It is still kept, under all files."))
    return redirect("inbox")
