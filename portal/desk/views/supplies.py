"""Supply points, and the search box."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from portal.cases import registry
from portal.cases.flow import ACT, VIEW
from portal.cases.models import Case, Message
from portal.desk import searching
from portal.desk.access import posted, requires
from portal.desk.views.lists import page_of, with_people
from portal.phrases import phrase
from portal.supplies.models import Customer, SupplyChange, SupplyPoint
from portal.supplies.rulebook import Rulebook

FOUND = 20
HISTORY = 100


@requires(VIEW)
def search(request: HttpRequest) -> HttpResponse:
    text = request.GET.get("q", "").strip()[:120]
    if not text:
        return redirect("cases")
    supplies = list(
        searching.supplies(text, FOUND + 1).select_related("customer", "distributor")[: FOUND + 1]
    )
    by_code = list(with_people(Case.objects.filter(searching.by_code(text)))[:FOUND])
    if len(found := [*supplies, *by_code]) == 1:
        return redirect(found[0])
    cases = (
        by_code
        or with_people(Case.objects.filter(searching.matching_cases(text, FOUND))).order_by("-pk")[:FOUND]
    )
    return render(
        request,
        "desk/search.html",
        {"text": text, "supplies": supplies[:FOUND], "more": len(supplies) > FOUND, "cases": cases},
    )


@requires(VIEW)
def supply_list(request: HttpRequest) -> HttpResponse:
    text = request.GET.get("find", "").strip()[:120]
    found = searching.supplies(text) if text else SupplyPoint.objects.all()
    page = page_of(found.select_related("customer", "distributor").order_by("cups20"), request)
    return render(request, "desk/supplies.html", {"page": page, "text": text})


@requires(VIEW)
def supply_page(request: HttpRequest, pk: int) -> HttpResponse:
    supply = get_object_or_404(SupplyPoint.objects.select_related("customer", "distributor"), pk=pk)
    context = {
        "supply": supply,
        "offered": [
            (key, form) for key, form in registry.request_forms().items() if form.offered_for(supply)
        ],
        "cases": with_people(Case.objects.filter(cups20=supply.cups20)).order_by("-is_open", "-opened_at")[
            :HISTORY
        ],
        "letters": Message.objects.filter(cups20=supply.cups20)
        .defer("content")
        .order_by("-issued_at", "-pk")[:HISTORY],
        "changes": supply.changes.reverse()[:HISTORY],
        "panels": registry.supply_panels(supply),
        "others": supply.customer.supplies.exclude(pk=pk)[:10],
    }
    return render(request, "desk/supply.html", context)


class ContactForm(forms.ModelForm):
    class Meta:
        model = Customer
        fields = ["phone", "email"]

    def _post_clean(self) -> None:
        """The rest of the customer is not on this form, so its faults are not either."""
        for name, value in self.cleaned_data.items():
            setattr(self.instance, name, value)
        try:
            self.instance.clean_fields(
                exclude={field.name for field in Customer._meta.fields} - self.cleaned_data.keys()
            )
        except forms.ValidationError as error:
            self.add_error(None, error)


@requires(ACT)
def edit_contact(request: HttpRequest, pk: int) -> HttpResponse:
    supply = get_object_or_404(SupplyPoint, pk=pk)
    form: Any = ContactForm(*posted(request), instance=supply.customer)
    if form.is_valid():
        form.save()
        rules, text = (
            Rulebook.current(),
            phrase("%(user)s changed the contact details.", user=request.user.get_username()),
        )
        supply.record(
            SupplyChange.Kind.UPDATED, day=rules.today, source=f"contact {rules.now.isoformat()}", text=text
        )
        messages.success(request, _("Saved."))
        return redirect(supply)
    return render(request, "desk/contact.html", {"supply": supply, "form": form})
