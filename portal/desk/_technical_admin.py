"""Tables that only serve a page. They can be looked at by their address, and the admin's index omits them."""

from django.contrib import admin
from django.http import HttpRequest

from portal.admin_site import ReadOnly
from portal.cases.models._derived import ForeseenRejection, SearchKey, UnindexedRow
from portal.desk._models import SavedView, UnfinishedRequest

# Never a column with someone's data, since these pages do not enter the log of views.
_SHOWN = {
    ForeseenRejection: ["day", "process", "code"],
    SavedView: ["name", "user"],
    SearchKey: ["kind", "row"],
    UnfinishedRequest: ["form", "user", "saved_at"],
    UnindexedRow: ["kind", "row"],
}


@admin.register(*_SHOWN)
class TechnicalAdmin(ReadOnly):
    def get_fields(self, request: HttpRequest, obj: object = None) -> tuple[str, ...]:
        return tuple(_SHOWN[self.model])

    def get_model_perms(self, request: HttpRequest) -> dict[str, bool]:
        return {}
