"""Where a webhook may go. A supervisor's URL must not become a way into the portal's own network."""

import re
import socket
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from urllib.parse import quote, urlsplit

from django.conf import settings

from portal.phrases import Problem, phrase

_Address = IPv4Address | IPv6Address
# IPv6 addresses that end in an IPv4 one, and lead to it.
_TRANSLATED = (ip_network("64:ff9b::/96"), ip_network("::ffff:0:0/96"))
# The rest of IPv6 is not handed out on the Internet.
_PUBLIC_IPV6 = ip_network("2000::/3")
# Python 3.11 takes most of this reserved block for public.
_RESERVED = ip_network("192.0.0.0/24")
_HOST_NAME = re.compile(r"[a-z0-9_.:-]+")


class Refused(Problem):
    """Nothing may be sent there."""


@dataclass(frozen=True)
class Target:
    is_secure: bool
    host: str
    port: int
    # With its query string.
    path: str


def target_of(url: str) -> Target:
    """Checks all that can be checked without the network: a name is resolved only when something is sent."""
    unreadable = phrase("Write an address that starts with https://, with no user name and no spaces.")
    try:
        parts = urlsplit(url)
        host = (parts.hostname or "").encode("idna").decode()
        port = parts.port
    except ValueError as error:
        raise Refused(unreadable) from error
    is_plain = url.isprintable() and " " not in url and "@" not in parts.netloc and port != 0
    if parts.scheme not in ("http", "https") or not (is_plain and _HOST_NAME.fullmatch(host)):
        raise Refused(unreadable)
    is_secure = parts.scheme == "https"
    path = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    target = Target(is_secure, host, port or (443 if is_secure else 80), quote(path, safe="%/?=&:@!$'()*+,;"))
    if address := _spelled_out(host):
        check(address, target)
    elif not (is_secure or settings.WEBHOOK_NETWORKS):
        raise Refused(_NEEDS_HTTPS)
    return target


_NEEDS_HTTPS = phrase("Events hold personal data, so outside our own network they travel only over https.")


def _spelled_out(host: str) -> _Address | None:
    """The address that a host is by itself, also in the old notations such as 0x7f.1."""
    if host.rstrip(".").rpartition(".")[2] == "localhost":
        return ip_address("127.0.0.1")
    try:
        return ip_address(host) if ":" in host else IPv4Address(socket.inet_aton(host.rstrip(".")))
    except (OSError, ValueError):
        return None


def _final(address: _Address) -> _Address:
    if isinstance(address, IPv4Address):
        return address
    if any(address in network for network in _TRANSLATED):
        return IPv4Address(address.packed[-4:])
    return address.sixtofour or address


def _is_public(address: _Address) -> bool:
    if isinstance(address, IPv6Address) and (address not in _PUBLIC_IPV6 or address.teredo):
        return False
    return address.is_global and not address.is_multicast and address not in _RESERVED


def check(address: _Address, target: Target) -> None:
    final = _final(address)
    if any(final in network for network in settings.WEBHOOK_NETWORKS):
        return
    if not _is_public(final):
        raise Refused(
            phrase(
                "%(address)s is not a public address. The operator can allow it in ATR_WEBHOOK_NETWORKS.",
                address=address,
            )
        )
    if not target.is_secure:
        raise Refused(_NEEDS_HTTPS)


def resolve(target: Target) -> list[str]:
    """The addresses to connect to. Use these and not the name, whose next answer may be another."""
    answers = socket.getaddrinfo(target.host, target.port, type=socket.SOCK_STREAM)
    allowed = []
    refusal = None
    for address in dict.fromkeys(str(answer[4][0]) for answer in answers):
        try:
            check(ip_address(address), target)
            allowed.append(address)
        except Refused as error:
            refusal = refusal or error
    if refusal and not allowed:
        raise refusal
    return allowed
