"""The figures, and how the exchange is going."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _

from portal.cases.flow import VIEW
from portal.cases.models import Case
from portal.desk import figures, tasks
from portal.desk.access import requires
from portal.exchange import health
from portal.exchange.models import Heartbeat
from portal.exchange.tasks import enqueue
from portal.supplies.models import Distributor

COUNTED_AT_ONCE = 20_000


@requires(VIEW)
def dashboard(request: HttpRequest) -> HttpResponse:
    """A POST renews the figures: at once on a small desk, and through the worker on a large one."""
    now = timezone.now()
    if request.method == "POST":
        is_large = Case.objects.all()[COUNTED_AT_ONCE:].exists()
        if is_large:
            enqueue(tasks.refresh_figures)
            messages.success(request, _("The worker will do it in a moment."))
        else:
            figures.refresh(now)
        return redirect("dashboard")
    snapshot = figures.latest(now)
    context = {
        "snapshot": snapshot,
        "figures": snapshot.figures,
        "channels": Distributor.objects.filter(channel=Distributor.Channel.SFTP).select_related("link"),
        "heartbeat": Heartbeat.last(),
        "worker_is_silent": health.worker_is_silent(now),
    }
    return render(request, "desk/dashboard.html", context)
