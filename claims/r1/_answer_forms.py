"""The forms of a claim under way."""

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from claims.r1 import _fields as fields
from claims.r1 import _letters, messages
from claims.r1 import _subtypes as subtypes
from claims.r1.flow import R1
from portal.cases.documents import DocumentField
from portal.cases.flow import Arguments
from portal.cases.forms import CHANNELS, ActionForm, channel_field, filled_in, iban_field, phone_field
from portal.cnmc import labels
from portal.phrases import phrase
from portal.requests.electricity.forms import document_kinds

# For each kind of information that can be asked for (table 85): the fields, and the kind of document.
ASKS_FOR = {"02": ["new_phone"], "04": ["new_phone"], "05": ["new_iban"]}
DOCUMENT_FOR = {"01": "06", "03": "07", "04": "07"}

# Three of those kinds. The last is answered in the comments.
_CONTACT = "02"
_ACCOUNT = "05"
_OTHER = "06"


class InformationForm(ActionForm):
    """Gives the distributor what it has asked for, or what we send unasked."""

    case: R1
    schema = messages.INFORMATION_SCHEMA

    def build(self) -> None:
        # The fields that must be filled in, unless the clerk says why they could not be.
        self.needed: list[str] = []
        self._retypings: list[subtypes.Subtype] = []
        self.background = self.case.asked_for
        if self.case.open_requests:
            self._add_answers()
        else:
            self._add_unasked()
        self.add_documents(document_kinds("07", "06", "08"), count=2)

    def _add_answers(self) -> None:
        for request in self.case.open_requests:
            subtype = subtypes.known().get(request["subtype"])
            if subtype:
                self._add_retyping(subtype)
        kinds = self.case.asked_kinds
        if kinds:
            self.section(_("What was asked for"))
            self._add_asked(kinds)
        self._add_comments()
        if self.needed:
            missing = forms.CharField(
                label=_("What could not be obtained, and why"),
                max_length=1000,
                required=False,
                help_text=_("Needed if you leave any of the above blank."),
            )
            self.add("missing", missing)

    def _add_unasked(self) -> None:
        self.explanation = _(
            "The distributor has not asked for anything. Send what may help it resolve the claim."
        )
        self._add_comments()
        self.section(_("New contact or account"), folded=True)
        self._add_new_details([_CONTACT, _ACCOUNT])

    def _add_comments(self) -> None:
        self.section("")
        comments = forms.CharField(
            label=_("Comments"),
            max_length=2800,
            required=not self.needed,
            widget=forms.Textarea(attrs={"rows": 3}),
        )
        self.add("comments", comments)

    def _add_retyping(self, subtype: subtypes.Subtype) -> None:
        """The fields that the other subtype needs, and that the distributor has not had from us."""
        self.section(gettext("To retype it as %(subtype)s") % {"subtype": subtype.label})
        given = self.case.given
        wanted = [name for name in subtype.minimum if name not in ("cups", "comments")]
        lacking = [name for name in wanted if given.get(name) in (None, "")]
        self._retypings.append(subtype)
        shown = tuple(lacking)
        if "contact" in lacking or "phone" in lacking:
            shown += ("contact", "phone")
        for name in fields.with_companions(shown):
            if name not in self.fields:
                self.add(name, fields.make(name, self.rules, required=False), half=True)
                self.initial.setdefault(name, given.get(name))
        self.needed += lacking

    def _add_asked(self, kinds: list[str]) -> None:
        self._add_new_details(kinds)
        for kind in kinds:
            self.needed += ASKS_FOR.get(kind, [])
            if kind in DOCUMENT_FOR:
                document = DocumentField(
                    self.rules, kinds=document_kinds(DOCUMENT_FOR[kind]), label=labels.table("85")[kind]
                )
                self.add(f"asked{kind}", document)
                self.needed.append(f"asked{kind}")

    def _add_new_details(self, kinds: list[str]) -> None:
        """The fields for a new contact or a new account, as these kinds call for them."""
        wants_contact = any("new_phone" in ASKS_FOR.get(kind, []) for kind in kinds)
        if wants_contact:
            contact = {
                "new_phone": phone_field(label=_("New phone"), required=False),
                "new_contact": forms.CharField(label=_("Contact person"), max_length=45, required=False),
                "new_email": forms.EmailField(label=_("E-mail"), max_length=45, required=False),
            }
            for name, field in contact.items():
                self.add(name, field, half=True)
        if _ACCOUNT in kinds:
            self.add("new_iban", iban_field(required=False), half=True)

    def clean(self) -> None:
        fields.check_together(self)
        explains_the_gaps = self.cleaned_data.get("missing")
        if explains_the_gaps:
            return
        if _OTHER in self.case.asked_kinds:
            self.require("comments")
        values = self.case.given | filled_in(self.cleaned_data)
        excused = {
            name for each in self._retypings for name in each.minimum if name not in each.required(values)
        }
        for name in [name for name in self.needed if name not in excused]:
            is_blank = self.cleaned_data.get(name) in (None, "", [])
            if is_blank and name not in self.errors:
                self.add_error(name, _("Give it, or say below that it could not be obtained."))

    def arguments(self) -> Arguments:
        values = filled_in(self.cleaned_data)
        says_something = "comments" in values or "missing" in values
        if not says_something:
            values["comments"] = "Se aporta la información solicitada."
        return {"values": values}


class CustomerToldForm(ActionForm):
    """Asks how the customer was given our answer, or an update while the claim is open."""

    case: R1
    explanation = _("Record that the customer has had our answer. This meets our own term.")

    def build(self) -> None:
        outcome = (
            [self.case.outcome_label, _letters.details_of_outcome(self.case)] if self.case.outcome else []
        )
        self.background = [
            *filter(None, outcome),
            phrase("Their reference is %(reference)s.", reference=self.case.customer_reference),
            phrase("They must be told: “%(notice)s”", notice=self.rules[_letters.DISPUTE_NOTICE]),
        ]
        self.add("channel", channel_field(help_text=_("The portal sends nothing from here.")), half=True)
        said = forms.CharField(
            label=_("What they were told"),
            max_length=2000,
            required=False,
            widget=forms.Textarea(attrs={"rows": 2}),
        )
        self.add("said", said)
        if self.case.is_open:
            self.explanation = _(
                "Record that you have told the customer how the claim stands. An update does not meet our "
                "term: the case comes back for the final answer."
            )
            is_final = forms.BooleanField(
                label=_("This is our final answer, without waiting for the distributor's"), required=False
            )
            self.add("is_final", is_final)

    def arguments(self) -> Arguments:
        arguments: Arguments = {"channel": CHANNELS[self.cleaned_data["channel"]]}
        given = {name: self.cleaned_data.get(name) for name in ("is_final", "said")}
        return arguments | {name: value for name, value in given.items() if value}


class StaysClosedForm(ActionForm):
    explanation = _(
        "Use this if the distributor's last message only adds to its closure, so that no other will come."
    )
