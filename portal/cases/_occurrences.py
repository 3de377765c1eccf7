"""What other programs hear of cases, deadlines and payments."""

from collections.abc import Collection

from django.db import transaction
from django.utils.translation import gettext_lazy as _

from portal import _turns
from portal.cases.models import Case, Deadline, Event
from portal.cases.models._move import Move
from portal.cnmc.calendar import MADRID
from portal.contracts import feed, reading
from portal.contracts.feed import FLAG, NUMBER, TEXT, EventType, Occurrence
from portal.contracts.models import Payment
from portal.supplies.rulebook import Rulebook

_MOVE_FIELDS = {"action": TEXT, "from_state": TEXT, "state": TEXT, "is_open": FLAG}
CASE_OPENED = EventType("case.opened", _("A case was opened"), _MOVE_FIELDS)
CASE_UPDATED = EventType("case.updated", _("Something happened in a case"), _MOVE_FIELDS)
CASE_CLOSED = EventType("case.closed", _("A case was closed"), _MOVE_FIELDS)

_DEADLINE_FIELDS = {"key": TEXT, "party": TEXT, "due": TEXT, "basis": TEXT}
DEADLINE_MISSED = EventType("deadline.missed", _("A deadline was missed"), _DEADLINE_FIELDS)
DEADLINE_EXPIRED = EventType("deadline.expired", _("A term ended in silence"), _DEADLINE_FIELDS)

_PAYMENT_FIELDS = {"payment": NUMBER, "reference": TEXT, "paid": TEXT}
PAYMENT_RECORDED = EventType(
    "payment.recorded", _("A payment was recorded"), _PAYMENT_FIELDS, personal=["reference"]
)
PAYMENT_VOIDED = EventType(
    "payment.voided", _("A payment was voided"), _PAYMENT_FIELDS, personal=["reference"]
)

_DEADLINES_AT_ONCE = 500


def of_move(case: Case, move: Move, entry: Event | None, *, is_new: bool, was_open: bool) -> list[Occurrence]:
    """Once the move is written: the change in the case, if it shows, and then what the process published."""
    found = []
    has_closed = was_open and not case.is_open
    if entry or is_new or has_closed or move.source != case.state:
        kind = CASE_OPENED if is_new else CASE_CLOSED if has_closed else CASE_UPDATED
        data = {
            "action": move.action,
            "from_state": move.source,
            "state": case.state,
            "is_open": case.is_open,
        }
        found.append(Occurrence(kind, move.now, data, case_id=case.pk, entry_id=entry.pk if entry else None))
    for each in move._published:
        holder_id = case.contract_holder_id
        if each.holder_on and case.supply:
            holder_id = reading.holder_id_on(case.supply, each.holder_on, move.rules)
        found.append(Occurrence(each.kind, move.now, each.data, case.supply_id, holder_id, case.pk))
    return found


def of_payment(kind: EventType, payment: Payment, rules: Rulebook) -> Occurrence:
    data = {"payment": payment.pk, "reference": payment.reference, "paid": paid_of(payment)}
    return Occurrence(kind, rules.now, data, payment.supply_id, payment.customer_id)


def paid_of(payment: Payment) -> str:
    """In ISO form: its moment, or its day if that is all that is known."""
    if payment.has_time:
        return payment.paid_at.astimezone(MADRID).isoformat(timespec="seconds")
    return payment.day.isoformat()


def due_of(deadline: Deadline) -> str:
    """In ISO form: a moment for a term in hours, otherwise a day."""
    if deadline.hourly:
        return deadline.due_at.astimezone(MADRID).isoformat(timespec="seconds")
    return deadline.due.isoformat()


def publish_ended_terms(rules: Rulebook, *, unsettled: Collection[int]) -> None:
    """Each once. Those that the watch has yet to settle wait for it, and so do `unsettled` distributors'."""
    ended = Deadline.objects.filter(report_at__lt=rules.now, watch_at=None).exclude(distributor__in=unsettled)
    while ended.exists():
        _turns.give_way()
        with transaction.atomic():
            free = ended.select_for_update(of=["self"], skip_locked=True).select_related("case")
            batch = list(free.order_by("report_at")[:_DEADLINES_AT_ONCE])
            if not batch:  # a move has them, and the next pass will
                return
            feed.publish([_of_deadline(deadline, rules) for deadline in batch])
            Deadline.objects.filter(pk__in=[deadline.pk for deadline in batch]).update(report_at=None)


def _of_deadline(deadline: Deadline, rules: Rulebook) -> Occurrence:
    case = deadline.case
    is_lawful = (
        deadline.outcome == Deadline.Outcome.EXPIRED and deadline.key not in case.spec.missed_by_silence
    )
    data = {"key": deadline.key, "party": deadline.party, "due": due_of(deadline), "basis": deadline.basis}
    kind = DEADLINE_EXPIRED if is_lawful else DEADLINE_MISSED
    return Occurrence(kind, rules.now, data, case.supply_id, case.contract_holder_id, case.pk)
