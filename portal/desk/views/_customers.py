"""A customer's page, and creating and correcting customers and supply points."""

from django.contrib import messages
from django.db import transaction
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.cases.flow import ACT, VIEW
from portal.cases.models import Case
from portal.contracts import editing, reading
from portal.contracts.models import Statement
from portal.desk import _matters, _noting, _record_display
from portal.desk._record_forms import CustomerForm, HolderForm, NewSupplyForm, SupplyForm, _WithHolder
from portal.desk.access import posted, requires, signed_in, way_back
from portal.desk.models import Mail
from portal.desk.views.lists import page_of, with_people
from portal.phrases import Problem
from portal.requests.flow import Request
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.text import number

_MOST_ROWS = 50


@requires(VIEW)
def customer_page(request: HttpRequest, pk: int) -> HttpResponse:
    """Only what is theirs: the cases and e-mails of other holders of the same supply points are not."""
    customer = get_object_or_404(Customer, pk=pk)
    _noting.viewed(request, "customer", [customer.pk])
    rules = Rulebook.current()
    supplies = customer.supplies.select_related("customer", "distributor").order_by("cups20")
    named_in = Statement.objects.filter(customer=customer, supply__isnull=False).values("supply")
    others = SupplyPoint.objects.filter(Q(pk__in=named_in) & ~Q(customer=customer)).order_by("cups20")
    changes = customer.statements.filter(supply=None).select_related("user")
    mails = Mail.objects.filter(case__contract_holder=customer).exclude(notice="").select_related("case")
    theirs = with_people(Case.objects.filter(contract_holder=customer))
    cases = list(theirs.order_by("-is_open", "-opened_at")[:_MOST_ROWS])
    context = {
        "customer": customer,
        "page": page_of(supplies, request),
        "other_contracts": [
            (supply, contract)
            for supply in others[:_MOST_ROWS]
            for contract in reading.contracts(supply, rules)
            if contract.holder_id == customer.pk
        ],
        "cases": cases,
        "matters": _matters.of_cases(cases, rules),
        "mails": mails.order_by("-pk")[:_MOST_ROWS],
        "history": _record_display.history(changes, today=rules.today),
    }
    return render(request, "desk/customer.html", context)


@requires(ACT)
def new_customer(request: HttpRequest) -> HttpResponse:
    form = CustomerForm(*posted(request), rules=Rulebook.current())
    if not form.is_valid():
        context = {"title": _("New customer"), "form": form, "back": reverse("supplies")}
        return render(request, "desk/record_form.html", context)
    customer = editing.create_customer(form.typed_person(), rules=form.rules, by=signed_in(request))
    messages.success(request, _("Saved."))
    return redirect(customer)


@requires(ACT)
def edit_customer(request: HttpRequest, pk: int) -> HttpResponse:
    customer = get_object_or_404(Customer, pk=pk)
    if customer.erased_at:
        return redirect(customer)
    _noting.viewed(request, "customer_form", [customer.pk])
    form = CustomerForm(*posted(request), customer=customer, rules=Rulebook.current())
    back = way_back(request, customer.get_absolute_url())
    if not form.is_valid():
        context = {"title": _("Correct the customer"), "subject": customer, "form": form, "back": back}
        return render(request, "desk/record_form.html", context)
    editing.correct_customer(customer, rules=form.rules, by=signed_in(request), **form.corrections())
    messages.success(request, _("Saved."))
    return redirect(back)


def _holder(request: HttpRequest, form: _WithHolder) -> Customer:
    """One that we know keeps their name, and takes any phone or e-mail that the clerk typed."""
    known = form.known_person()
    if not known:
        return editing.create_customer(form.typed_person(), rules=form.rules, by=signed_in(request))
    if form.typed_person().name not in ("", known.name):
        messages.warning(request, _("We know this NIF as %(name)s, and keep that name.") % {"name": known})
    contact = {name: form.cleaned_data[name] for name in ("phone", "email") if form.cleaned_data[name]}
    return editing.correct_customer(known, rules=form.rules, by=signed_in(request), **contact)


@requires(ACT)
def new_supply(request: HttpRequest) -> HttpResponse:
    customer = Customer.objects.filter(pk=number(request.GET.get("customer")), erased_at=None).first()
    _noting.viewed(request, "customer_form", [customer.pk] if customer else [])
    initial = CustomerForm(customer=customer, rules=Rulebook.current()).initial
    form = NewSupplyForm(*posted(request), initial=initial, rules=Rulebook.current())
    if not form.is_valid():
        back = customer.get_absolute_url() if customer else reverse("supplies")
        return render(
            request, "desk/record_form.html", {"title": _("New supply point"), "form": form, "back": back}
        )
    with transaction.atomic():
        supply = editing.create_supply(
            form.typed_supply(_holder(request, form)),
            start_date=form.cleaned_data["start_date"],
            rules=form.rules,
            by=signed_in(request),
        )
    return _saved(request, supply)


@requires(ACT)
def edit_supply(request: HttpRequest, pk: int) -> HttpResponse:
    supply = get_object_or_404(SupplyPoint, pk=pk)
    _noting.viewed(request, "customer_form", [supply.customer_id])
    form = SupplyForm(*posted(request), supply=supply, rules=Rulebook.current())
    context = {
        "title": _("Correct the supply point"),
        "subject": supply,
        "explanation": _("This corrects our data, and sends nothing to the distributor."),
        "form": form,
        "back": supply.get_absolute_url(),
    }
    if form.is_valid():
        reason = form.cleaned_data["reason"]
        try:
            editing.correct_supply(
                supply, reason=reason, rules=form.rules, by=signed_in(request), **form.corrections()
            )
        except Problem as problem:
            context["error"] = str(problem)
        else:
            return _saved(request, supply)
    return render(request, "desk/record_form.html", context)


def _saved(request: HttpRequest, supply: SupplyPoint) -> HttpResponse:
    if supply.conflicts.exists():
        messages.warning(request, _("Saved, but another source disagrees: see the conflict below."))
    else:
        messages.success(request, _("Saved."))
    return redirect(supply)


@requires(ACT)
def change_holder(request: HttpRequest, pk: int) -> HttpResponse:
    """With `case`, a request that named the wrong holder, it leads on to sending that again."""
    supply = get_object_or_404(SupplyPoint.objects.select_related("customer"), pk=pk)
    _noting.viewed(request, "customer_form", [supply.customer_id])
    case = supply.cases.filter(pk=number(request.GET.get("case"))).first()
    rejected = case if isinstance(case, Request) and case.can_be_corrected else None
    resend = f"{reverse('new_request', args=[rejected.kind])}?copy={rejected.pk}" if rejected else ""
    form = HolderForm(*posted(request), supply=supply, rules=Rulebook.current())
    context = {"supply": supply, "rejected": rejected, "resend": resend, "form": form}
    if form.is_valid():
        values = form.cleaned_data
        try:
            with transaction.atomic():
                editing.change_holder(
                    supply,
                    _holder(request, form),
                    day=values["day"],
                    reason=values["reason"],
                    rules=form.rules,
                    by=signed_in(request),
                )
        except Problem as problem:
            context["error"] = str(problem)
        else:
            messages.success(request, _("Saved."))
            return redirect(resend or supply)
    return render(request, "desk/holder.html", context)
