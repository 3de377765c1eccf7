"""Spreadsheets of supply points, of requests and of payments."""

from django import forms
from django.contrib import messages
from django.core.files import File
from django.core.files.uploadedfile import UploadedFile
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal import limits
from portal.cases.flow import ACT
from portal.desk import downloads, jobs
from portal.desk.access import posted, requires
from portal.desk.models import Job
from portal.desk.views.jobs import own_job
from portal.phrases import phrase
from portal.requests import payment_lists
from portal.requests.forms import _forms_with_columns
from portal.supplies import _headers, lists
from portal.supplies.sheets import Columns
from portal.text import Label, printable

SUPPLIES = "supplies"
_PAYMENTS = "payments"


class SheetForm(forms.Form):
    """Asks for a spreadsheet. Its rows are judged later, by a job."""

    file = forms.FileField(label=_("XLSX, XLS, ODS or CSV file"))

    def clean_file(self) -> UploadedFile:
        file = self.cleaned_data["file"]
        if file.size > limits.SHEET_BYTES:
            raise forms.ValidationError(
                _("The file is larger than %(size)s MB.") % {"size": limits.SHEET_BYTES // limits.MEGABYTE}
            )
        return file


def _subject(name: str) -> tuple[Label, Columns]:
    """The title and columns of what is uploaded: supply points, payments, or one process's requests."""
    if name == _PAYMENTS:
        return _("Payments"), payment_lists.COLUMNS
    if name == SUPPLIES:
        return _("Supply points"), lists.COLUMNS
    form = _forms_with_columns().get(name)
    if not (form and form.columns):
        raise Http404
    return form.title, form.columns


@requires(ACT)
def upload(request: HttpRequest, subject: str) -> HttpResponse:
    """Requests are always previewed first. Supply points and payments are if the clerk asks for that."""
    title, columns = _subject(subject)
    form = SheetForm(*posted(request))
    if not form.is_valid():
        context = {"subject": subject, "title": title, "columns": columns, "form": form}
        return render(request, "desk/upload.html", context)
    file = form.cleaned_data["file"]
    name = printable(file.name)
    if subject in (SUPPLIES, _PAYMENTS):
        job = _start(subject, request, file, name=name, is_preview="preview" in request.POST)
    else:
        heading = phrase("Preview of %(name)s", name=name)
        job = jobs.start(
            "requests", heading, request, upload=file, process=subject, mode="preview", name=name
        )
    return redirect(job)


def _start(kind: str, request: HttpRequest, file: File, *, name: str, is_preview: bool) -> Job:
    if is_preview:
        heading = phrase("Preview of %(name)s", name=name)
        return jobs.start(kind, heading, request, upload=file, mode="preview", name=name)
    return jobs.start(kind, phrase("Import of %(name)s", name=name), request, upload=file, name=name)


@requires(ACT)
@require_POST
def _map_columns(request: HttpRequest, pk: int) -> HttpResponse:
    """Remember what the clerk says that each title is, and preview the same file again."""
    job = own_job(request, pk)
    for position, (title, read_as, _sample) in enumerate(job.arguments.get("columns", ())):
        column = request.POST.get(f"column{position}", read_as)
        if column != read_as and (column in _headers.MEANINGS or not column):
            _headers.remember(title, column)
    titles = [title for title, _read_as, _sample in job.arguments.get("columns", ())]
    for position, read_as in enumerate(_headers.columns_in_use().match(titles)):
        if request.POST.get(f"column{position}") and not read_as:
            text = _("“%(title)s” is still ignored, because another column already gives that.")
            messages.warning(request, text % {"title": titles[position]})
    if job.kind != SUPPLIES or not job.upload:
        return redirect(job)
    with job.upload.open("rb") as file:
        return redirect(_start(SUPPLIES, request, file, name=job.arguments.get("name", ""), is_preview=True))


@requires(ACT)
@require_POST
def confirm(request: HttpRequest, pk: int) -> HttpResponse:
    """Import the list, or file the requests, that a job has previewed."""
    preview = own_job(request, pk)
    if preview.arguments.get("mode") != "preview":
        raise Http404
    if preview.kind in (SUPPLIES, _PAYMENTS):
        with preview.upload.open("rb") as file:
            job = _start(preview.kind, request, file, name=preview.arguments["name"], is_preview=False)
        return redirect(job)
    mode = "submit" if "submit" in request.POST else "drafts"
    arguments = preview.arguments | {"mode": mode}
    heading = phrase("Import of %(name)s", name=arguments["name"])
    with preview.upload.open("rb") as file:
        job = jobs.start("requests", heading, request, upload=file, **arguments)
    return redirect(job)


@requires(ACT)
@require_POST
def _discard_refused(request: HttpRequest, pk: int) -> HttpResponse:
    """Discard together the drafts of an import that a check refused."""
    imported = own_job(request, pk)
    return redirect(
        jobs.start("discard_refused", phrase("Discard the drafts"), request, import_id=imported.pk)
    )


@requires(ACT)
def template(request: HttpRequest, subject: str) -> FileResponse:
    """An empty spreadsheet with the right columns."""
    _title, columns = _subject(subject)
    kind = request.GET.get("format", "")
    return downloads.spreadsheet(f"plantilla_{subject}", kind, columns.names, [], text_columns=True)
