"""The page on which any request is written, checked and sent."""

import re
import secrets
from dataclasses import dataclass, field
from typing import Any, cast

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from portal.cases import _foresight, _holders
from portal.cases._search import finding
from portal.cases.checks import ChecksFailed, Finding
from portal.cases.flow import ACT
from portal.cases.models import Case
from portal.desk import _chosen_files, _noting, _unfinished
from portal.desk._models import UnfinishedRequest
from portal.desk.access import requires, signed_in
from portal.desk.views import _resuming, actions
from portal.phrases import Problem, say
from portal.requests import acting, filing
from portal.requests.flow import DRAFT, Request
from portal.requests.forms import _GUIDES, RequestForm, request_forms
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.text import number

# What a link may fill in. Everything else in a request comes from its form.
PREFILLABLE = ("q", "subtype", "motive", "cau", "built", "cups", "distributor", "claimant", "comments")
_SUPPLIES_OFFERED = 25


@dataclass
class _Origin:
    """What a new request starts from: a supply point, another case, or a request to correct."""

    supply: SupplyPoint | None
    parent: Case | None = None
    values: dict[str, Any] = field(default_factory=dict)


def _from_link(request: HttpRequest) -> dict[str, object]:
    given = {name: request.GET[name] for name in PREFILLABLE if name in request.GET}
    return {**given, "page": request.get_full_path()}


@requires(ACT)
def new_request(request: HttpRequest, process: str) -> HttpResponse:
    """The form of a new request, after asking for its supply point if the link names none."""
    form_class = request_forms().get(process) or _GUIDES.get(process)
    if not form_class:
        raise Http404
    origin = _origin(request, form_class)
    if origin.parent and origin.parent.erased_at:
        return redirect(origin.parent)
    if request.method != "POST" and "unfinished" in request.GET and not _resuming.resumed(request):
        messages.warning(request, _("That unfinished request has been filed or discarded since."))
        return redirect(origin.supply or "today")
    opens_follow_up = request.method != "POST" and "copy" not in request.GET
    if opens_follow_up and origin.parent and (detour := _detour(request, form_class, origin.parent)):
        return detour
    if not origin.supply and _asks_for_supply(request, form_class):
        return _choose_supply(request, form_class)
    form = form_class(
        *_resuming.typed(request, PREFILLABLE),
        rules=Rulebook.current(),
        supply=origin.supply,
        parent=origin.parent,
        initial=origin.values | _from_link(request),
    )
    return _page(request, form, None)


def _origin(request: HttpRequest, form_class: type[RequestForm]) -> _Origin:
    if "copy" in request.GET:
        kinds = [model.spec.key for model in form_class._kinds()]
        ours = Case.objects.filter(kind__in=kinds, filed_elsewhere=False, erased_at=None)
        original = cast(Request, get_object_or_404(ours, pk=number(request.GET["copy"])))
        return _Origin(original.supply, original.parent, acting.values_for_correction(original))
    if "parent" in request.GET:
        parent = get_object_or_404(Case, pk=number(request.GET["parent"]))
        return _Origin(parent.supply, parent)
    supplies = SupplyPoint.objects.filter(sector=form_class.sector)
    return _Origin(supplies.filter(pk=number(request.GET.get("supply"))).first())


def _detour(request: HttpRequest, form_class: type[RequestForm], parent: Case) -> HttpResponse | None:
    """Where to go instead, if this follow-up already has a draft or the case no longer offers it."""
    if draft := form_class.model.all().filter(parent=parent, state=DRAFT).first():
        return redirect("edit_request", draft.pk)
    offered = [follow_up.process for follow_up in parent.follow_ups().values()]
    if form_class.model.spec.key not in offered:
        messages.error(request, say(parent.why_not("", Rulebook.current())))
        return redirect(parent)
    return None


def _asks_for_supply(request: HttpRequest, form_class: type[RequestForm]) -> bool:
    """A form that can do without one still offers the search first, until the clerk goes past it."""
    if form_class.needs_supply:
        return True
    is_past_the_search = bool(request.GET.keys() - {"find"} or request.POST)
    return not (form_class.brings_supply or is_past_the_search)


def _choose_supply(request: HttpRequest, form_class: type[RequestForm]) -> HttpResponse:
    text = request.GET.get("find", "").strip()
    context = {"form_class": form_class, "text": text, "supplies": []}
    if text:
        found = finding.supplies(text).filter(sector=form_class.sector)
        offered = list(found.select_related("customer", "distributor")[:_SUPPLIES_OFFERED])
        _noting.viewed(request, "search", [supply.customer_id for supply in offered])
        context["supplies"] = offered
    return render(request, "desk/choose_supply.html", context)


@requires(ACT)
def edit_request(request: HttpRequest, pk: int) -> HttpResponse:
    """The same form, filled in from a draft."""
    case = get_object_or_404(Case, pk=pk)
    if not isinstance(case, Request) or case.filed_elsewhere:
        raise Http404
    if case.erased_at:
        return redirect(case)
    if request.method != "POST" and not actions.is_draft(case):
        messages.error(request, _("Only a draft can be edited."))
        return redirect(case)
    form = request_forms()[case.kind](
        *_resuming.typed(request, PREFILLABLE),
        rules=Rulebook.current(),
        supply=case.supply,
        parent=case.parent,
        initial=case.values_to_edit() | _from_link(request),
    )
    return _page(request, form, case)


def _page(request: HttpRequest, form: RequestForm, case: Request | None) -> HttpResponse:
    """Show the form, or file what it holds. While the clerk types, htmx asks only for the outlook."""
    if _chosen_files.is_asked_for(request):
        return _chosen_files.verdicts(request, form)
    holder_ids = [_holders.of_case(each) for each in (case, form.parent) if each]
    holder_ids += _holders.in_values(form.initial)
    token = _token(form)
    unfinished = UnfinishedRequest.objects.filter(token=token).first() if form.is_bound else None
    if unfinished:
        if obstacle := _unfinished.obstacle(unfinished, form):
            return _resuming.turn_away(request, form, obstacle)
        holder_ids += [unfinished.customer_id, *_holders.in_values(form.data)]
    _noting.viewed(request, "request", [*holder_ids, form.supply.customer_id if form.supply else None])
    is_preview = request.method == "POST" and bool(request.headers.get("HX-Request"))
    is_submitted = request.method == "POST" and not is_preview
    already_filed = filing.with_token(token) if is_submitted and not case else None
    if already_filed and already_filed.author_id == request.user.pk:  # a double click
        return redirect(already_filed)
    version = _version_seen(form, case)
    context: dict[str, Any] = {"form": form, "case": case, "token": token, "version": version}
    if is_submitted and (overtaken := _resuming.what_a_colleague_did(request, already_filed, unfinished)):
        context["error"] = overtaken
        is_submitted = False
    if not form.is_ready:
        return render(request, form.chooser, context)
    if is_submitted and "save" in request.POST and not form.is_valid():
        return _resuming.keep(request, form, token=token)
    with _foresight.counting():
        findings = _trial(request, form, case)
    if is_submitted and form.is_valid() and _may_go_ahead(request, findings):
        try:
            return _file(request, form, case, token=token, version=version)
        except ChecksFailed as failure:
            findings = failure.findings
        except Problem as problem:
            context["error"] = str(problem)
            context["version"] = Case.objects.get(pk=case.pk).version if case else None
    context |= actions.findings_context(findings, form.data, signed_in(request))
    context |= {"checked": form.is_valid(), "stopped": is_submitted}
    if is_preview:
        return render(request, "desk/parts/outlook.html", context)
    context |= {"unfinished": unfinished, "typing_key": _typing_key(request, form)}
    return render(request, "desk/request.html", context)


def _token(form: RequestForm) -> str:
    """It stays with the form from its first showing, so that a double click files one request."""
    token = form.data.get("token", "")
    return token if re.fullmatch(r"[0-9a-f]{32}", token) else secrets.token_hex(16)


def _version_seen(form: RequestForm, case: Request | None) -> int | None:
    if form.is_bound:
        return number(form.data.get("version"))
    return case.version if case else None


def _typing_key(request: HttpRequest, form: RequestForm) -> str:
    """What the browser keeps its typing under: the same for any subtype, and not for another holder."""
    origin = [number(request.GET.get(name)) for name in ("parent", "copy", "unfinished")]
    supply = [form.supply.pk, form.supply.customer_id] if form.supply else []
    return " ".join(map(str, [request.path, *origin, *supply]))


def _trial(request: HttpRequest, form: RequestForm, case: Request | None) -> list[Finding]:
    if not form.is_valid():
        return []
    return filing.trial(form._filed_as, form.draft(), rules=form.rules, by=signed_in(request), editing=case)


def _may_go_ahead(request: HttpRequest, findings: list[Finding]) -> bool:
    """A draft can always be saved, but nothing is sent past a finding that the clerk has not seen."""
    unseen = {finding.key for finding in findings} - set(request.POST.getlist("seen"))
    return "save" in request.POST or not unseen


def _file(
    request: HttpRequest, form: RequestForm, case: Request | None, *, token: str, version: int | None
) -> HttpResponse:
    filed = acting.file_request(
        form._filed_as,
        form.draft(),
        rules=form.rules,
        by=signed_in(request),
        editing=case,
        version=version,
        token=token,
        send="save" not in request.POST,
        consent=actions.consent_from(request.POST),
    )
    _unfinished.forget(token)
    messages.success(request, f"{filed}: {say(filed.events.latest('pk').headline)}.")
    return redirect(filed)
