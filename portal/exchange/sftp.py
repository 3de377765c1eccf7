"""A blocking SFTP client over asyncssh, so that the database can be used between operations.

Every operation has a time limit, and every fault comes out as a sentence.
"""

import asyncio
import posixpath
from collections.abc import Awaitable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import asyncssh
from asyncssh.constants import FILEXFER_TYPE_DIRECTORY
from django.conf import settings

from portal.phrases import Problem, phrase
from portal.supplies import secrets
from portal.supplies.models import Distributor
from portal.text import printable

T = TypeVar("T")
SLOWEST_BYTES_PER_SECOND = 100_000


class ConnectionFault(Problem):
    """The server cannot be used now."""


class FileFault(Problem):
    """The server answered, and refused one operation."""


class _PinnedKey(asyncssh.SSHClient):
    def __init__(self, pinned: str) -> None:
        self.pinned = asyncssh.import_public_key(pinned) if pinned else None
        self.offered: asyncssh.SSHKey | None = None

    def validate_host_public_key(self, host: str, addr: str, port: int, key: asyncssh.SSHKey) -> bool:
        self.offered = key
        return self.pinned is None or self.pinned.public_data == key.public_data


class Server:
    def __init__(self, distributor: Distributor) -> None:
        self.distributor = distributor
        self._loop = asyncio.new_event_loop()
        self._connection: Any = None
        self._sftp: Any = None

    def _run(self, operation: Awaitable[T], *, path: str = "", size: int = 0) -> T:
        seconds = settings.SFTP_TIMEOUT_SECONDS + size / SLOWEST_BYTES_PER_SECOND
        address = f"{self.distributor.host}:{self.distributor.port}"
        try:
            return self._loop.run_until_complete(asyncio.wait_for(operation, seconds))
        except TimeoutError as error:
            raise ConnectionFault(
                phrase(
                    "%(address)s did not answer within %(seconds)s seconds.",
                    address=address,
                    seconds=round(seconds),
                )
            ) from error
        except asyncssh.PermissionDenied as error:
            raise ConnectionFault(
                phrase(
                    "%(address)s refused the login. Check the user name and the password or key.",
                    address=address,
                )
            ) from error
        except (
            asyncssh.SFTPConnectionLost,
            asyncssh.SFTPNoConnection,
            asyncssh.DisconnectError,
            ConnectionResetError,
            BrokenPipeError,
        ) as error:
            raise ConnectionFault(
                phrase("The connection to %(address)s was lost.", address=address)
            ) from error
        except asyncssh.SFTPNoSuchFile as error:
            raise FileFault(phrase("The server has no “%(path)s”.", path=printable(path))) from error
        except asyncssh.SFTPError as error:
            raise FileFault(
                phrase(
                    "The server refused “%(path)s”: %(detail)s.",
                    path=printable(path),
                    detail=printable(error.reason)[:200],
                )
            ) from error
        except (OSError, asyncssh.Error, UnicodeError) as error:
            raise ConnectionFault(
                phrase(
                    "Could not connect to %(address)s: %(detail)s.",
                    address=address,
                    detail=printable(str(error))[:200],
                )
            ) from error

    def open(self) -> None:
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

    def _login(self) -> dict[str, Any]:
        password = secrets.decrypt(self.distributor.encrypted_password) or None
        key = secrets.decrypt(self.distributor.encrypted_private_key)
        try:
            return {
                "password": password,
                "client_keys": [asyncssh.import_private_key(key, password)] if key else None,
            }
        except ValueError as error:
            raise ConnectionFault(
                phrase("The stored private key cannot be opened with the stored passphrase.")
            ) from error

    async def _connect(self, client: _PinnedKey, login: dict[str, Any]) -> None:
        # Ask first for the kind of key that is pinned, in case the server has gained another.
        preferred = b",".join(client.pinned.sig_algorithms).decode() if client.pinned else ""
        self._connection = await asyncssh.connect(
            self.distributor.host,
            self.distributor.port,
            username=self.distributor.username,
            client_factory=lambda: client,
            known_hosts=([], [], []),
            server_host_key_algs=f"^{preferred}" if preferred else "default",
            config=None,
            agent_path=None,
            **login,
        )
        self._sftp = await self._connection.start_sftp_client(path_errors="surrogateescape")

    def close(self) -> None:
        if self._connection:
            self._connection.abort()
        pending = asyncio.all_tasks(self._loop)
        for task in pending:
            task.cancel()
        self._loop.run_until_complete(asyncio.wait(pending, timeout=1) if pending else asyncio.sleep(0))
        self._loop.close()

    def listing(self, folder: str) -> dict[str, tuple[int, int]]:
        """The size and modification time of each file."""
        entries = self._run(self._sftp.readdir(folder or "."), path=folder)
        return {
            entry.filename: (entry.attrs.size or 0, entry.attrs.mtime or 0)
            for entry in entries
            if entry.attrs.type != FILEXFER_TYPE_DIRECTORY and "/" not in entry.filename
        }

    def stamp(self, path: str) -> tuple[int, int] | None:
        try:
            attributes = self._run(self._sftp.stat(path), path=path)
        except FileFault:
            return None
        return attributes.size or 0, attributes.mtime or 0

    def download(self, path: str, size: int) -> bytes:
        async def read() -> bytes:
            async with self._sftp.open(path, "rb") as file:
                # One byte more than expected shows that it grew; a server may answer with less than asked.
                parts, left = [], size + 1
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
        target = first = posixpath.join(folder, posixpath.basename(path))
        number = 1
        while self.stamp(target):
            target, number = f"{first}.{number}", number + 1
        self.rename(path, target)


@contextmanager
def connected(distributor: Distributor) -> Iterator[Server]:
    server = Server(distributor)
    try:
        server.open()
        yield server
    finally:
        server.close()
