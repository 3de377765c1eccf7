"""The address that a request really came from."""

import re
from collections.abc import Iterable
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.http import HttpRequest

_Address = IPv4Address | IPv6Address

# For a connection that has no address, such as one over a Unix socket.
UNKNOWN = "0.0.0.0"

# Some load balancers add the client's port: 192.0.2.1:5000 or [2001:db8::1]:5000.
_WITH_PORT = re.compile(r"(?P<ipv4>[0-9.]+):[0-9]+|\[(?P<ipv6>.+)\](:[0-9]+)?")


def checked_proxies(entries: Iterable[str]) -> list[str]:
    """The addresses and networks of ATR_TRUSTED_PROXIES. A mistyped one stops the portal from starting."""
    proxies = [entry.strip() for entry in entries if entry.strip()]
    for proxy in proxies:
        try:
            ip_network(proxy)
        except ValueError as error:
            raise ImproperlyConfigured(f"ATR_TRUSTED_PROXIES: {error}") from None
    return proxies


def client_address(request: HttpRequest) -> str:
    """Always a valid IP address: the nearest one to us that is not a trusted proxy's.

    Each proxy appends its own caller to X-Forwarded-For, so the header is read from the right, and only
    for as long as a trusted proxy wrote it. The client may have invented the rest.
    """
    address = _parse(request.META.get("REMOTE_ADDR") or "")
    if address is None:
        return UNKNOWN
    for entry in reversed(request.META.get("HTTP_X_FORWARDED_FOR", "").split(",")):
        caller = _parse(entry)
        if caller is None or not _is_trusted(address):
            break
        address = caller
    return str(address)


def _is_trusted(address: _Address) -> bool:
    return any(address in ip_network(proxy) for proxy in settings.TRUSTED_PROXIES)


def _parse(text: str) -> _Address | None:
    text = text.strip()
    if match := _WITH_PORT.fullmatch(text):
        text = match["ipv4"] or match["ipv6"]
    without_zone = text.partition("%")[0]
    try:
        address = ip_address(without_zone)
    except ValueError:
        return None
    if isinstance(address, IPv6Address) and address.ipv4_mapped:
        return address.ipv4_mapped
    return address
