"""Tokens and webhooks, which supervisors manage, and the feed behind them."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Model, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.template.response import TemplateResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal._admin.wording import Pill, WordedAdmin, labelled_lines, tally, worded, yes_or_no
from portal.admin_site import ReadOnly
from portal.api import _event_words, _rates, _tokens
from portal.api._webhooks import addresses, backlog, delivering, posting
from portal.api.models import Delivery, Endpoint, FeedEvent, StoredAnswer, Token
from portal.cases.flow import SUPERVISE
from portal.cnmc.fields import DateField
from portal.contracts.feed import _EVENT_TYPES
from portal.phrases import Problem, say, show_date
from portal.supplies import secrets
from portal.supplies._viewing_admin import NotesViews
from portal.supplies.rulebook import Rulebook
from portal.text import Label


class _TokenForm(forms.ModelForm):
    end_date = DateField(
        label=_("Last valid day"), required=False, help_text=_("Blank: until it is revoked.")
    )

    def clean(self) -> None:
        name = self.cleaned_data.get("name", self.instance.name)
        end_date = self.cleaned_data.get("end_date") if "end_date" in self.changed_data else None
        try:
            if name:
                _tokens.check(name, end_date, Rulebook.current())
        except _tokens.BadToken as error:
            raise forms.ValidationError(str(error)) from error


@admin.register(Token)
class _TokenAdmin(WordedAdmin):
    """Tokens are revoked, never deleted: the timelines name them."""

    form = _TokenForm
    list_display = ["name", "role", "standing", "beginning", "end_date", "last_used"]
    list_filter = ["role"]
    search_fields = ["name", "beginning"]
    actions = ["revoke"]

    def _pills(self) -> Iterator[Pill]:
        if count := tally(Token.objects.filter(revoked_at=None).exclude(end_date__lt=timezone.localdate())):
            yield Pill("plain", _("Valid: %(count)s") % {"count": count})

    def get_fields(self, request: HttpRequest, obj: Token | None = None) -> list[Any]:
        told_later = ["standing", "beginning", "created_at", "last_used"] if obj else []
        return ["name", "role", "end_date", *told_later]

    def get_readonly_fields(self, request: HttpRequest, obj: Token | None = None) -> list[str]:
        return ["name", "role", "standing", "beginning", "created_at", "last_used"] if obj else []

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    def save_model(self, request: HttpRequest, obj: Any, form: forms.ModelForm, change: bool) -> None:
        if change:
            obj.save(update_fields=["end_date"])
            return
        token, obj.secret = _tokens.create(
            obj.name, role=obj.role, end_date=obj.end_date, rules=Rulebook.current()
        )
        obj.pk = token.pk

    def response_add(
        self, request: HttpRequest, obj: Any, post_url_continue: str | None = None
    ) -> HttpResponse:
        """On a page of its own, since a message would travel in a cookie."""
        context = {**self.admin_site.each_context(request), "title": _("New API token"), "token": obj}
        return TemplateResponse(request, "api/new_token.html", context)

    @admin.action(description=_("Revoke, at once and for good"), permissions=["change"])
    def revoke(self, request: HttpRequest, queryset: QuerySet[Token]) -> None:
        revoked = _tokens.revoke(queryset, now=timezone.now())
        for token in revoked:
            self.log_change(request, token, gettext("Revoked"))
        self.message_user(request, _("Tokens revoked: %(count)s.") % {"count": len(revoked)})

    @admin.display(description=_("status"))
    def standing(self, token: Token) -> str:
        if token.revoked_at:
            return gettext("Revoked on %(day)s") % {"day": show_date(token.revoked_at)}
        return gettext("Past its last day") if token.has_ended(timezone.localdate()) else gettext("Valid")

    @admin.display(description=_("last used"))
    def last_used(self, token: Token) -> str:
        moment = _rates.last_used(token)
        return show_date(moment) if moment else "—"


def _event_choices() -> list[tuple[str, str]]:
    return [(key, f"{kind.label} ({key})") for key, kind in sorted(_EVENT_TYPES.items())]


class _EndpointForm(forms.ModelForm):
    events = forms.MultipleChoiceField(
        label=_("Events"), choices=_event_choices, widget=forms.CheckboxSelectMultiple
    )

    def clean_url(self) -> str:
        url = self.cleaned_data["url"]
        try:
            if "url" in self.changed_data:  # else one that is no longer allowed could not be switched off
                addresses.target_of(url)
        except addresses.Refused as error:
            raise forms.ValidationError(str(error)) from error
        return url


@admin.register(Endpoint)
class _EndpointAdmin(WordedAdmin):
    """Where a supervisor says which system is told of which events."""

    form = _EndpointForm
    list_display = ["name", "url", "is_on", "waiting", "given_up", "succeeded_at", "trouble"]
    readonly_fields = ["secret", "waiting", "given_up", "succeeded_at", "trouble"]
    actions = ["replay", "renew_secret"]
    is_on = worded(Endpoint, "is_active", yes_or_no)

    class Media:
        css = {"all": ["api/admin.css"]}

    def _pills(self) -> Iterator[Pill]:
        for endpoint in Endpoint.objects.filter(is_active=True):
            named = {"name": endpoint.name}
            if endpoint.failures:
                yield Pill(
                    "bad", _("%(name)s is failing. %(cause)s") % (named | {"cause": self.trouble(endpoint)})
                )
            elif endpoint.succeeded_at:
                yield Pill("good", _("%(name)s is working") % named)
            else:
                yield Pill("plain", _("%(name)s has been sent nothing yet") % named)
            if count := tally(backlog.given_up_by(endpoint)):
                yield Pill(
                    "warn", _("Deliveries to %(name)s given up: %(count)s") % (named | {"count": count})
                )

    def get_fields(self, request: HttpRequest, obj: Endpoint | None = None) -> list[Any]:
        return ["name", "url", "is_active", *(self.readonly_fields if obj else []), "events"]

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    def save_model(self, request: HttpRequest, obj: Endpoint, form: forms.ModelForm, change: bool) -> None:
        if not change:
            obj.encrypted_secret = secrets.encrypt(posting.new_secret())
            obj.save()
            return
        obj.save(update_fields=["name", "url", "is_active", "events"])  # the rest are the worker's
        delivering.try_now(Endpoint.objects.filter(pk=obj.pk), now=timezone.now())

    def response_add(
        self, request: HttpRequest, obj: Endpoint, post_url_continue: str | None = None
    ) -> HttpResponse:
        self.message_user(request, _("Added. Give its secret to whoever runs the receiver."))
        return HttpResponseRedirect(reverse("admin:api_endpoint_change", args=[obj.pk]))

    @admin.action(description=_("Send now what waits or was given up"), permissions=["change"])
    def replay(self, request: HttpRequest, queryset: QuerySet[Endpoint]) -> None:
        now = timezone.now()
        for endpoint in queryset:
            delivering.replay(backlog.given_up_by(endpoint), now=now)
            self.log_change(request, endpoint, gettext("Send again"))
        delivering.try_now(queryset, now=now)
        self.message_user(request, _("The worker will do it in a moment."))

    @admin.action(description=_("Replace the secret"), permissions=["change"])
    def renew_secret(self, request: HttpRequest, queryset: QuerySet[Endpoint]) -> None:
        for endpoint in queryset:
            endpoint.encrypted_secret = secrets.encrypt(posting.new_secret())
            endpoint.save(update_fields=["encrypted_secret"])
            self.log_change(request, endpoint, gettext("Replace the secret"))
        self.message_user(request, _("Replaced. What the receiver refuses meanwhile is sent again."))

    @admin.display(description=_("signing secret"))
    def secret(self, endpoint: Endpoint) -> str:
        try:
            secret = secrets.decrypt(endpoint.encrypted_secret)
        except Problem:
            return gettext("It was encrypted with another key. Replace it.")
        return format_html("<details><summary>{}</summary><code>{}</code></details>", _("Show"), secret)

    @admin.display(description=_("Queued"))
    def waiting(self, endpoint: Endpoint) -> str:
        return self._link(endpoint, Delivery.Status.WAITING)

    @admin.display(description=_("Given up"))
    def given_up(self, endpoint: Endpoint) -> str:
        return self._link(endpoint, Delivery.Status.GIVEN_UP)

    def _link(self, endpoint: Endpoint, status: str) -> str:
        chosen = {"endpoint__id__exact": endpoint.pk, "status__exact": status}
        url = reverse("admin:api_delivery_changelist", query=chosen)
        return format_html('<a href="{}">{}</a>', url, endpoint.deliveries.filter(status=status).count())

    @admin.display(description=_("last error"))
    def trouble(self, endpoint: Endpoint) -> str:
        return say(endpoint.last_error) if endpoint.failures else "—"


@admin.register(Delivery)
class _DeliveryAdmin(ReadOnly):
    """Each event that an endpoint was, or will be, sent."""

    list_display = ["queued_at", "endpoint", "kind", "status", "trouble"]
    list_filter = ["status", "endpoint"]
    list_select_related = ["endpoint", "event"]
    fields = [
        "endpoint",
        "event_link",
        "status",
        "queued_at",
        "delivered_at",
        "attempts",
        "retry_at",
        "trouble",
    ]
    actions = ["replay"]

    def _name_of(self, row: Delivery) -> str:
        return f"{self.kind(row)} → {row.endpoint}"

    def has_replay_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(SUPERVISE)

    @admin.action(description=_("Send again"), permissions=["replay"])
    def replay(self, request: HttpRequest, queryset: QuerySet[Delivery]) -> None:
        for endpoint in Endpoint.objects.filter(pk__in=queryset.values("endpoint")):
            self.log_change(request, endpoint, gettext("Send again"))
        count = delivering.replay(queryset, now=timezone.now())
        self.message_user(request, _("Events that will be sent again: %(count)s.") % {"count": count})

    @admin.display(description=_("event"))
    def kind(self, delivery: Delivery) -> Label:
        return _event_words.kind_of(delivery.event.type)

    @admin.display(description=_("event"))
    def event_link(self, delivery: Delivery) -> str:
        url = reverse("admin:api_feedevent_change", args=[delivery.event_id])
        return format_html('<a href="{}">{}</a>', url, self.kind(delivery))

    @admin.display(description=_("last error"))
    def trouble(self, delivery: Delivery) -> str:
        return say(delivery.last_error) or "—"


class _TypeFilter(admin.SimpleListFilter):
    """Django's own would read the whole feed to find them."""

    title = _("kind")
    parameter_name = "type"

    def lookups(self, request: HttpRequest, model_admin: admin.ModelAdmin) -> list[tuple[str, Any]]:
        return [(key, kind.label) for key, kind in sorted(_EVENT_TYPES.items())]

    def queryset(self, request: HttpRequest, queryset: QuerySet) -> QuerySet:
        return queryset.filter(type=self.value()) if self.value() else queryset


@admin.register(FeedEvent)
class _FeedEventAdmin(NotesViews, ReadOnly):
    """What programs can read, and a way to send a new endpoint what came before it."""

    list_display = ["at", "number", "kind", "supply", "case"]
    list_filter = [_TypeFilter]
    list_select_related = ["supply", "case"]
    fields = ["at", "number", "kind", "supply", "case", "said"]
    actions = ["send"]
    kind = worded(FeedEvent, "type", _event_words.kind_of)

    def _name_of(self, row: FeedEvent) -> Label:
        return _event_words.kind_of(row.type)

    @admin.display(description=_("data"))
    def said(self, event: FeedEvent) -> str:
        return labelled_lines(_event_words.rows_of(event))

    def has_replay_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(SUPERVISE)

    @admin.action(description=_("Send to the webhooks that take them"), permissions=["replay"])
    def send(self, request: HttpRequest, queryset: QuerySet[FeedEvent]) -> None:
        count = 0
        for endpoint in Endpoint.objects.filter(is_active=True):
            if queued := delivering.queue_earlier(queryset, endpoint, now=timezone.now()):
                self.log_change(request, endpoint, gettext("Send again"))
                count += queued
        self.message_user(request, _("Events that will be sent again: %(count)s.") % {"count": count})


@admin.register(StoredAnswer)
class _StoredAnswerAdmin(ReadOnly):
    """Which keys a program has used in the last days."""

    list_display = ["created_at", "user", "key", "status"]
    search_fields = ["key"]
    fields = ["created_at", "user", "key", "status"]
