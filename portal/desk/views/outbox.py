"""What waits to leave, and the manual channel's zips."""

from typing import TypedDict

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from portal.cases import _holders
from portal.cases.flow import ACT, VIEW
from portal.cases.models import Case, Message
from portal.cnmc.fields import MomentField
from portal.desk import _noting, downloads
from portal.desk.access import requires
from portal.desk.navigation import tally
from portal.exchange import outbox, sending
from portal.exchange.models import Parcel
from portal.phrases import say
from portal.supplies.models import Distributor
from portal.supplies.rulebook import Rulebook

SHOWN = 15


class _Queue(TypedDict):
    """What waits to leave for one distributor."""

    distributor: Distributor
    letters: list[Message]
    count: str
    can_leave: bool
    # The zips that were made, and whose upload nobody has confirmed.
    parcels: QuerySet[Parcel]
    # Each of those, with its requests that have been cancelled since.
    zips: list[tuple[Parcel, list[Case]]]


def _queue(distributor: Distributor) -> _Queue:
    waiting = outbox.waiting(distributor)
    unconfirmed = distributor.parcels.filter(
        kind=Parcel.Kind.DOWNLOAD, confirmed_at=None, messages__waiting=True
    )
    parcels = unconfirmed.defer("content").distinct()
    return _Queue(
        distributor=distributor,
        letters=list(waiting.select_related("case").defer("content")[:SHOWN]),
        count=tally(waiting),
        can_leave=outbox.ready(distributor, now=None).exists(),
        parcels=parcels,
        zips=[(parcel, outbox._cancelled_in(parcel)) for parcel in parcels],
    )


def _is_urgent(queue: _Queue) -> bool:
    return any(letter.urgent for letter in queue["letters"])


@requires(VIEW)
def outbox_page(request: HttpRequest) -> HttpResponse:
    """Each distributor's queue, the urgent ones first, and what left last."""
    addressees = Message.objects.filter(waiting=True).values("distributor")
    busy = Distributor.objects.filter(pk__in=addressees).select_related("link")
    queues = sorted(map(_queue, busy), key=_is_urgent, reverse=True)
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
    """Deliver a distributor's queue now, or make a zip of it to upload by hand."""
    distributor = get_object_or_404(Distributor, pk=pk)
    if distributor.uses_sftp and "zip" not in request.POST:
        sending.exchange_now([distributor])
        messages.success(request, _("The worker will do it in a moment."))
    elif not outbox.prepare_download(distributor, Rulebook.current()):
        messages.warning(request, _("Nothing could leave. A check may have stopped it: see its case."))
    return redirect("outbox")


@requires(ACT)
def download(request: HttpRequest, pk: int) -> FileResponse | HttpResponse:
    """A zip that still waits to be uploaded is not handed out once it holds what must not leave."""
    parcel = get_object_or_404(Parcel, pk=pk)
    if parcel.erased_at:
        messages.error(request, _("This file held personal data that has been erased."))
        return redirect("outbox")
    is_unsettled = parcel.kind == Parcel.Kind.DOWNLOAD and not parcel.confirmed_at
    if is_unsettled and (outdated := outbox._outdated_in(parcel, Rulebook.current())):
        text = _(
            "This zip holds requests that must no longer leave: %(cases)s. Unless you have already uploaded "
            "it, press “I will not upload it” and make another."
        )
        messages.error(request, text % {"cases": ", ".join(map(str, outdated[:SHOWN]))})
        return redirect("outbox")
    _noting.exported(request, "outbox", _holders.of_messages(parcel.messages.all(), Rulebook.current()))
    return downloads.attachment(parcel.name, bytes(parcel.content))


@requires(ACT)
@require_POST
def settle(request: HttpRequest, pk: int) -> HttpResponse:
    """Take the clerk's word on a zip: it was uploaded, or it will not be."""
    try:
        parcel = sending.unsettled_download(pk)
    except sending.AlreadySettled as problem:
        messages.warning(request, str(problem))
        return redirect("outbox")
    if "discard" in request.POST:
        outbox.discard_download(parcel, Rulebook.current())
        messages.success(request, _("The zip is discarded. What is still to leave is back in the queue."))
    else:
        _confirm(request, parcel)
    return redirect("outbox")


def _confirm(request: HttpRequest, parcel: Parcel) -> None:
    try:
        at = MomentField(required=False).clean(request.POST.get("at", ""))
        sending.confirm_upload(parcel, rules=Rulebook.current(), at=at)
    except (forms.ValidationError, sending.ImpossibleMoment):
        messages.error(request, say(sending.IMPOSSIBLE_MOMENT))
    else:
        messages.success(request, _("Confirmed. The distributor's terms count from that moment."))
