from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from portal._admin.wording import labelled_lines, worded, yes_or_no
from portal.admin_site import ReadOnly
from portal.supplies._setting_words import CODE_TABLES
from portal.supplies._viewing_admin import NotesViews
from portal.supplies.options import OPTIONS
from selfconsumption import _lists
from selfconsumption.models import Participation

# Every setting of the D1 is a list of its motives.
CODE_TABLES.update({key: "109" for key in OPTIONS if key.startswith("d1_")})


@admin.register(Participation)
class ParticipationAdmin(NotesViews, ReadOnly):
    _customer_path = "supply__customer"
    list_display = ["cau", "supply", "start_date", "case"]
    list_select_related = ["supply", "case"]
    search_fields = ["cau", "supply__cups"]
    fields = ["cau", "supply", "case", "message", "start_date", "installation", "has_new_shares"]
    has_new_shares = worded(Participation, "new_shares", yes_or_no)

    @admin.display(description=_("data"))
    def installation(self, participation: Participation) -> str:
        return labelled_lines(participation.installation.rows().items())


@admin.register(_lists.CauTotals, _lists.StaleCau)
class _ListTableAdmin(ReadOnly):
    """They only repeat what the cases say, so the index leaves them out."""

    def get_model_perms(self, request: HttpRequest) -> dict[str, bool]:
        return {}


@admin.register(_lists.NoticeTag)
class _NoticeTagAdmin(_ListTableAdmin):
    """A tag is a key for the lists' queries, which says nothing to a person."""

    list_display = ["case"]
    list_select_related = ["notice"]
    fields = ["case"]

    def _name_of(self, row: _lists.NoticeTag) -> str:
        return str(row.notice)

    @admin.display(description=_("case"))
    def case(self, tag: _lists.NoticeTag) -> str:
        return str(tag.notice)
