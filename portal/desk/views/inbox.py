"""What came in, and the tray of files that could not be used."""

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from portal.cases import registry
from portal.cases.flow import ACT, VIEW
from portal.cases.models import Message
from portal.desk import _noting, downloads, jobs
from portal.desk.access import requires, way_back
from portal.desk.views import records
from portal.desk.views.lists import page_of
from portal.exchange import _mentions, sending, tasks, tray
from portal.exchange.models import IncomingFile
from portal.phrases import phrase
from portal.supplies.rulebook import Rulebook

Status = IncomingFile.Status
UNUSED = tray.UNUSED
_MESSAGES_SHOWN = 200


@requires(VIEW)
def inbox(request: HttpRequest) -> HttpResponse:
    """The tray, all files, or the messages of processes that the portal does not manage."""
    files = IncomingFile.objects.defer("content").select_related("distributor").order_by("-pk")
    lists = {
        "tray": files.filter(status=Status.REFUSED),
        "all": files,
        "other": Message.objects.filter(case=None).defer("content").order_by("-pk"),
    }
    tab = request.GET.get("show", "")
    if tab not in lists:
        tab = "tray"
    context = {"tab": tab, "page": page_of(lists[tab], request), "has_sftp": bool(tasks.over_sftp())}
    return render(request, "desk/inbox.html", context)


@requires(ACT)
@require_POST
def upload(request: HttpRequest) -> HttpResponse:
    """Store the files now, and leave reading them to a job."""
    stored = tray.store_uploads(request.FILES.getlist("files"), rules=Rulebook.current())
    if not stored:
        messages.warning(request, _("Choose the files first."))
        return redirect("inbox")
    return redirect(jobs.start("intake", phrase("Upload of messages"), request, files=stored))


@requires(ACT)
@require_POST
def poll(request: HttpRequest) -> HttpResponse:
    """Exchange files with every SFTP distributor now."""
    sending.exchange_with_all_now()
    messages.success(request, _("The worker will do it in a moment."))
    return redirect(way_back(request, reverse("inbox")))


@requires(VIEW)
def file_page(request: HttpRequest, pk: int) -> HttpResponse:
    file = get_object_or_404(IncomingFile.objects.defer("content"), pk=pk)
    _noting.viewed(request, "incoming_file", _mentions.holders_in(file, Rulebook.current(), is_whole=False))
    content = file._as_message()
    members = IncomingFile.objects.filter(archive=file, archive__isnull=False)
    context = {
        "file": file,
        "has_bytes": bool(file.size) or file.content is not None,
        "records": list(records.readable(content, Rulebook.current())),
        "source": records.source_text(content),
        "letters": Message.objects.filter(file_sha256=file.sha256).defer("content")[:_MESSAGES_SHOWN],
        "page": page_of(members.defer("content").order_by("position"), request),
        "links": [] if file.erased_at else registry.file_links(file),
    }
    return render(request, "desk/file.html", context)


@requires(VIEW)
def download(request: HttpRequest, pk: int) -> HttpResponseBase:
    file = get_object_or_404(IncomingFile.objects.defer("content"), pk=pk)
    if file.erased_at:
        return redirect(file)
    try:
        stream = file._open()
    except FileNotFoundError:
        stream = None
    if stream is None:
        raise Http404
    _noting.exported(request, "incoming_file", _mentions.holders_in(file, Rulebook.current(), is_whole=True))
    return downloads.attachment(file.name, stream)


@requires(ACT)
@require_POST
def retry(request: HttpRequest, pk: int) -> HttpResponse:
    """Read a file again, or with 0 the whole tray."""
    rules = Rulebook.current()
    chosen = tray.reopen(pk, rules=rules) if pk else tray.reopen_all(rules=rules)
    return redirect(jobs.start("intake", phrase("Reading files again"), request, files=chosen))


@requires(ACT)
@require_POST
def dismiss(request: HttpRequest, pk: int) -> HttpResponse:
    tray.set_aside(pk)
    messages.success(request, _("Set aside. It is still kept, under all files."))
    return redirect("inbox")
