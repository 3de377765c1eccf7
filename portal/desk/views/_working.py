"""Working through Today: going on to the next case, logging a call, and putting a case aside."""

from collections.abc import Callable, Collection, Iterator

from django.contrib import messages
from django.contrib.auth.models import User
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal.cases import _holders, _reminders, filters
from portal.cases.flow import ACT, VIEW
from portal.cases.forms import ActionForm
from portal.cases.models import Case
from portal.cases.roles import is_supervisor
from portal.desk import _noting
from portal.desk.access import posted, requires, signed_in
from portal.phrases import Problem, say
from portal.requests.flow import Request
from portal.supplies.rulebook import Rulebook
from portal.text import Label, number

# The ids of the cases that the clerk has gone past since she last opened Today. A cookie, since reading
# a page must not wait for the database's writer.
PASSED = "atr_passed"
_MOST_PASSED = 200
_LOOKED_AT = 25


def _passed(request: HttpRequest) -> list[int]:
    ids = map(number, request.COOKIES.get(PASSED, "").split("-"))
    return [pk for pk in ids if pk][-_MOST_PASSED:]


def _in_todays_order(user: User, besides: Collection[int]) -> Iterator[Case]:
    """Anyone's urgent cases, and then those that are the user's or nobody's."""
    waiting = Case.objects.filter(filters._on_today(timezone.now())).exclude(pk__in=besides)
    yield from waiting.filter(urgent=True).order_by("pk")[:_LOOKED_AT]
    free = waiting.filter(Q(assignee=user) | Q(assignee=None), urgent=False).order_by("due_at", "pk")
    yield from free.filter(due_at__isnull=False)[:_LOOKED_AT]
    yield from free.filter(due_at=None)[:_LOOKED_AT]


def following(request: HttpRequest, *, after: int) -> Case | None:
    user = signed_in(request)
    for case in _in_todays_order(user, [*_passed(request), after]):
        waits_for_a_supervisor = isinstance(case, Request) and case.referred
        if is_supervisor(user) or not waits_for_a_supervisor:
            return case
    return None


@requires(VIEW)
def next_case(request: HttpRequest) -> HttpResponse:
    after = number(request.GET.get("after"))
    case = following(request, after=after)
    if not case:
        messages.success(request, gettext("You have been through every case that is yours or unassigned."))
        return redirect("today")
    response = redirect(case)
    passed = "-".join(map(str, [*_passed(request), after]))
    response.set_cookie(PASSED, passed, httponly=True, samesite="Lax", secure=request.is_secure())
    return response


@requires(ACT)
def log_call(request: HttpRequest, pk: int) -> HttpResponse:
    return _ask(request, pk, _reminders.CallForm, _reminders.log_call, title=_("Log the call"))


@requires(ACT)
def put_aside(request: HttpRequest, pk: int) -> HttpResponse:
    return _ask(request, pk, _reminders.AsideForm, _reminders.put_aside, title=_("Put the case aside"))


def _ask(
    request: HttpRequest, pk: int, form_class: type[ActionForm], verb: Callable[..., Case], *, title: Label
) -> HttpResponse:
    case = get_object_or_404(Case, pk=pk)
    if case.erased_at:
        return redirect(case)
    rules = Rulebook.current()
    form = form_class(*posted(request), case=case, rules=rules)
    context = {"case": case, "form": form, "title": title}
    if form.is_valid():
        try:
            case = verb(case, rules=rules, by=signed_in(request), **form.arguments())
        except Problem as problem:
            context["error"] = str(problem)
        else:
            messages.success(request, f"{case}: {say(case.events.latest('pk').headline)}.")
            _warn_if_back_sooner(request, case, rules)
            return redirect(case)
    _noting.viewed(request, "case_action", _holders.shown_by(case))
    return render(request, "desk/reminder.html", context)


def _warn_if_back_sooner(request: HttpRequest, case: Case, rules: Rulebook) -> None:
    if case.aside_until != case._hidden_until:
        messages.warning(request, _reminders.standing(case, rules.now))


@requires(ACT)
@require_POST
def end_reminder(request: HttpRequest, pk: int) -> HttpResponse:
    case = get_object_or_404(Case, pk=pk)
    if not case.erased_at:
        _reminders.end_reminder(case, rules=Rulebook.current(), by=signed_in(request))
        messages.success(request, gettext("The reminder is removed."))
    return redirect(case)
