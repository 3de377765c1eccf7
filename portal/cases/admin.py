from typing import cast

from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest
from django.template.defaultfilters import filesizeformat
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from portal._admin.wording import NOTHING, lines, worded
from portal.admin_site import ReadOnly
from portal.cases import registry
from portal.cases._viewing_log import ViewingAdmin
from portal.cases.housekeeping import revoke_document
from portal.cases.models import Case, Counter, Deadline, Document, Event
from portal.cnmc import labels
from portal.phrases import say
from portal.supplies._viewing_admin import NotesViews
from portal.supplies.models._personal_data import Viewing
from portal.supplies.rulebook import Rulebook
from portal.text import Label

_CODE_COUNTER = "code "
# By the names that the counters are stored under.
_COUNTERS = {
    "intake": _("Turn to read incoming messages"),
    "event numbers": _("Turn to number the events"),
    "tokens": _("Turn to create API tokens"),
    "set-up": _("Turn to set the portal up"),
    "single sign-on": _("Turn to link company accounts"),
    "totals by CAU": _("Turn to count the totals by CAU"),
}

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
        "what",
        "code",
        "reference",
        "cups",
        "supply",
        "distributor",
        "motive",
        "current_state",
        "rejection",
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

    @admin.display(description=_("kind"))
    def what(self, case: Case) -> Label:
        return case.title

    @admin.display(description=_("motive or subtype"))
    def motive(self, case: Case) -> str:
        return case.topic_label or NOTHING

    @admin.display(description=_("rejection code"))
    def rejection(self, case: Case) -> str:
        return labels.labelled(labels.REJECTIONS[case.spec.sector], case.rejection_code) or NOTHING

    @admin.display(description=_("action"))
    def close_link(self, case: Case) -> str:
        url = reverse("case_action", args=[case.pk, "close_by_hand"])
        return format_html('<a href="{}">{}</a>', url, _("Close by hand")) if case.is_open else NOTHING


def _state_in_words(case: Case, state: str) -> Label:
    """The log outlives an operator's app, whose cases then have no `Process`."""
    states = case.spec.states if case.kind in registry.PROCESSES else registry.state_labels()
    return states.get(state, state)


@admin.register(Event)
class EventAdmin(NotesViews, ReadOnly):
    _customer_path = "case__contract_holder"
    list_display = ["at", "case", "who", "text", "state_before", "state_after"]
    list_filter = ["user", "at"]
    list_select_related = ["case", "user"]
    search_fields = ["=case__code", "=case__cups20"]
    fields = ["at", "case", "who", "text", "state_before", "state_after", "more"]
    who = worded(Event, "user", lambda user: user or _("The portal"))

    @admin.display(description=_("from state"), ordering="source")
    def state_before(self, event: Event) -> Label:
        return _state_in_words(event.case, event.source)

    @admin.display(description=_("to state"), ordering="target")
    def state_after(self, event: Event) -> Label:
        return _state_in_words(event.case, event.target)

    @admin.display(description=_("text"))
    def text(self, event: Event) -> str:
        return str(event)

    @admin.display(description=_("details"))
    def more(self, event: Event) -> str:
        return lines(map(say, event.details))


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
    fields = ["name", "case", "uploaded_at", "expires_at", "revoked_at", "file_size", "sha256"]
    file_size = worded(Document, "size", filesizeformat)
    actions = ["revoke"]

    def has_revoke_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("cases.supervise")

    @admin.action(description=_("Revoke the link"), permissions=["revoke"])
    def revoke(self, request: HttpRequest, queryset: QuerySet) -> None:
        rules = Rulebook.current()
        for document in queryset.filter(revoked_at=None):
            revoke_document(document, rules=rules, by=cast(User, request.user))
        self.message_user(request, _("Done."))


def _purpose_of(name: str) -> Label:
    if name.startswith(_CODE_COUNTER):
        return _("Last request code with the prefix %(prefix)s") % {
            "prefix": name.removeprefix(_CODE_COUNTER)
        }
    return _COUNTERS.get(name, _("Progress of an upgrade, or another internal mark"))


@admin.register(Counter)
class CounterAdmin(ReadOnly):
    list_display = ["purpose", "value"]
    fields = ["purpose", "value"]
    purpose = worded(Counter, "name", _purpose_of)

    def _name_of(self, row: Counter) -> Label:
        return _purpose_of(row.name)
