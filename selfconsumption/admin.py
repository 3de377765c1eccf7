from django.contrib import admin

from portal.admin_site import ReadOnly
from selfconsumption.models import Participation


@admin.register(Participation)
class ParticipationAdmin(ReadOnly):
    list_display = ["cau", "supply", "start_date", "case"]
    list_select_related = ["supply", "case"]
    search_fields = ["cau", "supply__cups"]
