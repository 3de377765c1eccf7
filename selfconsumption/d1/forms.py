"""The forms of a D1's actions."""

from datetime import date

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.cases.documents import attachments_in
from portal.cases.flow import Arguments
from portal.cases.forms import CHANNELS, ActionForm, ReasonForm, channel_field
from portal.cnmc.fields import DateField
from portal.phrases import say
from portal.requests.electricity.forms import document_kinds
from selfconsumption.d1 import messages
from selfconsumption.d1._facts import ANSWERS, SIDES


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


class _SideForm(ActionForm):
    """Asks which our supply point is in a notice of a leaving. Neither answer is chosen beforehand."""

    explanation = _(
        "The distributor sends this notice to the member who leaves and to those who stay. Ask the customer. "
        "Nothing is sent to the distributor."
    )

    def build(self) -> None:
        choices = [(side.value, say(text)) for side, text in SIDES.items()]
        self.add(
            "side", forms.ChoiceField(label=_("Our supply point"), choices=choices, widget=forms.RadioSelect)
        )


class _GiveUpForm(ReasonForm):
    """Asks why no M1 will be sent."""

    explanation = _(
        "The distributor is not told, and the change will not be made. If the customer wants it later, file "
        "an M1 from the supply point."
    )


class _GuessForm(ActionForm):
    """Asks what an M1 that was filed elsewhere was for. Neither answer is chosen beforehand."""

    explanation = _("Look it up in the system that filed it, or on the distributor's web portal.")

    def build(self) -> None:
        self.background = [self.case.next_step(self.rules).text]
        choices = [("yes", _("Yes: the notice is settled")), ("no", _("No: it changed something else"))]
        self.add("answer", forms.ChoiceField(label=_("Answer"), choices=choices, widget=forms.RadioSelect))

    def arguments(self) -> Arguments:
        return {"is_this_change": self.cleaned_data["answer"] == "yes"}
