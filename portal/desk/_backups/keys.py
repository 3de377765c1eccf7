"""The keys of encrypted backups, and the files in which an operator keeps them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pyrage
from pyrage import x25519

from portal.phrases import Problem, phrase


@dataclass(frozen=True)
class Keys:
    """Recipients encrypt, identities decrypt, and a passphrase does both."""

    recipients: Sequence[x25519.Recipient] = ()
    identities: Sequence[x25519.Identity] = field(default=(), repr=False)
    passphrase: str = field(default="", repr=False)

    @property
    def encrypts(self) -> bool:
        return bool(self.recipients or self.passphrase)


NONE = Keys()


def create_identity(path: Path) -> str:
    """Writes a file like age-keygen's, and returns its public key."""
    identity = x25519.Identity.generate()
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError as error:
        raise Problem(
            phrase("%(path)s already exists, and older backups may need the key in it.", path=path)
        ) from error
    with os.fdopen(descriptor, "w") as file:
        file.write(f"# public key: {identity.to_public()}\n{identity}\n")
        file.flush()
        os.fsync(descriptor)
    return str(identity.to_public())


def recipient(text: str) -> x25519.Recipient:
    try:
        return x25519.Recipient.from_str(text)
    except pyrage.RecipientError as error:  # not quoted, since it may be the secret key by mistake
        raise Problem(phrase("A recipient is not an age public key, which starts with age1.")) from error


def recipients_in(path: Path) -> list[x25519.Recipient]:
    return [recipient(line) for line in _key_lines(path)]


def identities_in(path: Path) -> list[x25519.Identity]:
    try:
        return [x25519.Identity.from_str(line) for line in _key_lines(path)]
    except pyrage.IdentityError as error:
        raise Problem(
            phrase("%(path)s does not hold an age secret key, which starts with AGE-SECRET-KEY-1.", path=path)
        ) from error


def passphrase_in(path: Path) -> str:
    first_line, _end, _rest = _read(path, errors="surrogateescape").partition("\n")
    if not first_line:
        raise _empty(path)
    return first_line


def _key_lines(path: Path) -> list[str]:
    lines = [line.strip() for line in _read(path, errors="replace").splitlines()]
    keys = [line for line in lines if line and not line.startswith("#")]
    if not keys:  # or the backup would go unencrypted
        raise _empty(path)
    return keys


def _empty(path: Path) -> Problem:
    return Problem(phrase("%(path)s holds no key or passphrase.", path=path))


def _read(path: Path, *, errors: str) -> str:
    try:
        return path.read_text("utf-8-sig", errors)
    except OSError as error:
        raise Problem(
            phrase("%(path)s cannot be read: %(cause)s.", path=path, cause=error.strerror)
        ) from error
