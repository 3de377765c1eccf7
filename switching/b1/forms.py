"""What a clerk fills in for a B1: the request, and the forms of its actions."""

from datetime import date, datetime
from typing import cast

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.cases.facts import FormValues
from portal.cases.flow import Arguments
from portal.cases.forms import ActionForm, iban_field, nif_field, phone_field
from portal.cases.payments import LONGEST_REFERENCE
from portal.cnmc.fields import DateField, MomentField
from portal.phrases import Phrase, phrase
from portal.requests import filing
from portal.requests.electricity.forms import document_kinds
from portal.requests.forms import RequestForm
from portal.requests.payment_lists import _INVOICE_TITLES
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import Columns, Row
from portal.text import fold
from switching.b1 import _debt_checks, checks, messages
from switching.b1._facts import END_OF_ACTIVITY, END_OF_CONTRACT, FOR_NON_PAYMENT
from switching.b1.flow import B1

# What each motive leads to.
OUTCOMES = {
    checks.END_OF_ACTIVITY: phrase(
        "The distributor will give a date, disconnect the supply and end its contract."
    ),
    checks.END_OF_CONTRACT: phrase("The customer will pass to another retailer, or to the last-resort one."),
    checks.CUT: phrase(
        "The distributor will cut the supply. Unless the customer pays, the contract ends two months later."
    ),
    checks.UNPAID: phrase("The distributor will give a date, cut the supply and end its contract for good."),
}


# What a list may say instead of a date.
_AS_SOON_AS_POSSIBLE = ("cuanto antes", "a")
_AT_NEXT_READING = ("l", "lectura", "proxima lectura", "ciclo de lectura", "en ciclo de lectura")
_DEBTOR_TITLES = (
    "nif deudor",
    "dni deudor",
    "dni",
    "cif",
    "nif/cif",
    "cif/nif",
    "dni/nif",
    "nif/nie",
    "dni/cif",
)
_DEMAND_DATES = ("demand_date", "final_notice_date")


def _drop_blank_choice(field: forms.Field) -> None:
    assert isinstance(field, forms.ChoiceField)
    field.choices = cast(list[tuple[str, str]], field.choices)[1:]


class B1Form(RequestForm):
    """Files a termination or a cut."""

    model = B1
    title = _("Termination or cut (B1)")
    schema = messages.SCHEMA
    column_of = {
        "motive": "motivo",
        "day": "fecha",
        "next_reading": "fecha",
        "comments": "comentarios",
        "debtor": "nif",
        "debt": "referencia",
        "demand_date": "fecha_requerimiento",
        "final_notice_date": "fecha_ultimo_aviso",
    }
    columns = Columns(
        ("cups", *dict.fromkeys(column_of.values())),
        required=("cups", "motivo"),
        aliases={
            **dict.fromkeys(("comentario", "observaciones"), "comentarios"),
            **dict.fromkeys(_DEBTOR_TITLES, "nif"),
            **dict.fromkeys(("referencia deuda", "ref", "ref deuda"), "referencia"),
            "requerimiento": "fecha_requerimiento",
            "ultimo aviso": "fecha_ultimo_aviso",
        },
        likely={
            **dict.fromkeys(("nif titular", "nif cliente", "dni titular", "documento"), "nif"),
            **dict.fromkeys(_INVOICE_TITLES, "referencia"),
        },
    )

    def _overtaken_since(self, saved_at: datetime) -> Phrase | None:
        """A cut that was begun before a payment must never follow it."""
        assert self.supply
        payments = self.supply.payments.filter(recorded_at__gte=saved_at, voided_at=None)
        if self.given("motive") in (END_OF_ACTIVITY, END_OF_CONTRACT) or not payments.exists():
            return None
        return phrase("A payment has been recorded since it was saved.")

    def build(self) -> None:
        motive = self.field_for(messages.ELEMENTS["motive"], label=_("Motive"), widget=forms.RadioSelect)
        _drop_blank_choice(motive)
        self.add("motive", motive)
        self.add(
            "day",
            DateField(label=_("Date"), required=False, help_text=_("Blank: as soon as possible.")),
            half=True,
        )
        self.add("phone", phone_field(required=False), half=True)
        at_next_reading = forms.BooleanField(
            label=_("At the next reading of the meter, instead of on a date"), required=False
        )
        self.add("next_reading", at_next_reading)
        self._add_debt()
        self.add("comments", self.field_for(messages.ELEMENTS["comments"], label=_("Comments")))
        self.section(_("Contact and refund"), folded=True)
        self.add(
            "contact",
            self.field_for(messages.ELEMENTS["contact"], label=_("Contact person"), required=False),
            half=True,
        )
        self.add("iban", iban_field(required=False, help_text=_("For the return of the deposit.")), half=True)
        self.add_documents(document_kinds("07", "08", "06"), count=2)

    def _add_debt(self) -> None:
        unpaid = ("motive", checks.FOR_NON_PAYMENT)
        debtor = nif_field(
            label=_("Debtor's NIF"),
            required=False,
            help_text=_("As on the unpaid invoice. It is checked against today's holder."),
        )
        # A list may name the person with any motive, and then that is checked too.
        self.add("debtor", debtor, when=None if self.initial.get("debtor") else unpaid, half=True)
        reference = forms.CharField(
            label=_("Reference of the debt"),
            max_length=LONGEST_REFERENCE,
            required=False,
            help_text=_("The one that its payment will carry, such as the invoice's number."),
        )
        self.add("debt", reference, when=unpaid, half=True)
        labels = (_("Payment demand notified on"), _("Final notice given on"))
        for name, label in zip(_DEMAND_DATES, labels, strict=True):
            self.add(name, DateField(label=label, required=False), when=unpaid, half=True)

    def clean(self) -> None:
        values = self.cleaned_data
        if values.get("next_reading") and values.get("day"):
            self.add_error("day", _("Give a date or ask for the next reading, but not both."))
        if not values.get("next_reading"):
            values.pop("next_reading", None)
        for name in _DEMAND_DATES:
            if values.get(name) and values[name] > self.rules.today:
                self.add_error(name, _("This cannot be in the future."))

    def prefilled(self) -> FormValues:
        assert self.supply
        customer = self.supply.customer
        return {"phone": customer.phone, "contact": customer.name[:150]}

    def outlook(self) -> list[Phrase]:
        if self.supply and self.supply.essential and self.given("motive") in FOR_NON_PAYMENT:
            return []  # it is refused, so no day is the first on which it may be cut
        motive = self.given("motive")
        if motive not in OUTCOMES:
            return []
        earliest = checks.earliest_date(motive, self.rules)
        legal_date = self._end_of_legal_waits()
        if legal_date and legal_date > earliest:
            timing = phrase("The first day on which it may be cut is %(day)s.", day=legal_date)
        elif motive == checks.CUT:
            timing = phrase("The first day on which it may be cut is %(day)s.", day=earliest)
        else:
            timing = phrase(
                "The earliest date that respects the notice of %(count)s working days is %(day)s.",
                count=checks.NOTICE_DAYS[motive],
                day=earliest,
            )
        return [timing, OUTCOMES[motive]]

    def _end_of_legal_waits(self) -> date | None:
        if not (self.supply and self.is_valid()):
            return None
        request = filing.unsaved(B1, self.draft(), self.rules)
        return _debt_checks.first_allowed_date(request, self.supply, self.rules)

    @classmethod
    def values_from(cls, row: Row, supply: SupplyPoint | None, rules: Rulebook) -> FormValues:
        timing = fold(row.text("fecha"))
        is_in_words = timing in (*_AS_SOON_AS_POSSIBLE, *_AT_NEXT_READING)
        return {
            "motive": row.code("motivo", 2, required=True),
            "day": None if is_in_words else row.day("fecha"),
            "next_reading": timing in _AT_NEXT_READING or None,
            "comments": row.text("comentarios"),
            "debtor": row.text("nif"),
            "debt": row.text("referencia"),
            "demand_date": row.day("fecha_requerimiento"),
            "final_notice_date": row.day("fecha_ultimo_aviso"),
        }


class MotiveForm(ActionForm):
    """Asks for the motive of a request that was filed elsewhere."""

    schema = messages.SCHEMA
    explanation = _(
        "The distributor's messages do not say it. Look it up in the system that filed the request."
    )

    def build(self) -> None:
        self.add("motive", self.field_for(messages.ELEMENTS["motive"], label=_("Motive")))


class PaymentForm(ActionForm):
    """Asks when the customer paid, in order to reconnect the supply or to stop its cut."""

    case: B1
    explanation = _(
        "The reconnection goes out at once, ahead of the queue. A cut that has not left yet is "
        "withdrawn instead."
    )

    def build(self) -> None:
        case = self.case
        if case.paid_at:
            self.explanation = _("The reconnection goes out again at once, ahead of the queue.")
            return
        if not case.is_dark:
            self.explanation = _(
                "The payment is recorded on the contract. What has not left is withdrawn, what has is "
                "cancelled at once, and the drafts for this debt are discarded."
            )
        self.background = [*_doubts_of(case), *self._others_cancelled()]
        paid_at = MomentField(
            label=_("When we learnt of the payment"),
            initial=self._first_known(),
            help_text=_("Our 12 hours count from this moment."),
        )
        self.add("paid_at", paid_at, half=True)

    def _first_known(self) -> datetime:
        moments = [datetime.fromisoformat(doubt["paid_at"]) for doubt in self.case._open_doubts]
        return min(moments, default=self.rules.now)

    def _others_cancelled(self) -> list[Phrase]:
        return [
            phrase("The termination for non-payment %(code)s is cancelled too.", code=other.code)
            for other in self.case._terminations_paid_with_it()
        ]

    def arguments(self) -> Arguments:
        return {"paid_at": self.cleaned_data.get("paid_at") or self.case.paid_at}

    def clean_paid_at(self) -> datetime:
        paid_at = self.cleaned_data["paid_at"]
        if paid_at > self.rules.now:
            raise forms.ValidationError(_("This cannot be in the future."))
        return paid_at


def _doubts_of(case: B1) -> list[Phrase]:
    lines = [
        phrase(
            "Payment of %(moment)s, with the reference “%(paid)s”. This request's is “%(owed)s”.",
            moment=datetime.fromisoformat(doubt["paid_at"]),
            paid=doubt["reference"] or "—",
            owed=case.debt_reference or "—",
        )
        for doubt in case._open_doubts
    ]
    if lines:
        lines.append(phrase("If it does not settle this debt, go back and press “The debt still stands”."))
    return lines
