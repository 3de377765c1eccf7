"""Signing in, passwords and the first set-up."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib.auth import login
from django.contrib.auth import views as auth
from django.contrib.auth.forms import UserCreationForm
from django.contrib.auth.models import Group, User
from django.contrib.messages.views import SuccessMessageMixin
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse_lazy
from django.utils.crypto import constant_time_compare
from django.utils.translation import gettext_lazy as _

from portal.cases import roles
from portal.cases.models import Counter
from portal.desk import setting_up
from portal.desk.access import posted
from portal.exchange import tasks
from portal.supplies.models import Retailer


class Login(auth.LoginView):
    template_name = "registration/sign_in.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(**kwargs, needs_set_up=bool(setting_up.token()))


class ChangePassword(SuccessMessageMixin, auth.PasswordChangeView):
    template_name = "registration/password.html"
    success_url = reverse_lazy("today")
    success_message = _("Your password has been changed.")
    title = _("Change your password")


class ResetPassword(SuccessMessageMixin, auth.PasswordResetView):
    template_name = "registration/password.html"
    success_url = reverse_lazy("login")
    success_message = _("If that address belongs to a user, a link to choose a new password is on its way.")
    title = _("Reset your password")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(**kwargs, without_mail=not settings.EMAIL_ENABLED)


class ChoosePassword(SuccessMessageMixin, auth.PasswordResetConfirmView):
    template_name = "registration/password.html"
    success_url = reverse_lazy("login")
    success_message = _("Your password has been changed.")


class RetailerForm(forms.ModelForm):
    class Meta:
        model = Retailer
        fields = ["name", "electricity_code", "gas_code"]


class SupervisorForm(UserCreationForm):
    class Meta:
        model = User
        fields = ["username", "email"]


@transaction.atomic
def set_up(request: HttpRequest, token: str) -> HttpResponse:
    Counter.locked("set-up")
    expected = setting_up.token()
    if not (expected and constant_time_compare(token, expected)):
        raise Http404
    company = RetailerForm(*posted(request), instance=Retailer.objects.first())
    person = SupervisorForm(*posted(request))
    if all([company.is_valid(), person.is_valid()]):
        company.save()
        user = person.save()
        user.groups.add(Group.objects.get(name=roles.SUPERVISOR))
        login(request, user, backend="django.contrib.auth.backends.ModelBackend")
        tasks.enqueue(tasks.tick)
        return redirect("today")
    return render(request, "registration/set_up.html", {"company": company, "person": person})
