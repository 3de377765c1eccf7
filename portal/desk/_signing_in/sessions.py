"""Opening a session, what it has proved, and ending it."""

import time

from allauth.account.utils import perform_login
from django.contrib import auth
from django.contrib.auth.models import User
from django.contrib.sessions.models import Session
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

_OPENED_AT = "signed_in_at"
_PASSED_BY = "second_factor_passed_by"

_FRESH_FOR_SECONDS = 5 * 60


def sign_in(request: HttpRequest, user: User, *, then: str | None) -> HttpResponse:
    """After the password or the provider. Whoever has a second factor is not in until it passes."""
    if request.user.is_authenticated:
        auth.logout(request)
    return perform_login(request, user, redirect_url=then)


def note_opening(request: HttpRequest, **details: object) -> None:
    """Receives Django's `user_logged_in`."""
    request.session[_OPENED_AT] = time.time()


def is_fresh(request: HttpRequest) -> bool:
    """Whether the user signed in so lately that asking for the password again would prove nothing."""
    return time.time() - request.session.get(_OPENED_AT, 0) < _FRESH_FOR_SECONDS


def note_second_factor(request: HttpRequest) -> None:
    """The user has just used their factor, or set one up, in this session."""
    request.session[_PASSED_BY] = request.user.pk


def passed_second_factor(request: HttpRequest) -> bool:
    return request.session.get(_PASSED_BY) == request.user.pk


def end_all(user: User) -> None:
    """On every device."""
    for session in Session.objects.filter(expire_date__gt=timezone.now()):
        if session.get_decoded().get(auth.SESSION_KEY) == str(user.pk):
            session.delete()
