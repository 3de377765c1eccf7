"""The figures, and how the exchange is going."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.http import urlencode
from django.utils.translation import gettext as _

from portal.cases.flow import SUPERVISE, VIEW
from portal.cases.models import Case
from portal.cnmc.calendar import day_of
from portal.desk import _periods, figures, jobs, tasks
from portal.desk._handing_over import HandOverForm
from portal.desk.access import posted, requires
from portal.exchange import health
from portal.exchange.models import Heartbeat
from portal.exchange.tasks import enqueue
from portal.phrases import phrase
from portal.supplies.models import Distributor
from portal.supplies.rulebook import Rulebook

COUNTED_AT_ONCE = 20_000


@requires(VIEW)
def dashboard(request: HttpRequest) -> HttpResponse:
    """A small desk is counted now. A large one shows the worker's figures, which a POST renews."""
    now = timezone.now()
    is_large = Case.objects.all()[COUNTED_AT_ONCE:].exists()
    if request.method == "POST":
        if is_large:
            enqueue(tasks.refresh_figures)
            messages.success(request, _("The worker will do it in a moment."))
        else:
            figures.refresh(now)
        return redirect(request.get_full_path())
    snapshot = figures.latest(now)
    today = day_of(now)
    usual = _periods.usual(today)
    asked = request.GET if "first" in request.GET else None
    form = _periods.PeriodForm(asked, today=today, initial={"first": usual.first})
    period = form.period()
    shown = snapshot.figures if is_large else figures._of_the_present()
    if period != usual or not is_large:  # the worker keeps only the usual period's
        shown = shown | figures._of_period(period, today)
    context = {
        "snapshot": snapshot if is_large else None,
        "figures": shown,
        "form": form,
        "period": period,
        "periods": _periods.offered(today),
        "worker_is_starting": health._is_starting(now),
        "channels": Distributor.objects.filter(channel=Distributor.Channel.SFTP).select_related("link"),
        "heartbeat": Heartbeat.last(),
        "worker_is_silent": health.worker_is_silent(now),
    }
    return render(request, "desk/dashboard.html", context)


@requires(SUPERVISE)
def _hand_over(request: HttpRequest) -> HttpResponse:
    form = HandOverForm(
        *posted(request), rules=Rulebook.current(), initial={"giver": request.GET.get("from")}
    )
    back = reverse("dashboard")
    if form.is_valid():
        title = phrase("Handing over of cases")
        job = jobs.start("hand_over", title, request, giver=form.giver_id, shares=form.shares())
        return redirect(f"{job.get_absolute_url()}?{urlencode({'next': back})}")
    context = {"title": _("Hand over cases"), "form": form, "back": back, "button": _("Hand them over")}
    return render(request, "desk/record_form.html", context)
