"""What a new installation has yet to do. Today shows it until a supervisor hides it."""

from dataclasses import dataclass

from django.contrib.admin.models import LogEntry
from django.contrib.contenttypes.models import ContentType
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.cases.models import Counter, Message
from portal.cases.roles import _people
from portal.exchange.models import Channel
from portal.supplies.models import Distributor, SupplyPoint

_HIDDEN = "first steps hidden"


@dataclass
class Step:
    title: str
    advice: str
    url: str
    is_done: bool
    needs_supervisor: bool = False


def hide() -> None:
    Counter.objects.get_or_create(name=_HIDDEN, defaults={"value": 1})


def steps() -> list[Step]:
    """None once they are hidden."""
    if Counter.objects.filter(name=_HIDDEN).exists():
        return []
    return [_list(), _distributor(), _request(), _delivery(), _colleagues()]


def _list() -> Step:
    return Step(
        _("Import your supply points"),
        _("The list from your billing system, in Excel or CSV. You see what it would change first."),
        reverse("upload", args=["supplies"]),
        is_done=SupplyPoint.objects.exclude(status=SupplyPoint.Status.PROSPECT).exists(),
    )


def _distributor() -> Step:
    """A list creates its distributors, with a number for a name. That is no step of a person's."""
    saved = LogEntry.objects.filter(content_type=ContentType.objects.get_for_model(Distributor))
    by_hand = Distributor.objects.filter(channel=Distributor.Channel.MANUAL).values_list("pk", flat=True)
    is_connected = Channel.objects.filter(succeeded_at__isnull=False).exists()
    has_some = Distributor.objects.exists()
    return Step(
        _("Set up a distributor"),
        _("Give it its name, and say whether files go by SFTP or through its web portal."),
        reverse("admin:supplies_distributor_changelist" if has_some else "admin:supplies_distributor_add"),
        is_done=is_connected or saved.filter(object_id__in=[str(pk) for pk in by_hand]).exists(),
        needs_supervisor=True,
    )


def _request() -> Step:
    return Step(
        _("File your first request"),
        _("Open a supply point and choose what to ask for. Nothing leaves until you send it."),
        reverse("supplies"),
        is_done=Message.objects.filter(direction=Message.Direction.OUT).exists(),
    )


def _delivery() -> Step:
    return Step(
        _("Get it to the distributor"),
        _("By SFTP it leaves by itself. For a web portal, prepare a zip in the outbox and upload it there."),
        reverse("outbox"),
        is_done=Message.objects.filter(sent_at__isnull=False).exists(),
    )


def _colleagues() -> Step:
    return Step(
        _("Add your colleagues"),
        _("Each with a user of their own, as a clerk, a supervisor or a viewer."),
        reverse("admin:auth_user_add"),
        is_done=_people()[1:].exists(),
        needs_supervisor=True,
    )
