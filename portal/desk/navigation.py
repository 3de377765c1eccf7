"""What every page's frame shows. Each value is worked out only if the page uses it."""

from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.functional import SimpleLazyObject as Lazy

from portal.cases import registry
from portal.cases.flow import VIEW
from portal.cases.models import Message
from portal.desk import _health
from portal.exchange.models import IncomingFile
from portal.requests.forms import _forms_in_menus, request_forms
from portal.supplies.models import Retailer

COUNTED = 999


def tally(rows: QuerySet) -> str:
    """A count that costs the same however many rows there are. Empty for none."""
    count = rows.order_by().values("pk")[: COUNTED + 1].count()
    if count > COUNTED:
        return f"{COUNTED}+"
    return str(count) if count else ""


def frame(request: HttpRequest) -> dict[str, Any]:
    """The context processor. Someone who may not view cases gets nothing about them."""
    now = timezone.now()
    context: dict[str, Any] = {"demo": settings.DEMO, "now": now}
    may_view = hasattr(request, "user") and request.user.has_perm(VIEW)
    if not may_view:
        return context
    return context | {
        "retailer": Lazy(Retailer.objects.first),
        "stalls": Lazy(lambda: _health.stalls(now)),
        "tray_count": Lazy(lambda: tally(IncomingFile.objects.filter(status=IncomingFile.Status.REFUSED))),
        "outbox_count": Lazy(lambda: tally(Message.objects.filter(waiting=True))),
        "request_forms": request_forms().items(),
        "forms_in_menu": _forms_in_menus().items(),
        "report_links": Lazy(registry.report_links),
    }
