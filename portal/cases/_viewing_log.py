"""The admin's page on which supervisors search the log of views."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin, messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.admin_site import ReadOnly
from portal.cases import _holders, searching
from portal.supplies import _viewings
from portal.supplies.models import Customer
from portal.supplies.models._personal_data import Viewing
from portal.text import Label, number

_MOST_CUSTOMERS = 50
# By the keys that the log stores. Any other is shown as it is.
PLACES: dict[str, Label] = {
    "admin": _("Administration"),
    "api": "API",
    "case": _("Case"),
    "case_action": _("Action on a case"),
    "cases": _("Cases"),
    "claims_quarterly": _("Quarterly claims workbook"),
    "collective": _("Self-consumption by CAU"),
    "conflicts": _("Data in conflict"),
    "customer": _("Customer"),
    "customer_form": _("Form of a customer or supply point"),
    "discounts": _("Delay discounts"),
    "document": _("Document"),
    "dossier": _("Dossier"),
    "erasure": _("Erasure of personal data"),
    "incoming_file": _("Incoming file"),
    "job": _("Imports and exports"),
    "message": _("Message"),
    "outbox": _("Outbox"),
    "personal_data": _("All the data of one person"),
    "public_document": _("Public link to a document"),
    "request": _("Form of a request"),
    "search": _("Search"),
    "supplies": _("Supply points"),
    "supply": _("Supply point"),
}


def place_of(viewing: Viewing) -> Label:
    return PLACES.get(viewing.where, viewing.where)


class _CustomerFilter(admin.SimpleListFilter):
    """It offers only the customer whose page linked here."""

    title = _("customer")
    parameter_name = "of"

    def lookups(self, request: HttpRequest, model_admin: admin.ModelAdmin) -> list[tuple[str, str]]:
        if not self.value():
            return []
        customer = Customer.objects.filter(pk=number(self.value())).first()
        return [(self.value() or "", str(customer or "—"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet) -> QuerySet:
        return queryset & _viewings.of_customers([number(self.value())]) if self.value() else queryset


class ViewingAdmin(ReadOnly):
    """Who viewed or exported which customer."""

    list_display = ["at", "who", "how", "place", "whom"]
    list_filter = [_CustomerFilter, "how", "at", "user"]
    list_select_related = ["user", "customer"]
    date_hierarchy = "at"
    ordering = ["-at", "-pk"]
    search_fields = ["where"]
    search_help_text = _("A customer's name or NIF, a CUPS, or a user's name.")
    fields = ["at", "who", "how", "place", "count", "first_customers"]

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        if not _viewings.try_to_catch_up():
            text = gettext("The database is busy, so the latest entries are not listed yet. None is lost.")
            self.message_user(request, text, messages.WARNING)
        title = gettext("Who viewed or exported which customer")
        return super().changelist_view(request, {"title": title} | (extra_context or {}))

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet, search_term: str
    ) -> tuple[QuerySet, bool]:
        text = search_term.strip()
        if not text:
            return queryset, False
        customer_ids = list(dict.fromkeys(_customers_matching(text)))
        if len(customer_ids) > _MOST_CUSTOMERS:
            warning = gettext("Too many customers match, so some are left out. Search by NIF or whole name.")
            self.message_user(request, warning, messages.WARNING)
        about_them = _viewings.of_customers(customer_ids[:_MOST_CUSTOMERS]).values("pk")
        return queryset.filter(Q(pk__in=about_them) | Q(user__username__iexact=text)), False

    @admin.display(description=_("who"), ordering="user__username")
    def who(self, viewing: Viewing) -> Label:
        if viewing.user:
            return viewing.user.get_username()
        return _("Someone with the link") if viewing.where == "public_document" else _("Command line")

    @admin.display(description=_("where"))
    def place(self, viewing: Viewing) -> Label:
        return place_of(viewing)

    @admin.display(description=_("customer"))
    def whom(self, viewing: Viewing) -> str:
        if viewing.count > 1:
            return gettext("%(count)s customers") % {"count": viewing.count}
        customer = viewing.customer
        if not customer:
            return gettext("Deleted customer")
        return format_html('<a href="{}">{}</a> {}', customer.get_absolute_url(), customer, customer.nif)

    @admin.display(description=_("first customers"))
    def first_customers(self, viewing: Viewing) -> str:
        customers = Customer.objects.filter(pk__in=_viewings.customers_in(viewing)[:_MOST_CUSTOMERS])
        links = ((customer.get_absolute_url(), customer) for customer in customers.order_by("pk"))
        return format_html_join(", ", '<a href="{}">{}</a>', links)


def _customers_matching(text: str) -> Iterator[int]:
    """A CUPS stands for everyone who has held it."""
    if searching._cups(text):
        supplies = searching.supplies(text).values_list("pk", flat=True)[: _MOST_CUSTOMERS + 1]
        yield from _holders.ever_of(list(supplies))
    else:
        yield from searching._customers(text, _MOST_CUSTOMERS + 1)
