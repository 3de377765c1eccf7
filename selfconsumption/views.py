"""Self-consumption's own pages: collectives, coefficient files and delay discounts."""

import tempfile
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from typing import Any

from django.core.files import File
from django.core.paginator import Paginator
from django.db.models import Count, Max, Q
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path, re_path, reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal import limits
from portal.cases import documents, facts
from portal.cases.flow import ACT, VIEW
from portal.cases.models import Case
from portal.cases.registry import Link
from portal.cnmc import labels
from portal.desk import downloads, jobs
from portal.desk.access import posted, require, requires
from portal.phrases import Problem, phrase
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from selfconsumption import coefficients, forms, motives, participation
from selfconsumption.collectives import Collective
from selfconsumption.d1.flow import D1


@requires(VIEW)
def collectives(request: HttpRequest) -> HttpResponse:
    cases = Case.objects.filter(kind__in=["D1", "M1", "M2"], group__gt="")
    if wanted := request.GET.get("cau", "").strip().upper().replace("\0", ""):
        cases = cases.filter(group__contains=wanted)
    rows = cases.values("group").annotate(
        members=Count("cups20", distinct=True),
        open=Count("pk", filter=Q(is_open=True)),
        ours=Count("pk", filter=Q(needs_us=True)),
        last=Max("opened_at"),
    )
    page = Paginator(rows.order_by("-ours", "-open", "-last"), 50).get_page(request.GET.get("page"))
    return render(request, "selfconsumption/collectives.html", {"page": page, "wanted": wanted})


@requires(VIEW)
def collective(request: HttpRequest, cau: str) -> HttpResponse:
    rules, found = Rulebook.current(), Collective(cau)
    if not found.members:
        raise Http404
    built = documents.kept_attachment(request.GET.get("built", ""), rules, kind="12")
    members = [notice.cups for notice in found.pending]
    form = forms.CollectiveForm(
        *posted(request), rules=rules, cau=cau, members=members, initial={"coefficients": built}
    )
    if request.method == "POST":
        require(request, ACT)
        if form.is_valid():
            shown = [
                notice.pk for notice in found.pending if str(notice.pk) in request.POST.getlist("notice")
            ]
            title = phrase("Answer for the collective %(cau)s", cau=cau)
            return redirect(
                jobs.start(
                    "collective", title, request, notices=shown, answer=facts.storable(form.cleaned_data)
                )
            )
    due = found.due(rules)
    context = {"collective": found, "due": due, "form": form}
    return render(request, "selfconsumption/collective.html", context)


@requires(ACT)
def coefficient_files(request: HttpRequest) -> HttpResponseBase:
    if "template" in request.GET:
        return downloads.spreadsheet("plantilla_reparto", "xlsx", coefficients.COLUMNS.required, [])
    rules, building = Rulebook.current(), "year" in request.POST
    checking = forms.CheckFileForm(*posted(request, not building), rules=rules)
    builder = forms.BuildFileForm(
        *posted(request, building), rules=rules, initial={"cau": request.GET.get("cau")}
    )
    context: dict[str, Any] = {"checking": checking, "builder": builder}
    if checking.is_valid():
        file = checking.cleaned_data["file"]
        context["report"] = report = coefficients.check(file, file.name)
        context["faults"] = report.faults
    if builder.is_valid():
        try:
            context |= _build(builder.cleaned_data, rules)
        except Problem as error:
            context["faults"] = getattr(error, "faults", [error.cause])
    if url_has_allowed_host_and_scheme(back := request.GET.get("back", ""), None):
        context["back"] = back + ("&" if "?" in back else "?")
    return render(request, "selfconsumption/coefficients.html", context)


def _build(values: dict[str, Any], rules: Rulebook) -> dict[str, Any]:
    with tempfile.TemporaryFile() as target:
        built = coefficients.build(values["shares"], target)
        if target.tell() > limits.DOCUMENT_BYTES:
            raise Problem(
                phrase("The file is larger than %(size)s MB.", size=limits.DOCUMENT_BYTES // limits.MEGABYTE)
            )
        document = documents.store(File(target, f"{values['cau'].upper()}_{values['year']}.txt"), rules)
    return {"built": built, "document": document, "can_attach": bool(documents.public_address(rules))}


def _number(text: str) -> Decimal | str:
    try:
        return Decimal(text) if Decimal(text).is_finite() else text
    except InvalidOperation:
        return text


def _discounts(cases: Any) -> Iterator[list[Any]]:
    for case in cases:
        for notice in case.notices:
            for item in (notice["discounts"] or [{}]) if notice["motive"] in motives.DISCOUNTS else ():
                dates = [facts.as_date(item.get(name)) for name in ("since", "start", "end")]
                numbers = [
                    _number(item.get(name, ""))
                    for name in ("days", "yearly_energy", "hourly_energy", "power")
                ]
                yield [
                    case,
                    case.cups,
                    case.customer_name,
                    labels.labelled("109", notice["motive"]),
                    item.get("invoice", ""),
                    *dates,
                    *numbers,
                ]


@requires(VIEW)
def discounts(request: HttpRequest) -> HttpResponseBase:
    header = [
        gettext("Notice"),
        "CUPS",
        gettext("Customer"),
        gettext("Motive"),
        gettext("Invoice"),
        gettext("Counted since"),
        gettext("From"),
        gettext("To"),
        gettext("Days of delay"),
        gettext("Yearly energy"),
        gettext("Hourly energy"),
        gettext("Installed power"),
    ]
    cases = (
        D1.all()
        .filter(data__has_key="discounted")
        .exclude(state="annulled")
        .select_related("supply__customer")
        .order_by("-pk")
    )
    if kind := request.GET.get("format"):
        rows = ([row[0].code, *row[1:]] for row in _discounts(cases.iterator()))
        return downloads.spreadsheet("descuentos", kind, header, rows)
    page = Paginator(cases, 50).get_page(request.GET.get("page"))
    return render(
        request,
        "selfconsumption/discounts.html",
        {"header": header, "page": page, "rows": list(_discounts(page))},
    )


def url_patterns() -> list[Any]:
    return [
        path("self-consumption/", collectives, name="collectives"),
        path("self-consumption/coefficients/", coefficient_files, name="coefficients"),
        path("self-consumption/discounts/", discounts, name="discounts"),
        re_path(r"^self-consumption/cau/(?P<cau>[^\x00]+)/$", collective, name="collective"),
    ]


def report_links() -> list[Link]:
    return [
        Link(_("Self-consumption by CAU"), reverse("collectives")),
        Link(_("Coefficient files"), reverse("coefficients"), acts=True),
        Link(_("Delay discounts"), reverse("discounts")),
    ]


def supply_panels(supply: SupplyPoint) -> Iterator[tuple[str, dict[str, Any]]]:
    if history := list(supply.participations.select_related("case")):
        yield (
            "selfconsumption/supply.html",
            {"current": participation.in_force(history).values(), "history": history[::-1]},
        )
