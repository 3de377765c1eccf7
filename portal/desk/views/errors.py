"""Pages that must work when little else does."""

from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext as _

from portal.desk import _health
from portal.desk.access import _page_of_the_form
from portal.exchange import health


def plain_page(text: str, *, status: int) -> HttpResponse:
    """Without the frame, which needs the database."""
    return HttpResponse(render_to_string("plain.html", {"text": text}), status=status)


def expired_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    """What a failed CSRF check shows."""
    text = _(
        "This form has expired, or the browser does not keep cookies. Go back, reload the page "
        "and send it again."
    )
    context = {"text": text, "form_page": _page_of_the_form(request)}
    return HttpResponse(render_to_string("plain.html", context), status=403)


def healthz(request: HttpRequest) -> HttpResponse:
    """200 while the database answers. With ?strict, also only while each kind of work is being finished."""
    now = timezone.now()
    try:
        readings = _health.readings(now)
        parts = {
            "database": True,
            "worker": not health.worker_is_silent(now),
            "exchange": not health.failing_channels(),
        }
    except DatabaseError:
        readings = []
        parts = {"database": False}
    parts |= {reading.name: not reading.stall for reading in readings}
    seconds = {
        reading.name: max(round((now - reading.since).total_seconds()), 0) if reading.since else None
        for reading in readings
    }
    is_well = all(parts.values())
    is_up = is_well if "strict" in request.GET else parts["database"]
    report = {"status": "ok" if is_well else "degraded", **parts, "seconds": seconds}
    return JsonResponse(report, status=200 if is_up else 503)
