"""The forms of a B1's rarer actions, and what each says that it will do."""

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.cases.flow import Arguments
from portal.cases.forms import ActionForm
from portal.phrases import phrase, say
from portal.requests.electricity.forms import IncidentReplyForm
from portal.supplies.models import SupplyPoint
from switching.b1.flow import B1

_DECISIONS = {
    "referred": phrase("Passed on, to start a fraud process."),
    "dismissed": phrase("No grounds for a fraud process."),
}


class CancellationForm(ActionForm):
    """Says what cancelling does to the home's power."""

    case: B1

    def build(self) -> None:
        case = self.case
        if case.is_dark:
            self.explanation = _(
                "This reconnects the supply: the distributor has 24 hours, and may charge for it. No payment "
                "is recorded."
            )
            self.background = [
                phrase("The termination for non-payment %(code)s goes on. Cancel it too.", code=other.code)
                for other in case.terminations_over_it()
            ]
        elif case.is_cut:
            self.explanation = _(
                "The supply will not be cut. If the distributor has just cut it, this reconnects it. No "
                "payment is recorded."
            )
        elif case.supply and case.supply.status == SupplyPoint.Status.CUT:
            self.explanation = _("The supply stays cut. To reconnect it, cancel its cut too.")


class ReplyForm(IncidentReplyForm):
    case: B1

    def build(self) -> None:
        super().build()
        if self.case.customer_refuses:
            self.explanation = _(
                "This reply does not stop the termination: the distributor will disconnect the supply. To "
                "stop it, go back and cancel the request, or have the holder changed."
            )


class HolderChangeForm(ActionForm):
    explanation = _(
        "A change of holder stops the termination. If it was asked for from another system, note its code "
        "here. Otherwise go back and press “Ask for the change of holder”."
    )
    code = forms.RegexField(
        r"\A[0-9]{12}\Z",
        label=_("Code of the request"),
        strip=True,
        error_messages={"invalid": _("A request's code has twelve digits.")},
    )


class RestoredForm(ActionForm):
    explanation = _(
        "Use this only when the distributor or the customer has confirmed it. The supply counts as "
        "connected, and nobody is asked to reconnect it again."
    )
    confirmed_by = forms.CharField(label=_("Who confirmed it, and how"), max_length=500)


class DebtStandsForm(ActionForm):
    explanation = _("The request goes on. The payment stays on the contract, as one of another debt.")


class FraudForm(ActionForm):
    explanation = _(
        "The distributor could not do the work because someone prevented it (C7). The CNMC asks us to "
        "consider a fraud process. Your decision is recorded here, and nothing is sent."
    )

    def build(self) -> None:
        self.background = [f"{label}. {comment}" for label, comment in self.case.labelled_reasons]
        choices = [(key, say(text)) for key, text in _DECISIONS.items()]
        self.add(
            "decision", forms.ChoiceField(label=_("Decision"), choices=choices, widget=forms.RadioSelect)
        )
        note = forms.CharField(
            label=_("Note"), max_length=1000, required=False, widget=forms.Textarea(attrs={"rows": 2})
        )
        self.add("note", note)

    def arguments(self) -> Arguments:
        return {"decision": _DECISIONS[self.cleaned_data["decision"]], "note": self.cleaned_data["note"]}
