"""Distributors, and the records of what was exchanged with them."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.template.defaultfilters import filesizeformat
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal._admin.wording import WordedAdmin, worded, yes_or_no
from portal.admin_site import ReadOnly
from portal.cases import _holders
from portal.cases.models import Message
from portal.exchange import _distributor_page, models, sending
from portal.exchange._standing import Standing, with_standing
from portal.phrases import Problem, say
from portal.supplies._viewing_admin import NotesViews
from portal.supplies.forms import DistributorForm
from portal.supplies.models import Distributor, DistributorCode
from portal.supplies.rulebook import Rulebook
from portal.text import Label

_HEARTBEATS = {
    models.Heartbeat._WORKER: _("Last sign of life"),
    models.Heartbeat._STARTED: _("First start"),
    models.Heartbeat._AWAITED: _("Since when its first sign is awaited"),
    models.Heartbeat._RESUMED: _("Last start after a stop"),
    models.Heartbeat._DEADLINES: _("Last complete pass over the deadlines"),
    models.Heartbeat._PASSED: _("Last pass over the deadlines"),
    models.Heartbeat._HOLDING: _("Since when ended terms wait for unread messages"),
}


class CodeInline(admin.TabularInline):
    """A distributor's agent codes, of which it needs at least one."""

    model = DistributorCode
    form = _distributor_page.CodeForm
    formset = _distributor_page.CodeFormSet
    extra = 1
    min_num = 1

    def get_extra(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> int:
        """A new one already has the row that `min_num` asks for."""
        return self.extra if obj else 0


class _SavedToBeTested(HttpResponseRedirect):
    """Back to a distributor's page, once its connection has been tested."""

    def __init__(self, distributor: Distributor) -> None:
        super().__init__(reverse("admin:supplies_distributor_change", args=[distributor.pk]))
        self.distributor = distributor


@admin.register(Distributor)
class DistributorAdmin(WordedAdmin):
    """A distributor, and how to reach it."""

    form = DistributorForm
    inlines = [CodeInline]
    list_display = ["name", "standing", "channel", "waiting", "last_success", "agent_codes"]
    list_filter = ["channel"]
    search_fields = ["name", "codes__code"]
    actions = ["test_connection", "exchange_now"]
    readonly_fields = ["habit"]
    radio_fields = {"channel": admin.VERTICAL}
    change_form_template = "admin/distributor_form.html"
    fieldsets = _distributor_page.fieldsets(is_new=False)

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return with_standing(super().get_queryset(request)).prefetch_related("codes")

    def get_fieldsets(self, request: HttpRequest, obj: Distributor | None = None) -> Any:
        return self.fieldsets if obj else _distributor_page.fieldsets(is_new=True)

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        return super().get_form(request, obj, change, help_texts=_distributor_page.HELP, **kwargs)

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if distributor := context.get("original"):
            context["standing"] = Standing(distributor)
        return super().render_change_form(request, context, *args, **kwargs)

    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        """The test comes after Django's transaction, so that a slow server keeps nobody from writing."""
        response = super().changeform_view(request, *args, **kwargs)
        if isinstance(response, _SavedToBeTested):
            self.message_user(request, _("Saved."))
            self.test_connection(request, [response.distributor])
        return response

    def response_add(
        self, request: HttpRequest, obj: Distributor, post_url_continue: str | None = None
    ) -> HttpResponse:
        if "_test" in request.POST:
            return _SavedToBeTested(obj)
        return super().response_add(request, obj, post_url_continue)

    def response_change(self, request: HttpRequest, obj: Distributor) -> HttpResponse:
        if "_test" in request.POST:
            return _SavedToBeTested(obj)
        return super().response_change(request, obj)

    @admin.display(description=_("status"))
    def standing(self, distributor: Distributor) -> str:
        pill = Standing(distributor).pill
        return format_html('{}<div class="cause">{}</div>', pill.html, self.last_error(distributor))

    @admin.display(description=_("Queued"))
    def waiting(self, distributor: Distributor) -> int:
        return Standing(distributor).waiting

    @admin.display(description=_("agent codes"))
    def agent_codes(self, distributor: Distributor) -> str:
        return ", ".join(code.code for code in distributor.codes.all())

    @admin.display(description=_("last success"))
    def last_success(self, distributor: Distributor) -> datetime | None:
        return Standing(distributor).succeeded_at

    @admin.display(description=_("last error"))
    def last_error(self, distributor: Distributor) -> str:
        return Standing(distributor).cause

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

    list_display = ["__str__", "direction", "distributor", "issued_at", "standing", "attempts", "error"]
    list_filter = ["direction", "delivery", "sector", "distributor"]
    list_select_related = ["distributor"]
    search_fields = ["=code", "=cups20"]
    fields = [
        "case",
        "distributor",
        "direction",
        "sector",
        "process",
        "what",
        "code",
        "cups20",
        "schema",
        "issued_at",
        "stored_at",
        "file_name",
        "file_sha256",
        "standing",
        "is_urgent",
        "released_at",
        "sent_at",
        "attempts",
        "retry_at",
        "error",
    ]
    actions = ["retry"]
    is_urgent = worded(Message, "urgent", yes_or_no)

    @admin.display(description=_("step"))
    def what(self, message: Message) -> str:
        return " · ".join(filter(None, [message.step, message.label]))

    @admin.display(description=_("delivery"), ordering="delivery")
    def standing(self, message: Message) -> str:
        return message.delivery_label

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
    fields = ["name", "source", "distributor", "status", "received_at", "file_size", "sha256"]
    file_size = worded(models.IncomingFile, "size", filesizeformat)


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


def _meaning_of(heartbeat: str) -> Label:
    return _HEARTBEATS.get(heartbeat, heartbeat)


@admin.register(models.Heartbeat)
class HeartbeatAdmin(ReadOnly):
    """When the worker was last seen."""

    list_display = ["meaning", "at"]
    fields = ["meaning", "at"]
    meaning = worded(models.Heartbeat, "name", _meaning_of)

    def _name_of(self, row: models.Heartbeat) -> Label:
        return _meaning_of(row.name)
