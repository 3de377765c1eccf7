"""Creating, finding and revoking tokens."""

import hashlib
import secrets
from datetime import date, datetime
from itertools import count

from django.contrib.auth.models import Group, User
from django.db import transaction
from django.db.models import QuerySet

from portal.api.models import Token
from portal.cases import roles
from portal.cases.models import Counter
from portal.phrases import Problem, phrase
from portal.supplies.rulebook import Rulebook

# Lets a secret scanner know one when it sees it.
_PREFIX = "atr_"
_SHOWN = len(_PREFIX) + 4
LONGEST_NAME = 80


class BadToken(Problem):
    """It cannot be created as it was asked for."""


def _digest(secret: str) -> str:
    """A fast hash is enough for 256 random bits."""
    return hashlib.sha256(secret.encode()).hexdigest()


def check(name: str, end_date: date | None, rules: Rulebook) -> None:
    if not (name.strip() and name.isprintable() and len(name) <= LONGEST_NAME):
        raise BadToken(
            phrase("A token's name is one line of at most %(count)s characters.", count=LONGEST_NAME)
        )
    if end_date and end_date < rules.today:
        raise BadToken(phrase("Its last day, %(day)s, has already passed.", day=end_date))


@transaction.atomic
def create(name: str, *, role: str, end_date: date | None = None, rules: Rulebook) -> tuple[Token, str]:
    """Returns it with its secret, which can never be read again."""
    check(name, end_date, rules)
    secret = _PREFIX + secrets.token_hex(32)
    token = Token.objects.create(
        name=name.strip(),
        role=role,
        end_date=end_date,
        user=_user_for(name.strip(), role),
        sha256=_digest(secret),
        beginning=secret[:_SHOWN],
        created_at=rules.now,
    )
    return token, secret


def _user_for(name: str, role: str) -> User:
    """One that replaces another is the same person to the two-person rule. Another role is numbered."""
    Counter.locked("tokens")
    if former := Token.objects.filter(name=name, role=role).first():
        return former.user
    plain = roles._PROGRAM_PREFIX + name
    candidates = (plain if number == 1 else f"{plain} ({number})" for number in count(1))
    user = User(username=next(each for each in candidates if not User.objects.filter(username=each).exists()))
    user.set_unusable_password()
    user.save()
    if role != Token.Role.MONITOR:
        roles.create_roles()
        user.groups.add(Group.objects.get(name=role))
    return user


def find(secret: str) -> Token | None:
    """Whether or not it is still valid."""
    return Token.objects.select_related("user").filter(sha256=_digest(secret)).first()


def revoke(tokens: QuerySet[Token], *, now: datetime) -> list[Token]:
    """For good. Returns those that were not revoked yet."""
    standing = list(tokens.filter(revoked_at=None))
    Token.objects.filter(pk__in=[token.pk for token in standing]).update(revoked_at=now)
    return standing
