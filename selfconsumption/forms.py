"""The forms of a D1's actions, and of the coefficients and collective pages."""

from functools import lru_cache
from typing import Any

from django import forms
from django.core.files.storage import default_storage
from django.utils.translation import gettext_lazy as _

from portal.cases import electricity
from portal.cases.documents import DocumentField
from portal.cases.forms import CHANNELS, ActionForm, BaseForm, channel_field
from portal.cases.models import Document
from portal.cases.requests import attachments_in
from portal.cnmc.fields import DateField
from portal.phrases import say
from portal.supplies.rulebook import Rulebook
from selfconsumption import checks, coefficients
from selfconsumption.models.d1 import ANSWERS


class RejectionForm(ActionForm):
    schema = "RechazoD1"
    explanation = _(
        "The distributor will annul the notice. In a collective, one rejection stops the change for "
        "every member."
    )

    def build(self) -> None:
        self.add("code", self.field_for("CodigoMotivo", label=_("Reason"), initial="F1"))
        help_text = _("Say what is wrong. The distributor passes it on to whoever asked for the change.")
        self.add("comment", self.field_for("Rechazo/Comentarios", label=_("Comment"), help_text=help_text))
        self.add_documents(electricity.document_kinds("08", "07"), count=1)

    def arguments(self) -> dict[str, Any]:
        values = self.cleaned_data
        return {"code": values["code"], "comment": values["comment"], "attachments": attachments_in(values)}


class CustomerAnswerForm(ActionForm):
    explanation = _("This only records what the customer said. Nothing is sent to the distributor.")

    def build(self) -> None:
        choices = [(key, say(text)) for key, text in ANSWERS.items()]
        self.add("answer", forms.ChoiceField(label=_("Answer"), choices=choices, widget=forms.RadioSelect))
        self.add("channel", channel_field(), half=True)
        self.add("day", DateField(label=_("Date"), initial=self.rules.today), half=True)
        self.add(
            "note",
            forms.CharField(
                label=_("Note"), required=False, max_length=1000, widget=forms.Textarea(attrs={"rows": 2})
            ),
        )

    def clean_day(self) -> Any:
        if self.cleaned_data["day"] > self.rules.today:
            raise forms.ValidationError(_("This cannot be in the future."))
        return self.cleaned_data["day"]

    def arguments(self) -> dict[str, Any]:
        return self.cleaned_data | {"channel": CHANNELS[self.cleaned_data["channel"]]}


def cau_field(**options: Any) -> forms.RegexField:
    message = _("A CAU has 26 letters and digits: a CUPS of 22, the letter A and three digits.")
    return forms.RegexField(
        r"\A[A-Za-z0-9]{26}\Z", label="CAU", strip=True, error_messages={"invalid": message}, **options
    )


@lru_cache(maxsize=4)
def _checked(stored_name: str, name: str, cau: str) -> coefficients.Report:
    """A stored file never changes, and each member's M1 would read the same one again."""
    with default_storage.open(stored_name) as file:
        return coefficients.check(file, name, cau=cau)


def sharing_fields(rules: Rulebook, *, cau: str, members: list[str]) -> dict[str, DocumentField]:
    """A collective's two documents. A coefficients file must be sound, and name `members`."""

    def inspect(document: Document) -> None:
        report = _checked(document.file.name, document.name, cau)
        if faults := report.faults or report.lacking(members):
            raise forms.ValidationError([say(fault) for fault in faults[:10]])

    return {
        "coefficients": DocumentField(
            rules,
            kinds=electricity.document_kinds(checks.COEFFICIENTS),
            label=_("Coefficients file"),
            inspect=inspect,
        ),
        "agreement": DocumentField(
            rules, kinds=electricity.document_kinds(checks.AGREEMENT), label=_("Sharing agreement")
        ),
    }


class CheckFileForm(BaseForm):
    file = forms.FileField(
        label=_("Coefficients file"), help_text=_("Named CAU_YEAR.txt, with fixed or hourly coefficients.")
    )


class BuildFileForm(BaseForm):
    def build(self) -> None:
        self.add("cau", cau_field(), half=True)
        self.add(
            "year",
            forms.IntegerField(
                label=_("Year"), min_value=2019, max_value=2199, initial=self.rules.today.year
            ),
            half=True,
        )
        help_text = _(
            "Columns cups and reparto, and hora for hourly shares. Shares may be percentages, "
            "fractions or any weights."
        )
        self.add("shares", forms.FileField(label=_("Spreadsheet of shares"), help_text=help_text))


class CollectiveForm(BaseForm):
    def __init__(self, *args: Any, cau: str, members: list[str], **kwargs: Any) -> None:
        self.cau, self.members = cau, members
        super().__init__(*args, **kwargs)

    def build(self) -> None:
        choices = [("accept", _("Accept them all, each with its M1")), ("reject", _("Reject them all"))]
        self.add(
            "decision",
            forms.ChoiceField(label=_("Answer"), choices=choices, initial="accept", widget=forms.RadioSelect),
        )
        for name, field in sharing_fields(self.rules, cau=self.cau, members=self.members).items():
            self.add(name, field, when=("decision", ["accept"]))
        comment = forms.CharField(
            label=_("Comment"), max_length=4000, widget=forms.Textarea(attrs={"rows": 3})
        )
        self.add("comment", comment, when=("decision", ["reject"]))
