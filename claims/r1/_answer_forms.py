"""The forms of a claim under way."""

from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from claims import subtypes
from claims.r1 import _fields as fields
from claims.r1.flow import R1
from portal.cases import facts
from portal.cases.documents import DocumentField
from portal.cases.forms import CHANNELS, ActionForm, channel_field, iban_field, phone_field
from portal.cnmc import labels
from portal.requests.electricity.forms import document_kinds

# For each kind of information that can be asked for (table 85): the fields, and the kind of document.
ASKS_FOR = {"02": ["new_phone"], "04": ["new_phone"], "05": ["new_iban"]}
DOCUMENT_FOR = {"01": "06", "03": "07", "04": "07"}


class InformationForm(ActionForm):
    case: R1
    schema = "EnvioInformacionReclamacion"

    def build(self) -> None:
        self.needed: list[str] = []
        requests, self.background = self.case.open_requests, self.case.asked_for
        kinds = self.case.asked_kinds
        if not requests:
            self.explanation = _(
                "The distributor has not asked for anything. Send what may help it resolve the claim."
            )
        for subtype in filter(None, (subtypes.known().get(request["subtype"]) for request in requests)):
            self._add_retyping(subtype)
        if kinds:
            self.section(_("What was asked for"))
        self._add_asked(kinds)
        self.section("")
        comments = forms.CharField(
            label=_("Comments"),
            max_length=2800,
            required=not self.needed,
            widget=forms.Textarea(attrs={"rows": 3}),
        )
        self.add("comments", comments)
        if self.needed:
            help_text = _("Needed if you leave any of the above blank.")
            self.add(
                "missing",
                forms.CharField(
                    label=_("What could not be obtained, and why"),
                    max_length=1000,
                    required=False,
                    help_text=help_text,
                ),
            )
        if not requests:
            self.section(_("New contact or account"), folded=True)
            self._add_asked(["02", "05"])
            self.needed = []
        self.add_documents(document_kinds("07", "06", "08"), count=2)

    def _add_retyping(self, subtype: subtypes.Subtype) -> None:
        self.section(gettext("To retype it as %(subtype)s") % {"subtype": subtype.label})
        given = self.case.given
        lacking = [
            name
            for name in subtype.minimum
            if name not in ("cups", "comments") and given.get(name) in (None, "")
        ]
        names = fields.with_companions(
            (*lacking, *(["contact", "phone"] if {"contact", "phone"} & set(lacking) else []))
        )
        for name in names:
            if name not in self.fields:
                self.add(name, fields.make(name, self.rules, required=False), half=True)
                self.initial.setdefault(name, given.get(name))
        self.needed += lacking

    def _add_asked(self, kinds: list[str]) -> None:
        if {"02", "04"} & set(kinds):
            self.add("new_phone", phone_field(label=_("New phone"), required=False), half=True)
            self.add(
                "new_contact",
                forms.CharField(label=_("Contact person"), max_length=45, required=False),
                half=True,
            )
            self.add(
                "new_email", forms.EmailField(label=_("E-mail"), max_length=45, required=False), half=True
            )
        if "05" in kinds:
            self.add("new_iban", iban_field(required=False), half=True)
        for kind in kinds:
            self.needed += ASKS_FOR.get(kind, [])
            if kind in DOCUMENT_FOR:
                label = labels.table("85")[kind]
                self.add(
                    f"asked{kind}",
                    DocumentField(self.rules, kinds=document_kinds(DOCUMENT_FOR[kind]), label=label),
                )
                self.needed.append(f"asked{kind}")

    def clean(self) -> None:
        fields.check_together(self)
        if "06" in self.case.asked_kinds and not self.cleaned_data.get("missing"):
            self.require("comments")
        blank = [
            name
            for name in self.needed
            if self.cleaned_data.get(name) in (None, "", []) and name not in self.errors
        ]
        for name in () if self.cleaned_data.get("missing") else dict.fromkeys(blank):
            self.add_error(name, _("Give it, or say below that it could not be obtained."))

    def arguments(self) -> dict[str, Any]:
        values = facts.storable(
            {name: value for name, value in self.cleaned_data.items() if value not in (None, "", [])}
        )
        return {
            "values": values
            if values.keys() & {"comments", "missing"}
            else values | {"comments": "Se aporta la información solicitada."}
        }


class CustomerToldForm(ActionForm):
    explanation = _("Record that the customer has had our answer. This meets our own term.")

    def build(self) -> None:
        self.add("channel", channel_field(), half=True)

    def arguments(self) -> dict[str, Any]:
        return {"channel": CHANNELS[self.cleaned_data["channel"]]}
