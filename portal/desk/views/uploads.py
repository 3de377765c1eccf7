"""Spreadsheets of supply points and of requests."""

from typing import Any

from django import forms
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal import limits
from portal.cases import registry
from portal.cases.flow import ACT
from portal.desk import downloads, jobs
from portal.desk.access import posted, requires
from portal.desk.views.jobs import own_job
from portal.phrases import phrase
from portal.supplies import importing
from portal.supplies.sheets import Columns
from portal.text import printable

SUPPLIES = "supplies"


class SheetForm(forms.Form):
    file = forms.FileField(label=_("XLSX or CSV file"))

    def clean_file(self) -> Any:
        if self.cleaned_data["file"].size > limits.SHEET_BYTES:
            raise forms.ValidationError(
                _("The file is larger than %(size)s MB.") % {"size": limits.SHEET_BYTES // limits.MEGABYTE}
            )
        return self.cleaned_data["file"]


def _subject(name: str) -> tuple[Any, Columns]:
    if name == SUPPLIES:
        return _("Supply points"), importing.COLUMNS
    form = registry.request_forms().get(name)
    if not (form and form.columns):
        raise Http404
    return form.title, form.columns


@requires(ACT)
def upload(request: HttpRequest, subject: str) -> HttpResponse:
    (title, columns), form = _subject(subject), SheetForm(*posted(request))
    if not form.is_valid():
        return render(
            request,
            "desk/upload.html",
            {"subject": subject, "title": title, "columns": columns, "form": form},
        )
    file = form.cleaned_data["file"]
    name = printable(file.name)
    if subject == SUPPLIES:
        return redirect(jobs.start("supplies", phrase("Import of %(name)s", name=name), request, upload=file))
    heading = phrase("Preview of %(name)s", name=name)
    return redirect(
        jobs.start("requests", heading, request, upload=file, process=subject, mode="preview", name=name)
    )


@requires(ACT)
@require_POST
def confirm(request: HttpRequest, pk: int) -> HttpResponse:
    preview = own_job(request, pk)
    if preview.arguments.get("mode") != "preview":
        raise Http404
    arguments = preview.arguments | {"mode": "submit" if "submit" in request.POST else "drafts"}
    with preview.upload.open("rb") as file:
        return redirect(
            jobs.start(
                "requests",
                phrase("Import of %(name)s", name=arguments["name"]),
                request,
                upload=file,
                **arguments,
            )
        )


@requires(ACT)
def template(request: HttpRequest, subject: str) -> FileResponse:
    names = _subject(subject)[1].names
    return downloads.spreadsheet(
        f"plantilla_{subject}", request.GET.get("format", ""), names, [], text_columns=True
    )
