"""What a supervisor, or the operator, does for someone who cannot get in."""

from allauth.core import ratelimit
from allauth.mfa.models import Authenticator
from axes.utils import reset
from django.contrib.admin.models import CHANGE, LogEntry
from django.contrib.auth.models import User
from django.db import transaction
from django.http import HttpRequest
from django.utils.translation import gettext as _

from portal.desk._signing_in import sessions


def unlock(user: User) -> None:
    """Forget their wrong passwords, from every address, and their wrong codes."""
    reset(username=user.username)
    ratelimit.clear(HttpRequest(), action="login_failed", key=f"mfa-auth-user-{user.pk}")


@transaction.atomic
def reset_second_factor(user: User, *, by: User | None) -> bool:
    """Whether they had one. Their sessions end too, since the lost phone may hold one.

    `by` is None for the operator. The admin's log needs a user, so that entry goes under the user's own name.
    """
    unlock(user)
    removed, _by_model = Authenticator.objects.filter(user=user).delete()
    if not removed:
        return False
    sessions.end_all(user)
    message = _("Second factor reset.") if by else _("Second factor reset from the command line.")
    author = by or user
    LogEntry.objects.log_actions(author.pk, User.objects.filter(pk=user.pk), CHANGE, message)
    return True
