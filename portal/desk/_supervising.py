"""What the admin's index tells a supervisor: what waits for them, and how the exchange is going."""

from dataclasses import dataclass

from django.db.models import QuerySet
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal._admin.wording import tally
from portal.cases.models import Case, Event, Message
from portal.contracts import _facts
from portal.contracts.models import Conflict
from portal.desk.access import signed_in
from portal.desk.models import Mail
from portal.exchange import _standing, health
from portal.exchange.models import Heartbeat
from portal.requests.flow import DRAFT
from portal.supplies import _viewings
from portal.supplies.models import Distributor
from portal.text import Label

_MOST_APPROVALS = 10
_MOST_DISTRIBUTORS = 8
# No index finds the failed e-mails, so only the latest are looked at.
_LATEST_MAILS = 1000
# Those on which `editing.needs_supervisor` can say yes.
_GUARDED_FACTS = (*_facts.PROTECTIONS, _facts.STATUS, _facts.CUT)


@dataclass(frozen=True)
class Approval:
    case: Case
    # The entry of its timeline that says who passed it on, when and why.
    referral: Event | None


@dataclass(frozen=True)
class Pile:
    """Other things of one kind that wait."""

    text: Label
    count: str
    url: str


def approvals_panel(request: HttpRequest) -> str:
    referred = Case.objects.filter(state=DRAFT, data__has_key="referred").exclude(
        data__has_key="closed_by_hand"
    )
    oldest = referred.select_related("contract_holder", "supply__customer").order_by("opened_at")
    cases = list(oldest[:_MOST_APPROVALS])
    events = Event.objects.filter(case__in=cases, action="refer").select_related("user").order_by("pk")
    referrals = {event.case_id: event for event in events}
    customer_ids = [case.its_customer.pk for case in cases if case.its_customer]
    _viewings.note(signed_in(request), customer_ids, how=_viewings.VIEWED, where="admin", now=timezone.now())
    context = {
        "approvals": [Approval(case, referrals.get(case.pk)) for case in cases],
        "total": tally(referred) if referred[_MOST_APPROVALS:].exists() else "",
        "piles": [pile for pile in _piles() if pile.count],
    }
    return render_to_string("admin/parts/approvals.html", context)


def _piles() -> list[Pile]:
    held = Message.objects.filter(waiting=True, delivery=Message.Delivery.HELD)
    conflicts = Conflict.objects.filter(fact__in=_GUARDED_FACTS)
    failed_url = reverse("admin:desk_mail_changelist", query={"status__exact": Mail.Status.FAILED})
    return [
        Pile(_("Messages that a check stopped just before they left"), tally(held), reverse("outbox")),
        Pile(_("Conflicts that may need a supervisor's decision"), tally(conflicts), reverse("conflicts")),
        Pile(_("Failed e-mails, which only a supervisor can send again"), tally(failed_mails()), failed_url),
    ]


def failed_mails() -> QuerySet[Mail]:
    last_id = Mail.objects.order_by("-pk").values_list("pk", flat=True).first() or 0
    return Mail.objects.filter(pk__gt=last_id - _LATEST_MAILS, status=Mail.Status.FAILED)


def distributors_panel(request: HttpRequest) -> str:
    distributors = _standing.with_standing(Distributor.objects.all())
    standings = sorted(map(_standing.Standing, distributors), key=lambda standing: standing.rank)
    failing = sum(standing.is_failing for standing in standings)
    now = timezone.now()
    shown = standings[: max(_MOST_DISTRIBUTORS, failing)]
    context = {
        "standings": shown,
        "left_out": len(standings) - len(shown),
        "worker_is_silent": health.worker_is_silent(now) and not health._is_starting(now),
        "heartbeat": Heartbeat.last(),
    }
    return render_to_string("admin/parts/distributors.html", context)
