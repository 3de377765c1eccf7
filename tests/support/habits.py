"""SFTP servers with the habits of managed file-transfer products. Each is mixed into a real server."""

import asyncio
import os
import secrets
from pathlib import Path

import asyncssh


class Plain(asyncssh.SFTPServer):
    """Each user sees only the folder of their name."""

    def __init__(self, channel, root):
        self.home = root / channel.get_extra_info("username")
        super().__init__(channel, chroot=bytes(self.home))

    @staticmethod
    def local(file):
        return Path(os.fsdecode(file.name))


class TakesAtClose(Plain):
    """Moves what was written to the folder "taken", whatever its name."""

    def close(self, file):
        path, was_written = self.local(file), file.writable()
        super().close(file)
        if was_written and path.exists():
            (self.home / "taken").mkdir(exist_ok=True)
            path.replace(self.home / "taken" / f"{secrets.token_hex(4)} {path.name}")


class ForbidsRenaming(Plain):
    def rename(self, old, new):
        raise asyncssh.SFTPPermissionDenied("Rename is not allowed")


class ForbidsDeleting(Plain):
    def remove(self, path):
        raise asyncssh.SFTPPermissionDenied("Delete is not allowed")


class DropBox(ForbidsRenaming, ForbidsDeleting):
    pass


class TakesAndForbidsRenaming(TakesAtClose, ForbidsRenaming):
    pass


class OnlyXml(Plain):
    def open(self, path, flags, attributes):
        name = os.path.basename(path)  # noqa: PTH119
        if flags & asyncssh.FXF_WRITE and (name.startswith(b".") or not name.endswith(b".xml")):
            raise asyncssh.SFTPPermissionDenied("Forbidden filename")
        return super().open(path, flags, attributes)


class DeletesWhatWasRead(Plain):
    """Once the client has read a file to its end and closed it."""

    def read(self, file, offset, size):
        data = super().read(file, offset, size)
        file.was_read = offset + len(data) >= os.fstat(file.fileno()).st_size
        return data

    def close(self, file):
        super().close(file)
        if getattr(file, "was_read", False) and not self.channel.is_closing():
            self.local(file).unlink(missing_ok=True)


def dropping(base, operation, *, at, after=False):
    """Drops the connection at the nth call of an operation: instead of it, or `after` it."""
    calls = []

    def drop(self, *arguments):
        calls.append(operation)
        if len(calls) != at:
            return getattr(base, operation)(self, *arguments)
        if after:
            getattr(base, operation)(self, *arguments)
        self.connection.abort()
        raise asyncssh.SFTPConnectionLost("dropped")

    return type("Dropping", (base,), {operation: drop})


def slow(bytes_per_second):
    class Slow(Plain):
        async def read(self, file, offset, size):
            data = super().read(file, offset, size)
            await asyncio.sleep(len(data) / bytes_per_second)
            return data

    return Slow


BY_NAME = {
    each.__name__: each for each in (Plain, TakesAtClose, ForbidsRenaming, OnlyXml, DeletesWhatWasRead)
}


async def listen(root, port, *, key, password, habit=Plain, login=None, **options):
    """`login` replaces the check of the password. `options` are asyncssh's."""

    class ByPassword(asyncssh.SSHServer):
        def password_auth_supported(self):
            return True

        def validate_password(self, username, given):
            return given == password

    return await asyncssh.listen(
        "127.0.0.1",
        port,
        server_factory=login or ByPassword,
        server_host_keys=[key],
        sftp_factory=lambda channel: habit(channel, root),
        reuse_address=True,
        **options,
    )
