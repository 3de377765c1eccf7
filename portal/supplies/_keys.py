"""Opening the private key with which we sign in to a distributor's server."""

from typing import TYPE_CHECKING

from portal.phrases import Phrase, Problem, phrase

if TYPE_CHECKING:
    import asyncssh

_STARTS_OF_A_PUBLIC_KEY = ("ssh-", "ecdsa-", "---- BEGIN SSH2 PUBLIC KEY", "-----BEGIN PUBLIC KEY")


class UnusableKey(Problem):
    """The text is not a private key that we can open."""


def opened(text: str, passphrase: str | None) -> "asyncssh.SSHKey":
    import asyncssh  # slow to import

    text = text.lstrip("\ufeff").strip()
    try:
        return asyncssh.import_private_key(text + "\n", passphrase=passphrase)
    except ValueError as error:
        raise UnusableKey(_cause(text, passphrase, error)) from error


def _cause(text: str, passphrase: str | None, error: ValueError) -> Phrase:
    if text.startswith("PuTTY-User-Key-File"):
        return phrase(
            "This key is in PuTTY's format. Open it in PuTTYgen, choose Conversions > Export OpenSSH "
            "key, and paste that file here."
        )
    if text.startswith(_STARTS_OF_A_PUBLIC_KEY):
        return phrase("This is the public key, which goes to the distributor. Paste the private one here.")
    if not passphrase and "passphrase" in str(error).lower():
        return phrase("This key has a passphrase. Write it in the password's field.")
    return phrase("This is not a private key, or its passphrase is wrong.")
