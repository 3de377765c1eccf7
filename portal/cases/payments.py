"""Recording that a customer has paid. Each case on the supply point then does what follows from it."""

from dataclasses import dataclass, field
from datetime import date, datetime

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db import transaction

from portal.cases import _occurrences
from portal.cases.flow import ACT
from portal.cases.models import Case
from portal.cases.roles import is_supervisor
from portal.cnmc.calendar import day_of, end_of
from portal.contracts import feed, reading
from portal.contracts.models import Payment
from portal.phrases import Phrase, Problem, phrase
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.text import printable, reference_key

LONGEST_REFERENCE = 60


class BadPayment(Problem):
    """It cannot be recorded, or voided, as it was given."""


class _BadReference(BadPayment):
    pass


class _BadDate(BadPayment):
    pass


@dataclass
class Receipt:
    """A payment, and all that it did."""

    payment: Payment
    # False if the record already had it.
    is_new: bool
    # Each case that it moved, as it is now, and what was done.
    effects: list[tuple[Case, Phrase]] = field(default_factory=list)
    # What the portal cannot mend by itself.
    warning: Phrase | None = None

    @property
    def needs_person(self) -> bool:
        has_a_question = any(
            case.needs_us and (case.held or not case.undelivered) for case, _done in self.effects
        )
        return bool(self.warning) or has_a_question

    @property
    def texts(self) -> list[Phrase]:
        if self.payment.voided_at:
            return [phrase("This payment was already recorded, and a supervisor voided it.")]
        texts = [phrase("Payment recorded.") if self.is_new else phrase("This payment was already recorded.")]
        texts += [phrase("%(case)s: %(done)s", case=case, done=done) for case, done in self.effects]
        return [*texts, self.warning] if self.warning else texts


@transaction.atomic
def record_payment(
    supply: SupplyPoint,
    *,
    when: date | None = None,
    reference: str = "",
    customer: Customer | None = None,
    is_listed: bool = False,
    rules: Rulebook,
    by: User | None,
) -> Receipt:
    """`when` is the moment or the day on which we learnt of it, and None is now. Repeating it is harmless.

    Without a `customer`, it is the payment of whoever owed it. `is_listed` says that it is a row of a list.
    """
    if by and not by.has_perm(ACT):
        raise PermissionDenied
    reference = " ".join(printable(reference).split())
    if len(reference) > LONGEST_REFERENCE:
        raise _BadReference(phrase("A reference has at most %(count)s characters.", count=LONGEST_REFERENCE))
    if when and day_of(when) > rules.today:
        raise _BadDate(phrase("The payment's date, %(day)s, is in the future.", day=day_of(when)))

    supply = SupplyPoint.objects.select_for_update().get(pk=supply.pk)
    cases = list(supply.cases.order_by("pk"))
    payment = _unsaved(supply, when, reference, rules=rules, by=by)
    earlier = _repeated_by(payment, is_dated=bool(when), is_listed=is_listed, cases=cases)
    if not earlier:
        payment.customer_id = customer.pk if customer else _payer_id(payment, cases, rules)
        payment.save()
        feed.publish([_occurrences.of_payment(_occurrences.PAYMENT_RECORDED, payment, rules)])
    receipt = Receipt(earlier or payment, is_new=not earlier)
    if receipt.is_new:
        _follow(receipt, cases, rules)
    return receipt


def _unsaved(
    supply: SupplyPoint, when: date | None, reference: str, *, rules: Rulebook, by: User | None
) -> Payment:
    """A day alone counts from its last minute, and nothing counts from later than now."""
    has_time = isinstance(when, datetime) and when <= rules.now
    last_minute = end_of(day_of(when or rules.today)).replace(second=0, microsecond=0)
    return Payment(
        supply=supply,
        paid_at=when if isinstance(when, datetime) and has_time else min(last_minute, rules.now),
        has_time=has_time,
        reference=reference,
        recorded_at=rules.now,
        user=by,
    )


def _payer_id(payment: Payment, cases: list[Case], rules: Rulebook) -> int:
    """Whoever a request names as owing that reference, who may be a former holder. Else that day's holder."""
    for case in reversed(cases):
        if case.contract_holder_id and case.is_about_debt(payment.reference):
            return case.contract_holder_id
    return reading.holder_id_on(payment.supply, payment.day, rules)


def _repeated_by(payment: Payment, *, is_dated: bool, is_listed: bool, cases: list[Case]) -> Payment | None:
    """The stored payment of which this one is only another telling, as in a list that is imported again."""
    key = reference_key(payment.reference)
    for other in payment.supply.payments.order_by("-pk"):
        # A list keeps its returned payments, but a person who enters one again means it.
        if reference_key(other.reference) != key or (other.voided_at and not is_listed):
            continue
        # Where nothing tells two apart, a request that was filed between them must hear of the second.
        has_request_since = any(case.opened_at >= other.recorded_at and case.is_open for case in cases)
        if payment.has_time and other.has_time:
            is_same = abs((payment.paid_at - other.paid_at).total_seconds()) < 60
        elif not is_dated:
            is_same = (bool(key) or other.day == payment.day) and not has_request_since
        else:
            may_be_a_second = not key and payment.day == day_of(payment.recorded_at)
            is_same = other.day == payment.day and not (may_be_a_second and has_request_since)
        if is_same:
            return other
    return None


def _follow(receipt: Receipt, cases: list[Case], rules: Rulebook) -> None:
    payment = receipt.payment
    for listed in cases:
        case = Case.objects.get(pk=listed.pk)  # an earlier one's move may have moved it too
        if done := case.follow_payment(payment, rules):
            receipt.effects.append((Case.objects.get(pk=case.pk), done))
    _warn(receipt)


def _with_what_is_pending(repeated: Receipt, rules: Rulebook) -> Receipt:
    """For whoever may have missed the first answer: the urgent cases on the supply point, as they now are."""
    urgent = [case for case in repeated.payment.supply.cases.order_by("pk") if case.urgent]
    receipt = Receipt(repeated.payment, False, [(case, case.upcoming(rules).text) for case in urgent])
    _warn(receipt)
    return receipt


def _warn(receipt: Receipt) -> None:
    supply = SupplyPoint.objects.get(pk=receipt.payment.supply_id)
    if supply.status == SupplyPoint.Status.CUT and not supply.cases.filter(urgent=True).exists():
        receipt.warning = phrase("The supply is cut, and no reconnection is under way. Look at its cases.")
    elif supply.status == SupplyPoint.Status.ENDED:
        receipt.warning = phrase("Its contract has ended, so a payment cannot bring the supply back.")
    elif any(_waits_in_the_outbox(case) for case, _done in receipt.effects):
        receipt.warning = phrase("It will not leave by itself: go to the outbox.")


def _waits_in_the_outbox(case: Case) -> bool:
    """For a person to upload it, or to say what became of an earlier zip."""
    if case.held or not case.undelivered:
        return False
    is_behind_a_zip = case.messages.filter(waiting=True, released_at__isnull=False).exists()
    return is_behind_a_zip or not case.distributor.uses_sftp


@transaction.atomic
def void_payment(payment: Payment, *, reason: str, rules: Rulebook, by: User) -> None:
    """From now on it stops no cut. What it has already done stays done."""
    if not is_supervisor(by):
        raise PermissionDenied
    if not reason.strip():
        raise BadPayment(phrase("Say why the payment no longer counts."))
    standing = Payment.objects.filter(pk=payment.pk, voided_at=None)
    if standing.update(voided_at=rules.now, voided_by=by, void_reason=printable(reason).strip()):
        feed.publish([_occurrences.of_payment(_occurrences.PAYMENT_VOIDED, payment, rules)])
