"""Customers and supply points, changed through the same verbs as on the desk, and their record."""

from typing import Any, cast

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import Model, QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from portal._admin.wording import labelled_lines, worded, yes_or_no
from portal.admin_site import ReadOnly
from portal.cnmc import labels
from portal.contracts import _facts, _wording, editing
from portal.contracts._supply_form import KILOWATT_FIELDS, WATT_COLUMNS, SupplyPointForm
from portal.contracts.models import Conflict, Payment, Statement, Summary
from portal.phrases import say
from portal.supplies._viewing_admin import NotesViews
from portal.supplies.models import Customer, SupplyChange, SupplyPoint
from portal.supplies.rulebook import Rulebook


def _edited(form: forms.ModelForm) -> dict[str, Any]:
    names = set(form.changed_data) - {"reason", *KILOWATT_FIELDS.values()}
    if isinstance(form, SupplyPointForm) and form.changes_terms:
        names.update(["tariff", *WATT_COLUMNS.values()])
    return {name: getattr(form.instance, name) for name in names}


def _name_of_fact(fact: str) -> str:
    return say(_wording.NAMES.get(fact)) or fact


def _facts_in_words(facts: _facts.Facts) -> str:
    rows = [
        (say(name), say(_wording.value_of(fact, facts[fact])))
        for fact, name in _wording.NAMES.items()
        if fact in facts
    ]
    essential_kind = labels.labelled("137", facts.get(_facts.ESSENTIAL_KIND) or "")
    return labelled_lines([*rows, (_("Why it is essential"), essential_kind)])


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


@admin.register(SupplyPoint)
class SupplyPointAdmin(NotesViews):
    """A status is never typed in: it follows from the record, to which the actions add."""

    form = SupplyPointForm
    list_display = ["cups", "customer", "distributor", "status", "terms", "is_essential", "is_vulnerable"]
    list_filter = ["sector", "status", "essential", "vulnerable", "distributor"]
    list_select_related = ["customer", "distributor"]
    search_fields = ["cups", "customer__nif"]
    autocomplete_fields = ["customer"]
    actions = ["mark_active", "mark_ended"]
    is_essential = worded(SupplyPoint, "essential", yes_or_no)
    is_vulnerable = worded(SupplyPoint, "vulnerable", yes_or_no)

    def get_fieldsets(self, request: HttpRequest, obj: SupplyPoint | None = None) -> Any:
        standing = ["status", "leaving_date"] if obj else []
        place = ["cups", "sector", *standing, "customer", "distributor", "address", "province"]
        is_read = obj and not self.has_change_permission(request, obj)
        terms = ["terms"] if is_read else ["tariff", *KILOWATT_FIELDS.values()]
        reason = [] if is_read else ["reason"]
        return [
            (None, {"fields": place}),
            (_("Contract"), {"fields": [*terms, "contract_type", "billing_period", "main_home"]}),
            (_("Protection"), {"fields": ["essential", "essential_until", "vulnerable", *reason]}),
        ]

    @admin.display(description=_("Tariff and powers"), ordering="tariff")
    def terms(self, supply: SupplyPoint) -> str:
        return say(_wording.value_of(_facts.TERMS, _facts.terms(supply.tariff, supply.powers)))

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
    fields = [
        "supply",
        "customer",
        "said",
        "start_date",
        "source",
        "role",
        "origin",
        "step",
        "said_at",
        "learnt_at",
        "user",
        "reason",
    ]
    said = worded(Statement, "facts", _facts_in_words)

    def _customers_of(self, rows: list[Statement]) -> list[int | None]:
        return [row.customer_id or (row.supply.customer_id if row.supply else None) for row in rows]


@admin.register(Conflict)
class _ConflictAdmin(_PartOfTheRecord):
    list_display = ["opened_at", "supply", "subject"]
    fields = ["supply", "subject", "value_in_force", "holding", "other_value", "rival", "opened_at"]
    subject = worded(Conflict, "fact", _name_of_fact)

    def _name_of(self, row: Conflict) -> str:
        return f"{row.supply} · {_name_of_fact(row.fact)}"

    @admin.display(description=_("value in force"))
    def value_in_force(self, conflict: Conflict) -> str:
        return say(_wording.value_of(conflict.fact, conflict.holding_value))

    @admin.display(description=_("other value"))
    def other_value(self, conflict: Conflict) -> str:
        return say(_wording.value_of(conflict.fact, conflict.rival_value))


@admin.register(Summary)
class _SummaryAdmin(_PartOfTheRecord):
    list_display = ["supply", "day", "next_date"]
    fields = ["supply", "day", "said", "next_date"]
    said = worded(Summary, "facts", _facts_in_words)


@admin.register(Payment)
class _PaymentAdmin(_PartOfTheRecord):
    _customer_path = "customer"
    list_display = ["paid_at", "supply", "customer", "reference", "user", "voided_at"]
    list_select_related = ["supply", "customer", "user"]
    search_fields = ["supply__cups", "reference"]
