"""What a clerk fills in for a B1: the request, and the forms of its actions."""

from datetime import datetime
from typing import cast

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.cases.facts import FormValues
from portal.cases.forms import ActionForm, iban_field, phone_field
from portal.cnmc.fields import DateField, MomentField
from portal.phrases import Phrase, phrase
from portal.requests.electricity.forms import document_kinds
from portal.requests.forms import RequestForm
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.supplies.sheets import Columns, Row
from portal.text import fold
from switching.b1 import checks, messages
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


def _drop_blank_choice(field: forms.Field) -> None:
    assert isinstance(field, forms.ChoiceField)
    field.choices = cast(list[tuple[str, str]], field.choices)[1:]


class B1Form(RequestForm):
    """Files a termination or a cut."""

    model = B1
    title = _("Termination or cut (B1)")
    schema = messages.SCHEMA
    columns = Columns(
        ("cups", "motivo", "fecha", "comentarios"),
        required=("cups", "motivo"),
        aliases={"comentario": "comentarios", "observaciones": "comentarios"},
    )
    column_of = {"motive": "motivo", "day": "fecha", "comments": "comentarios"}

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
        self.add("comments", self.field_for(messages.ELEMENTS["comments"], label=_("Comments")))
        self.section(_("Contact and refund"), folded=True)
        self.add(
            "contact",
            self.field_for(messages.ELEMENTS["contact"], label=_("Contact person"), required=False),
            half=True,
        )
        self.add("iban", iban_field(required=False, help_text=_("For the return of the deposit.")), half=True)
        self.add_documents(document_kinds("07", "08", "06"), count=2)

    def prefilled(self) -> FormValues:
        assert self.supply
        customer = self.supply.customer
        return {"phone": customer.phone, "contact": customer.name[:150]}

    def outlook(self) -> list[Phrase]:
        motive = self.given("motive")
        if motive not in OUTCOMES:
            return []
        earliest = checks.earliest_date(motive, self.rules)
        if motive == checks.CUT:
            timing = phrase("The first day on which it may be cut is %(day)s.", day=earliest)
        else:
            timing = phrase(
                "The earliest date that respects the notice of %(count)s working days is %(day)s.",
                count=checks.NOTICE_DAYS[motive],
                day=earliest,
            )
        return [timing, OUTCOMES[motive]]

    @classmethod
    def values_from(cls, row: Row, supply: SupplyPoint | None, rules: Rulebook) -> FormValues:
        as_soon_as_possible = fold(row.text("fecha")) == "cuanto antes"
        return {
            "motive": row.code("motivo", 2, required=True),
            "day": None if as_soon_as_possible else row.day("fecha"),
            "comments": row.text("comentarios"),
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
    """Asks when the customer paid, in order to reconnect the supply."""

    case: B1
    explanation = _(
        "The reconnection goes out at once, ahead of the queue. A cut that has not left yet is "
        "withdrawn instead."
    )

    def build(self) -> None:
        self.background = [
            phrase("The termination for non-payment %(code)s is cancelled too.", code=other.code)
            for other in self.case.terminations_over_it()
        ]
        paid_at = MomentField(
            label=_("When we learnt of the payment"),
            initial=self.rules.now,
            help_text=_("Our 12 hours count from this moment."),
        )
        self.add("paid_at", paid_at, half=True)

    def clean_paid_at(self) -> datetime:
        paid_at = self.cleaned_data["paid_at"]
        if paid_at > self.rules.now:
            raise forms.ValidationError(_("This cannot be in the future."))
        return paid_at
