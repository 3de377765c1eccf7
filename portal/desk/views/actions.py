"""What can be done to a case now, as buttons."""

from dataclasses import dataclass
from typing import Any

from django.urls import reverse

from portal.cases.checks import Consent, Finding, Level
from portal.cases.flow import ACT
from portal.cases.models import Case
from portal.cases.requests import DRAFT, Request
from portal.cases.roles import is_supervisor


@dataclass
class Button:
    label: Any
    url: str
    danger: bool = False


def buttons(case: Case, user: Any, *, only: str | None = None) -> dict[str, Button]:
    """By action. Makes no query, since lists ask for every row's next one."""
    if case.closed_by_hand or not user.has_perm(ACT):
        return {}
    found = {
        name: Button(follow_up.label, f"{reverse('new_request', args=[follow_up.process])}?parent={case.pk}")
        for name, follow_up in case.follow_ups().items()
        if only in (None, name)
    }
    for name, verb in case.verbs().items():
        if (
            only in (None, name)
            and verb.label
            and getattr(case, name).can_proceed()
            and user.has_perm(verb.permission)
        ):
            found[name] = Button(verb.label, reverse("case_action", args=[case.pk, name]), verb.danger)
    return found


def is_draft(case: Case) -> bool:
    return isinstance(case, Request) and case.state == DRAFT and not case.closed_by_hand


def consent_from(data: Any) -> Consent:
    return Consent(data.get("consent", "").replace("\0", "")[:1000], data.getlist("seen"))


def findings_context(findings: list[Finding], data: Any, user: Any) -> dict[str, Any]:
    """For the box that shows what the checks found."""
    levels = {finding.level for finding in findings}
    refers = Level.WAIT in levels or (Level.SUPERVISOR in levels and not is_supervisor(user))
    return {
        "findings": findings,
        "refused": Level.REFUSE in levels,
        "refers": refers,
        "asks_reason": Level.REFUSE not in levels and bool(levels & {Level.CONFIRM, Level.SUPERVISOR}),
        "consent": data.get("consent", ""),
    }
