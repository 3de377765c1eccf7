"""Whether one message may leave: its guards, and what to do with one that may already have arrived."""

from collections.abc import Sequence

from django.db import transaction

from portal.cases import _foresight, _surroundings
from portal.cases.checks import OWN_RULE, Finding, Level
from portal.cases.models import Case, Message
from portal.cases.moves import Move, lock, move
from portal.contracts import _record
from portal.phrases import phrase
from portal.supplies.rulebook import Rulebook

Delivery = Message.Delivery


@transaction.atomic
def release(message: Message, rules: Rulebook) -> bool:
    """The last moment at which a message can be withdrawn: run its guards, then commit to sending it."""
    assert message.case
    case = up_to_date(message, rules)
    message.refresh_from_db(fields=["delivery", "released_at"])
    if message.delivery not in (Delivery.QUEUED, Delivery.FAILED):
        return False
    if message.released_at:
        return True
    if case.is_moot(message):
        move(case, "drop_unsent", rules=rules)
        return False
    if not _passes_its_guards(case, message, rules):
        return False
    message.set_delivery(message.delivery, released_at=rules.now)
    return True


@transaction.atomic
def may_leave(message: Message, rules: Rulebook) -> bool:
    """`release`, for a channel that is about to write the message.

    One that an earlier attempt released may not have arrived, so it is not written again past a guard. A
    cancelled one is written so that its cancellation has something to cancel, unless the law or the
    distributor would refuse it.
    """
    assert message.case
    if not release(message, rules):
        return False
    if message.released_at == rules.now:
        return True
    case = lock(message.case)
    if not case.closed_by_hand and not case.is_moot(message):
        return _passes_its_guards(case, message, rules)
    if case.closed_by_hand or _is_forbidden(case, message, rules):
        _leave_in_doubt(case, message, rules)
        return False
    return True


def _passes_its_guards(case: Case, message: Message, rules: Rulebook) -> bool:
    """Holds it if not."""
    blocking = case._blocking_guards(Move(case, rules), message)
    if blocking:
        message.set_delivery(Delivery.HELD)
        move(case, "hold", rules=rules, findings=blocking)
        _foresight.note_held(case, blocking, day=rules.today)
    return not blocking


def _is_forbidden(case: Case, message: Message, rules: Rulebook) -> bool:
    findings = case._blocking_guards(Move(case, rules), message)
    return any(finding.level == Level.REFUSE and finding.basis != OWN_RULE for finding in findings)


def _leave_in_doubt(case: Case, message: Message, rules: Rulebook) -> None:
    """It counts as delivered, which is the safe guess, and lets a cancellation follow."""
    move(case, "mark_delivered", rules=rules, message=message, at=message.released_at)
    text = phrase(
        "Step %(step)s may have reached the distributor, and was not written again. Ask whether it has it.",
        step=message.step,
    )
    move(case, "take_note", rules=rules, text=text, review=True)


@transaction.atomic
def hold(messages: Sequence[Message], finding: Finding, rules: Rulebook) -> None:
    """Until a person lets them go."""
    lock_in_order(messages)
    for message in messages:
        assert message.case
        case = lock(message.case)
        message.refresh_from_db(fields=["delivery"])
        if message.delivery in (Delivery.QUEUED, Delivery.FAILED):
            message.set_delivery(Delivery.HELD)
            move(case, "hold", rules=rules, findings=[finding])


def lock_in_order(messages: Sequence[Message]) -> None:
    """Their supply points, in the order in which the intake locks them, so that the two never deadlock."""
    if len(messages) > 1:
        cases = Case.objects.filter(pk__in=[message.case_id for message in messages])
        _surroundings.locked_supplies(pk__in=cases.values("supply"))


def up_to_date(message: Message, rules: Rulebook) -> Case:
    """Its case, locked, once it has followed every change of the contract. That may replace the message."""
    assert message.case
    if message.case.supply_id:
        _record.catch_up(rules, only=message.case.supply_id)
    case = lock(message.case)
    if case.unheeded and not message.released_at and not case.held:
        return move(case, "reconsider", rules=rules, changed=())
    return case
