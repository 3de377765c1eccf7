"""The way to the single sign-on provider, and back. allauth speaks the protocol, and we choose the user."""

import logging
from typing import Any, NoReturn

from allauth.account.decorators import reauthentication_required
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter, get_adapter
from allauth.socialaccount.models import SocialLogin
from allauth.socialaccount.providers.base import AuthError, AuthProcess
from allauth.socialaccount.providers.openid_connect import views as openid
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_GET, require_POST

from portal.desk._signing_in import claims, identities, sessions
from portal.desk._signing_in.configuration import PROVIDER
from portal.desk.access import signed_in, way_back

logger = logging.getLogger(__name__)

# OSError includes the errors of `requests`. allauth raises the rest on JSON that lacks the expected shape.
_PROVIDER_FAULTS = (OSError, KeyError, ValueError, TypeError, AttributeError)


@require_GET
def start(request: HttpRequest) -> HttpResponse:
    """Reached by a link: the policy's `form-action` would stop a form from ending at the provider."""
    return _to_the_provider(request, AuthProcess.LOGIN, next_url=way_back(request, ""))


@login_required
@require_POST
@reauthentication_required
def link(request: HttpRequest) -> HttpResponse:
    """This one needs a form, for its CSRF token. So it ends on a page of ours, which then moves on."""
    leaving = _to_the_provider(request, AuthProcess.CONNECT, data={"user": request.user.pk})
    if "Location" not in leaving:
        return leaving
    page = render(request, "registration/to_the_provider.html", {"address": leaving["Location"]})
    page["Refresh"] = f"0; url={leaving['Location']}"
    return page


@require_GET
def callback(request: HttpRequest, provider_id: str) -> HttpResponse:
    """allauth checks the state and redeems the code, and then calls `Adapter`."""
    _require_provider()
    try:
        return openid.callback(request, provider_id)
    except _PROVIDER_FAULTS as error:
        return _provider_failed(request, error)


class Adapter(DefaultSocialAccountAdapter):
    """Each hook gives the response itself, so allauth never creates, matches or links a user."""

    def populate_user(self, request: HttpRequest, sociallogin: SocialLogin, data: dict[str, Any]) -> Any:
        return sociallogin.user

    def pre_social_login(self, request: HttpRequest, sociallogin: SocialLogin) -> NoReturn:
        try:
            response = _receive(request, claims.read(sociallogin.account.extra_data), sociallogin.state)
        except claims.BadClaims as error:
            logger.error("The single sign-on provider's answer was refused: %s", str(error))
            response = _provider_failed(request, error)
        except identities.Refused as refusal:
            response = _refusal(request, str(refusal), status=403)
        raise ImmediateHttpResponse(response)

    def on_authentication_error(
        self,
        request: HttpRequest,
        provider: object,
        error: str | None = None,
        exception: Exception | None = None,
        extra_context: dict[str, Any] | None = None,
    ) -> NoReturn:
        if exception:
            response = _provider_failed(request, exception)
        elif error == AuthError.CANCELLED:
            text = _("The sign-in was cancelled, or your company account is not allowed to use the portal.")
            response = _refusal(request, text, status=403)
        else:
            response = _expired(request)
        raise ImmediateHttpResponse(response)


def _require_provider() -> None:
    if not settings.OIDC_ISSUER:
        raise Http404


def _to_the_provider(request: HttpRequest, process: str, **state: Any) -> HttpResponse:
    _require_provider()
    provider = get_adapter().get_provider(request, PROVIDER)
    try:
        return provider.redirect(request, process, **state)
    except _PROVIDER_FAULTS as error:
        return _provider_failed(request, error)


def _receive(request: HttpRequest, person: claims.Person, state: dict[str, Any]) -> HttpResponse:
    if state["process"] == AuthProcess.LOGIN:
        return sessions.sign_in(request, identities.admit(person), then=state.get("next"))
    if state["data"]["user"] != request.user.pk:
        return _expired(request)
    identities.link(signed_in(request), person)
    messages.success(request, _("Your company account is linked."))
    return redirect("mfa_index")


def _expired(request: HttpRequest) -> HttpResponse:
    return _refusal(request, _("This sign-in has expired or could not be finished. Start again."), status=400)


def _provider_failed(request: HttpRequest, error: Exception) -> HttpResponse:
    logger.error("Single sign-on failed", exc_info=error)
    text = _(
        "Your company's sign-in service does not answer, or its answer cannot be used. Try again in a few "
        "minutes, or sign in with your password if you have one."
    )
    return _refusal(request, text, status=503)


def _refusal(request: HttpRequest, text: str, *, status: int) -> HttpResponse:
    return render(request, "registration/refused.html", {"text": text}, status=status)
