"""The forms of a D1's actions."""

from datetime import date

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.cases.documents import attachments_in
from portal.cases.flow import Arguments
from portal.cases.forms import CHANNELS, ActionForm, channel_field
from portal.cnmc.fields import DateField
from portal.phrases import say
from portal.requests.electricity.forms import document_kinds
from selfconsumption.d1 import messages
from selfconsumption.d1.flow import ANSWERS


class RejectionForm(ActionForm):
    """Asks why we reject a notice."""

    schema = messages.REJECTION_SCHEMA
    explanation = _(
        "The distributor will annul the notice. In a collective, one rejection stops the change for "
        "every member."
    )

    def build(self) -> None:
        self.add("code", self.field_for(messages.REJECTION_ELEMENTS["code"], label=_("Reason"), initial="F1"))
        help_text = _("Say what is wrong. The distributor passes it on to whoever asked for the change.")
        self.add(
            "comment",
            self.field_for(messages.REJECTION_ELEMENTS["comment"], label=_("Comment"), help_text=help_text),
        )
        self.add_documents(document_kinds("08", "07"), count=1)

    def arguments(self) -> Arguments:
        values = self.cleaned_data
        return {"code": values["code"], "comment": values["comment"], "attachments": attachments_in(values)}


class CustomerAnswerForm(ActionForm):
    """Asks what the customer said about a notice."""

    explanation = _("This only records what the customer said. Nothing is sent to the distributor.")

    def build(self) -> None:
        choices = [(key, say(text)) for key, text in ANSWERS.items()]
        self.add("answer", forms.ChoiceField(label=_("Answer"), choices=choices, widget=forms.RadioSelect))
        self.add("channel", channel_field(), half=True)
        self.add("day", DateField(label=_("Date"), initial=self.rules.today), half=True)
        note = forms.CharField(
            label=_("Note"), required=False, max_length=1000, widget=forms.Textarea(attrs={"rows": 2})
        )
        self.add("note", note)

    def clean_day(self) -> date:
        day = self.cleaned_data["day"]
        if day > self.rules.today:
            raise forms.ValidationError(_("This cannot be in the future."))
        return day

    def arguments(self) -> Arguments:
        return self.cleaned_data | {"channel": CHANNELS[self.cleaned_data["channel"]]}
