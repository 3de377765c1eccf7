"""A user's phone, and a single sign-on provider on loopback."""

import base64
import time
from contextlib import contextmanager

import pytest
import requests
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP
from django.core.cache import cache
from oidc_provider_mock import run_server_in_thread

from portal.desk._signing_in import configuration

GROUPS = {"viewer": ["atr-lectura"], "clerk": ["atr-gestion", "atención"], "supervisor": ["atr-jefes"]}


@pytest.fixture(autouse=True)
def quick_hashes(monkeypatch):
    """Or a sign-in would strengthen the desk's stored password: slow, and it ends the user's sessions."""
    monkeypatch.setattr("django.contrib.auth.hashers.PBKDF2PasswordHasher.must_update", lambda *_: False)
    monkeypatch.setattr("django.contrib.auth.hashers.PBKDF2PasswordHasher.iterations", 1)


class Phone:
    """An authenticator app that owes nothing to the product's code."""

    def __init__(self, secret):
        self.secret = secret

    def code(self, seconds_ago=0):
        app = TOTP(base64.b32decode(self.secret), 6, SHA1(), 30)
        return app.generate(time.time() - seconds_ago).decode()


def enrol(visitor):
    """Sets up an app through the pages. Returns the phone and the recovery codes."""
    page = visitor.get("/security/").follow("Set up an app")
    phone = Phone(page.tree.get_element_by_id("secret").text.strip())
    recovery_codes = codes_on(page.press("Continue", code=phone.code()))
    cache.clear()  # that code is spent, and a test cannot wait for the next
    return phone, recovery_codes


def codes_on(page):
    return [item.text.strip() for item in page.tree.xpath("//ul[@id='codes']/li")]


class Provider:
    def __init__(self, port):
        self.issuer = f"http://localhost:{port}"
        self.web = requests.Session()
        self.web.trust_env = False

    def knows(self, subject, **claims):
        self.web.put(f"{self.issuer}/users/{subject}", json=claims).raise_for_status()

    def answer(self, address, **form):
        """Fills in its page. Returns the address to which it sends the browser back."""
        return self.web.post(address, data=form, allow_redirects=False).headers["Location"]


@contextmanager
def running_provider():
    with run_server_in_thread() as server:
        yield Provider(server.server_port)


def use_provider(settings, issuer):
    settings.OIDC_ISSUER = issuer
    settings.OIDC_GROUPS = GROUPS
    settings.SOCIALACCOUNT_PROVIDERS = configuration.providers(
        issuer=issuer, client_id="portal", secret="secreto", scopes="", groups=GROUPS
    )
