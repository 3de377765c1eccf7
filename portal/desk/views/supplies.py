"""Supply points, and the search box."""

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from portal.cases import registry
from portal.cases.flow import ACT, VIEW
from portal.cases.models import Case, Message
from portal.desk import searching
from portal.desk.access import posted, requires, signed_in
from portal.desk.views.lists import page_of, with_people
from portal.requests.forms import request_forms
from portal.supplies import editing
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.rulebook import Rulebook

FOUND = 20
HISTORY = 100
_LONGEST_SEARCH = 120
_OTHER_SUPPLIES = 10


@requires(VIEW)
def search(request: HttpRequest) -> HttpResponse:
    """Supply points and cases by CUPS, NIF, name or code. A single match is opened at once."""
    text = request.GET.get("q", "").strip()[:_LONGEST_SEARCH]
    if not text:
        return redirect("cases")
    matching = searching.supplies(text, FOUND + 1).select_related("customer", "distributor")
    supplies = list(matching[: FOUND + 1])
    by_code = list(with_people(Case.objects.filter(searching.by_code(text)))[:FOUND])
    found = [*supplies, *by_code]
    if len(found) == 1:
        return redirect(found[0])
    context = {
        "text": text,
        "supplies": supplies[:FOUND],
        "more": len(supplies) > FOUND,
        "cases": by_code or _newest_cases(text),
    }
    return render(request, "desk/search.html", context)


def _newest_cases(text: str) -> QuerySet[Case]:
    matching = Case.objects.filter(searching.matching_cases(text, FOUND))
    return with_people(matching).order_by("-pk")[:FOUND]


@requires(VIEW)
def supply_list(request: HttpRequest) -> HttpResponse:
    text = request.GET.get("find", "").strip()[:_LONGEST_SEARCH]
    found = searching.supplies(text) if text else SupplyPoint.objects.all()
    page = page_of(found.select_related("customer", "distributor").order_by("cups20"), request)
    return render(request, "desk/supplies.html", {"page": page, "text": text})


@requires(VIEW)
def supply_page(request: HttpRequest, pk: int) -> HttpResponse:
    supply = get_object_or_404(SupplyPoint.objects.select_related("customer", "distributor"), pk=pk)
    offered = [(key, form) for key, form in request_forms().items() if form.offered_for(supply)]
    cases = with_people(Case.objects.filter(cups20=supply.cups20))
    letters = Message.objects.filter(cups20=supply.cups20).defer("content")
    context = {
        "supply": supply,
        "offered": offered,
        "cases": cases.order_by("-is_open", "-opened_at")[:HISTORY],
        "letters": letters.order_by("-issued_at", "-pk")[:HISTORY],
        "changes": supply.changes.reverse()[:HISTORY],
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
