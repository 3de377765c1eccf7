"""Who gets in, to do what, and how often."""

from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import BasePermission
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from portal.api import _rates, _tokens
from portal.api.models import Token
from portal.cnmc.calendar import day_of
from portal.phrases import show_date


class BearerToken(BaseAuthentication):
    """A session's cookie is never enough, so no other site can act through a clerk's browser."""

    def authenticate(self, request: Request) -> tuple[Any, Token]:
        scheme, _space, secret = request.headers.get("Authorization", "").strip().partition(" ")
        if scheme.lower() != "bearer" or not secret.strip():
            raise AuthenticationFailed(_("Send a token, in the header “Authorization: Bearer TOKEN”."))
        token = _tokens.find(secret.strip())
        if not token:
            raise AuthenticationFailed(_("This token does not exist."))
        if token.revoked_at or not token.user.is_active:
            raise AuthenticationFailed(_("This token was revoked."))
        if token.end_date and token.has_ended(day_of(timezone.now())):
            raise AuthenticationFailed(_("This token ended on %(day)s.") % {"day": show_date(token.end_date)})
        return token.user, token

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class HasRole(BasePermission):
    def has_permission(self, request: Request, view: Any) -> bool:
        needed = view.permission_for(request.method)
        return not needed or request.user.has_perm(needed)


class WithinRate(BaseThrottle):
    def allow_request(self, request: Request, view: Any) -> bool:
        assert isinstance(request.auth, Token)
        self._seconds = _rates.seconds_to_wait(request.auth, timezone.now())
        return not self._seconds

    def wait(self) -> int:
        return self._seconds
