"""The forms of the coefficients and collective pages, and the fields that an M1 shares with them."""

from functools import lru_cache
from typing import Any

from django import forms
from django.core.files import File
from django.core.files.storage import default_storage
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.cases.documents import DocumentField
from portal.cases.forms import BaseForm
from portal.cases.models import Document
from portal.phrases import say
from portal.requests.electricity.forms import document_kinds
from portal.supplies.rulebook import Rulebook
from portal.text import safe_file_name
from selfconsumption import coefficients, messages

_FAULTS_BESIDE_A_FIELD = 10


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
        _require_sound(_checked(document.file.name, document.name, cau), members)

    def preview_coefficients(file: File) -> str:
        name = safe_file_name(file.name or "")
        report = coefficients.check(file, name, cau=cau)
        _require_sound(report, members)
        year = int(name[-8:-4])
        if year < rules.today.year:
            return gettext(
                "The file is sound, but it is named for %(year)s. Check that it is the latest."
            ) % {"year": year}
        return gettext("The file is sound. Members: %(count)s.") % {"count": len(report.members)}

    return {
        "coefficients": DocumentField(
            rules,
            kinds=document_kinds(messages.COEFFICIENTS),
            label=_("Coefficients file"),
            inspect=inspect,
            preview=preview_coefficients,
        ),
        "agreement": DocumentField(
            rules,
            kinds=document_kinds(messages.AGREEMENT),
            label=_("Sharing agreement"),
            inspect=lambda document: _refuse_coefficients(document.name),
            preview=_preview_agreement,
        ),
    }


def _require_sound(report: coefficients.Report, members: list[str]) -> None:
    faults = report.faults or report.lacking(members)
    texts = [say(fault) for fault in faults[:_FAULTS_BESIDE_A_FIELD]]
    if len(faults) > len(texts):
        texts.append(gettext("There are more faults. The page “Coefficient files” lists them."))
    if texts:
        raise forms.ValidationError(texts)


def _refuse_coefficients(name: str) -> None:
    if coefficients._is_well_named(name, ""):
        raise forms.ValidationError(gettext("This is a coefficients file. Choose the signed agreement here."))


def _preview_agreement(file: File) -> str:
    _refuse_coefficients(file.name or "")
    return gettext("It can be sent. Check that all the members have signed it.")


class CheckFileForm(BaseForm):
    """Takes a coefficients file to check."""

    file = forms.FileField(
        label=_("Coefficients file"), help_text=_("Named CAU_YEAR.txt, with fixed or hourly coefficients.")
    )


class BuildFileForm(BaseForm):
    """Takes the spreadsheet of shares from which a coefficients file is built."""

    def build(self) -> None:
        self.add("cau", cau_field(), half=True)
        year = forms.IntegerField(
            label=_("Year"), min_value=2019, max_value=2199, initial=self.rules.today.year
        )
        self.add("year", year, half=True)
        help_text = _(
            "Columns cups and reparto, and hora for hourly shares. Shares may be percentages, "
            "fractions or any weights."
        )
        self.add("shares", forms.FileField(label=_("Spreadsheet of shares"), help_text=help_text))


class CollectiveForm(BaseForm):
    """One answer for all our members of a collective. `members` are their CUPS."""

    def __init__(
        self, *args: Any, cau: str, members: list[str], needs_files: bool = False, **kwargs: Any
    ) -> None:
        self.cau = cau
        self._needs_files = needs_files
        self.members = members
        super().__init__(*args, **kwargs)

    def build(self) -> None:
        choices = [("accept", _("Accept them all, each with its M1")), ("reject", _("Reject them all"))]
        decision = forms.ChoiceField(
            label=_("Answer"), choices=choices, initial="accept", widget=forms.RadioSelect
        )
        self.add("decision", decision)
        for name, field in sharing_fields(self.rules, cau=self.cau, members=self.members).items():
            field.required = self._needs_files
            field.error_messages["required"] = _(
                "These notices cannot be accepted without it. Choose the file, or give a link."
            )
            self.add(name, field, when=("decision", ["accept"]))
        comment = forms.CharField(
            label=_("Comment"), max_length=4000, widget=forms.Textarea(attrs={"rows": 3})
        )
        self.add("comment", comment, when=("decision", ["reject"]))
