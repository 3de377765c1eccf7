"""Spreadsheets of supply points and of requests."""

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal import limits
from portal.cases.flow import ACT
from portal.desk import downloads, jobs
from portal.desk.access import posted, requires
from portal.desk.views.jobs import own_job
from portal.phrases import phrase
from portal.requests.forms import request_forms
from portal.supplies import importing
from portal.supplies.sheets import Columns
from portal.text import Label, printable

SUPPLIES = "supplies"


class SheetForm(forms.Form):
    """Asks for a spreadsheet. Its rows are judged later, by a job."""

    file = forms.FileField(label=_("XLSX or CSV file"))

    def clean_file(self) -> UploadedFile:
        file = self.cleaned_data["file"]
        if file.size > limits.SHEET_BYTES:
            raise forms.ValidationError(
                _("The file is larger than %(size)s MB.") % {"size": limits.SHEET_BYTES // limits.MEGABYTE}
            )
        return file


def _subject(name: str) -> tuple[Label, Columns]:
    """The title and columns of what is uploaded: supply points, or one process's requests."""
    if name == SUPPLIES:
        return _("Supply points"), importing.COLUMNS
    form = request_forms().get(name)
    if not (form and form.columns):
        raise Http404
    return form.title, form.columns


@requires(ACT)
def upload(request: HttpRequest, subject: str) -> HttpResponse:
    """Supply points are imported at once. Requests are previewed first."""
    title, columns = _subject(subject)
    form = SheetForm(*posted(request))
    if not form.is_valid():
        context = {"subject": subject, "title": title, "columns": columns, "form": form}
        return render(request, "desk/upload.html", context)
    file = form.cleaned_data["file"]
    name = printable(file.name)
    if subject == SUPPLIES:
        job = jobs.start("supplies", phrase("Import of %(name)s", name=name), request, upload=file)
    else:
        heading = phrase("Preview of %(name)s", name=name)
        job = jobs.start(
            "requests", heading, request, upload=file, process=subject, mode="preview", name=name
        )
    return redirect(job)


@requires(ACT)
@require_POST
def confirm(request: HttpRequest, pk: int) -> HttpResponse:
    """File the requests that a job has previewed."""
    preview = own_job(request, pk)
    if preview.arguments.get("mode") != "preview":
        raise Http404
    mode = "submit" if "submit" in request.POST else "drafts"
    arguments = preview.arguments | {"mode": mode}
    heading = phrase("Import of %(name)s", name=arguments["name"])
    with preview.upload.open("rb") as file:
        job = jobs.start("requests", heading, request, upload=file, **arguments)
    return redirect(job)


@requires(ACT)
def template(request: HttpRequest, subject: str) -> FileResponse:
    """An empty spreadsheet with the right columns."""
    _title, columns = _subject(subject)
    kind = request.GET.get("format", "")
    return downloads.spreadsheet(f"plantilla_{subject}", kind, columns.names, [], text_columns=True)
