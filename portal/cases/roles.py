"""Viewers read, clerks act, and supervisors also use the admin."""

from django.contrib.auth.models import Group, Permission, User
from django.db.models import Q, QuerySet

from portal.cases.flow import ACT, SUPERVISE, VIEW

VIEWER = "viewer"
CLERK = "clerk"
SUPERVISOR = "supervisor"

# An API token acts as a user whose name starts with this. No form accepts such a name for a person.
_PROGRAM_PREFIX = "API: "


def create_roles() -> None:
    """Create the three groups, or give them the permissions that are new."""
    grants = {
        VIEWER: _permissions(VIEW),
        CLERK: _permissions(VIEW, ACT),
        SUPERVISOR: Permission.objects.all(),
    }
    for name, permissions in grants.items():
        Group.objects.get_or_create(name=name)[0].permissions.add(*permissions)


def _permissions(*names: str) -> QuerySet[Permission]:
    codes = [name.partition(".")[2] for name in names]
    return Permission.objects.filter(content_type__app_label="cases", codename__in=codes)


def is_supervisor(user: User | None) -> bool:
    return bool(user and user.has_perm(SUPERVISE))


def _is_program(user: User) -> bool:
    """Whether it stands for an API token, and so never signs in, reads e-mail or has cases of its own."""
    return user.get_username().startswith(_PROGRAM_PREFIX)


def _people() -> QuerySet[User]:
    return User.objects.exclude(username__startswith=_PROGRAM_PREFIX)


def staff(*names: str) -> QuerySet[User]:
    """The active people in these roles; by default, those who can work on cases."""
    chosen = Q(groups__name__in=names or (CLERK, SUPERVISOR)) | Q(is_superuser=True)
    return _people().filter(chosen, is_active=True).distinct().order_by("username")
