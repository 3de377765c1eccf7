"""Users and their roles, customer mails, and the desk's own records."""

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
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_q import admin as queue

from portal.admin_site import ReadOnly
from portal.cases import registry, roles
from portal.desk import _posting, mail
from portal.desk._signing_in import factors, identities, resetting
from portal.desk.access import signed_in
from portal.desk.models import Job, Mail, MailTemplate, Snapshot
from portal.supplies._viewing_admin import NotesViews
from portal.supplies.admin import Permanent
from portal.text import Label

ROLES = {
    roles.VIEWER: _("Viewer: reads everything"),
    roles.CLERK: _("Clerk: works on cases"),
    roles.SUPERVISOR: _("Supervisor: also administers"),
}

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


class RoleField(forms.ModelMultipleChoiceField):
    """Offers each role with what it allows."""

    def label_from_instance(self, group: Group) -> str:
        return _described(group)


@admin.register(User)
class UserAdmin(auth_admin.UserAdmin):
    """Users are switched off, never deleted: the audit log names them."""

    list_display = ["username", "email", "role", "second_factor", "single_sign_on", "is_active", "last_login"]
    list_filter = ["is_active", "groups"]
    filter_horizontal = ()
    actions = ["unlock", "reset_second_factor", "unlink"]
    fieldsets = [
        (
            None,
            {"fields": ["username", "password", "first_name", "last_name", "email", "groups", "is_active"]},
        )
    ]
    add_fieldsets = [(None, {"fields": ["username", "email", "groups", "password1", "password2"]})]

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
        return ["groups", "is_active"] if obj == request.user else []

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

    @admin.display(description=_("Second factor"), boolean=True, ordering="has_factor")
    def second_factor(self, user: User) -> bool:
        return user.has_factor  # type: ignore[attr-defined]

    @admin.display(description=_("Company account"), boolean=True, ordering="is_linked")
    def single_sign_on(self, user: User) -> bool:
        return user.is_linked  # type: ignore[attr-defined]

    @admin.display(description=_("Role"))
    def role(self, user: User) -> str:
        titles = [_described(group).partition(":")[0] for group in user.groups.all()]
        return ", ".join(titles)


@admin.register(Group)
class RoleAdmin(ReadOnly):
    """The three roles, which set-up creates."""

    list_display = ["name", "meaning"]
    fields = ["name", "meaning"]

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
    list_display = ["__str__", "subject", "enabled"]
    fields = ["enabled", "subject", "body", "footer", "placeholders", "mail_server"]
    readonly_fields = ["footer", "placeholders", "mail_server"]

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
    fields = ["kind", "user", "status", "created_at"]


@admin.register(Snapshot)
class SnapshotAdmin(ReadOnly):
    """When the dashboard's figures were worked out."""

    list_display = ["at"]
    fields = ["at"]


@admin.register(LogEntry)
class LogEntryAdmin(ReadOnly):
    """What supervisors have changed in the admin."""

    list_display = ["action_time", "user", "content_type", "object_repr", "change"]
    fields = ["action_time", "user", "content_type", "object_repr", "change"]
    list_filter = ["user"]

    @admin.display(description=_("details"))
    def change(self, entry: LogEntry) -> str:
        return entry.get_change_message()
