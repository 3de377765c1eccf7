"""Cases as the API gives them: what `export_cases` says, and what can be done next."""

from collections.abc import Sequence
from datetime import datetime

from django.contrib.auth.models import User
from django.db import transaction
from django.urls import reverse
from rest_framework import status
from rest_framework.response import Response

from portal.api import _actions, _errors
from portal.cases import _describing
from portal.cases.checks import Finding
from portal.cases.models import Case, Deadline
from portal.cnmc.calendar import MADRID
from portal.phrases import say
from portal.requests.flow import Request
from portal.requests.forms import request_forms
from portal.supplies.rulebook import Rulebook


def moment(at: datetime | None) -> str | None:
    return at.astimezone(MADRID).isoformat(timespec="seconds") if at else None


def of_cases(cases: Sequence[Case], *, rules: Rulebook, by: User) -> list[dict[str, object]]:
    deadlines = _describing.deadlines_of(cases)
    return [_of_case(case, deadlines[case.pk], rules, by) for case in cases]


def _of_case(case: Case, deadlines: Sequence[Deadline], rules: Rulebook, by: User) -> dict[str, object]:
    step = case.upcoming(rules)
    return {
        "id": case.pk,
        **_describing.of_case(case, deadlines),
        "topic": case.topic,
        "parent": case.parent_id,
        "opened_at": moment(case.opened_at),
        "version": case.version,
        "rejections": [{"code": code, "comment": comment} for code, comment in case.reasons],
        "next_step": {"text": say(step.text), "ours": step.ours, "action": step.action or None},
        "actions": _actions.names(case, deadlines, rules=rules, by=by),
    }


def in_full(case: Case, *, rules: Rulebook, by: User) -> dict[str, object]:
    [fields] = of_cases([case], rules=rules, by=by)
    timeline = [
        {
            "at": moment(entry.at),
            "by": entry.user.get_username() if entry.user else None,
            "action": entry.action,
            "text": say(entry.headline),
            "details": [say(detail) for detail in entry.details],
        }
        for entry in case.events.select_related("user").order_by("pk")
    ]
    messages = [
        {
            "id": message.pk,
            "direction": message.direction,
            "process": message.process,
            "step": message.step,
            "dated": moment(message.issued_at),
            "delivery": message.delivery or None,
        }
        for message in case.messages.defer("content").order_by("pk")
    ]
    return fields | {"fields": _asked_for(case), "timeline": timeline, "messages": messages}


def _asked_for(case: Case) -> dict[str, object]:
    """A request's values, under its columns. Others may be the portal's own notes, or secret links."""
    form = request_forms().get(case.kind)
    if not (form and form.columns and isinstance(case, Request)) or case.erased_at:
        return {}
    values = dict(case.values)
    if "distributor" in values:  # the form keeps a row's id
        values["distributor"] = case.distributor.code_for(case.spec.sector, case.cups)
    asked: dict[str, object] = {}
    for name, value in values.items():
        column = form.column_of.get(name, name)
        if column in form.columns.names:
            # A tick that shares another field's column, as "at the next reading" does, is no value of it.
            asked[name if isinstance(value, bool) else column] = value
    return asked


def outcome(
    case: Case, findings: Sequence[Finding], *, is_new: bool, dry_run: bool, rules: Rulebook, by: User
) -> Response:
    """Call it inside the transaction that wrote the case. A dry run has done it all, and now undoes it."""
    case = Case.objects.get(pk=case.pk)  # what followed from the move may have moved it again
    found = _errors.findings_as_json(findings)
    if dry_run:
        transaction.set_rollback(True)
        return Response({"dry_run": True, "state": case.state, "findings": found})
    body = in_full(case, rules=rules, by=by) | {"findings": found}
    if not is_new:
        return Response(body)
    return Response(
        body, status=status.HTTP_201_CREATED, headers={"Location": reverse("api_case", args=[case.pk])}
    )
