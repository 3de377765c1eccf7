from typing import cast

from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from portal.admin_site import ReadOnly
from portal.cases import registry
from portal.cases._viewing_log import ViewingAdmin
from portal.cases.housekeeping import revoke_document
from portal.cases.models import Case, Counter, Deadline, Document, Event
from portal.phrases import say
from portal.supplies._viewing_admin import NotesViews
from portal.supplies.models._personal_data import Viewing
from portal.supplies.rulebook import Rulebook
from portal.text import Label

admin.site.register(Viewing, ViewingAdmin)


class StateFilter(admin.SimpleListFilter):
    title = _("state")
    parameter_name = "state"

    def lookups(self, request: HttpRequest, model_admin: admin.ModelAdmin) -> list[tuple[str, Label]]:
        return list(registry.state_labels().items())

    def queryset(self, request: HttpRequest, queryset: QuerySet) -> QuerySet:
        return queryset.filter(state=self.value()) if self.value() else queryset


@admin.register(Case)
class CaseAdmin(NotesViews, ReadOnly):
    """Read-only, since a state changes only through a transition. Closing by hand is one."""

    _customer_path = "contract_holder"
    list_display = ["__str__", "cups", "current_state", "distributor", "assignee", "due_at", "close_link"]
    list_filter = ["is_open", "needs_us", "process", StateFilter, "distributor"]
    list_select_related = ["distributor", "assignee"]
    search_fields = ["=code", "=cups", "=cups20", "=reference"]
    fields = [
        "process",
        "code",
        "reference",
        "cups",
        "supply",
        "distributor",
        "topic",
        "current_state",
        "rejection_code",
        "assignee",
        "opened_at",
        "closed_at",
        "due_at",
        "owed_at",
        "close_link",
    ]

    @admin.display(description=_("state"), ordering="state")
    def current_state(self, case: Case) -> Label:
        return case.state_label

    @admin.display(description=_("action"))
    def close_link(self, case: Case) -> str:
        url = reverse("case_action", args=[case.pk, "close_by_hand"])
        return format_html('<a href="{}">{}</a>', url, _("Close by hand")) if case.is_open else ""


@admin.register(Event)
class EventAdmin(NotesViews, ReadOnly):
    _customer_path = "case__contract_holder"
    list_display = ["at", "case", "user", "text", "source", "target"]
    list_filter = ["user", "at"]
    list_select_related = ["case", "user"]
    search_fields = ["=case__code", "=case__cups20"]
    fields = ["at", "case", "user", "text", "source", "target", "more"]

    @admin.display(description=_("text"))
    def text(self, event: Event) -> str:
        return str(event)

    @admin.display(description=_("details"))
    def more(self, event: Event) -> str:
        return " ".join(map(say, event.details))


@admin.register(Deadline)
class DeadlineAdmin(NotesViews, ReadOnly):
    _customer_path = "case__contract_holder"
    list_display = ["term", "case", "party", "due_at", "outcome"]
    list_filter = ["party", "outcome"]
    list_select_related = ["case"]
    ordering = ["-due_at"]
    fields = ["term", "case", "party", "due_at", "outcome", "done_at", "basis"]

    @admin.display(description=_("deadline"))
    def term(self, deadline: Deadline) -> str:
        return str(deadline)


@admin.register(Document)
class DocumentAdmin(NotesViews, ReadOnly):
    _customer_path = "case__contract_holder"
    list_display = ["name", "case", "uploaded_at", "expires_at", "revoked_at"]
    fields = ["name", "case", "uploaded_at", "expires_at", "revoked_at", "size", "sha256"]
    actions = ["revoke"]

    def has_revoke_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("cases.supervise")

    @admin.action(description=_("Revoke the link"), permissions=["revoke"])
    def revoke(self, request: HttpRequest, queryset: QuerySet) -> None:
        rules = Rulebook.current()
        for document in queryset.filter(revoked_at=None):
            revoke_document(document, rules=rules, by=cast(User, request.user))
        self.message_user(request, _("Done."))


@admin.register(Counter)
class CounterAdmin(ReadOnly):
    list_display = ["name", "value"]
