"""Distributors, and the records of what was exchanged with them."""

from collections.abc import Iterable
from datetime import datetime

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.admin_site import ReadOnly
from portal.cases import _holders
from portal.cases.models import Message
from portal.exchange import models, sending
from portal.phrases import Problem, say
from portal.supplies._viewing_admin import NotesViews
from portal.supplies.forms import DistributorForm
from portal.supplies.models import Distributor, DistributorCode
from portal.supplies.rulebook import Rulebook


class CodeInline(admin.TabularInline):
    """A distributor's agent codes, of which it needs at least one."""

    model = DistributorCode
    extra = 1
    min_num = 1


@admin.register(Distributor)
class DistributorAdmin(admin.ModelAdmin):
    """A distributor, and how to reach it."""

    form = DistributorForm
    inlines = [CodeInline]
    list_display = ["name", "agent_codes", "channel", "last_success", "last_error"]
    list_filter = ["channel"]
    search_fields = ["name", "codes__code"]
    actions = ["test_connection", "exchange_now"]
    readonly_fields = ["habit"]
    change_form_template = "admin/distributor_form.html"
    fieldsets = [
        (None, {"fields": ["name", "channel", "encoding", "batch_gas"]}),
        (
            "SFTP",
            {
                "fields": [
                    "host",
                    "port",
                    "username",
                    "password",
                    "private_key",
                    "forget_login",
                    "host_key",
                    "old_ciphers",
                ]
            },
        ),
        (
            _("Folders"),
            {
                "fields": [
                    "incoming_folder",
                    "outgoing_folder",
                    "upload_method",
                    "habit",
                    "after_reading",
                    "archive_folder",
                    "poll_minutes",
                    "settle_seconds",
                ]
            },
        ),
    ]

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return super().get_queryset(request).select_related("link").prefetch_related("codes")

    def response_change(self, request: HttpRequest, obj: Distributor) -> HttpResponse:
        if "_test" not in request.POST:
            return super().response_change(request, obj)
        self.test_connection(request, [obj])
        return HttpResponseRedirect(request.path)

    @admin.display(description=_("agent codes"))
    def agent_codes(self, distributor: Distributor) -> str:
        return ", ".join(code.code for code in distributor.codes.all())

    @admin.display(description=_("last success"))
    def last_success(self, distributor: Distributor) -> datetime | None:
        return distributor.link.succeeded_at if hasattr(distributor, "link") else None

    @admin.display(description=_("last error"))
    def last_error(self, distributor: Distributor) -> str:
        is_failing = hasattr(distributor, "link") and distributor.link.failures
        return say(distributor.link.last_error) if is_failing else ""

    @admin.display(description=_("what the portal has noticed"))
    def habit(self, distributor: Distributor) -> str:
        habit = distributor.link._habit_of(distributor) if hasattr(distributor, "link") else ""
        if not habit:
            return gettext("Nothing that stands in the way of a temporary name.")
        return gettext("%(habit)s, so left to itself it writes each file under its final name.") % {
            "habit": models.Channel.Habit(habit).label
        }

    @admin.action(description=_("Test connection"), permissions=["change"])
    def test_connection(self, request: HttpRequest, queryset: Iterable[Distributor]) -> None:
        from portal.exchange import _connection_test  # slow to import

        for distributor in queryset:
            if not distributor.uses_sftp:
                self.message_user(
                    request, _("%(name)s does not use SFTP.") % {"name": distributor}, messages.WARNING
                )
                continue
            try:
                report = _connection_test.run(distributor)
            except Problem as error:
                self.message_user(request, f"{distributor}: {error}", messages.ERROR)
                continue
            parts = {
                "name": distributor,
                "proved": "; ".join(map(say, report.proved)),
                "unproved": "; ".join(map(say, report.unproved)),
            }
            self.message_user(request, _("%(name)s: %(proved)s.") % parts)
            for warning in report.warnings:
                self.message_user(request, f"{distributor}: {say(warning)}", messages.WARNING)
            text = _("%(name)s: without a real exchange, the test cannot prove %(unproved)s.")
            self.message_user(request, text % parts, messages.INFO)

    @admin.action(description=_("Exchange files now"), permissions=["change"])
    def exchange_now(self, request: HttpRequest, queryset: QuerySet) -> None:
        sending.exchange_now(queryset)
        self.message_user(request, _("The worker will do it in a moment."))


class WithoutContent(ReadOnly):
    """For records whose bytes are too large to load in a list."""

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return super().get_queryset(request).defer("content")


@admin.register(Message)
class MessageAdmin(NotesViews, WithoutContent):
    """Every message, in or out, and how its delivery is going."""

    list_display = ["__str__", "direction", "distributor", "issued_at", "delivery", "attempts", "error"]
    list_filter = ["direction", "delivery", "sector", "distributor"]
    list_select_related = ["distributor"]
    search_fields = ["=code", "=cups20"]
    exclude = ["last_error", "deviations", "fingerprint", "waiting", "step_key"]
    actions = ["retry"]

    def _customers_of(self, rows: list[Message]) -> Iterable[int | None]:
        shown = Message.objects.filter(pk__in=[row.pk for row in rows])
        return _holders.of_messages(shown, Rulebook.current())

    def has_retry_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("cases.supervise")

    @admin.display(description=_("last error"))
    def error(self, message: Message) -> str:
        return say(message.last_error) if message.waiting else ""

    @admin.action(description=_("Retry the delivery now"), permissions=["retry"])
    def retry(self, request: HttpRequest, queryset: QuerySet) -> None:
        count = sending.retry_deliveries(queryset)
        self.message_user(request, _("Messages to retry: %(count)s.") % {"count": count})


@admin.register(models.IncomingFile)
class IncomingFileAdmin(WithoutContent):
    """Every file that came in."""

    list_display = ["name", "source", "status", "received_at"]
    list_filter = ["status", "source"]
    search_fields = ["name", "=sha256"]
    fields = ["name", "source", "distributor", "status", "received_at", "size", "sha256"]


@admin.register(models.Parcel)
class ParcelAdmin(WithoutContent):
    """Gas batches, and zips for web portals."""

    list_display = ["name", "kind", "distributor", "created_at", "confirmed_at"]
    list_filter = ["kind"]


@admin.register(models.Channel)
class ChannelAdmin(ReadOnly):
    """How the exchange with each distributor is going."""

    list_display = ["distributor", "succeeded_at", "polled_at", "failed_at", "failures", "error"]
    fields = ["distributor", "succeeded_at", "polled_at", "failed_at", "failures", "error"]

    @admin.display(description=_("last error"))
    def error(self, channel: models.Channel) -> str:
        return say(channel.last_error)


@admin.register(models.RemoteFile)
class RemoteFileAdmin(ReadOnly):
    """Files that we have taken and that are still on a distributor's server."""

    list_display = ["name", "distributor", "state"]
    fields = ["name", "distributor", "state"]
    list_filter = ["distributor", "state"]


@admin.register(models.Heartbeat)
class HeartbeatAdmin(ReadOnly):
    """When the worker was last seen."""

    list_display = ["name", "at"]
