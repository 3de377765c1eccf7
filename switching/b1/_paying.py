"""What a payment does to the B1s of its supply point."""

from portal.cases import payments
from portal.cases.moves import Move, move
from portal.contracts.models import Payment
from portal.phrases import Phrase, phrase
from portal.requests.flow import CANCELLED, DISCARDED, DRAFT
from portal.supplies.rulebook import Rulebook
from switching.b1._debt import Bearing, Debt, finding_key
from switching.b1._facts import B1Facts, Doubt


def follow(case: B1Facts, payment: Payment, rules: Rulebook, *, has_just_come: bool = True) -> Phrase | None:
    """Move the case as the payment calls for, and say what was done."""
    if not _is_concerned(case):
        return None
    bearing = Debt.of(case).bearing_of(payment, rules, has_just_come=has_just_come)
    if bearing == Bearing.UNRELATED:
        return phrase("It goes on, since the payment is older than its debt.") if case.is_open else None
    if bearing == Bearing.PAYS and case.topic:
        return _what_was_done(move(case, "cancel_for_payment", rules=rules, paid_at=payment.paid_at), case)
    if case.state == DRAFT:  # its checks will ask
        return phrase("It may be about another debt, so it stays a draft until a person decides.")
    if not (case.is_open or case.is_stranded or case.needs_motive):
        return None
    if finding_key(payment) in [*case.confirmed, *(doubt["key"] for doubt in case._doubts)]:
        return None
    doubt = Doubt(key=finding_key(payment), paid_at=payment.paid_at.isoformat(), reference=payment.reference)
    move(case, "doubt_payment", rules=rules, doubt=doubt)
    return phrase("A person must say whether this payment settles its debt. It is on Today.")


def _is_concerned(case: B1Facts) -> bool:
    if case.paid_at or case.closed_by_hand or not (case.is_for_non_payment or case.needs_motive):
        return False
    if case.is_stranded:
        return not _was_cut_again(case)
    return case.is_open or (case.needs_us and case.allows("cancel_for_payment"))


def _was_cut_again(case: B1Facts) -> bool:
    """Then the supply came back by other means, and today's cut is another request's."""
    assert case.cut_date
    others = case.all().filter(cups20=case.cups20)
    return any(other.cut_date and other.cut_date > case.cut_date for other in others)


def _what_was_done(case: B1Facts, before: B1Facts) -> Phrase:
    if case.state == DISCARDED:
        return phrase("Its draft was discarded.")
    if case.state == CANCELLED and before.state != CANCELLED:
        return phrase("It was withdrawn before it left.")
    if not case.is_open:
        return phrase("It had ended, and will not be sent again.")
    if case.is_dark:
        return phrase("The reconnection is requested.")
    return phrase("Its cancellation is requested.")


def record_own(case: B1Facts, current: Move) -> None:
    """A clerk has said that its debt is paid. The contract keeps that, and its other requests hear of it."""
    supply = case.supply
    if supply:
        current.then(
            lambda: payments.record_payment(
                supply,
                when=case.paid_at,
                reference=case.debt_reference,
                customer=case.its_customer,
                rules=current.rules,
                by=current.by,
            )
        )


def follow_earlier_payments(case: B1Facts, current: Move) -> None:
    """The payments that it could not weigh when they came."""

    def weigh() -> None:
        for payment in Payment.objects.filter(supply=case.supply_id, voided_at=None).order_by("-paid_at"):
            follow(case.all().get(pk=case.pk), payment, current.rules, has_just_come=False)

    current.then(weigh)
