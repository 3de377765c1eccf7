"""A case's page, and acting on it."""

from dataclasses import replace
from datetime import timedelta
from typing import Any, cast

from django.contrib import messages
from django.contrib.auth.models import User
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from portal.cases import _foresight, _holders, _reminders, housekeeping, registry
from portal.cases.checks import ChecksFailed, Finding
from portal.cases.flow import ACT, VIEW
from portal.cases.forms import ActionForm
from portal.cases.models import Case
from portal.cases.moves import Move, Stale
from portal.cases.roles import staff
from portal.cnmc.renderer import Item
from portal.desk import _matters, _noting
from portal.desk.access import posted, require, requires, signed_in, way_back
from portal.desk.views import _working, actions, records
from portal.desk.views.lists import with_people
from portal.phrases import Phrase, Problem, say
from portal.requests import acting, rejections
from portal.requests.flow import DRAFT, Request
from portal.supplies.rulebook import Rulebook
from portal.text import Label, number

DOUBLE_CLICK = timedelta(seconds=5)
LONGEST_NOTE = housekeeping.LONGEST_NOTE


def _load(pk: int) -> Case:
    return get_object_or_404(with_people(Case.objects.all()), pk=pk)


def _road(case: Case, visited: set[str]) -> list[str]:
    """The usual road, with the present state in its place even when it is a detour or an early end."""
    road = case.stages()
    if case.filed_elsewhere:
        road = [state for state in road if state != DRAFT]
    if case.state in road:
        return road
    passed = [position for position, state in enumerate(road, start=1) if state in visited]
    reached = max(passed, default=0)
    ahead = road[reached:] if case.is_open else []
    return [*road[:reached], case.state, *ahead]


def _progress(case: Case, visited: set[str]) -> list[tuple[Label, str]]:
    """The progress bar: each state's label, and where it lies from the present one."""
    road = _road(case, visited)
    here = road.index(case.state)
    labels = case.spec.states
    return [
        *((labels[state], "past") for state in road[:here]),
        (case.state_label, "here"),
        *((labels[state], "ahead") for state in road[here + 1 :]),
    ]


def _advice(case: Case, code: str) -> Phrase | None:
    if case.we_reject:
        return None
    return case._own_advice.get(code) or rejections.advice(case.spec.sector, code)


def _facts(case: Case, rules: Rulebook) -> dict[str, Any]:
    """What the page and the dossier both show."""
    events = list(case.events.select_related("user", "message").order_by("pk"))
    advice = [_advice(case, code) for code, _text in case.reasons]
    return {
        "case": case,
        "rules": rules,
        "lead": registry.PROCESSES[case.kind].lead,
        "timeline": [(event, event.message and records.fields_of(event.message, rules)) for event in events],
        "progress": _progress(case, {event.target for event in events}),
        "summary": [(label, value) for label, value in case.summary() if value],
        "reasons": [(*reason, tip) for reason, tip in zip(case.labelled_reasons, advice, strict=True)],
        "deadlines": case.deadlines.all(),
        "documents": case.documents.all(),
    }


def _related(case: Case) -> list[Case]:
    children = list(Case.objects.filter(parent=case, parent__isnull=False))
    return [case.parent, *children] if case.parent else children


def _preview(draft: Case, rules: Rulebook) -> list[Item]:
    if draft.is_of_former_holder:  # it cannot be sent as it is
        return []
    return records.preview_of(cast(Request, draft), rules)


@requires(VIEW)
def case_page(request: HttpRequest, pk: int) -> HttpResponse:
    """What happened, what happens next, by when, and what the user can do."""
    case = _load(pk)
    if case.erased_at:
        return _erased_page(request, case)
    _noting.viewed(request, "case", _holders.shown_by(case))
    rules = Rulebook.current()
    user = signed_in(request)
    step = case.upcoming(rules)
    buttons = actions.buttons(case, user)
    is_draft = actions.is_draft(case)
    context = _facts(case, rules) | {
        "next": step,
        "main_button": actions._correction_button(case, user, step) or buttons.pop(step.action, None),
        "closing": buttons.pop("close_by_hand", None),
        "buttons": buttons.values(),
        "links": registry.case_links(case, rules),
        "panel": registry.PROCESSES[case.kind].panel,
        "related": _related(case),
        "team": staff(),
        "is_draft": is_draft,
        "answers": registry._quick_answers(case, step),
        "reminder": _reminders.standing(case, rules.now),
        "aloud": next((matter.sentence for matter in _matters.of_cases([case], rules)), ""),
    }
    if context["answers"] and context["main_button"]:
        context["buttons"] = [context.pop("main_button"), *buttons.values()]
    if _has_just_acted(request):
        context |= {"has_acted": True, "following": _working.following(request, after=case.pk)}
    if is_draft:
        findings = Move(case, rules, user).findings("submit")
        context |= actions.findings_context(findings, {}, user)
        context["preview"] = _preview(case, rules)
    return render(request, "desk/case.html", context)


def _has_just_acted(request: HttpRequest) -> bool:
    """Counting the messages leaves them for the page to show."""
    return bool(messages.get_messages(request))


@requires(VIEW)
def dossier(request: HttpRequest, pk: int) -> HttpResponse:
    """The whole case on one page, to print."""
    case = _load(pk)
    if case.erased_at:
        return _erased_page(request, case)
    _noting.viewed(request, "dossier", _holders.shown_by(case))
    return render(request, "desk/dossier.html", _facts(case, Rulebook.current()))


def _erased_page(request: HttpRequest, case: Case) -> HttpResponse:
    """What is left of it. Its process is not asked, since the facts that it would read are gone."""
    events = case.events.select_related("user", "message").order_by("pk")
    context = {
        "case": case,
        "timeline": [(event, []) for event in events],
        "deadlines": case.deadlines.all(),
        "related": _related(case),
    }
    return render(request, "desk/erased_case.html", context)


@requires(ACT)
def act(request: HttpRequest, pk: int, action: str) -> HttpResponse:
    """Ask for an action's arguments, and then run it."""
    case = _load(pk)
    rules = Rulebook.current()
    verb = case.verbs().get(action)
    if not (verb and verb.label):
        raise Http404
    require(request, verb.permission)
    if case.erased_at:
        return redirect(case)
    # A POST goes on regardless, so that what was typed comes back with the reason for the refusal.
    if request.method != "POST" and not _is_possible(case, action, signed_in(request)):
        messages.error(request, say(case.why_not(action, rules)))
        return redirect(case)
    form = acting.form_for(case, action)(*posted(request), case=case, rules=rules)
    version = number(request.POST.get("version")) if form.is_bound else case.version
    if form.is_valid():
        with _foresight.counting():
            return _attempt(request, case, action, form, version=version)
    return _action_page(request, case, action, form, version=version)


def _is_possible(case: Case, action: str, user: User) -> bool:
    return action in acting.possible_actions(case, user, only=action)


def _attempt(
    request: HttpRequest, case: Case, action: str, form: ActionForm, *, version: int
) -> HttpResponse:
    """Run the action and leave, or show its page again with what stopped it."""
    user = signed_in(request)
    consent = actions.consent_from(request.POST)
    try:
        moved = acting.perform(
            case, action, rules=form.rules, by=user, version=version, consent=consent, **form.arguments()
        )
    except ChecksFailed as failure:
        return _action_page(request, case, action, form, version=version, findings=failure.findings)
    except Problem as problem:
        is_double_click = isinstance(problem, Stale) and _just_did(case, action, user, form.rules)
        if is_double_click:
            return redirect(case)
        case = _load(case.pk)
        return _action_page(request, case, action, form, version=case.version, error=str(problem))
    event = moved.events.filter(user=user.pk).latest("pk")
    messages.success(request, f"{moved}: {say(event.headline)}.")
    return redirect(way_back(request, case.get_absolute_url()))


def _just_did(case: Case, action: str, user: User, rules: Rulebook) -> bool:
    return case.events.filter(action=action, user=user.pk, at__gte=rules.now - DOUBLE_CLICK).exists()


def _action_page(
    request: HttpRequest,
    case: Case,
    action: str,
    form: ActionForm,
    *,
    version: int,
    findings: list[Finding] | None = None,
    error: str = "",
) -> HttpResponse:
    """Without the `findings` of a failed attempt, it shows what the checks say beforehand."""
    _noting.viewed(request, "case_action", _holders.shown_by(case))
    user = signed_in(request)
    rules = form.rules
    is_possible = _is_possible(case, action, user)
    if findings is None:
        findings = Move(case, rules, user).findings(action) if is_possible else []
    verb = case.verbs()[action]
    would_send = action == "submit" and is_possible
    context = {
        "case": case,
        "verb": replace(verb, label=case.action_label(action) or verb.label),
        "form": form,
        "error": error,
        "version": version,
        "is_possible": is_possible,
        "next": case.upcoming(rules),
        "preview": would_send and _preview(case, rules),
        **actions.findings_context(findings, request.POST, user),
    }
    return render(request, "desk/action.html", context)


@requires(ACT)
@require_POST
def add_note(request: HttpRequest, pk: int) -> HttpResponse:
    text = request.POST.get("text", "")
    try:
        housekeeping.add_note(_load(pk), text=text, rules=Rulebook.current(), by=signed_in(request))
    except Problem as problem:
        messages.warning(request, str(problem))
    return redirect(f"{reverse('case', args=[pk])}#timeline")


@requires(ACT)
@require_POST
def assign(request: HttpRequest, pk: int) -> HttpResponse:
    assignee = staff().filter(pk=number(request.POST.get("user"))).first()
    try:
        housekeeping.assign(_load(pk), to=assignee, rules=Rulebook.current(), by=signed_in(request))
    except Problem as problem:
        messages.warning(request, str(problem))
    return redirect("case", pk)
