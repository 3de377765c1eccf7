"""What a person can do to a case, whichever door they come in by."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

from django.contrib.auth.models import User
from django.db import transaction

from portal.cases import registry
from portal.cases.checks import Consent
from portal.cases.facts import FormValues
from portal.cases.flow import ACT, FollowUp, Verb
from portal.cases.forms import ActionForm, ReasonForm
from portal.cases.models import Case, Message
from portal.cases.moves import NO_CONSENT, Move, NotAllowed, move
from portal.phrases import phrase
from portal.requests import filing
from portal.requests.flow import DRAFT, Draft, Request
from portal.supplies.rulebook import Rulebook

NO_SUCH_ACTION = phrase("The case's present state does not allow this action.")


@dataclass(frozen=True)
class Shortcut:
    """A request that one click drafts from a case, such as the claim for a delay."""

    # What the API calls it among the case's actions.
    name: str
    # Called with `rules` and `by`. It returns the draft, or the one that was made before.
    draft: Callable[..., Request]


# Called with a case, its deadlines and the rulebook, for every row of a list.
shortcuts = registry.Hook[Shortcut]()


def possible_actions(case: Case, user: User, *, only: str | None = None) -> dict[str, FollowUp | Verb]:
    """What the user may do now, by name: the requests that can follow from the case, then its own verbs.

    Makes no query, since lists ask for every row's next action. They name it in `only`, to skip the rest.
    """
    if case.closed_by_hand or case.erased_at or not user.has_perm(ACT):
        return {}
    possible: dict[str, FollowUp | Verb] = {}
    for name, follow_up in case.follow_ups().items():
        if only in (None, name):
            possible[name] = follow_up
    for name, verb in case.verbs().items():
        is_offered = only in (None, name) and case.action_label(name)
        if is_offered and case.allows(name) and user.has_perm(verb.permission):
            possible[name] = verb
    return possible


def form_for(case: Case, action: str) -> type[ActionForm]:
    """The form that asks for an action's arguments. The plain one has no fields, and only confirms."""
    default = ReasonForm if action == "close_by_hand" else ActionForm
    return registry.PROCESSES[case.kind].forms.get(action, default)


def perform(
    case: Case,
    action: str,
    *,
    rules: Rulebook,
    by: User | None,
    version: int | None = None,
    consent: Consent = NO_CONSENT,
    **arguments: Any,
) -> Case:
    """Run a clerk's action, and return the case as stored. `version` is the one that the clerk saw.

    A draft that only lacks a supervisor is passed to one instead of being sent.
    """
    if action not in case.verbs():
        raise NotAllowed(NO_SUCH_ACTION)
    if action == "submit":
        return filing.submit(cast(Request, case), rules=rules, by=by, version=version, consent=consent)
    return move(case, action, rules=rules, by=by, version=version, consent=consent, **arguments)


@transaction.atomic
def file_request(
    model: type[Request],
    draft: Draft,
    *,
    rules: Rulebook,
    by: User | None,
    editing: Request | None = None,
    version: int | None = None,
    token: str = "",
    send: bool,
    consent: Consent = NO_CONSENT,
) -> Request:
    """Save a draft, as a new case or over `editing`, and send it if asked.

    If a check stops it, nothing is kept. A `token` that was used before finds its case, so a repeated
    call files nothing twice.
    """
    if editing:
        case = move(editing, "edit", rules=rules, by=by, version=version, draft=draft)
    else:
        case = filing.create_draft(model, draft, rules=rules, by=by, token=token)
    if send and case.state == DRAFT:
        return filing.submit(case, rules=rules, by=by, consent=consent)
    return case


def would_send(case: Request, *, rules: Rulebook) -> Message:
    """The message that a draft would send now. Writes nothing, and raises if it would not be valid."""
    return Move(case, rules).compose(case.request_step, case.request_body(rules))


def values_for_correction(original: Request) -> FormValues:
    """What the form of a corrected copy starts with. Sending the copy marks the original as corrected."""
    return original.values_to_edit() | {"corrects": original.pk}
