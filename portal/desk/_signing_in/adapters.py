"""How django-allauth behaves in the portal. The settings name these classes."""

from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.core import context
from allauth.mfa.adapter import DefaultMFAAdapter
from django.contrib import messages
from django.contrib.auth.models import User
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal._addresses import client_address
from portal.desk._signing_in import sessions
from portal.supplies import secrets

_TOO_MANY = _("Too many wrong attempts. Try again later, or ask a supervisor to unlock you.")
_MESSAGES = {
    "mfa/messages/totp_activated.txt": _("The authenticator app is set up."),
    "mfa/messages/totp_deactivated.txt": _("The authenticator app has been removed."),
    "mfa/messages/webauthn_added.txt": _("The passkey has been added."),
    "mfa/messages/webauthn_removed.txt": _("The passkey has been removed."),
}


class Accounts(DefaultAccountAdapter):
    """No sign-up and no e-mail: the second factor is the only stage of a sign-in."""

    error_messages = DefaultAccountAdapter.error_messages | {
        "too_many_login_attempts": _TOO_MANY,
        "rate_limited": _TOO_MANY,
        "incorrect_password": _("That is not your password."),
    }

    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def get_login_stages(self) -> list[str]:
        return ["allauth.mfa.stages.AuthenticateStage"]

    def get_client_ip(self, request: HttpRequest) -> str:
        return client_address(request)

    def is_reauthentication_required(self, **kwargs: Any) -> bool:
        return not sessions.is_fresh(context.request)

    def get_reauthentication_methods(self, user: User) -> list[dict[str, str]]:
        """Someone who came from the provider has no password to type, and so signs in again."""
        route = "account_reauthenticate" if user.has_usable_password() else "login"
        return [{"id": "reauthenticate", "description": "", "url": reverse(route)}]

    def add_message(
        self, request: HttpRequest, level: int, message_template: str | None = None, *args: Any, **kwargs: Any
    ) -> None:
        """Only what a page does not already show, and in the portal's own words."""
        if text := _MESSAGES.get(message_template or ""):
            messages.add_message(request, level, text)


class SecondFactor(DefaultMFAAdapter):
    """Secrets are encrypted like the distributors' logins, and factors bear the portal's name."""

    error_messages = DefaultMFAAdapter.error_messages | {
        "incorrect_code": _("That code or passkey is wrong, or the code has already been used."),
    }

    def encrypt(self, text: str) -> str:
        return secrets.encrypt(text)

    def decrypt(self, encrypted_text: str) -> str:
        return secrets.decrypt(encrypted_text)

    def get_totp_label(self, user: User) -> str:
        return user.get_username()

    def generate_authenticator_name(self, user: User, type: str) -> str:
        return gettext("Passkey")

    def get_public_key_credential_rp_entity(self) -> dict[str, str]:
        return super().get_public_key_credential_rp_entity() | {"name": "Portal ATR"}
