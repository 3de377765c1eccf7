"""One signed POST. It follows no redirect and uses no proxy, which could lead past the address check."""

import base64
import http.client
import secrets
import socket
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import cache
from http import HTTPStatus
from typing import NamedTuple

from standardwebhooks import Webhook

from portal.api._webhooks import addresses
from portal.phrases import Phrase, phrase

# To connect, and then as long again for the whole answer.
SECONDS = 15
_MOST_ADDRESSES = 3
# These say nothing about the event, so the next one would fare no better.
_DOWN = (
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
)


class Failure(NamedTuple):
    cause: Phrase
    # Whether the endpoint itself is down, and did not just dislike this event.
    is_down: bool = True


def new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


def post(url: str, body: str, *, message_id: str, secret: str, now: datetime) -> Failure | None:
    """Signed as Standard Webhooks specifies. The answer's body is never read."""
    headers = {
        "Content-Type": "application/json",
        "User-Agent": "Portal-ATR",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(secret).sign(message_id, now, body),
    }
    try:
        code = _status_of_post(addresses.target_of(url), body.encode(), headers)
    except addresses.Refused as error:
        return Failure(error.cause)
    except socket.gaierror:
        return Failure(phrase("Its host name was not found."))
    except TimeoutError:
        return Failure(phrase("It did not answer in %(count)s seconds.", count=SECONDS))
    except ConnectionRefusedError:
        return Failure(phrase("It refused the connection. Check that it is running, and its port."))
    except ConnectionError:
        return Failure(phrase("It closed the connection without answering."))
    except ssl.SSLCertVerificationError as error:
        return Failure(phrase("Its certificate cannot be trusted: %(cause)s.", cause=error.verify_message))
    except (OSError, http.client.HTTPException) as error:
        return Failure(phrase("The connection failed (%(kind)s).", kind=type(error).__name__))
    if 200 <= code < 300:
        return None
    if 300 <= code < 400:
        return Failure(phrase("It answered with a redirect (%(code)s). Give the final address.", code=code))
    return Failure(phrase("It answered with the status %(code)s.", code=code), is_down=code in _DOWN)


@cache
def _tls() -> ssl.SSLContext:
    return ssl.create_default_context()


def _status_of_post(target: addresses.Target, body: bytes, headers: dict[str, str]) -> int:
    with _connected(target) as plain, _cut_off_in_time(plain):
        connection = http.client.HTTPConnection(target.host, target.port)
        connection.default_port = 443 if target.is_secure else 80  # which the Host header leaves out
        connection.sock = (
            _tls().wrap_socket(plain, server_hostname=target.host) if target.is_secure else plain
        )
        try:
            connection.request("POST", target.path, body, headers)
            with connection.getresponse() as response:
                return response.status
        finally:
            connection.close()


def _connected(target: addresses.Target) -> socket.socket:
    *others, last = addresses.resolve(target)[:_MOST_ADDRESSES]
    for address in others:
        with suppress(OSError):
            return socket.create_connection((address, target.port), timeout=SECONDS)
    return socket.create_connection((last, target.port), timeout=SECONDS)


@contextmanager
def _cut_off_in_time(connected: socket.socket) -> Iterator[None]:
    """A socket's own timeout starts again with every byte, so an answer that trickles would never end."""
    is_late = threading.Event()

    def cut_off() -> None:
        is_late.set()
        with suppress(OSError):
            twin.shutdown(socket.SHUT_RDWR)

    with connected.dup() as twin:
        timer = threading.Timer(SECONDS, cut_off)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            if is_late.is_set():
                raise TimeoutError
