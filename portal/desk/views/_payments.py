"""Recording a payment on a supply point, and voiding one."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext_lazy as _

from portal.cases import payments
from portal.cases.flow import ACT, SUPERVISE
from portal.cases.forms import BaseForm
from portal.cnmc.fields import MomentField
from portal.contracts.models import Payment
from portal.desk import _noting
from portal.desk.access import posted, requires, signed_in
from portal.phrases import say
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook


class _PaymentForm(BaseForm):
    def build(self) -> None:
        paid_at = MomentField(label=_("When we learnt of the payment"), initial=self.rules.now)
        self.add("paid_at", paid_at, half=True)
        reference = forms.CharField(
            label=_("Reference of the debt"),
            max_length=payments.LONGEST_REFERENCE,
            required=False,
            help_text=_("Blank: all that was owed."),
        )
        self.add("reference", reference, half=True)

    def clean(self) -> None:
        paid_at = self.cleaned_data.get("paid_at")
        if paid_at and paid_at > self.rules.now:
            self.add_error("paid_at", _("This cannot be in the future."))


class _VoidForm(BaseForm):
    reason = forms.CharField(label=_("Reason"), max_length=1000, widget=forms.Textarea(attrs={"rows": 2}))


@requires(ACT)
def record(request: HttpRequest, pk: int) -> HttpResponse:
    supply = get_object_or_404(SupplyPoint, pk=pk)
    _noting.viewed(request, "customer_form", [supply.customer_id])
    form = _PaymentForm(*posted(request), rules=Rulebook.current())
    if not form.is_valid():
        context = {
            "title": _("Record a payment"),
            "button": _("Record the payment"),
            "explanation": _(
                "The payment is recorded on the contract. What has not left is withdrawn, what has is "
                "cancelled at once, and the drafts for this debt are discarded."
            ),
            "subject": supply,
            "form": form,
            "back": supply.get_absolute_url(),
        }
        return render(request, "desk/record_form.html", context)
    receipt = payments.record_payment(
        supply,
        when=form.cleaned_data["paid_at"],
        reference=form.cleaned_data["reference"],
        rules=form.rules,
        by=signed_in(request),
    )
    level = messages.WARNING if receipt.needs_person else messages.SUCCESS
    messages.add_message(request, level, " ".join(map(say, receipt.texts)))
    return redirect(supply)


@requires(SUPERVISE)
def void(request: HttpRequest, pk: int) -> HttpResponse:
    payment = get_object_or_404(Payment, pk=pk)
    _noting.viewed(request, "customer_form", [payment.customer_id])
    form = _VoidForm(*posted(request), rules=Rulebook.current())
    if not form.is_valid():
        context = {
            "title": _("Void the payment"),
            "button": _("Void the payment"),
            "explanation": _(
                "For a payment that the bank returned, or that was recorded by mistake. It will no longer "
                "stop a cut. The requests that it stopped stay stopped."
            ),
            "subject": payment.supply,
            "form": form,
            "back": payment.supply.get_absolute_url(),
        }
        return render(request, "desk/record_form.html", context)
    payments.void_payment(
        payment, reason=form.cleaned_data["reason"], rules=form.rules, by=signed_in(request)
    )
    messages.success(request, _("Saved."))
    return redirect(payment.supply)
