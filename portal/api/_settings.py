"""How Django REST framework and drf-spectacular are set up. `portal.settings` takes these as they are."""

from collections.abc import Iterable
from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import Any

from django.core.exceptions import ImproperlyConfigured

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["portal.api._admitting.BearerToken"],
    "DEFAULT_PERMISSION_CLASSES": ["portal.api._admitting.HasRole"],
    "DEFAULT_THROTTLE_CLASSES": ["portal.api._admitting.WithinRate"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "portal.api._json.FirstOffered",
    "DEFAULT_PARSER_CLASSES": ["portal.api._json.Parser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "portal.api._errors.as_response",
}
SPECTACULAR_SETTINGS: dict[str, Any] = {
    "TITLE": "Portal ATR",
    "VERSION": "1",
    "OAS_VERSION": "3.1.0",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "POSTPROCESSING_HOOKS": ["portal.api._openapi.complete"],
}


def networks(texts: Iterable[str]) -> list[IPv4Network | IPv6Network]:
    try:
        return [ip_network(text.strip(), strict=False) for text in texts]
    except ValueError as error:
        raise ImproperlyConfigured(f"ATR_WEBHOOK_NETWORKS: {error}") from error
