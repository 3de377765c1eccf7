"""The admin is for supervisors, who sign in through the portal's own page."""

from typing import Any

from django.contrib import admin
from django.contrib.admin import apps
from django.contrib.admin.views.autocomplete import AutocompleteJsonView
from django.core.exceptions import PermissionDenied
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal._admin import arranging
from portal._admin.wording import Pill, WordedAdmin


class _Autocomplete(AutocompleteJsonView):
    """Tells the log of views what it offers, where the model's admin keeps that log."""

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        if _note_rows := getattr(self.model_admin, "_note_rows", None):
            _note_rows(self.request, list(context["object_list"]))
        return context


class Site(admin.AdminSite):
    """Django's admin, open to supervisors and with no sign-in page of its own."""

    site_header = "Portal ATR"
    site_title = site_header
    index_title = _("Administration")

    def has_permission(self, request: HttpRequest) -> bool:
        return request.user.is_active and request.user.has_perm("cases.supervise")

    def each_context(self, request: HttpRequest) -> dict[str, Any]:
        """With the sections for the side bar, and `here`, the item that the page belongs to."""
        context = super().each_context(request)
        groups = arranging.arrange(context["available_apps"])
        return context | {"contents": groups, "here": arranging.item_at(request.path, groups)}

    def index(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> Any:
        groups = arranging.arrange(self.get_app_list(request))
        cards = [self._card(group, arranging.panel_of(group, request)) for group in groups]
        return super().index(request, {"cards": cards} | (extra_context or {}))

    def app_index(
        self, request: HttpRequest, app_label: str, extra_context: dict[str, Any] | None = None
    ) -> Any:
        """The same sections, with only that app's entries."""
        groups = arranging.arrange(self.get_app_list(request, app_label))
        context = {"title": self.index_title, "cards": [self._card(group) for group in groups]}
        return super().app_index(request, app_label, context | (extra_context or {}))

    def _card(self, group: arranging.Group, panel: str = "") -> arranging.Card:
        return arranging.Card(group, panel, [(item, self._pills_of(item.model)) for item in group.items])

    def _pills_of(self, model: type[Model]) -> list[Pill]:
        model_admin = self.get_model_admin(model)
        return list(model_admin._pills()) if isinstance(model_admin, WordedAdmin) else []

    def autocomplete_view(self, request: HttpRequest) -> Any:
        return _Autocomplete.as_view(admin_site=self)(request)

    def login(self, request: HttpRequest, extra_context: dict[str, object] | None = None) -> HttpResponse:
        from django.contrib.auth.views import redirect_to_login  # needs the models, which load after this

        if request.user.is_authenticated and not self.has_permission(request):
            raise PermissionDenied
        return redirect_to_login(request.GET.get("next", reverse("admin:index")))


class AdminConfig(apps.AdminConfig):
    """Puts `Site` in the place of Django's default admin."""

    default_site = "portal.admin_site.Site"


class ReadOnly(WordedAdmin):
    """For records: nobody adds, edits or deletes them by hand."""

    show_full_result_count = False

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False
