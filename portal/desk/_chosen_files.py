"""Saying what is wrong with a file as soon as it is chosen, before its form is sent."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from portal.cases.documents import DocumentField


def is_asked_for(request: HttpRequest) -> bool:
    return "checking_files" in request.POST


def verdicts(request: HttpRequest, form: forms.Form) -> HttpResponse:
    """On each file that came. Nothing is stored, and the form is not validated."""
    sound = []
    faults = []
    for name, field in form.fields.items():
        file = request.FILES.get(f"{name}_file")
        if not (file and isinstance(field, DocumentField)):
            continue
        try:
            sound.append(field._verdict_on(file))
        except forms.ValidationError as error:
            faults += error.messages
    return render(request, "desk/parts/file_verdict.html", {"sound": sound, "faults": faults})
