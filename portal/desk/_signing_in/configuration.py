"""The ATR_OIDC_… variables as allauth's settings. This runs while they load, so it imports no model."""

from collections.abc import Mapping, Sequence
from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured

PROVIDER = "oidc"

_USUAL_SCOPES = ["profile", "email"]
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


def group_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def providers(
    *, issuer: str, client_id: str, secret: str, scopes: str, groups: Mapping[str, Sequence[str]]
) -> dict[str, object]:
    """SOCIALACCOUNT_PROVIDERS. A single sign-on that is unsafe, or admits nobody, stops the start."""
    if not issuer:
        return {}
    address = urlsplit(issuer)
    # TLS is what vouches for the ID token: OpenID Connect Core §3.1.3.7.
    is_private = address.scheme == "https" or (address.scheme == "http" and address.hostname in _LOOPBACK)
    if not is_private:
        raise ImproperlyConfigured("ATR_OIDC_ISSUER must start with https://.")
    if not client_id:
        raise ImproperlyConfigured("ATR_OIDC_ISSUER needs ATR_OIDC_CLIENT_ID.")
    if not any(groups.values()):
        raise ImproperlyConfigured("ATR_OIDC_ISSUER needs some role's groups, such as ATR_OIDC_CLERK_GROUPS.")
    asked = scopes.replace(",", " ").split() or _USUAL_SCOPES
    protocol = {"server_url": issuer, "oauth_pkce_enabled": True, "scope": sorted({"openid", *asked})}
    app = {"provider_id": PROVIDER, "client_id": client_id, "secret": secret, "settings": protocol}
    return {"openid_connect": {"APPS": [app]}}
