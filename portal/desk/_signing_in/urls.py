"""Only the routes of allauth's that the portal needs. They keep the names by which allauth looks for them."""

from django.urls import URLPattern, path

from portal.desk._signing_in import factor_views as factor
from portal.desk._signing_in import sso_views as sso
from portal.desk._signing_in.configuration import PROVIDER

urlpatterns: list[URLPattern] = [
    path("login/second-factor/", factor.Challenge.as_view(), name="mfa_authenticate"),
    path("security/", factor.overview, name="mfa_index"),
    path("security/confirm/", factor.PasswordAgain.as_view(), name="account_reauthenticate"),
    path("security/app/", factor.AddApp.as_view(), name="mfa_activate_totp"),
    path("security/app/remove/", factor.RemoveApp.as_view(), name="mfa_deactivate_totp"),
    path("security/passkeys/new/", factor.AddPasskey.as_view(), name="mfa_add_webauthn"),
    path("security/passkeys/<int:pk>/remove/", factor.RemovePasskey.as_view(), name="mfa_remove_webauthn"),
    path("security/codes/", factor.RecoveryCodes.as_view(), name="mfa_view_recovery_codes"),
    path("security/codes/renew/", factor.RenewRecoveryCodes.as_view(), name="mfa_generate_recovery_codes"),
    path(
        "security/codes/download/", factor.DownloadRecoveryCodes.as_view(), name="mfa_download_recovery_codes"
    ),
    path("sso/", sso.start, name="sso"),
    path("sso/link/", sso.link, name="sso_link"),
    path("sso/callback/", sso.callback, {"provider_id": PROVIDER}, name="openid_connect_callback"),
]
