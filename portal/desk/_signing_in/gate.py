"""What a session that owes a second factor may open, whichever way it was signed in."""

from django.contrib import auth
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.http import urlencode
from django_htmx.http import HttpResponseClientRedirect

from portal.cases import roles
from portal.desk._signing_in import factors, sessions
from portal.desk.access import _page_of_the_form

_ALWAYS_OPEN = {"healthz", "logout", "admin:logout", "set_language"}
# Setting a factor up may first need the password, or the provider, once more.
_OPEN_TO_ENROL = {
    "mfa_index",
    "mfa_activate_totp",
    "mfa_add_webauthn",
    "account_reauthenticate",
    "login",
    "sso",
    "openid_connect_callback",
}


def detour(request: HttpRequest) -> HttpResponse | None:
    """Where the user must go before the view that they asked for, if anywhere."""
    route = request.resolver_match.view_name if request.resolver_match else ""
    if _takes_no_session(request) or route in _ALWAYS_OPEN:
        return None
    user = request.user
    if not isinstance(user, User):
        return None
    standing = factors.standing(user)
    # Such as a session that was already open when the user set up a factor on another device.
    skipped_the_factor = standing.has_factor and not sessions.passed_second_factor(request)
    if skipped_the_factor or roles._is_program(user):
        auth.logout(request)
        return _send(request, _sign_in_page(request))
    if standing.must_enrol and route not in _OPEN_TO_ENROL:
        return _send(request, reverse("mfa_index"))
    return None


def _takes_no_session(request: HttpRequest) -> bool:
    """The API's views answer to a bearer token. Another app's view under /api/ may use the session."""
    match = request.resolver_match
    return bool(
        match and match.func.__module__.startswith("portal.api.") and match.view_name != "api_reference"
    )


def _is_htmx(request: HttpRequest) -> bool:
    return request.headers.get("HX-Request") == "true"


def _sign_in_page(request: HttpRequest) -> str:
    page = reverse("login")
    can_come_back = request.method == "GET" and not _is_htmx(request) and request.path != page
    back = request.get_full_path() if can_come_back else _page_of_the_form(request)
    return f"{page}?{urlencode({'next': back})}" if back and request.path != page else page


def _send(request: HttpRequest, address: str) -> HttpResponse:
    """htmx would follow a plain redirect, and put the whole page inside the part that it is updating."""
    return HttpResponseClientRedirect(address) if _is_htmx(request) else redirect(address)
