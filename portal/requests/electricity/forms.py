"""What the electricity processes' forms share."""

from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.cases.forms import ActionForm, phone_field
from portal.cnmc import labels
from portal.cnmc.fields import DecimalField
from portal.requests.contracting import ContractRequest
from portal.requests.electricity.messages import REPLY_ELEMENTS, REPLY_SCHEMA
from portal.text import Label


def document_kinds(*codes: str) -> list[tuple[str, str]]:
    """The choices of a `DocumentField`, from table 61."""
    return [(code, labels.labelled("61", code)) for code in codes]


def kilowatts_field(label: Label, **options: Any) -> DecimalField:
    return DecimalField(
        label=label, min_value=Decimal("0.001"), max_value=1_000_000, decimal_places=3, **options
    )


class IncidentReplyForm(ActionForm):
    """For `answer_incident`."""

    case: ContractRequest
    schema = REPLY_SCHEMA
    explanation = _("Tell the distributor whom to call, or that the fault has been put right.")

    def build(self) -> None:
        contact = self.case.contact
        self.background = [f"{label}. {comment}" for label, comment in self.case.incident_reasons]
        self.add("answer", self.field_for(REPLY_ELEMENTS["answer"], label=_("Answer")))
        self.add(
            "name", self.field_for(REPLY_ELEMENTS["name"], label=_("Contact person"), initial=contact.name)
        )
        self.add("phone", phone_field(initial=contact.phone), half=True)
        self.add("email", forms.EmailField(label=_("E-mail"), max_length=60, required=False), half=True)
