"""The page from which a trainee directs the practice distributor. It exists only in the demo."""

from django.conf import settings
from django.contrib import messages
from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import URLPattern, path
from django.utils.translation import gettext as _

from portal import limits
from portal.cases.flow import ACT
from portal.demo import scripts, staging
from portal.desk import downloads
from portal.desk.access import requires
from portal.phrases import Problem
from portal.supplies.rulebook import Rulebook


@requires(ACT)
def practice_page(request: HttpRequest) -> HttpResponseBase:
    """Start a scene, or get the answers to a zip from the manual channel."""
    if not settings.DEMO:
        raise Http404
    rules = Rulebook.current()
    if scene := scripts.SCENES.get(request.POST.get("scene", "")):
        _stage(request, scene, rules)
        return redirect("practice")
    if upload := request.FILES.get("zip"):
        try:
            answers = staging.answer_zip(upload.read(limits.XML_BYTES), rules=rules)
        except Problem as error:
            messages.error(request, str(error))
        else:
            return downloads.attachment("respuestas.zip", answers)
    return render(request, "desk/practice.html", {"scenes": scripts.SCENES, "keywords": scripts.KEYWORDS})


def _stage(request: HttpRequest, scene: scripts.Scene, rules: Rulebook) -> None:
    try:
        supply = staging.stage(scene, rules=rules)
    except staging.NoSupplyLeft as problem:
        messages.error(request, str(problem))
        return
    messages.success(
        request, _("On its way for %(cups)s. It will be on Today in a few seconds.") % {"cups": supply.cups}
    )


def url_patterns() -> list[URLPattern]:
    return [path("practice/", practice_page, name="practice")]
