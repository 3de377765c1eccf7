"""The forms of signing in. allauth's keep their checks, and get the portal's words."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from allauth.account import forms as account
from allauth.mfa.adapter import get_adapter
from allauth.mfa.base.forms import AuthenticateForm
from allauth.mfa.totp.forms import ActivateTOTPForm
from allauth.mfa.webauthn.forms import AddWebAuthnForm, AuthenticateWebAuthnForm
from django import forms
from django.contrib.auth.forms import AuthenticationForm, PasswordResetForm
from django.contrib.auth.models import User
from django.utils.translation import gettext_lazy as _
from fido2.webauthn import AuthenticationResponse, RegistrationResponse

from portal.cases import roles

_CODE = {"autocomplete": "one-time-code", "inputmode": "numeric"}


class SignInForm(AuthenticationForm):
    """An API token's user never signs in, even if it has been given a password."""

    def confirm_login_allowed(self, user: User) -> None:
        super().confirm_login_allowed(user)
        if roles._is_program(user):
            raise self.get_invalid_login_error()


class ResetForm(PasswordResetForm):
    """Nor does it get a link to choose one."""

    def get_users(self, email: str) -> Iterator[User]:
        return (user for user in super().get_users(email) if not roles._is_program(user))


class CodeForm(AuthenticateForm):
    """Takes the app's code or a recovery code."""

    code = forms.CharField(label=_("Code"), widget=forms.TextInput(_CODE | {"autofocus": True}))


class AppForm(ActivateTOTPForm):
    """Its code proves that the app has the secret."""

    code = forms.CharField(label=_("Code that the app shows"), widget=forms.TextInput(_CODE))


class _CredentialField(forms.CharField):
    """The browser's answer, as JSON. allauth's own field lets some malformed ones crash its form."""

    widget = forms.HiddenInput

    def __init__(self, parse: Callable[[Any], object]) -> None:
        super().__init__()
        self.parse = parse

    def clean(self, value: Any) -> Any:
        try:
            credential = json.loads(super().clean(value))
            self.parse(credential)
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            raise get_adapter().validation_error("incorrect_code") from error
        return credential


class UsePasskeyForm(AuthenticateWebAuthnForm):
    """The browser fills it in."""

    credential = _CredentialField(AuthenticationResponse.from_dict)


class PasskeyForm(AddWebAuthnForm):
    """The user names the new passkey, and the browser fills in the rest."""

    credential = _CredentialField(RegistrationResponse.from_dict)
    name = forms.CharField(
        label=_("Name"),
        help_text=_("To tell it from others, such as “Office laptop”."),
        max_length=60,
        required=False,
    )


class PasswordAgainForm(account.ReauthenticateForm):
    """Before a change to how the user signs in."""

    password = forms.CharField(
        label=_("Password"),
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "current-password", "autofocus": True}),
    )
