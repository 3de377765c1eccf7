"""All that a clerk can do on a case, each by its name. Each kind only gathers the arguments of its verb."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from django import forms
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.api import _errors, _filing, _typing
from portal.api._bodies import Order
from portal.cases import _reminders, housekeeping, roles
from portal.cases.checks import OWN_RULE, ChecksFailed, Finding, confirm
from portal.cases.flow import ACT, FollowUp
from portal.cases.forms import ActionForm
from portal.cases.models import Case, Deadline
from portal.cases.moves import Move, NotAllowed
from portal.phrases import phrase
from portal.requests import acting
from portal.requests.flow import CORRECT, DRAFT, Request
from portal.requests.forms import request_forms
from portal.supplies.rulebook import Rulebook

_EDIT = "edit"


@dataclass
class Action:
    """One thing that this user can do on this case now. By itself it takes no fields."""

    case: Case
    name: str
    rules: Rulebook
    by: User

    def fields(self) -> Iterator[dict[str, object]]:
        """Those that it takes, described."""
        return _typing.described(self._form_class()(case=self.case, rules=self.rules), {})

    def run(self, order: Order) -> tuple[Case, list[Finding]]:
        """Returns the case that it moved or made, and what the checks said."""
        if order.submit:
            raise _errors.bad_field("submit", gettext("Only an action that writes a request takes it."))
        make = partial(self._form_class(), case=self.case, rules=self.rules)
        return self._run(_typing.filled(make, order.fields, start={}, column_of={}), order)

    def _form_class(self) -> type[ActionForm]:
        return ActionForm

    def _run(self, form: ActionForm, order: Order) -> tuple[Case, list[Finding]]:
        raise NotImplementedError


class _Verb(Action):
    """A button of the case's own."""

    def _form_class(self) -> type[ActionForm]:
        return acting.form_for(self.case, self.name)

    def _run(self, form: ActionForm, order: Order) -> tuple[Case, list[Finding]]:
        arguments = form.arguments()
        findings = Move(self.case, self.rules, self.by).findings(self.name, **arguments)
        moved = acting.perform(
            self.case,
            self.name,
            rules=self.rules,
            by=self.by,
            version=order.version,
            consent=order.consent,
            **arguments,
        )
        return moved, findings


@dataclass
class _Shortcut(Action):
    shortcut: acting.Shortcut

    def _run(self, form: ActionForm, order: Order) -> tuple[Case, list[Finding]]:
        return self.shortcut.draft(rules=self.rules, by=self.by), []


@dataclass
class _Filing(Action):
    """Writes a request: one that follows from the case, its corrected copy, or the draft itself anew."""

    origin: _filing.Origin

    def fields(self) -> Iterator[dict[str, object]]:
        return _typing.described(self.origin.blank(self.rules), self.origin.form.column_of)

    def run(self, order: Order) -> tuple[Case, list[Finding]]:
        form = self.origin.filled(order.fields, self.rules)
        if self.name in (_EDIT, CORRECT) and self.case.is_of_former_holder:
            _require_consent_to_new_holder(order)
        return _filing.file(form, order, by=self.by, editing=self.origin.editing)


def _require_consent_to_new_holder(order: Order) -> None:
    """A page stops until the clerk has seen this. Here it would be only a warning, read after the sending."""
    finding = confirm(
        "new holder",
        phrase("The holder has changed since this request was written, and it would now be the new one's."),
        phrase("Go ahead only if the present holder has asked for it."),
        basis=OWN_RULE,
    )
    if not order.consent.covers(finding, supervisor=False):
        raise ChecksFailed([finding], [finding])


class _NoteForm(ActionForm):
    text = forms.CharField(label=_("Note"), max_length=housekeeping.LONGEST_NOTE)


class _Note(Action):
    def _form_class(self) -> type[ActionForm]:
        return _NoteForm

    def _run(self, form: ActionForm, order: Order) -> tuple[Case, list[Finding]]:
        return housekeeping.add_note(
            self.case, text=form.cleaned_data["text"], rules=self.rules, by=self.by
        ), []


class _AssignmentForm(ActionForm):
    def build(self) -> None:
        names = roles.staff().values_list("username", "username")
        self.add("user", forms.ChoiceField(label=_("Assigned to"), choices=list(names), required=False))


class _Assignment(Action):
    def _form_class(self) -> type[ActionForm]:
        return _AssignmentForm

    def _run(self, form: ActionForm, order: Order) -> tuple[Case, list[Finding]]:
        assignee = roles.staff().filter(username=form.cleaned_data["user"]).first()
        return housekeeping.assign(self.case, to=assignee, rules=self.rules, by=self.by), []


class _RevocationForm(ActionForm):
    def build(self) -> None:
        live = self.case.documents.filter(revoked_at=None).values_list("pk", "name")
        self.add("document", forms.ChoiceField(label=_("Document"), choices=list(live)))


class _Revocation(Action):
    def _form_class(self) -> type[ActionForm]:
        return _RevocationForm

    def _run(self, form: ActionForm, order: Order) -> tuple[Case, list[Finding]]:
        document = self.case.documents.get(pk=form.cleaned_data["document"])
        housekeeping.revoke_document(document, rules=self.rules, by=self.by)
        return self.case, []


class _Call(Action):
    def _form_class(self) -> type[ActionForm]:
        return _reminders.CallForm

    def _run(self, form: ActionForm, order: Order) -> tuple[Case, list[Finding]]:
        return _reminders.log_call(self.case, rules=self.rules, by=self.by, **form.arguments()), []


class _Aside(Action):
    def _form_class(self) -> type[ActionForm]:
        return _reminders.AsideForm

    def _run(self, form: ActionForm, order: Order) -> tuple[Case, list[Finding]]:
        return _reminders.put_aside(self.case, rules=self.rules, by=self.by, **form.arguments()), []


class _EndOfReminder(Action):
    def _run(self, form: ActionForm, order: Order) -> tuple[Case, list[Finding]]:
        return _reminders.end_reminder(self.case, rules=self.rules, by=self.by), []


# Every case allows these, so none lists them.
HOUSEKEEPING: dict[str, type[Action]] = {
    "add_note": _Note,
    "assign": _Assignment,
    "revoke_document": _Revocation,
    "log_call": _Call,
    "put_aside": _Aside,
    "end_reminder": _EndOfReminder,
}


def names(case: Case, deadlines: Sequence[Deadline], *, rules: Rulebook, by: User) -> list[str]:
    """Those that the case's page would offer this user now."""
    if case.erased_at or not by.has_perm(ACT):
        return []
    shortcuts = [shortcut.name for shortcut in acting.shortcuts(case, deadlines, rules)]
    return [*acting.possible_actions(case, by), *_rewritings(case), *shortcuts]


def _rewritings(case: Case) -> Iterator[str]:
    if not isinstance(case, Request) or case.filed_elsewhere or case.closed_by_hand:
        return
    if case.state == DRAFT:
        yield _EDIT
    if case.can_be_corrected:
        yield CORRECT


def find(case: Case, name: str, *, rules: Rulebook, by: User) -> Action:
    """Raises whatever says best why it cannot be done."""
    if case.erased_at:
        raise NotAllowed(acting.NO_SUCH_ACTION)
    if name in HOUSEKEEPING:
        return HOUSEKEEPING[name](case, name, rules, by)
    if isinstance(case, Request) and name in _rewritings(case):
        return _Filing(case, name, rules, by, _rewriting(case, name))
    if possible := acting.possible_actions(case, by, only=name).get(name):
        if isinstance(possible, FollowUp):
            return _Filing(case, name, rules, by, _following(case, possible))
        return _Verb(case, name, rules, by)
    deadlines = list(case.deadlines.all())
    for shortcut in acting.shortcuts(case, deadlines, rules):
        if shortcut.name == name:
            return _Shortcut(case, name, rules, by, shortcut)

    verb = case.verbs().get(name)
    if verb and verb.label and not by.has_perm(verb.permission):
        raise PermissionDenied
    if (verb and verb.label) or name in (_EDIT, CORRECT):
        raise NotAllowed(case.why_not(name, rules))
    offered = ", ".join([*names(case, deadlines, rules=rules, by=by), *HOUSEKEEPING])
    raise _errors.not_found(
        gettext("The case has no such action now. It has these: %(names)s.") % {"names": offered}
    )


def _rewriting(case: Request, name: str) -> _filing.Origin:
    form = request_forms()[case.kind]
    if name == _EDIT:
        return _filing.Origin(form, case.supply, case.parent, case.values_to_edit(), editing=case)
    return _filing.Origin(form, case.supply, case.parent, acting.values_for_correction(case))


def _following(case: Case, follow_up: FollowUp) -> _filing.Origin:
    form = request_forms()[follow_up.process]
    if draft := form.model.all().filter(parent=case, state=DRAFT, is_open=True).first():
        raise NotAllowed(phrase("It already has a draft, case %(id)s. Edit or send that one.", id=draft.pk))
    return _filing.Origin(form, case.supply, case)
