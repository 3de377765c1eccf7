"""Supply points, and the search box."""

import tempfile

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from portal.cases import _holders, registry
from portal.cases._search.finding import Search
from portal.cases._supply_filters import SupplyFilter
from portal.cases.flow import ACT, VIEW
from portal.cases.models import Case, Message
from portal.contracts import editing
from portal.desk import (
    _matters,
    _noting,
    _record_display,
    _sorting,
    _supply_exports,
    _unfinished,
    downloads,
    jobs,
)
from portal.desk._models import UnfinishedRequest
from portal.desk.access import posted, requires, signed_in
from portal.desk.views import _saved_views
from portal.desk.views.lists import EXPORTED_AT_ONCE, page_of, with_people
from portal.phrases import phrase
from portal.requests.forms import _forms_in_menus
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.rulebook import Rulebook

FOUND = 20
HISTORY = 100
_LONGEST_SEARCH = 120
_OTHER_SUPPLIES = 10


@requires(VIEW)
def search(request: HttpRequest) -> HttpResponse:
    """Supply points, customers and cases by anything that a caller can give. A single match is opened."""
    text = request.GET.get("q", "").strip()[:_LONGEST_SEARCH]
    if not text:
        return redirect("cases")
    search = Search(text, most=FOUND + 1)
    supplies = list(search.supplies.select_related("customer", "distributor").order_by("pk")[: FOUND + 1])
    named = list(with_people(Case.objects.filter(pk__in=search.case_ids)).order_by("-pk")[:FOUND])
    customers = list(search.customers_without_supplies[:FOUND])
    found = [*supplies, *named, *customers]
    is_complete = not (search.is_too_common or search.is_behind)
    if len(found) == 1 and is_complete:
        return redirect(found[0])
    shown = supplies[:FOUND]
    cases = named or list(with_people(Case.objects.filter(search.their_cases)).order_by("-pk")[:FOUND])
    holder_ids = [supply.customer_id for supply in shown] + [each.pk for each in customers]
    _noting.viewed(request, "search", [*holder_ids, *map(_holders.of_case, cases)])
    rules = Rulebook.current()
    context = {
        "text": text,
        "search": search,
        "supplies": _matters.by_supply(shown, rules),
        "customers": customers,
        "more": len(supplies) > FOUND,
        "cases": cases,
        "matters": _matters.of_cases(named, rules),
    }
    return render(request, "desk/search.html", context)


@requires(VIEW)
def supply_list(request: HttpRequest) -> HttpResponse:
    chosen = SupplyFilter(request.GET)
    sorting = _sorting.Sorting(_sorting.SUPPLIES, request.GET.get("sort", ""))
    page = page_of(sorting.apply(chosen.supplies).select_related("customer", "distributor"), request)
    if request.GET.get("find"):
        _noting.viewed(request, "search", [supply.customer_id for supply in page])
    context = {
        "page": page,
        "filter": chosen,
        "sorting": sorting,
        **_saved_views.context(request, "supplies"),
    }
    return render(request, "desk/supplies.html", context)


@requires(VIEW)
@require_POST
def _export(request: HttpRequest) -> HttpResponseBase:
    """The filtered list as a file: at once if it is short, and otherwise as a job."""
    kind = request.POST.get("format", "")
    if kind not in ("xlsx", "csv"):
        raise Http404
    query = request.GET.dict()
    supplies = SupplyFilter(query).supplies
    if supplies[EXPORTED_AT_ONCE:].exists():
        title = phrase("Export of supply points")
        return redirect(jobs.start("export_supplies", title, request, query=query, format=kind))
    file = tempfile.TemporaryFile()  # noqa: SIM115  (the response closes it)
    holder_ids = _supply_exports.write(supplies, kind, file, rules=Rulebook.current())
    _noting.exported(request, "supplies", holder_ids)
    return downloads.attachment(f"suministros.{kind}", file)


@requires(VIEW)
def supply_page(request: HttpRequest, pk: int) -> HttpResponse:
    supply = get_object_or_404(SupplyPoint.objects.select_related("customer", "distributor"), pk=pk)
    rules = Rulebook.current()
    record = _record_display.SupplyRecord(supply, rules)
    # Its history names every holder that it has had.
    named = [statement.customer_id for statement in record.record.statements]
    _noting.viewed(request, "supply", [supply.customer_id, *named])
    offered = [(key, form) for key, form in _forms_in_menus().items() if form.offered_for(supply)]
    if supply.customer.erased_at:
        offered = [(key, form) for key, form in offered if form.brings_supply]
    its_cases = with_people(Case.objects.filter(cups20=supply.cups20))
    cases = list(its_cases.order_by("-is_open", "-opened_at")[:HISTORY])
    letters = Message.objects.filter(cups20=supply.cups20).defer("content")
    context = {
        "supply": supply,
        "record": record,
        "conflicts": _record_display.conflict_rows(
            supply.conflicts.select_related("holding__user", "rival__user")
        ),
        "offered": offered,
        "cases": cases,
        "matters": _matters.of_cases([case for case in cases if not case.is_of_former_holder], rules),
        "unfinished": _unfinished.rows(UnfinishedRequest.objects.filter(supply=supply)),
        "letters": letters.order_by("-issued_at", "-pk")[:HISTORY],
        "changes": supply.changes.reverse()[:HISTORY],
        "payments": supply.payments.select_related("customer", "user", "voided_by").order_by("-paid_at")[
            :FOUND
        ],
        "panels": registry.supply_panels(supply),
        "others": supply.customer.supplies.exclude(pk=pk)[:_OTHER_SUPPLIES],
    }
    return render(request, "desk/supply.html", context)


class ContactForm(forms.ModelForm):
    """The part of a customer that a clerk may change."""

    class Meta:
        model = Customer
        fields = ["phone", "email"]

    def _post_clean(self) -> None:
        """The rest of the customer is not on this form, so its faults are not either."""
        for name, value in self.cleaned_data.items():
            setattr(self.instance, name, value)
        others = {field.name for field in Customer._meta.fields} - self.cleaned_data.keys()
        try:
            self.instance.clean_fields(exclude=others)
        except forms.ValidationError as error:
            self.add_error(None, error)


@requires(ACT)
def edit_contact(request: HttpRequest, pk: int) -> HttpResponse:
    supply = get_object_or_404(SupplyPoint, pk=pk)
    if supply.customer.erased_at:
        return redirect(supply)
    _noting.viewed(request, "customer_form", [supply.customer_id])
    form = ContactForm(*posted(request), instance=supply.customer)
    if not form.is_valid():
        return render(request, "desk/contact.html", {"supply": supply, "form": form})
    editing.change_contact(
        supply,
        phone=form.cleaned_data["phone"],
        email=form.cleaned_data["email"],
        rules=Rulebook.current(),
        by=signed_in(request),
    )
    messages.success(request, _("Saved."))
    return redirect(supply)
