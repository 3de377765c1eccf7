"""The pages of the second factor: allauth's views, with our templates and forms."""

from typing import Any

from allauth.account.views import ReauthenticateView
from allauth.mfa.base.views import AuthenticateView
from allauth.mfa.models import Authenticator
from allauth.mfa.recovery_codes import views as recovery
from allauth.mfa.totp import views as totp
from allauth.mfa.webauthn import views as webauthn
from django.contrib.auth.decorators import login_required
from django.contrib.auth.mixins import LoginRequiredMixin
from django.forms import Form
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse_lazy
from django.utils.translation import gettext as _
from django.views import View

from portal.desk._signing_in import factors, forms, identities, sessions
from portal.desk.access import signed_in
from portal.supplies.secrets import WrongKey


class _ReadsSecrets(View):
    """Says so if the installation's key no longer opens them."""

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        try:
            return super().dispatch(request, *args, **kwargs)
        except WrongKey:
            text = _("Your second factor was stored with another key. Ask a supervisor to reset it.")
            return render(request, "plain.html", {"text": text}, status=409)


class _ProvesFactor:
    """A valid form shows that whoever holds this session also holds the factor."""

    request: HttpRequest

    def form_valid(self, form: Form) -> HttpResponse:
        response = super().form_valid(form)  # type: ignore[misc]
        sessions.note_second_factor(self.request)
        return response


class _Enrols(LoginRequiredMixin, _ProvesFactor):
    """A page that someone can open while the rest of the portal is closed to them."""

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)  # type: ignore[misc]
        return context | {"standing": factors.standing(signed_in(self.request))}


@login_required
def overview(request: HttpRequest) -> HttpResponse:
    """The user's own factors, and where they are sent to set up the first."""
    user = signed_in(request)
    own = Authenticator.objects.filter(user=user).order_by("pk")
    context = {
        "standing": factors.standing(user),
        "app": own.filter(type=Authenticator.Type.TOTP).first(),
        "passkeys": own.filter(type=Authenticator.Type.WEBAUTHN),
        "has_recovery_codes": own.filter(type=Authenticator.Type.RECOVERY_CODES).exists(),
        "provider": identities.provider_label(),
        "is_linked": identities.is_linked(user),
    }
    return render(request, "registration/second_factor/overview.html", context)


class Challenge(_ReadsSecrets, _ProvesFactor, AuthenticateView):
    """The second step of signing in."""

    template_name = "registration/second_factor/challenge.html"
    form_class = forms.CodeForm
    webauthn_form_class = forms.UsePasskeyForm

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        kinds = set(Authenticator.objects.filter(user=self.stage.login.user).values_list("type", flat=True))
        return super().get_context_data(**kwargs) | {
            "has_app": Authenticator.Type.TOTP in kinds,
            "has_passkey": Authenticator.Type.WEBAUTHN in kinds,
        }


class PasswordAgain(ReauthenticateView):
    """So that whoever finds a desk unattended cannot change its user's factors."""

    template_name = "registration/second_factor/password_again.html"
    form_class = forms.PasswordAgainForm

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(**kwargs) | {"standing": factors.standing(signed_in(self.request))}


class AddApp(_Enrols, totp.ActivateTOTPView):
    template_name = "registration/second_factor/add_app.html"
    form_class = forms.AppForm

    def form_valid(self, form: Form) -> HttpResponse:
        """The code that set it up is spent, or whoever saw it typed could sign in with it."""
        response = super().form_valid(form)
        app = Authenticator.objects.get(user=signed_in(self.request), type=Authenticator.Type.TOTP)
        app.wrap().validate_code(form.cleaned_data["code"])
        return response


class AddPasskey(_Enrols, webauthn.AddWebAuthnView):
    template_name = "registration/second_factor/add_passkey.html"
    form_class = forms.PasskeyForm


class RemoveApp(totp.DeactivateTOTPView):
    template_name = "registration/second_factor/remove.html"


class RemovePasskey(LoginRequiredMixin, webauthn.RemoveWebAuthnView):
    template_name = "registration/second_factor/remove.html"
    success_url = reverse_lazy("mfa_index")
    # Or DELETE would skip the form, and leave recovery codes for a factor that is gone.
    http_method_names = ["get", "post"]


class RecoveryCodes(_ReadsSecrets, recovery.ViewRecoveryCodesView):
    template_name = "registration/second_factor/recovery_codes.html"


class RenewRecoveryCodes(LoginRequiredMixin, _ReadsSecrets, recovery.GenerateRecoveryCodesView):
    template_name = "registration/second_factor/renew_codes.html"


class DownloadRecoveryCodes(LoginRequiredMixin, _ReadsSecrets, recovery.DownloadRecoveryCodesView):
    """One code a line."""
