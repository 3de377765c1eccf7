"""Passwords and keys, encrypted at rest."""

import base64
import hashlib

from cryptography.fernet import Fernet, InvalidToken
from django.conf import settings

from portal.phrases import Problem, phrase


class WrongKey(Problem):
    pass


def _cipher(key: str | None) -> Fernet:
    return Fernet(
        base64.urlsafe_b64encode(hashlib.sha256((key or settings.ENCRYPTION_KEY).encode()).digest())
    )


def encrypt(secret: str) -> str:
    return _cipher(None).encrypt(secret.encode()).decode() if secret else ""


def decrypt(token: str, *, key: str | None = None) -> str:
    try:
        return _cipher(key).decrypt(token).decode() if token else ""
    except InvalidToken as error:
        cause = phrase(
            "The stored login was encrypted with another key. Restore that key or enter the login again."
        )
        raise WrongKey(cause) from error
