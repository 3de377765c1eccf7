"""Which user a person from the single sign-on provider is, and the roles that the provider gives them."""

import re
import unicodedata

from allauth.socialaccount.models import SocialAccount
from django.conf import settings
from django.contrib.auth.models import Group, User
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from portal.cases import roles
from portal.cases.models import Counter
from portal.desk._signing_in import sessions
from portal.desk._signing_in.claims import Person

_LONGEST_NAME = 150
_LONGEST_EMAIL = 254


class Refused(Exception):
    """The person may not come in. Its text tells them why."""


def provider_label() -> str:
    """The text of the button. Blank if there is no single sign-on."""
    if not settings.OIDC_ISSUER:
        return ""
    return settings.OIDC_LABEL or _("Sign in with your company account")


def links() -> QuerySet[SocialAccount]:
    """A subject is unique only within its issuer, so another issuer's links do not count."""
    return SocialAccount.objects.filter(provider=settings.OIDC_ISSUER)


def is_linked(user: User) -> bool:
    return links().filter(user=user).exists()


def admit(person: Person) -> User:
    """Their user, created if they are new, with the roles of their groups and no other."""
    if not person.roles:
        _take_roles_back(person)
        raise _in_no_group()
    with transaction.atomic():
        Counter.locked("single sign-on")
        known = links().filter(uid=person.subject).first()
        user = known.user if known else _owner_of_email(person) or _new_user(person)
        if not user.is_active or roles._is_program(user):
            raise Refused(_("Your user has been deactivated in the portal. Ask a supervisor."))
        _give_roles(user, person)
    return user


@transaction.atomic
def link(user: User, person: Person) -> None:
    """For a user who is signed in, and has just shown that the provider's account is theirs too."""
    if not person.roles:
        raise _in_no_group()
    Counter.locked("single sign-on")
    if links().filter(Q(uid=person.subject) ^ Q(user=user)).exists():
        raise Refused(
            _("That company account, or your user, is already linked to another. Ask a supervisor.")
        )
    _give_roles(user, person)


def unlink(user: User) -> bool:
    """Whether they were linked. The sessions that the provider may have opened end with the link."""
    removed, _by_model = SocialAccount.objects.filter(user=user).delete()
    if removed:
        sessions.end_all(user)
    return bool(removed)


def _in_no_group() -> Refused:
    return Refused(
        _("Your company account is in no group that may use the portal. Ask whoever manages those accounts.")
    )


def _already_exists() -> Refused:
    return Refused(
        _(
            "The portal already has a user with your name or e-mail. If it is yours, sign in with its "
            "password and link your company account under “Sign-in security”. If not, ask a supervisor."
        )
    )


def _owner_of_email(person: Person) -> User | None:
    """Only supervisors write a user's e-mail, so a verified one shows whose user it is."""
    owners = list(roles._people().filter(email__iexact=person.email)) if person.email else []
    if not owners:
        return None
    # A database may also fold letters outside ASCII, which would make two mailboxes one.
    is_proof = person.is_email_verified and person.email.isascii() and len(owners) == 1
    if not is_proof or is_linked(owners[0]):
        raise _already_exists()
    return owners[0]


def _new_user(person: Person) -> User:
    """Its name keeps only what the admin's form allows, so it is never that of an API token."""
    wanted = unicodedata.normalize("NFKC", person.username or person.email or person.subject)
    name = re.sub(r"[^\w.@+-]+", "-", wanted)[:_LONGEST_NAME]
    if User.objects.filter(username__iexact=name).exists():
        raise _already_exists()
    keeps_email = person.is_email_verified and len(person.email) <= _LONGEST_EMAIL
    return User.objects.create_user(
        name,
        email=person.email if keeps_email else "",
        first_name=person.first_name[:_LONGEST_NAME],
        last_name=person.last_name[:_LONGEST_NAME],
    )


def _give_roles(user: User, person: Person) -> None:
    user.groups.remove(*Group.objects.filter(name__in=settings.OIDC_GROUPS.keys() - person.roles))
    user.groups.add(*Group.objects.filter(name__in=person.roles))
    SocialAccount.objects.update_or_create(
        provider=settings.OIDC_ISSUER,
        uid=person.subject,
        defaults={"user": user, "extra_data": {"roles": sorted(person.roles)}},
    )


@transaction.atomic
def _take_roles_back(person: Person) -> None:
    known = links().filter(uid=person.subject).first()
    if known and known.extra_data.get("roles"):
        known.user.groups.remove(*Group.objects.filter(name__in=known.extra_data["roles"]))
        known.extra_data = {"roles": []}
        known.save()
        sessions.end_all(known.user)
