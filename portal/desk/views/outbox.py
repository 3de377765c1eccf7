"""What waits to leave, and the manual channel's zips."""

from django import forms
from django.contrib import messages
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from portal.cases.flow import ACT, VIEW
from portal.cases.models import Message
from portal.cnmc.fields import MomentField
from portal.desk import downloads
from portal.desk.access import requires
from portal.desk.navigation import tally
from portal.exchange import outbox, tasks
from portal.exchange.models import Parcel
from portal.supplies.models import Distributor
from portal.supplies.rulebook import Rulebook

SHOWN = 15


@requires(VIEW)
def outbox_page(request: HttpRequest) -> HttpResponse:
    busy = Distributor.objects.filter(
        pk__in=Message.objects.filter(waiting=True).values("distributor")
    ).select_related("link")
    queues = [
        {
            "distributor": distributor,
            "letters": list(outbox.waiting(distributor).select_related("case").defer("content")[:SHOWN]),
            "count": tally(outbox.waiting(distributor)),
            "can_leave": outbox.ready(distributor, now=None).exists(),
            "parcels": distributor.parcels.filter(
                kind=Parcel.Kind.DOWNLOAD, confirmed_at=None, messages__waiting=True
            )
            .defer("content")
            .distinct(),
        }
        for distributor in busy
    ]
    queues.sort(key=lambda queue: not any(letter.urgent for letter in queue["letters"]))  # type: ignore[attr-defined]
    sent = (
        Message.objects.filter(sent_at__isnull=False)
        .select_related("case", "distributor")
        .defer("content")
        .order_by("-sent_at")
    )
    return render(request, "desk/outbox.html", {"queues": queues, "sent": sent[:SHOWN]})


@requires(ACT)
@require_POST
def send(request: HttpRequest, pk: int) -> HttpResponse:
    distributor = get_object_or_404(Distributor, pk=pk)
    if distributor.uses_sftp and "zip" not in request.POST:
        tasks.enqueue(tasks.exchange_with, distributor.pk, True)
        messages.success(request, _("The worker will do it in a moment."))
    elif not outbox.prepare_download(distributor, Rulebook.current()):
        messages.warning(request, _("Nothing could leave. A check may have stopped it: see its case."))
    return redirect("outbox")


@requires(ACT)
def download(request: HttpRequest, pk: int) -> FileResponse:
    parcel = get_object_or_404(Parcel, pk=pk)
    return downloads.attachment(parcel.name, bytes(parcel.content))


@requires(ACT)
@require_POST
def settle(request: HttpRequest, pk: int) -> HttpResponse:
    parcel, rules = (
        Parcel.objects.filter(pk=pk, kind=Parcel.Kind.DOWNLOAD, confirmed_at=None).first(),
        Rulebook.current(),
    )
    if not parcel:
        messages.warning(request, _("Someone has already confirmed or discarded that zip."))
    elif "discard" in request.POST:
        outbox.discard_download(parcel, rules)
        messages.success(request, _("Its messages are back in the queue."))
    else:
        try:
            at = MomentField(required=False).clean(request.POST.get("at", "")) or rules.now
        except forms.ValidationError:
            at = None
        if at and parcel.created_at.replace(second=0, microsecond=0) <= at <= rules.now:
            outbox.confirm_download(parcel, rules, at=max(at, parcel.created_at))
            messages.success(request, _("Confirmed. The distributor's terms count from that moment."))
        else:
            messages.error(request, _("The upload must be after the zip was made, and not in the future."))
    return redirect("outbox")
