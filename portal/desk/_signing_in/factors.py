"""Who has a second factor, and whose role requires one."""

from dataclasses import dataclass

from allauth.mfa.models import Authenticator
from django import forms
from django.contrib.auth.models import User
from django.db.models import Exists, OuterRef, Subquery
from django.utils.translation import gettext_lazy as _

from portal.cases import roles
from portal.supplies.models import Setting
from portal.supplies.options import Option

REQUIRED_OF: Option[list[str]] = Option(
    "second_factor_roles",
    [],
    forms.MultipleChoiceField(
        label=_("Roles that must use a second factor"),
        help_text=_("It applies at once: whoever lacks one must set it up before doing anything else."),
        choices=[(roles.VIEWER, _("Viewer")), (roles.CLERK, _("Clerk")), (roles.SUPERVISOR, _("Supervisor"))],
        widget=forms.CheckboxSelectMultiple,
        required=False,
    ),
)

# Recovery codes only stand in for one of these.
KINDS = [Authenticator.Type.TOTP, Authenticator.Type.WEBAUTHN]


@dataclass(frozen=True)
class Standing:
    """Where one user stands."""

    has_factor: bool
    is_required: bool

    @property
    def must_enrol(self) -> bool:
        return self.is_required and not self.has_factor


def has_factor() -> Exists:
    """For a query of users."""
    return Exists(Authenticator.objects.filter(user=OuterRef("pk"), type__in=KINDS))


def standing(user: User) -> Standing:
    """In one query, since every page asks. A superuser can do what any role can, so counts as in each."""
    setting = Subquery(Setting.objects.filter(key=REQUIRED_OF.key).order_by().values("value"))
    annotated = User.objects.filter(pk=user.pk).annotate(has_factor=has_factor(), required_of=setting)
    one_for_each_role = list(annotated.values("has_factor", "required_of", "groups__name"))
    first = one_for_each_role[0]
    required_of = set(first["required_of"] or REQUIRED_OF.default)
    held = required_of if user.is_superuser else {row["groups__name"] for row in one_for_each_role}
    return Standing(has_factor=first["has_factor"], is_required=bool(required_of & held))
