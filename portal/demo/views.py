"""The page from which a trainee directs the practice distributor. It exists only in the demo."""

import io
import zipfile
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path
from django.utils.translation import gettext as _

from portal import limits
from portal.cases.flow import ACT
from portal.demo import practice, scripts
from portal.desk import downloads
from portal.desk.access import requires
from portal.exchange.archives import Archive
from portal.phrases import Problem
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook


@requires(ACT)
def practice_page(request: HttpRequest) -> HttpResponseBase:
    if not settings.DEMO:
        raise Http404
    rules = Rulebook.current()
    if scene := scripts.SCENES.get(request.POST.get("scene", "")):
        _stage(request, scene, rules)
        return redirect("practice")
    if upload := request.FILES.get("zip"):
        try:
            return downloads.attachment("respuestas.zip", _answers_to(upload.read(limits.XML_BYTES), rules))
        except Problem as error:
            messages.error(request, str(error))
    return render(request, "desk/practice.html", {"scenes": scripts.SCENES, "keywords": scripts.KEYWORDS})


def _stage(request: HttpRequest, scene: scripts.Scene, rules: Rulebook) -> None:
    ours = SupplyPoint.objects.filter(
        sector=scene.sector, status="active", distributor__channel=Distributor.Channel.SFTP
    )
    supply = ours.exclude(cases__is_open=True).order_by("?").first() or ours.first()
    if not supply:
        messages.error(request, _("No supply point is left for this. Import some."))
        return
    letters = practice.staged(scene, supply, retailer=rules.retailer.code_for(scene.sector), now=rules.now)
    practice.Practice().post(supply.cups20, letters, rules.now)
    messages.success(
        request, _("On its way for %(cups)s. It will be on Today in a few seconds.") % {"cups": supply.cups}
    )


def _answers_to(content: bytes, rules: Rulebook) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as answers:
        for _position, _name, member in Archive(content, depth=0).read(0):
            if not isinstance(member, bytes):
                raise Problem(member)
            for _thread, letters in practice.Practice().hear(member, rules.now):
                for letter in letters:
                    answers.writestr(*letter.written(rules.now))
    return buffer.getvalue()


def url_patterns() -> list[Any]:
    return [path("practice/", practice_page, name="practice")]
