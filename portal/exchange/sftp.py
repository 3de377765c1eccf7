"""A blocking SFTP client over asyncssh, so that the database can be used between operations.

Every operation has a time limit, and every fault comes out as a sentence.
"""

import asyncio
import posixpath
from collections.abc import Awaitable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, TypeVar

import asyncssh
from asyncssh.constants import FILEXFER_TYPE_DIRECTORY
from django.conf import settings

from portal.phrases import Problem, phrase
from portal.supplies import secrets
from portal.supplies.models import Distributor
from portal.text import printable

T = TypeVar("T")
SLOWEST_BYTES_PER_SECOND = 100_000

_CONNECTION_LOST = (
    asyncssh.SFTPConnectionLost,
    asyncssh.SFTPNoConnection,
    asyncssh.DisconnectError,
    ConnectionResetError,
    BrokenPipeError,
)


class ConnectionFault(Problem):
    """The server cannot be used now."""


class FileFault(Problem):
    """The server answered, and refused one operation."""


class _Login(NamedTuple):
    password: str | None
    keys: list[asyncssh.SSHKey] | None


class _PinnedKey(asyncssh.SSHClient):
    """Trusts only the pinned key, or any while none is pinned, and notes the one that was offered."""

    def __init__(self, pinned: str) -> None:
        self.pinned = asyncssh.import_public_key(pinned) if pinned else None
        self.offered: asyncssh.SSHKey | None = None

    def validate_host_public_key(self, host: str, addr: str, port: int, key: asyncssh.SSHKey) -> bool:
        self.offered = key
        return self.pinned is None or self.pinned.public_data == key.public_data


class Server:
    """A distributor's SFTP server. Its operations raise `ConnectionFault` or `FileFault`."""

    def __init__(self, distributor: Distributor) -> None:
        self.distributor = distributor
        self._loop = asyncio.new_event_loop()
        self._connection: asyncssh.SSHClientConnection | None = None
        self._sftp: Any = None

    def _run(self, operation: Awaitable[T], *, path: str = "", size: int = 0) -> T:
        """Waits for an operation on `path`, for longer the more bytes it moves."""
        seconds = settings.SFTP_TIMEOUT_SECONDS + size / SLOWEST_BYTES_PER_SECOND
        try:
            return self._loop.run_until_complete(asyncio.wait_for(operation, seconds))
        except (OSError, asyncssh.Error, UnicodeError) as error:
            raise self._fault(error, path=printable(path), seconds=round(seconds)) from error

    def _fault(self, error: Exception, *, path: str, seconds: int) -> ConnectionFault | FileFault:
        """The order matters, since some of these errors are kinds of the later ones."""
        address = f"{self.distributor.host}:{self.distributor.port}"
        if isinstance(error, TimeoutError):
            cause = phrase(
                "%(address)s did not answer within %(seconds)s seconds.", address=address, seconds=seconds
            )
            return ConnectionFault(cause)
        if isinstance(error, asyncssh.PermissionDenied):
            cause = phrase(
                "%(address)s refused the login. Check the user name and the password or key.", address=address
            )
            return ConnectionFault(cause)
        if isinstance(error, _CONNECTION_LOST):
            return ConnectionFault(phrase("The connection to %(address)s was lost.", address=address))
        if isinstance(error, asyncssh.SFTPNoSuchFile):
            return FileFault(phrase("The server has no “%(path)s”.", path=path))
        if isinstance(error, asyncssh.SFTPError):
            detail = printable(error.reason)[:200]
            return FileFault(phrase("The server refused “%(path)s”: %(detail)s.", path=path, detail=detail))
        detail = printable(str(error))[:200]
        cause = phrase("Could not connect to %(address)s: %(detail)s.", address=address, detail=detail)
        return ConnectionFault(cause)

    def open(self) -> None:
        """Connects and signs in. The first connection pins the server's key."""
        distributor = self.distributor
        client = _PinnedKey(distributor.host_key)
        try:
            self._run(self._connect(client, self._login()))
        except ConnectionFault as error:
            if client.pinned and client.offered and client.pinned.public_data != client.offered.public_data:
                cause = phrase(
                    "The server's key has changed from %(old)s to %(new)s, so the exchange has stopped. "
                    "If the distributor confirms the new key, empty the stored one in the admin.",
                    old=client.pinned.get_fingerprint(),
                    new=client.offered.get_fingerprint(),
                )
                raise ConnectionFault(cause) from error
            raise
        if client.offered and not distributor.host_key:
            distributor.host_key = client.offered.export_public_key().decode().strip()
            distributor.save(update_fields=["host_key"])

    def _login(self) -> _Login:
        password = secrets.decrypt(self.distributor.encrypted_password) or None
        key = secrets.decrypt(self.distributor.encrypted_private_key)
        if not key:
            return _Login(password, keys=None)
        try:
            return _Login(password, keys=[asyncssh.import_private_key(key, passphrase=password)])
        except ValueError as error:
            cause = phrase("The stored private key cannot be opened with the stored passphrase.")
            raise ConnectionFault(cause) from error

    async def _connect(self, client: _PinnedKey, login: _Login) -> None:
        algorithms = "default"
        if client.pinned:
            # Ask first for the kind of key that is pinned, in case the server has gained another.
            algorithms = "^" + b",".join(client.pinned.sig_algorithms).decode()
        self._connection = await asyncssh.connect(
            self.distributor.host,
            self.distributor.port,
            username=self.distributor.username,
            client_factory=lambda: client,
            known_hosts=([], [], []),
            server_host_key_algs=algorithms,
            config=None,
            agent_path=None,
            password=login.password,
            client_keys=login.keys,
        )
        self._sftp = await self._connection.start_sftp_client(path_errors="surrogateescape")

    def close(self) -> None:
        if self._connection:
            self._connection.abort()
        pending = asyncio.all_tasks(self._loop)
        for task in pending:
            task.cancel()
        if pending:
            self._loop.run_until_complete(asyncio.wait(pending, timeout=1))
        else:
            self._loop.run_until_complete(asyncio.sleep(0))
        self._loop.close()

    def listing(self, folder: str) -> dict[str, tuple[int, int]]:
        """The size and modification time of each file."""
        entries = self._run(self._sftp.readdir(folder or "."), path=folder)
        files = {}
        for entry in entries:
            is_folder = entry.attrs.type == FILEXFER_TYPE_DIRECTORY
            leads_elsewhere = "/" in entry.filename
            if not is_folder and not leads_elsewhere:
                files[entry.filename] = _stamp_of(entry.attrs)
        return files

    def stamp(self, path: str) -> tuple[int, int] | None:
        """The size and modification time of `path`, or None if the server does not show it."""
        try:
            attributes = self._run(self._sftp.stat(path), path=path)
        except FileFault:
            return None
        return _stamp_of(attributes)

    def download(self, path: str, size: int) -> bytes:
        """Up to one byte more than the expected `size`, which shows that the file has grown."""

        async def read() -> bytes:
            async with self._sftp.open(path, "rb") as file:
                parts = []
                left = size + 1
                # A server may answer with less than was asked.
                while left and (part := await file.read(left)):
                    parts.append(part)
                    left -= len(part)
                return b"".join(parts)

        return self._run(read(), path=path, size=size)

    def upload(self, path: str, content: bytes) -> None:
        async def write() -> None:
            async with self._sftp.open(path, "wb") as file:
                await file.write(content)

        self._run(write(), path=path, size=len(content))

    def rename(self, source: str, target: str) -> None:
        self._run(self._sftp.rename(source, target), path=target)

    def remove(self, path: str) -> None:
        self._run(self._sftp.remove(path), path=path)

    def archive(self, path: str, folder: str) -> None:
        """Names get reused, so nothing that is already in the folder is overwritten."""
        with suppress(FileFault):
            self._run(self._sftp.makedirs(folder, exist_ok=True), path=folder)
        first_choice = posixpath.join(folder, posixpath.basename(path))
        target = first_choice
        number = 1
        while self.stamp(target):
            target = f"{first_choice}.{number}"
            number += 1
        self.rename(path, target)


def _stamp_of(attributes: asyncssh.SFTPAttrs) -> tuple[int, int]:
    return attributes.size or 0, attributes.mtime or 0


@contextmanager
def connected(distributor: Distributor) -> Iterator[Server]:
    """The distributor's server, open for the block."""
    server = Server(distributor)
    try:
        server.open()
        yield server
    finally:
        server.close()
