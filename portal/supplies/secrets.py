"""Passwords and keys, encrypted at rest."""

import base64
import hashlib

from cryptography.fernet import Fernet, InvalidToken
from django.conf import settings

from portal.phrases import Problem, phrase


class WrongKey(Problem):
    """A secret was encrypted with a key that is not the one in use."""


def _cipher(key: str | None = None) -> Fernet:
    key = key or settings.ENCRYPTION_KEY
    digest = hashlib.sha256(key.encode()).digest()
    return Fernet(base64.urlsafe_b64encode(digest))


def encrypt(secret: str) -> str:
    """An empty secret stays empty, so that a column shows whether it holds one."""
    if not secret:
        return ""
    return _cipher().encrypt(secret.encode()).decode()


def decrypt(token: str, *, key: str | None = None) -> str:
    """With the installation's key, unless another is given."""
    if not token:
        return ""
    try:
        return _cipher(key).decrypt(token).decode()
    except InvalidToken as error:
        cause = phrase(
            "The stored login was encrypted with another key. Restore that key or enter the login again."
        )
        raise WrongKey(cause) from error
