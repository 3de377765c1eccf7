"""Users and their roles, customer mails, and the desk's own records."""

from collections.abc import Iterator
from string import Template
from typing import Any

from allauth.account import admin as allauth_account
from allauth.mfa import admin as allauth_mfa
from allauth.socialaccount import admin as allauth_social
from django import forms
from django.conf import settings
from django.contrib import admin, messages
from django.contrib.admin.models import LogEntry
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.models import Group, User
from django.db.models import Exists, ManyToManyField, OuterRef, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_q import admin as queue

from portal._admin import arranging, contents
from portal._admin.wording import Pill, WordedAdmin, tally, worded, yes_or_no
from portal.admin_site import ReadOnly
from portal.cases import registry, roles
from portal.desk import _posting, _supervising, mail
from portal.desk._signing_in import factors, identities, resetting
from portal.desk.access import signed_in
from portal.desk.models import Job, Mail, MailTemplate, Snapshot
from portal.phrases import say, show_date
from portal.supplies._viewing_admin import NotesViews
from portal.supplies.admin import Permanent
from portal.text import Label

ROLES = {
    roles.VIEWER: _("Viewer: reads everything"),
    roles.CLERK: _("Clerk: works on cases"),
    roles.SUPERVISOR: _("Supervisor: also administers"),
}
# By the names that the jobs store. An app's own kind goes by the job's title.
_JOB_KINDS = {
    "supplies": _("Import of supply points"),
    "requests": _("Import of requests"),
    "payments": _("Import of payments"),
    "intake": _("Reading of messages"),
    "export": _("Export of cases"),
    "export_supplies": _("Export of supply points"),
    "bulk": _("Action on several cases"),
    "hand_over": _("Handing over of cases"),
    "settle": _("Settling conflicts"),
    "discard_refused": _("Discard the drafts"),
    "erasure_preview": _("Preview of an erasure"),
    "erasure": _("Erasure of personal data"),
}

arranging.PANELS[contents.APPROVALS.key] = _supervising.approvals_panel
arranging.PANELS[contents.DISTRIBUTORS.key] = _supervising.distributors_panel

# django-q2's pages go too: its schedules would let a supervisor run any function.
admin.site.unregister([User, Group, queue.Schedule, queue.Success, queue.Failure, queue.OrmQ])
# And allauth's: they show the factors' secrets, and would link any account of the provider's to any user.
admin.site.unregister(
    [
        allauth_account.EmailAddress,
        allauth_mfa.Authenticator,
        allauth_social.SocialAccount,
        allauth_social.SocialApp,
        allauth_social.SocialToken,
    ]
)


def _described(group: Group) -> str:
    return str(ROLES.get(group.name, group.name))


def _title_of(role: str) -> str:
    return str(ROLES.get(role, role)).partition(":")[0]


class _RoleFilter(admin.RelatedFieldListFilter):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.title = _("role")

    def field_choices(self, field: Any, request: HttpRequest, model_admin: admin.ModelAdmin) -> Any:
        return [(group.pk, _title_of(group.name)) for group in Group.objects.order_by("pk")]


class RoleField(forms.ModelMultipleChoiceField):
    """Offers each role with what it allows."""

    def label_from_instance(self, group: Group) -> str:
        return _described(group)


@admin.register(User)
class UserAdmin(WordedAdmin, auth_admin.UserAdmin):
    """Users are switched off, never deleted: the audit log names them."""

    list_display = ["username", "email", "role", "second_factor", "single_sign_on", "can_enter", "last_login"]
    list_filter = ["is_active", ("groups", _RoleFilter)]
    filter_horizontal = ()
    actions = ["unlock", "reset_second_factor", "unlink"]
    add_fieldsets = [(None, {"fields": ["username", "email", "groups", "password1", "password2"]})]
    can_enter = worded(User, "is_active", yes_or_no)

    def _pills(self) -> Iterator[Pill]:
        active = roles._people().filter(is_active=True)
        yield Pill("plain", _("Can sign in: %(count)s") % {"count": active.count()})
        if count := tally(active.filter(groups=None, is_superuser=False)):
            yield Pill("warn", _("Without a role: %(count)s") % {"count": count})

    def get_fieldsets(self, request: HttpRequest, obj: User | None = None) -> Any:
        if not obj:
            return self.add_fieldsets
        access = ["role", "can_enter"] if obj == request.user else ["groups", "is_active"]
        return [(None, {"fields": ["username", "first_name", "last_name", "email", *access, "new_password"]})]

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        """Without the users that stand for API tokens."""
        is_linked = Exists(identities.links().filter(user=OuterRef("pk")))
        people = roles._people().annotate(has_factor=factors.has_factor(), is_linked=is_linked)
        return people.order_by("username")

    def formfield_for_manytomany(
        self, db_field: ManyToManyField, request: HttpRequest, **kwargs: Any
    ) -> RoleField:
        return RoleField(Group.objects.all(), label=_("Role"), widget=forms.CheckboxSelectMultiple)

    def get_readonly_fields(self, request: HttpRequest, obj: User | None = None) -> list[str]:
        """So that the last supervisor cannot lock everyone out."""
        own = ["groups", "is_active", "role", "can_enter"] if obj == request.user else []
        return [*own, "new_password"]

    def has_delete_permission(self, request: HttpRequest, obj: User | None = None) -> bool:
        return False

    def user_change_password(self, request: HttpRequest, id: str, form_url: str = "") -> HttpResponse:
        """One's own needs the present one, or an unattended session could choose it and drop the factor."""
        if self.get_object(request, id) == request.user:
            return redirect("password_change")
        return super().user_change_password(request, id, form_url)

    @admin.action(description=_("Unlock after too many wrong passwords"), permissions=["change"])
    def unlock(self, request: HttpRequest, queryset: QuerySet[User]) -> None:
        for user in queryset:
            resetting.unlock(user)
        self.message_user(request, _("Done."))

    @admin.action(description=_("Reset the second factor"), permissions=["change"])
    def reset_second_factor(self, request: HttpRequest, queryset: QuerySet[User]) -> None:
        supervisor = signed_in(request)
        for user in queryset:
            named = {"name": user.username}
            if user == supervisor:  # or an unattended session could drop its own, with no password asked
                text = _("Change your own second factor under “Sign-in security”.")
                self.message_user(request, text, messages.WARNING)
            elif resetting.reset_second_factor(user, by=supervisor):
                self.message_user(request, _("The second factor of %(name)s has been reset.") % named)
            else:
                self.message_user(request, _("%(name)s has no second factor.") % named, messages.WARNING)

    @admin.action(description=_("Unlink the company account"), permissions=["change"])
    def unlink(self, request: HttpRequest, queryset: QuerySet[User]) -> None:
        for user in queryset:
            if identities.unlink(user):
                self.log_change(request, user, gettext("Unlink the company account"))
        self.message_user(request, _("Done."))

    @admin.display(description=_("Password"))
    def new_password(self, user: User) -> str:
        url = reverse("admin:auth_user_password_change", args=[user.pk])
        return format_html('<a href="{}">{}</a>', url, _("Set a new password"))

    @admin.display(description=_("Second factor"), ordering="has_factor")
    def second_factor(self, user: User) -> Label:
        return yes_or_no(user.has_factor)  # type: ignore[attr-defined]

    @admin.display(description=_("Company account"), ordering="is_linked")
    def single_sign_on(self, user: User) -> Label:
        return yes_or_no(user.is_linked)  # type: ignore[attr-defined]

    @admin.display(description=_("Role"))
    def role(self, user: User) -> str:
        return ", ".join(_title_of(group.name) for group in user.groups.all())


@admin.register(Group)
class RoleAdmin(ReadOnly):
    """The three roles, which set-up creates."""

    list_display = ["title", "meaning"]
    fields = ["title", "meaning"]
    title = worded(Group, "name", _title_of)

    def _name_of(self, row: Group) -> str:
        return _title_of(row.name)

    @admin.display(description=_("Role"))
    def meaning(self, group: Group) -> Label:
        return ROLES.get(group.name, "")


def _placeholders(template: MailTemplate) -> tuple[str, ...]:
    customer_mail = registry.CUSTOMER_MAILS.get(template.key)
    own = customer_mail.placeholders if customer_mail else ()
    return mail.COMMON + own


class MailTemplateForm(forms.ModelForm):
    """Refuses a placeholder that this customer mail does not have."""

    def clean(self) -> None:
        known = set(_placeholders(self.instance))
        for field in ("subject", "body"):
            used = set(Template(self.cleaned_data.get(field, "")).get_identifiers())
            if unknown := used - known:
                names = ", ".join(f"${name}" for name in sorted(unknown))
                self.add_error(field, _("Unknown placeholders: %(names)s.") % {"names": names})


@admin.register(MailTemplate)
class MailTemplateAdmin(Permanent):
    """Where a supervisor words each customer mail, and switches it on."""

    form = MailTemplateForm
    list_display = ["__str__", "subject", "is_sent"]
    fields = ["enabled", "subject", "body", "footer", "placeholders", "mail_server"]
    readonly_fields = ["footer", "placeholders", "mail_server"]
    is_sent = worded(MailTemplate, "enabled", yes_or_no)

    def _pills(self) -> Iterator[Pill]:
        switches = list(MailTemplate.objects.values_list("enabled", flat=True))
        counts = {"count": sum(switches), "total": len(switches)}
        yield Pill("good" if any(switches) else "plain", _("Switched on: %(count)s of %(total)s") % counts)
        if not settings.EMAIL_ENABLED:
            yield Pill("bad" if any(switches) else "plain", _("No mail server: nothing is sent"))

    @admin.display(description=_("always added at the end"))
    def footer(self, template: MailTemplate) -> str:
        customer_mail = registry.CUSTOMER_MAILS.get(template.key)
        return customer_mail.footer if customer_mail and customer_mail.footer else "—"

    @admin.display(description=_("placeholders"))
    def placeholders(self, template: MailTemplate) -> str:
        return ", ".join(f"${name}" for name in _placeholders(template))

    @admin.display(description=_("mail server"))
    def mail_server(self, template: MailTemplate) -> Label:
        if settings.EMAIL_ENABLED:
            return _("Configured.")
        return _("Not configured, so nothing is sent. Set EMAIL_URL.")


@admin.register(Mail)
class MailAdmin(NotesViews, ReadOnly):
    """Every e-mail, to customers or to staff, and whether it left."""

    _customer_path = "case__contract_holder"
    list_display = ["created_at", "recipient", "subject", "status", "attempts", "error"]
    list_filter = ["status"]
    search_fields = ["recipient"]
    fields = ["created_at", "recipient", "subject", "status", "attempts", "error", "case", "body"]
    actions = ["send_again"]

    def _pills(self) -> Iterator[Pill]:
        if count := tally(_supervising.failed_mails()):
            yield Pill("bad", _("Failed lately: %(count)s") % {"count": count})
        if count := tally(Mail.objects.filter(status=Mail.Status.QUEUED)):
            yield Pill("warn", _("Queued: %(count)s") % {"count": count})

    def has_resend_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("cases.supervise")

    @admin.action(description=_("Send again"), permissions=["resend"])
    def send_again(self, request: HttpRequest, queryset: QuerySet[Mail]) -> None:
        count = _posting.send_again(queryset)
        for row in queryset:
            self.log_change(request, row, gettext("Send again"))
        self.message_user(
            request, _("E-mails that will leave within a minute: %(count)s.") % {"count": count}
        )


@admin.register(Job)
class JobAdmin(ReadOnly):
    """Who asked for which job."""

    list_display = ["__str__", "user", "status", "created_at"]
    list_filter = ["status"]
    fields = ["name", "what", "user", "status", "created_at"]
    name = worded(Job, "title", say)

    @admin.display(description=_("kind"))
    def what(self, job: Job) -> Label:
        return _JOB_KINDS.get(job.kind, str(job))


@admin.register(Snapshot)
class SnapshotAdmin(ReadOnly):
    """When the dashboard's figures were worked out."""

    list_display = ["at"]
    fields = ["at"]

    def _name_of(self, row: Snapshot) -> str:
        return show_date(row.at)


@admin.register(LogEntry)
class LogEntryAdmin(ReadOnly):
    """What supervisors have changed in the admin."""

    list_display = ["action_time", "user", "table", "object_repr", "change"]
    fields = ["action_time", "user", "table", "object_repr", "change"]
    list_filter = ["user"]
    list_select_related = ["user", "content_type"]

    def _name_of(self, row: LogEntry) -> str:
        return row.object_repr

    @admin.display(description=_("kind"), ordering="content_type")
    def table(self, entry: LogEntry) -> str:
        return capfirst(entry.content_type.name) if entry.content_type else ""

    @admin.display(description=_("details"))
    def change(self, entry: LogEntry) -> str:
        return gettext("Deleted.") if entry.is_deletion() else entry.get_change_message()
