"""Viewers read, clerks act, and supervisors also use the admin."""

from django.contrib.auth.models import Group, Permission, User
from django.db.models import QuerySet

from portal.cases.flow import ACT, SUPERVISE, VIEW

VIEWER = "viewer"
CLERK = "clerk"
SUPERVISOR = "supervisor"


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
