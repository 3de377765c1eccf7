"""Customers and supply points, changed through the same verbs as on the desk, and their record."""

from typing import Any, cast

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import Model, QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from portal.admin_site import ReadOnly
from portal.contracts import editing
from portal.contracts._facts import PROTECTIONS
from portal.contracts.models import Conflict, Payment, Statement, Summary
from portal.phrases import say
from portal.supplies import _powers
from portal.supplies._viewing_admin import NotesViews
from portal.supplies.models import Customer, SupplyChange, SupplyPoint
from portal.supplies.models.customers import PERIODS
from portal.supplies.rulebook import Rulebook

_TERMS = ["tariff", *(f"power_p{period}" for period in PERIODS)]


def _edited(form: forms.ModelForm) -> dict[str, Any]:
    names = set(form.changed_data) - {"reason"}
    if names & set(_TERMS):
        names.update(_TERMS)
    return {name: getattr(form.instance, name) for name in names}


@admin.register(Customer)
class CustomerAdmin(NotesViews):
    """The holders of supply points."""

    _customer_path = "pk"
    list_display = ["nif", "__str__", "phone", "email"]
    search_fields = ["nif", "company_name", "first_name", "surname"]
    ordering = ["nif"]

    def has_change_permission(self, request: HttpRequest, obj: Customer | None = None) -> bool:
        return not (obj and obj.erased_at) and super().has_change_permission(request, obj)

    def save_model(self, request: HttpRequest, obj: Customer, form: forms.ModelForm, change: bool) -> None:
        user = cast(User, request.user)
        if change:
            editing.correct_customer(obj, rules=Rulebook.current(), by=user, **_edited(form))
        else:
            editing.create_customer(obj, rules=Rulebook.current(), by=user)


class _SupplyPointForm(forms.ModelForm):
    reason = forms.CharField(
        label=_("Reason"), max_length=1000, required=False, help_text=_("Needed to lift a protection.")
    )

    def clean(self) -> None:
        super().clean()
        values = self.cleaned_data
        stored = self.instance
        is_lifted = any(getattr(stored, name) and not values.get(name) for name in PROTECTIONS)
        is_shortened = stored.essential_until and "essential_until" in self.changed_data
        if (is_lifted or is_shortened) and not values.get("reason"):
            self.add_error("reason", _("Needed to lift a protection."))
        powers = {period: values[f"power_p{period}"] for period in PERIODS if values.get(f"power_p{period}")}
        if set(self.changed_data) & set(_TERMS) and (
            fault := _powers.fault(values.get("tariff", ""), powers)
        ):
            self.add_error(None, say(fault))


@admin.register(SupplyPoint)
class SupplyPointAdmin(NotesViews):
    """A status is never typed in: it follows from the record, to which the actions add."""

    form = _SupplyPointForm
    list_display = ["cups", "customer", "distributor", "status", "essential", "vulnerable"]
    list_filter = ["sector", "status", "essential", "vulnerable", "distributor"]
    list_select_related = ["customer", "distributor"]
    search_fields = ["cups", "customer__nif"]
    autocomplete_fields = ["customer"]
    actions = ["mark_active", "mark_ended"]

    def get_readonly_fields(self, request: HttpRequest, obj: Model | None = None) -> list[str]:
        return ["cups", "sector", "status", "leaving_date"] if obj else []

    def save_model(self, request: HttpRequest, obj: SupplyPoint, form: forms.ModelForm, change: bool) -> None:
        user = cast(User, request.user)
        if not change:
            editing.create_supply(obj, rules=Rulebook.current(), by=user)
            return
        reason = form.cleaned_data.get("reason", "")
        stored = editing.correct_supply(
            obj, reason=reason, rules=Rulebook.current(), by=user, **_edited(form)
        )
        if stored.conflicts.exists():
            self.message_user(request, _("Its sources disagree: see the supply point's page."), "warning")

    @admin.action(description=_("Mark as ours and connected"), permissions=["change"])
    def mark_active(self, request: HttpRequest, queryset: QuerySet) -> None:
        self._set_status(request, queryset, SupplyChange.Kind.JOINED)

    @admin.action(description=_("Mark as no longer ours"), permissions=["change"])
    def mark_ended(self, request: HttpRequest, queryset: QuerySet) -> None:
        self._set_status(request, queryset, SupplyChange.Kind.ENDED)

    def _set_status(self, request: HttpRequest, queryset: QuerySet, change: SupplyChange.Kind) -> None:
        rules = Rulebook.current()
        for supply in queryset:
            editing.set_status(supply, change=change, rules=rules, by=cast(User, request.user))
            self.log_change(request, supply, str(change.label))
        self.message_user(request, _("Done."))


class _PartOfTheRecord(NotesViews, ReadOnly):
    _customer_path = "supply__customer"
    search_fields = ["supply__cups"]
    list_select_related = ["supply"]

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        """Only together with a supply point or a customer that was entered by mistake."""
        return "/contracts/" not in request.path


@admin.register(Statement)
class _StatementAdmin(_PartOfTheRecord):
    list_display = ["learnt_at", "supply", "customer", "source", "origin", "start_date", "user"]
    list_filter = ["source"]
    list_select_related = ["supply", "customer", "user"]

    def _customers_of(self, rows: list[Statement]) -> list[int | None]:
        return [row.customer_id or (row.supply.customer_id if row.supply else None) for row in rows]


@admin.register(Conflict)
class _ConflictAdmin(_PartOfTheRecord):
    list_display = ["opened_at", "supply", "fact"]


@admin.register(Summary)
class _SummaryAdmin(_PartOfTheRecord):
    list_display = ["supply", "day", "next_date"]


@admin.register(Payment)
class _PaymentAdmin(_PartOfTheRecord):
    _customer_path = "customer"
    list_display = ["paid_at", "supply", "customer", "reference", "user", "voided_at"]
    list_select_related = ["supply", "customer", "user"]
    search_fields = ["supply__cups", "reference"]
