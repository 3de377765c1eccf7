"""Signing in, passwords and the first set-up."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib.auth import login
from django.contrib.auth import views as auth
from django.contrib.auth.forms import AuthenticationForm, UserCreationForm
from django.contrib.auth.models import User
from django.contrib.messages.views import SuccessMessageMixin
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse_lazy
from django.utils.translation import gettext_lazy as _

from portal.desk import setting_up
from portal.desk._signing_in import identities, sessions
from portal.desk._signing_in.forms import ResetForm, SignInForm
from portal.desk.access import posted
from portal.supplies.models import Retailer


class Login(auth.LoginView):
    """The sign-in page, which also says when the portal is not set up yet."""

    template_name = "registration/sign_in.html"
    form_class = SignInForm

    def form_valid(self, form: AuthenticationForm) -> HttpResponse:
        return sessions.sign_in(self.request, form.get_user(), then=self.get_success_url())

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(
            **kwargs, needs_set_up=bool(setting_up.token()), provider=identities.provider_label()
        )


class ChangePassword(SuccessMessageMixin, auth.PasswordChangeView):
    """For a user who knows their password."""

    template_name = "registration/password.html"
    success_url = reverse_lazy("today")
    success_message = _("Your password has been changed.")
    title = _("Change your password")
    button = _("Save the new password")


class ResetPassword(SuccessMessageMixin, auth.PasswordResetView):
    """E-mails a link to a user who has forgotten it."""

    template_name = "registration/password.html"
    form_class = ResetForm
    success_url = reverse_lazy("login")
    success_message = _("If that address belongs to a user, a link to choose a new password is on its way.")
    title = _("Reset your password")
    button = _("Send me the link")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(**kwargs, without_mail=not settings.EMAIL_ENABLED)


class ChoosePassword(SuccessMessageMixin, auth.PasswordResetConfirmView):
    """Where that link leads."""

    template_name = "registration/password.html"
    success_url = reverse_lazy("login")
    success_message = _("Your password has been changed.")
    button = _("Save the new password")


class RetailerForm(forms.ModelForm):
    """The company, on the set-up page."""

    class Meta:
        model = Retailer
        fields = ["name", "electricity_code", "gas_code"]
        help_texts = {
            "electricity_code": _(
                "The four digits that stand for your company in the distributors' messages."
            ),
            "gas_code": _("Leave blank the code of what you do not sell."),
        }


class SupervisorForm(UserCreationForm):
    """The first user, on the set-up page."""

    class Meta:
        model = User
        fields = ["username", "email"]


@transaction.atomic
def set_up(request: HttpRequest, token: str) -> HttpResponse:
    """The page that works once, for whoever has the link that `serve` prints."""
    if not setting_up.admits(token):
        raise Http404
    company = RetailerForm(*posted(request), instance=Retailer.objects.first())
    person = SupervisorForm(*posted(request))
    if not all([company.is_valid(), person.is_valid()]):
        return render(request, "registration/set_up.html", {"company": company, "person": person})
    supervisor = person.save(commit=False)
    setting_up.set_up(retailer=company.save(commit=False), supervisor=supervisor)
    login(request, supervisor, backend="django.contrib.auth.backends.ModelBackend")
    return redirect("today")
