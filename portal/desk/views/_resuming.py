"""An unfinished request on its form's page: saving it, taking it up again, and discarding it."""

from collections.abc import Collection
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRedirect

from portal.cases.flow import ACT
from portal.desk import _unfinished
from portal.desk._models import UnfinishedRequest
from portal.desk.access import posted, requires, signed_in, way_back
from portal.phrases import Phrase, say
from portal.requests.flow import Request
from portal.requests.forms import RequestForm
from portal.text import number


def resumed(request: HttpRequest) -> UnfinishedRequest | None:
    """The unfinished request that the link names, unless someone has filed or discarded it."""
    pk = number(request.GET.get("unfinished"))
    return UnfinishedRequest.objects.filter(pk=pk, path=request.path).first() if pk else None


def typed(request: HttpRequest, prefillable: Collection[str]) -> tuple[Any, Any]:
    """A form's first two arguments: what was just posted, or what was saved unfinished."""
    unfinished = resumed(request) if request.method != "POST" else None
    if not unfinished:
        return posted(request)
    link = {name: request.GET.get(name, "") for name in prefillable if name in request.GET}
    return _unfinished.as_typed(unfinished, link), None


def what_a_colleague_did(
    request: HttpRequest, already_filed: Request | None, unfinished: UnfinishedRequest | None
) -> str:
    """Two clerks may have one unfinished request open. Neither must overwrite the other unawares."""
    if already_filed:
        text = _("%(who)s has filed this as %(case)s. Nothing of yours was saved, and it is still here.")
        return text % {"who": already_filed.author, "case": already_filed}
    if unfinished and request.POST.get("saved_at") != unfinished.saved_at.isoformat():
        text = _("%(who)s saved this while you had it open. Press again to replace their version with yours.")
        return text % {"who": unfinished.user} if unfinished.user_id != request.user.pk else ""
    return ""


def turn_away(request: HttpRequest, form: RequestForm, obstacle: Phrase) -> HttpResponse:
    text = _("That unfinished request cannot go on. %(cause)s Discard it, and write a new one if need be.")
    messages.error(request, text % {"cause": say(obstacle)})
    address = form.supply.get_absolute_url() if form.supply else reverse("today")
    return HttpResponseClientRedirect(address) if request.headers.get("HX-Request") else redirect(address)


def keep(request: HttpRequest, form: RequestForm, *, token: str) -> HttpResponse:
    kept = _unfinished.keep(
        form, token=token, path=request.path, query=request.GET.dict(), by=signed_in(request)
    )
    messages.success(
        request, _("Saved unfinished. Nothing was sent, and it is on Today for anyone to finish.")
    )
    for name, file in request.FILES.items():
        if not kept.values.get(name.replace("_file", "_token"), [""])[0]:
            messages.warning(request, _("The file %(name)s could not be kept.") % {"name": file})
    return redirect(kept)


@requires(ACT)
@require_POST
def discard(request: HttpRequest, pk: int) -> HttpResponse:
    UnfinishedRequest.objects.filter(pk=pk).delete()
    messages.success(request, _("The unfinished request was discarded."))
    return redirect(way_back(request, reverse("today")))
