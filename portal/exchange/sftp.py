"""A blocking SFTP client over asyncssh, so that the database can be used between operations.

Every operation has a time limit, and every fault comes out as a sentence.
"""

import asyncio
import io
import posixpath
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, NamedTuple, TypeVar

import asyncssh
from asyncssh.constants import (
    FILEXFER_TYPE_DIRECTORY,
    FILEXFER_TYPE_REGULAR,
    FILEXFER_TYPE_SYMLINK,
    FILEXFER_TYPE_UNKNOWN,
)
from django.conf import settings

from portal.exchange import _signing_in
from portal.phrases import Phrase, Problem, phrase
from portal.supplies import _keys
from portal.supplies.models import Distributor
from portal.text import printable

T = TypeVar("T")
SLOWEST_BYTES_PER_SECOND = 100_000
_SECONDS_PER_STEP = 0.25
_SMALLEST_STEP_BYTES = 32 * 1024
_LARGEST_STEP_BYTES = 4 * 1024 * 1024

_NEVER_ALLOWED = (asyncssh.SFTPPermissionDenied, asyncssh.SFTPOpUnsupported, asyncssh.SFTPInvalidFilename)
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


class _Missing(FileFault):
    """The server says that there is no such file or folder."""


class _Forbidden(FileFault):
    """The server says that it never allows this, as against having failed at it."""


class _NotClosed(FileFault):
    """The server failed to close a whole file. It may have kept it, taken it or thrown it away."""


class _GoneAtClose(_NotClosed):
    """It said that the file was no longer there, so it has moved it."""


class _Entry(NamedTuple):
    """Something in a folder that is not a subfolder."""

    name: str
    # Its size and modification time.
    stamp: tuple[int, int]
    # Why it cannot be read, where the listing already shows that.
    obstacle: Phrase | None = None


def _nothing() -> None:
    pass


class Server:
    """A distributor's SFTP server. Its operations raise `ConnectionFault` or `FileFault`."""

    def __init__(self, distributor: Distributor) -> None:
        self.distributor = distributor
        # Called between the steps of a long listing or download. It may use this same server.
        self._meanwhile: Callable[[], None] = _nothing
        # How many writes it has begun. From the first, the distributor may have what is being written.
        self._writes = 0
        # How many whole files it has written that were not refused or deleted since.
        self._copies = 0
        # What the last listing left out because it cannot be read, each with the cause.
        self._obstacles: dict[str, Phrase] = {}
        self._loop = asyncio.new_event_loop()
        self._connection: asyncssh.SSHClientConnection | None = None
        self._sftp: Any = None

    def _run(self, operation: Awaitable[T], *, path: str = "", size: int = 0) -> T:
        """Waits for an operation on `path`, for longer the more bytes it moves."""
        seconds = settings.SFTP_TIMEOUT_SECONDS + size / SLOWEST_BYTES_PER_SECOND
        task = asyncio.ensure_future(operation, loop=self._loop)
        # Not `wait_for`, which waits for the operation's tidying up, and so for the server that hangs.
        self._loop.run_until_complete(asyncio.wait([task], timeout=seconds))
        try:
            if not task.done():
                self._disconnect()
                raise TimeoutError
            return task.result()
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
        if isinstance(error, ConnectionRefusedError):
            cause = phrase(
                "Nothing answers at %(address)s. Check the server and the port, or ask the distributor.",
                address=address,
            )
            return ConnectionFault(cause)
        if isinstance(error, asyncssh.DisconnectError) and not isinstance(error, asyncssh.ConnectionLost):
            detail = printable(error.reason)[:200]
            return ConnectionFault(
                phrase("%(address)s ended the connection: %(detail)s.", address=address, detail=detail)
            )
        if isinstance(error, _CONNECTION_LOST):
            return ConnectionFault(phrase("The connection to %(address)s was lost.", address=address))
        if isinstance(error, asyncssh.SFTPNoSuchFile | asyncssh.SFTPNoSuchPath):
            return _Missing(phrase("The server has no “%(path)s”.", path=path))
        if isinstance(error, asyncssh.SFTPError):
            detail = printable(error.reason)[:200]
            kind = _Forbidden if isinstance(error, _NEVER_ALLOWED) else FileFault
            return kind(phrase("The server refused “%(path)s”: %(detail)s.", path=path, detail=detail))
        detail = printable(str(error))[:200]
        cause = phrase("Could not connect to %(address)s: %(detail)s.", address=address, detail=detail)
        return ConnectionFault(cause)

    def open(self) -> None:
        """Connects and signs in. The first connection pins the server's key."""
        distributor = self.distributor
        try:
            client = _signing_in.Client(distributor)
        except _keys.UnusableKey as error:
            raise ConnectionFault(error.cause) from error
        try:
            self._run(self._connect(client))
        except ConnectionFault as error:
            if cause := client.better_cause(error.__cause__):
                raise ConnectionFault(cause) from error
            raise
        if client.offered and not distributor.host_key:
            distributor.host_key = client.offered.export_public_key().decode().strip()
            distributor.save(update_fields=["host_key"])

    async def _connect(self, client: _signing_in.Client) -> None:
        options: dict[str, Any] = client.options()
        self._connection = await asyncssh.connect(self.distributor.host, self.distributor.port, **options)
        self._sftp = await self._connection.start_sftp_client(path_errors="surrogateescape")

    def close(self) -> None:
        self._disconnect()
        self._loop.close()

    def _disconnect(self) -> None:
        if self._connection:
            self._connection.abort()
        pending = asyncio.all_tasks(self._loop)
        for task in pending:
            task.cancel()
        ending = asyncio.gather(*pending, return_exceptions=True) if pending else asyncio.sleep(0)
        self._loop.run_until_complete(
            asyncio.wait([asyncio.ensure_future(ending, loop=self._loop)], timeout=1)
        )

    def listing(self, folder: str) -> dict[str, tuple[int, int]]:
        """The size and modification time of each file. A link counts as the file that it leads to."""
        entries = list(self._entries(folder))
        self._obstacles = {entry.name: entry.obstacle for entry in entries if entry.obstacle}
        return {entry.name: entry.stamp for entry in entries if not entry.obstacle}

    def _entries(self, folder: str) -> Iterator[_Entry]:
        """In steps, each with its own time limit, so that a folder may be of any size."""
        names = self._sftp.scandir(folder or ".")

        async def step() -> list[asyncssh.SFTPName]:
            found = []
            limit = time.monotonic() + _SECONDS_PER_STEP
            async for name in names:
                found.append(name)
                if time.monotonic() > limit:
                    break
            return found

        while found := self._next_names(step(), folder):
            for name in found:
                if entry := self._entry(folder, str(name.filename), name.attrs):
                    yield entry
            self._meanwhile()

    def _next_names(self, step: Awaitable[T], folder: str) -> T:
        try:
            return self._run(step, path=folder)
        except _Forbidden as error:
            cause = phrase(
                "The server does not let us list “%(path)s”. Check the folder, or ask the distributor "
                "for access.",
                path=folder,
            )
            raise _Forbidden(cause) from error

    def _entry(self, folder: str, name: str, attributes: asyncssh.SFTPAttrs) -> _Entry | None:
        if attributes.type == FILEXFER_TYPE_SYMLINK and "/" not in name:
            path = posixpath.join(folder, name)
            try:
                attributes = self._run(self._sftp.stat(path), path=path)
            except FileFault:
                cause = phrase("It is a link to something that the server does not let us read.")
                return _Entry(name, _stamp_of(attributes), cause)
            finally:
                self._meanwhile()
        if attributes.type == FILEXFER_TYPE_DIRECTORY:
            return None
        if "/" in name or attributes.type not in (FILEXFER_TYPE_REGULAR, FILEXFER_TYPE_UNKNOWN):
            return _Entry(name, _stamp_of(attributes), phrase("It is not an ordinary file of that folder."))
        return _Entry(name, _stamp_of(attributes))

    def stamp(self, path: str) -> tuple[int, int] | None:
        """The size and modification time of `path`, or None if the server does not show it."""
        try:
            attributes = self._run(self._sftp.stat(path), path=path)
        except FileFault:
            return None
        return _stamp_of(attributes)

    def _lacks(self, path: str) -> bool:
        """Whether it says that there is no such file. One that may not be looked at can still be there."""
        try:
            self._run(self._sftp.stat(path), path=path)
        except FileFault as error:
            return isinstance(error, _Missing)
        return False

    def download(self, path: str, size: int) -> bytes:
        """Up to one byte more than the expected `size`, which shows that the file has grown."""
        content = io.BytesIO()
        with self._opened(path, "rb") as file:
            self._copy(file, content, path=path, most=size + 1)
        return content.getvalue()

    @contextmanager
    def _opened(self, path: str, mode: str) -> Iterator[Any]:
        file = self._open_file(path, mode)
        try:
            yield file
        except FileFault:
            self._close_quietly(file, path)
            raise
        self._run(file.close(), path=path)

    def _open_file(self, path: str, mode: str) -> Any:
        return self._run(self._sftp.open(path, mode), path=path)

    def _close_quietly(self, file: Any, path: str) -> None:
        with suppress(FileFault):
            self._run(file.close(), path=path)

    def _copy(self, file: Any, target: IO[bytes], *, path: str, most: int) -> None:
        """From an open file, until it ends or `target` holds `most` bytes.

        Each step is sized to take a moment at the line's present speed, so that nothing waits long for it.
        """
        step = _SMALLEST_STEP_BYTES
        while (left := most - target.tell()) > 0:
            started = time.monotonic()
            wanted = min(step, left)
            block = self._run(file.read(wanted), path=path, size=wanted)
            if not block:
                return
            target.write(block)
            was_quick = time.monotonic() - started < _SECONDS_PER_STEP
            step = min(step * 2, _LARGEST_STEP_BYTES) if was_quick else max(step // 2, _SMALLEST_STEP_BYTES)
            if len(block) < left:
                self._meanwhile()

    def upload(self, path: str, content: bytes) -> None:
        self._write(path, content, before_closing=_nothing)

    def _write(self, path: str, content: bytes, *, before_closing: Callable[[], None]) -> None:
        is_whole = False
        try:
            with self._opened(path, "wb") as file:
                if content:
                    self._writes += 1
                    self._run(file.write(content), path=path, size=len(content))
                    self._copies += 1
                    is_whole = True
                before_closing()
        except _Forbidden:
            self._copies -= is_whole
            raise
        except FileFault as error:
            if not is_whole:
                raise
            kind = _GoneAtClose if isinstance(error, _Missing) else _NotClosed
            raise kind(
                phrase("The file was written, but could not be closed. %(cause)s", cause=error.cause)
            ) from error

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
