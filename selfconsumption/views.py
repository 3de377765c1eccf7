"""Self-consumption's own pages: collectives, coefficient files and delay discounts."""

from collections.abc import Iterator

from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import URLPattern, path, re_path, reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.cases import _holders, documents, facts
from portal.cases.facts import FormValues
from portal.cases.flow import ACT, VIEW
from portal.cases.registry import Link
from portal.desk import _chosen_files, _noting, downloads, jobs
from portal.desk.access import posted, require, requires
from portal.desk.views.lists import page_of
from portal.phrases import Problem, phrase
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from selfconsumption import _answer_page, coefficients, forms, participation
from selfconsumption._discounts import discount_notices, discount_rows
from selfconsumption.collectives import Collective, totals_by_cau
from selfconsumption.messages import COEFFICIENTS

_PAGE_SIZE = 50


@requires(VIEW)
def collectives(request: HttpRequest) -> HttpResponse:
    """The list of CAUs."""
    wanted = request.GET.get("cau", "").strip().upper().replace("\0", "")
    page = page_of(totals_by_cau(containing=wanted), request, _PAGE_SIZE)
    return render(request, "selfconsumption/collectives.html", {"page": page, "wanted": wanted})


@requires(VIEW)
def collective(request: HttpRequest, cau: str) -> HttpResponse:
    """One CAU's members, and the form that answers for them all."""
    rules = Rulebook.current()
    found = Collective(cau)
    if not found.members:
        raise Http404
    built = documents.kept_attachment(request.GET.get("built", ""), rules, kind=COEFFICIENTS)
    form = forms.CollectiveForm(
        *posted(request),
        rules=rules,
        cau=cau,
        members=found._staying_cups,
        needs_files=found._needs_files,
        initial={"coefficients": built},
    )
    if request.method == "POST":
        require(request, ACT)
        if _chosen_files.is_asked_for(request) or request.headers.get("HX-Request"):
            return _chosen_files.verdicts(request, form)
        if form.is_valid():
            title = phrase("Answer for the collective %(cau)s", cau=cau)
            shown = found.pending_among(ids=request.POST.getlist("notice"))
            answer = facts.storable(form.cleaned_data)
            return redirect(jobs.start("collective", title, request, notices=shown, answer=answer))
    _noting.viewed(
        request, "collective", [member.supply.customer_id for member in found.members if member.supply]
    )
    context = {"collective": found, "due": found.due(rules), "form": form}
    return render(request, "selfconsumption/collective.html", context)


@requires(ACT)
def coefficient_files(request: HttpRequest) -> HttpResponseBase:
    """Two forms: one checks a coefficients file, and the other builds one."""
    if "template" in request.GET:
        return downloads.spreadsheet("plantilla_reparto", "xlsx", coefficients.COLUMNS.required, [])
    rules = Rulebook.current()
    is_building = "year" in request.POST
    checking = forms.CheckFileForm(*posted(request, not is_building), rules=rules)
    builder = forms.BuildFileForm(
        *posted(request, is_building), rules=rules, initial={"cau": request.GET.get("cau")}
    )
    context: dict[str, object] = {"checking": checking, "builder": builder}
    if checking.is_valid():
        file = checking.cleaned_data["file"]
        report = coefficients.check(file, file.name)
        context |= {"report": report, "faults": report.faults}
    if builder.is_valid():
        context |= _outcome_of_building(builder.cleaned_data, rules)
    back = request.GET.get("back", "")
    if url_has_allowed_host_and_scheme(back, None):
        # The page appends the built file's token.
        separator = "&" if "?" in back else "?"
        context["back"] = back + separator
    return render(request, "selfconsumption/coefficients.html", context)


def _outcome_of_building(values: FormValues, rules: Rulebook) -> dict[str, object]:
    try:
        built, document = coefficients.build_document(
            shares=values["shares"], cau=values["cau"], year=values["year"], rules=rules
        )
    except coefficients.BadShares as error:
        return {"faults": error.faults}
    except Problem as error:
        return {"faults": [error.cause]}
    return {"built": built, "document": document, "can_attach": bool(documents.public_address(rules))}


@requires(VIEW)
def discounts(request: HttpRequest) -> HttpResponseBase:
    """The delay discounts, as a page or as a spreadsheet."""
    header = _discounts_header()
    notices = discount_notices()
    if kind := request.GET.get("format"):
        _noting.exported(request, "discounts", _holders.of_cases(notices))
        cells = ([notice.code, *rest] for notice, *rest in discount_rows(notices=notices.iterator()))
        return downloads.spreadsheet("descuentos", kind, header, cells)
    page = page_of(notices, request, _PAGE_SIZE)
    context = {"header": header, "page": page, "rows": list(discount_rows(notices=page))}
    return render(request, "selfconsumption/discounts.html", context)


def _discounts_header() -> list[str]:
    """A title for each field of a `DiscountRow`."""
    return [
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


def url_patterns() -> list[URLPattern]:
    return [
        path("self-consumption/", collectives, name="collectives"),
        path("self-consumption/coefficients/", coefficient_files, name="coefficients"),
        path("self-consumption/discounts/", discounts, name="discounts"),
        re_path(
            r"^self-consumption/answer/(?P<said>agrees|objects)/$",
            _answer_page.answer_notices,
            name="answer_notices",
        ),
        re_path(r"^self-consumption/cau/(?P<cau>[^\x00]+)/$", collective, name="collective"),
    ]


def report_links() -> list[Link]:
    return [
        Link(_("Self-consumption by CAU"), reverse("collectives")),
        Link(_("Coefficient files"), reverse("coefficients"), acts=True),
        Link(_("Delay discounts"), reverse("discounts")),
    ]


def supply_panels(supply: SupplyPoint) -> Iterator[tuple[str, dict[str, object]]]:
    """The template and context of a supply point's self-consumption, if it has ever had one."""
    history = list(supply.participations.select_related("case"))
    if history:
        current = participation.in_force(history).values()
        yield "selfconsumption/supply.html", {"current": current, "history": history[::-1]}
