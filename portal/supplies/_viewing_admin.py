"""Puts the admin's pages of personal data in the log of views."""

from collections.abc import Iterable
from typing import Any, cast

from django.contrib.auth.models import User
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from portal._admin.wording import WordedAdmin
from portal.supplies import _viewings


class NotesViews(WordedAdmin):
    """Records each page of one row, each page of the list, and what an autocomplete offers."""

    # The look-up that leads from a row to its customer.
    _customer_path = "customer"

    def _customers_of(self, rows: list[Any]) -> Iterable[int | None]:
        shown = self.model._default_manager.filter(pk__in=[row.pk for row in rows])
        return shown.values_list(self._customer_path, flat=True)

    def get_object(self, request: HttpRequest, object_id: str, from_field: str | None = None) -> Model | None:
        row = super().get_object(request, object_id, from_field)
        if row:
            self._note_rows(request, [row])
        return row

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        response = super().changelist_view(request, extra_context)
        context = getattr(response, "context_data", None) or {}
        if listing := context.get("cl"):
            self._note_rows(request, list(listing.result_list))
        elif "queryset" in context:  # the page on which an action is confirmed
            self._note_rows(request, list(context["queryset"]))
        return response

    def _note_rows(self, request: HttpRequest, rows: list[Any]) -> None:
        user = cast(User, request.user)
        _viewings.note(
            user, self._customers_of(rows), how=_viewings.VIEWED, where="admin", now=timezone.now()
        )
