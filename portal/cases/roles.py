"""Viewers read, clerks act, and supervisors also use the admin."""

from typing import Any

from django.contrib.auth.models import Group, Permission

from portal.cases.flow import ACT, SUPERVISE, VIEW

VIEWER, CLERK, SUPERVISOR = "viewer", "clerk", "supervisor"


def create_roles() -> None:
    def named(*names: str) -> Any:
        codes = [name.partition(".")[2] for name in names]
        return Permission.objects.filter(content_type__app_label="cases", codename__in=codes)

    grants = {VIEWER: named(VIEW), CLERK: named(VIEW, ACT), SUPERVISOR: Permission.objects.all()}
    for name, permissions in grants.items():
        Group.objects.get_or_create(name=name)[0].permissions.add(*permissions)


def is_supervisor(user: Any) -> bool:
    return bool(user and user.has_perm(SUPERVISE))
