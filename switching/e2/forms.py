"""What a clerk fills in to answer a reinstatement's enquiry."""

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.cases.documents import attachments_in
from portal.cases.flow import Arguments
from portal.cases.forms import ActionForm
from portal.cnmc import labels
from portal.requests.electricity.forms import document_kinds
from switching.e2._facts import CONTRACT_HAS_ENDED, WE_HOLD_CONSENT
from switching.e2.flow import E2

# Table 27, by whether the reinstatement would take the supply from us.
_REASONS = {True: (WE_HOLD_CONSENT, "J5", "J3", "99"), False: (CONTRACT_HAS_ENDED, "J3", "99")}


class _AgreementForm(ActionForm):
    case: E2

    def build(self) -> None:
        if self.case._takes_it_from_us:
            self.explanation = _(
                "Our contract will end, and the customer will go back to the former retailer."
            )
        else:
            self.explanation = _("The customer will be ours again, with the contract that they had.")


class _RefusalForm(ActionForm):
    case: E2
    explanation = _("The contract will stay as it is. The other retailer reads the reason.")

    def build(self) -> None:
        reasons = [(code, labels.labelled("27", code)) for code in _REASONS[self.case._takes_it_from_us]]
        self.add("reason", forms.ChoiceField(label=_("Reason"), choices=reasons, widget=forms.RadioSelect))
        comments = forms.CharField(
            label=_("Comments"), max_length=4000, widget=forms.Textarea(attrs={"rows": 3})
        )
        self.add("comments", comments)
        self.add_documents(document_kinds("07", "08"), count=1)

    def arguments(self) -> Arguments:
        values = self.cleaned_data
        return {
            "reason": values["reason"],
            "comments": values["comments"],
            "attachments": attachments_in(values),
        }
