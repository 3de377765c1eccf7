"""What can be done to a case now, as buttons."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.contrib.auth.models import User
from django.http import QueryDict
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.cases.checks import Consent, Finding, Level
from portal.cases.flow import ACT, FollowUp, Next, Verb
from portal.cases.models import Case
from portal.cases.roles import is_supervisor
from portal.requests import acting
from portal.requests.flow import CORRECT, DRAFT, Request
from portal.text import Label

_LONGEST_REASON = 1000


@dataclass
class Button:
    """A link to the page on which an action is done."""

    label: Label
    url: str
    danger: bool = False


def buttons(case: Case, user: User, *, only: str | None = None) -> dict[str, Button]:
    """By action. Makes no query, since lists ask for every row's next one."""
    possible = acting.possible_actions(case, user, only=only)
    return {name: _button(case, name, action) for name, action in possible.items()}


def _button(case: Case, name: str, action: FollowUp | Verb) -> Button:
    if isinstance(action, FollowUp):
        form_url = reverse("new_request", args=[action.process])
        return Button(action.label, f"{form_url}?parent={case.pk}")
    return Button(case.action_label(name), reverse("case_action", args=[case.pk, name]), action.danger)


def _correction_button(case: Case, user: User, step: Next) -> Button | None:
    """The way on from a request that failed, where that comes before any action of its own."""
    if not (isinstance(case, Request) and user.has_perm(ACT)):
        return None
    if step.action == CORRECT:
        return Button(case.correction_label, f"{reverse('new_request', args=[case.kind])}?copy={case.pk}")
    if not case.names_wrong_holder:
        return None
    return Button(
        _("Correct the holder"), f"{reverse('change_holder', args=[case.supply_id])}?case={case.pk}"
    )


def is_draft(case: Case) -> bool:
    """Whether it is a request that can still be edited and sent."""
    return isinstance(case, Request) and case.state == DRAFT and not case.closed_by_hand


def consent_from(data: QueryDict) -> Consent:
    """The reason that the clerk typed, and the findings that the page had shown."""
    reason = data.get("consent", "").replace("\0", "")
    return Consent(reason[:_LONGEST_REASON], data.getlist("seen"))


def findings_context(findings: list[Finding], data: Mapping[str, object], user: User) -> dict[str, Any]:
    """For the box that shows what the checks found."""
    levels = {finding.level for finding in findings}
    is_refused = Level.REFUSE in levels
    lacks_supervisor = Level.SUPERVISOR in levels and not is_supervisor(user)
    needs_reason = Level.CONFIRM in levels or Level.SUPERVISOR in levels
    return {
        "findings": findings,
        "refused": is_refused,
        "refers": Level.WAIT in levels or lacks_supervisor,
        "asks_reason": needs_reason and not is_refused,
        "consent": data.get("consent", ""),
    }
