from django.shortcuts import get_object_or_404
from rest_framework import status
from rest_framework.request import Request
from rest_framework.response import Response

from portal.api import _answers, _bodies, _cells, _errors
from portal.api._openapi import operation
from portal.api._route import Route
from portal.cases import _occurrences, payments
from portal.cases.flow import SUPERVISE
from portal.contracts.models import Payment
from portal.phrases import say
from portal.requests import payment_lists


def _as_json(payment: Payment) -> dict[str, object]:
    return {
        "id": payment.pk,
        "cups": payment.supply.cups,
        "paid": _occurrences.paid_of(payment),
        "reference": payment.reference,
        "voided": bool(payment.voided_at),
    }


class NewPayment(Route):
    @operation("payments_record", {201: "Receipt", 409: "Failure"}, body="PaymentRow")
    def post(self, request: Request) -> Response:
        """Record a payment.

        It asks for the reconnection, or stops the cut, that follows from it. A repetition has `is_new` false,
        and gives the urgent cases that are still open.
        """
        return self.write(self._record)

    def _record(self) -> Response:
        row = _cells.row_of(self.body, payment_lists.COLUMNS.names)
        try:
            # A list repeats its returned payments. A program that tells of one again means a new one.
            receipt = payment_lists._record_row(row, is_listed=False, by=self.user)
        except payments._BadDate as error:
            raise _errors.bad_field("fecha", str(error)) from error
        except payments._BadReference as error:
            raise _errors.bad_field("referencia", str(error)) from error
        self.told_of.append(receipt.payment.customer_id)
        if not receipt.is_new:
            receipt = payments._with_what_is_pending(receipt, self.rules)
        moved = [case for case, _done in receipt.effects]
        body = {
            **_as_json(receipt.payment),
            "is_new": receipt.is_new,
            "needs_person": receipt.needs_person,
            "notes": [say(text) for text in receipt.texts],
            "cases": _answers.of_cases(moved, rules=self.rules, by=self.user),
        }
        return Response(body, status=status.HTTP_201_CREATED)


class VoidPayment(Route):
    def permission_for(self, method: str) -> str:
        return SUPERVISE

    @operation("payments_void", {200: "Payment", 404: "Failure"}, body=_bodies.VoidSerializer)
    def post(self, request: Request, pk: int) -> Response:
        """Void a payment that the bank returned. It stops no cut from now on. For supervisors."""
        return self.write(lambda: self._void(pk))

    def _void(self, pk: int) -> Response:
        reason = _bodies.validated(_bodies.VoidSerializer, self.body)["reason"]
        payment = get_object_or_404(Payment, pk=pk)
        self.told_of.append(payment.customer_id)
        payments.void_payment(payment, reason=reason, rules=self.rules, by=self.user)
        return Response(_as_json(Payment.objects.get(pk=pk)))
