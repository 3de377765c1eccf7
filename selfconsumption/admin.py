from django.contrib import admin
from django.http import HttpRequest

from portal.admin_site import ReadOnly
from portal.supplies._viewing_admin import NotesViews
from selfconsumption import _lists
from selfconsumption.models import Participation


@admin.register(Participation)
class ParticipationAdmin(NotesViews, ReadOnly):
    _customer_path = "supply__customer"
    list_display = ["cau", "supply", "start_date", "case"]
    list_select_related = ["supply", "case"]
    search_fields = ["cau", "supply__cups"]


@admin.register(_lists.CauTotals, _lists.StaleCau, _lists.NoticeTag)
class _ListTableAdmin(ReadOnly):
    """They only repeat what the cases say, so the index leaves them out."""

    def get_model_perms(self, request: HttpRequest) -> dict[str, bool]:
        return {}
