"""A case's page, and acting on it."""

from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from portal.cases import filing, registry, rejections
from portal.cases.checks import ChecksFailed
from portal.cases.flow import ACT, VIEW
from portal.cases.forms import ActionForm, ReasonForm
from portal.cases.models import Case
from portal.cases.moves import Move, Stale, move
from portal.desk.access import number, posted, require, requires, staff, way_back
from portal.desk.views import actions, records
from portal.desk.views.lists import with_people
from portal.phrases import Problem, say
from portal.supplies.rulebook import Rulebook
from portal.text import printable

DOUBLE_CLICK = timedelta(seconds=5)
LONGEST_NOTE = 4000


def _load(pk: int) -> Any:
    return get_object_or_404(with_people(Case.objects.all()), pk=pk)


def _progress(case: Case, visited: set[str]) -> list[tuple[Any, str]]:
    """The usual road, with the present state in its place even when it is a detour or an early end."""
    road = [state for state in case.stages() if not (state == "draft" and case.filed_elsewhere)]
    if case.state not in road:
        reached = max(
            (position for position, state in enumerate(road, start=1) if state in visited), default=0
        )
        road = [*road[:reached], case.state, *(road[reached:] if case.is_open else [])]
    here = road.index(case.state)
    return [
        (
            case.state_label if n == here else case.spec.states[state],
            "past" if n < here else "here" if n == here else "ahead",
        )
        for n, state in enumerate(road)
    ]


def _facts(case: Case, rules: Rulebook) -> dict[str, Any]:
    """What the page and the dossier both show."""
    events = list(case.events.select_related("user", "message").order_by("pk"))
    advice = [
        None if case.kind == "D1" else rejections.advice(case.spec.sector, code)
        for code, _text in case.reasons
    ]
    return {
        "case": case,
        "rules": rules,
        "timeline": [(event, event.message and records.fields_of(event.message, rules)) for event in events],
        "progress": _progress(case, {event.target for event in events}),
        "summary": [(label, value) for label, value in case.summary() if value],
        "reasons": [(*reason, tip) for reason, tip in zip(case.labelled_reasons, advice, strict=True)],
        "deadlines": case.deadlines.all(),
        "documents": case.documents.all(),
    }


@requires(VIEW)
def case_page(request: HttpRequest, pk: int) -> HttpResponse:
    case, rules = _load(pk), Rulebook.current()
    step, buttons = case.upcoming(rules), actions.buttons(case, request.user)
    context = _facts(case, rules) | {
        "next": step,
        "main_button": buttons.pop(step.action, None),
        "closing": buttons.pop("close_by_hand", None),
        "buttons": buttons.values(),
        "links": registry.case_links(case, rules),
        "panel": registry.PROCESSES[case.kind].panel,
        "related": [*filter(None, [case.parent]), *Case.objects.filter(parent=case, parent__isnull=False)],
        "team": staff(),
        "is_draft": actions.is_draft(case),
    }
    if actions.is_draft(case):
        context |= actions.findings_context(
            Move(case, rules, request.user).findings("submit"), {}, request.user
        )
        context["preview"] = records.preview_of(case, rules)
    return render(request, "desk/case.html", context)


@requires(VIEW)
def dossier(request: HttpRequest, pk: int) -> HttpResponse:
    return render(request, "desk/dossier.html", _facts(_load(pk), Rulebook.current()))


@requires(ACT)
def act(request: HttpRequest, pk: int, action: str) -> HttpResponse:
    case, rules = _load(pk), Rulebook.current()
    verb = case.verbs().get(action)
    if not (verb and verb.label):
        raise Http404
    require(request, verb.permission)
    is_possible = action in actions.buttons(case, request.user)
    if request.method != "POST" and not is_possible:
        messages.error(request, say(case.why_not(action, rules)))
        return redirect(case)
    form_class: Any = {"close_by_hand": ReasonForm, **registry.PROCESSES[case.kind].forms}.get(
        action, ActionForm
    )
    form = form_class(*posted(request), case=case, rules=rules)
    findings, error, version = (
        None,
        "",
        number(request.POST.get("version")) if form.is_bound else case.version,
    )
    if form.is_valid():
        try:
            moved = _run(case, action, request, rules, version, form.arguments())
        except ChecksFailed as failure:
            findings = failure.findings
        except Problem as problem:
            if isinstance(problem, Stale) and _just_did(case, action, request, rules):
                return redirect(case)
            case, error = _load(pk), str(problem)
            version, is_possible = case.version, action in actions.buttons(case, request.user)
        else:
            messages.success(
                request, f"{moved}: {say(moved.events.filter(user=request.user.pk).latest('pk').headline)}."
            )
            return redirect(way_back(request, case.get_absolute_url()))
    if findings is None:
        findings = Move(case, rules, request.user).findings(action) if is_possible else []
    context = {
        "case": case,
        "verb": verb,
        "form": form,
        "error": error,
        "version": version,
        "is_possible": is_possible,
    }
    context |= {
        "next": case.upcoming(rules),
        "preview": action == "submit" and is_possible and records.preview_of(case, rules),
    }
    return render(
        request, "desk/action.html", context | actions.findings_context(findings, request.POST, request.user)
    )


def _run(
    case: Any, action: str, request: HttpRequest, rules: Rulebook, version: int, arguments: dict[str, Any]
) -> Case:
    options: dict[str, Any] = {
        "rules": rules,
        "by": request.user,
        "version": version,
        "consent": actions.consent_from(request.POST),
    }
    return (
        filing.submit(case, **options) if action == "submit" else move(case, action, **options, **arguments)
    )


def _just_did(case: Case, action: str, request: HttpRequest, rules: Rulebook) -> bool:
    return case.events.filter(action=action, user=request.user.pk, at__gte=rules.now - DOUBLE_CLICK).exists()


@requires(ACT)
@require_POST
def add_note(request: HttpRequest, pk: int) -> HttpResponse:
    case, text = _load(pk), printable(request.POST.get("text", "")).strip()
    if text:
        rules = Rulebook.current()
        for start in range(0, len(text), LONGEST_NOTE):
            move(case, "add_note", rules=rules, by=request.user, text=text[start : start + LONGEST_NOTE])
    else:
        messages.warning(request, _("The note was empty."))
    return redirect(f"{reverse('case', args=[pk])}#timeline")


@requires(ACT)
@require_POST
def assign(request: HttpRequest, pk: int) -> HttpResponse:
    user = staff().filter(pk=number(request.POST.get("user"))).first()
    return redirect(move(_load(pk), "assign", rules=Rulebook.current(), by=request.user, user=user))
