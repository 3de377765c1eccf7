"""What the single sign-on provider says about a person."""

from dataclasses import dataclass
from typing import Any

from django.conf import settings


class BadClaims(Exception):
    """The provider's answer is not one that can be believed."""


@dataclass(frozen=True)
class Person:
    """Only `subject` says who they are. They may have chosen the names, and an unverified e-mail."""

    subject: str
    username: str
    first_name: str
    last_name: str
    email: str
    is_email_verified: bool
    roles: frozenset[str]


def read(answer: dict[str, Any]) -> Person:
    """From the ID token and the userinfo, as allauth decoded them. Providers put the groups in either."""
    token = answer.get("id_token") or {}
    userinfo = answer.get("userinfo") or {}
    subject = token.get("sub")
    if not subject or str(token.get("iss")).rstrip("/") != settings.OIDC_ISSUER:
        raise BadClaims("there is no ID token from ATR_OIDC_ISSUER")
    if userinfo.get("sub", subject) != subject:  # OpenID Connect Core §5.3.2
        raise BadClaims("the userinfo is about someone else")
    claims = token | userinfo
    # An address must not borrow the verification of another.
    about_email = userinfo if userinfo.get("email") and userinfo["email"] != token.get("email") else claims
    groups = _groups(claims)
    return Person(
        subject=str(subject),
        username=_text(claims, "preferred_username"),
        first_name=_text(claims, "given_name"),
        last_name=_text(claims, "family_name"),
        email=_text(about_email, "email"),
        is_email_verified=about_email.get("email_verified") in (True, "true"),
        roles=frozenset(role for role, mapped in settings.OIDC_GROUPS.items() if groups & set(mapped)),
    )


def _text(claims: dict[str, Any], name: str) -> str:
    value = claims.get(name)
    return value.strip() if isinstance(value, str) and value.isprintable() else ""


def _groups(claims: dict[str, Any]) -> set[str]:
    """The claim's name may hold dots, as a URL does, or be a path such as `realm_access.roles`."""
    name = settings.OIDC_GROUPS_CLAIM
    value: object = claims
    for key in [name] if name in claims else name.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    listed = value if isinstance(value, list) else [value]
    return {group for group in listed if isinstance(group, str)}
