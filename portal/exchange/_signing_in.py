"""The SSH side of a connection: the server's key, the algorithms and the login."""

from collections.abc import Sequence

import asyncssh

from portal.phrases import Phrase, phrase
from portal.supplies import _keys, secrets
from portal.supplies.models import Distributor
from portal.text import printable

# Added after the usual ones, so a server that has something better still gets that.
_OLD_ALGORITHMS = {
    "kex_algs": "+diffie-hellman-group-exchange-sha1,diffie-hellman-group1-sha1",
    "encryption_algs": "+aes256-cbc,aes192-cbc,aes128-cbc,3des-cbc",
    "mac_algs": "+hmac-sha2-256-96,hmac-sha2-512-96,hmac-sha1-96,hmac-md5,hmac-md5-96",
    "server_host_key_algs": "+ssh-dss",
}


class Client(asyncssh.SSHClient):
    """Trusts only the pinned key, or any while none is pinned, and notes what the server said."""

    def __init__(self, distributor: Distributor) -> None:
        self.distributor = distributor
        self.pinned = asyncssh.import_public_key(distributor.host_key) if distributor.host_key else None
        self.offered: asyncssh.SSHKey | None = None
        self.password = secrets.decrypt(distributor.encrypted_password) or None
        key = secrets.decrypt(distributor.encrypted_private_key)
        self.keys = [_keys.opened(key, self.password)] if key else None
        self._was_prompted = False
        self._answered_prompt: str | None = None
        self._unanswered_prompt = ""
        self._has_expired = False

    def options(self) -> dict[str, object]:
        """For `asyncssh.connect`. Nothing is taken from the machine's own SSH configuration."""
        options: dict[str, object] = {
            "username": self.distributor.username,
            "client_factory": lambda: self,
            "known_hosts": ([], [], []),
            "server_host_key_algs": "default",
            "config": None,
            "agent_path": None,
            "password": self.password,
            "client_keys": self.keys,
        }
        if self.distributor.old_ciphers:
            options |= _OLD_ALGORITHMS
        if self.pinned:
            # Ask first for the kind of key that is pinned, in case the server has gained another.
            options["server_host_key_algs"] = "^" + b",".join(self.pinned.sig_algorithms).decode()
        return options

    def validate_host_public_key(self, host: str, addr: str, port: int, key: asyncssh.SSHKey) -> bool:
        self.offered = key
        return self.pinned is None or self.pinned.public_data == key.public_data

    def kbdint_auth_requested(self) -> str | None:
        """Once only: a server may lock the account after a few wrong tries."""
        is_first_time = not self._was_prompted
        self._was_prompted = True
        return "" if is_first_time else None

    def kbdint_challenge_received(
        self, name: str, instructions: str, lang: str, prompts: Sequence[tuple[str, bool]]
    ) -> list[str] | None:
        """The first secret that is asked for is the password, in whatever language it is asked."""
        if not prompts:
            return []
        text, is_shown = prompts[-1]
        if len(prompts) == 1 and not is_shown and self.password and self._answered_prompt is None:
            self._answered_prompt = text
            return [self.password]
        if text != self._answered_prompt:  # the same one again means that the password was wrong
            self._unanswered_prompt = text
        return None

    def password_change_requested(self, prompt: str, lang: str) -> tuple[str, str]:
        self._has_expired = True
        return NotImplemented

    def better_cause(self, error: BaseException | None) -> Phrase | None:
        """Why signing in failed, where what the server offered or asked says more than the error."""
        if self.pinned and self.offered and self.pinned.public_data != self.offered.public_data:
            return phrase(
                "The server's key has changed from %(old)s to %(new)s, so the exchange has stopped. "
                "If the distributor confirms the new key, empty the stored one in the admin.",
                old=self.pinned.get_fingerprint(),
                new=self.offered.get_fingerprint(),
            )
        if isinstance(error, asyncssh.KeyExchangeFailed):
            return self._no_algorithm_in_common(error)
        hung_up = isinstance(error, asyncssh.ConnectionLost | ConnectionResetError | BrokenPipeError)
        if hung_up and not self.offered and not self.distributor.old_ciphers:
            return phrase(
                "The server hung up before agreeing on a cipher. If it always does, it may have only old "
                "ciphers: tick “allow old ciphers”. It may also be busy, or refuse our address."
            )
        if self._has_expired:
            return phrase("The password has expired. Get a new one from the distributor, and store it here.")
        if self._unanswered_prompt and isinstance(error, asyncssh.PermissionDenied):
            return phrase(
                "The server asks “%(prompt)s”, and the portal can only answer with a stored password. "
                "Ask the distributor for a login that needs just a password or a key.",
                prompt=printable(self._unanswered_prompt).strip()[:100],
            )
        if isinstance(error, asyncssh.ChannelOpenError):
            return phrase("The login works, but the server does not offer SFTP to this user.")
        return None

    def _no_algorithm_in_common(self, error: asyncssh.KeyExchangeFailed) -> Phrase:
        theirs = printable(error.reason.rpartition("received ")[2])[:200]
        if self.distributor.old_ciphers:
            return phrase(
                "The server offers no cipher that the portal has (%(theirs)s). Ask the distributor to "
                "update it.",
                theirs=theirs,
            )
        return phrase(
            "The server offers only old ciphers (%(theirs)s). Ask the distributor to update it, or tick "
            "“allow old ciphers”.",
            theirs=theirs,
        )
