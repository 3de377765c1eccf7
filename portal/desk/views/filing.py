"""The page on which any request is written, checked and sent."""

import re
import secrets
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from portal.cases import filing, registry
from portal.cases.checks import ChecksFailed, Finding
from portal.cases.flow import ACT
from portal.cases.forms import RequestForm
from portal.cases.models import Case
from portal.cases.moves import move
from portal.cases.requests import DRAFT, Request
from portal.desk import searching
from portal.desk.access import number, posted, requires
from portal.desk.views import actions
from portal.phrases import Problem, say
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook

# What a link may fill in. Everything else in a request comes from its form.
PREFILLABLE = ("q", "subtype", "motive", "cau", "built", "cups", "distributor", "claimant", "comments")


def _from_link(request: HttpRequest) -> dict[str, Any]:
    return {name: request.GET[name] for name in PREFILLABLE if name in request.GET} | {
        "page": request.get_full_path()
    }


@requires(ACT)
def new_request(request: HttpRequest, process: str) -> HttpResponse:
    form_class = registry.request_forms().get(process)
    if not form_class:
        raise Http404
    supply = SupplyPoint.objects.filter(
        pk=number(request.GET.get("supply")), sector=form_class.sector
    ).first()
    parent, initial = None, {}
    if "copy" in request.GET:
        original = get_object_or_404(
            form_class.model.all().filter(filed_elsewhere=False), pk=number(request.GET["copy"])
        )
        supply, parent, initial = (
            original.supply,
            original.parent,
            original.values | {"corrects": original.pk},
        )
    elif "parent" in request.GET:
        parent = get_object_or_404(Case, pk=number(request.GET["parent"]))
        if request.method != "POST":
            if draft := form_class.model.all().filter(parent=parent, state=DRAFT).first():
                return redirect("edit_request", draft.pk)
            if process not in [follow_up.process for follow_up in parent.follow_ups().values()]:
                messages.error(request, say(parent.why_not("", Rulebook.current())))
                return redirect(parent)
        supply = parent.supply
    asks_for_supply = form_class.needs_supply or not (
        form_class.brings_supply or request.GET.keys() - {"find"} or request.POST
    )
    if not supply and asks_for_supply:
        return _choose_supply(request, form_class)
    form = form_class(
        *posted(request),
        rules=Rulebook.current(),
        supply=supply,
        parent=parent,
        initial=initial | _from_link(request),
    )
    return _page(request, form, None)


def _choose_supply(request: HttpRequest, form_class: type[RequestForm]) -> HttpResponse:
    text = request.GET.get("find", "").strip()
    found = (
        searching.supplies(text)
        .filter(sector=form_class.sector)
        .select_related("customer", "distributor")[:25]
        if text
        else []
    )
    return render(
        request, "desk/choose_supply.html", {"form_class": form_class, "text": text, "supplies": found}
    )


@requires(ACT)
def edit_request(request: HttpRequest, pk: int) -> HttpResponse:
    case = get_object_or_404(Case, pk=pk)
    if not isinstance(case, Request) or case.filed_elsewhere:
        raise Http404
    if request.method != "POST" and not actions.is_draft(case):
        messages.error(request, _("Only a draft can be edited."))
        return redirect(case)
    context: dict[str, Any] = {
        "supply": case.supply,
        "parent": case.parent,
        "initial": case.values | _from_link(request),
    }
    return _page(
        request,
        registry.request_forms()[case.kind](*posted(request), rules=Rulebook.current(), **context),
        case,
    )


def _page(request: HttpRequest, form: RequestForm, case: Request | None) -> HttpResponse:
    token = request.POST.get("token", "")
    token = token if re.fullmatch(r"[0-9a-f]{32}", token) else secrets.token_hex(16)
    is_preview = bool(request.headers.get("HX-Request")) and form.is_bound
    if form.is_bound and not (case or is_preview) and (filed := filing.with_token(token)):
        return redirect(filed)
    version = number(request.POST.get("version")) if form.is_bound else case and case.version
    context: dict[str, Any] = {"form": form, "case": case, "token": token, "version": version}
    if not form.is_ready:
        return render(request, form.chooser, context)
    findings: list[Finding] = []
    if form.is_valid():
        findings = filing.trial(form.model, form.draft(), rules=form.rules, by=request.user, editing=case)
        unseen = {finding.key for finding in findings} - set(request.POST.getlist("seen"))
        if not is_preview and ("save" in request.POST or not unseen):
            try:
                return redirect(_file(request, form, case, token=token, version=version))
            except ChecksFailed as failure:
                findings = failure.findings
            except Problem as problem:
                context |= {"error": str(problem), "version": case and Case.objects.get(pk=case.pk).version}
    context |= actions.findings_context(findings, request.POST, request.user) | {
        "checked": form.is_valid(),
        "stopped": form.is_bound and not is_preview,
    }
    return render(request, "desk/parts/outlook.html" if is_preview else "desk/request.html", context)


@transaction.atomic
def _file(
    request: HttpRequest, form: RequestForm, case: Request | None, *, token: str, version: Any
) -> Request:
    options: dict[str, Any] = {"rules": form.rules, "by": request.user}
    if case:
        case = move(case, "edit", version=version, draft=form.draft(), **options)
    else:
        case = filing.create_draft(form.model, form.draft(), token=token, **options)
    if "save" not in request.POST and case.state == DRAFT:
        case = filing.submit(case, consent=actions.consent_from(request.POST), **options)
    messages.success(request, f"{case}: {say(case.events.latest('pk').headline)}.")
    return case
