from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from portal.cases.flow import VIEW
from portal.desk import figures
from portal.desk.access import requires
from portal.exchange import health
from portal.exchange.models import Heartbeat
from portal.supplies.models import Distributor


@requires(VIEW)
def dashboard(request: HttpRequest) -> HttpResponse:
    now = timezone.now()
    if request.method == "POST":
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
