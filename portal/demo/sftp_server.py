"""A real SFTP server on loopback, in which each user sees only the folder of their name."""

import hmac
from collections.abc import Sequence
from pathlib import Path

import asyncssh


def host_key(path: Path) -> asyncssh.SSHKey:
    """The key kept at `path`, which is made the first time."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        asyncssh.generate_private_key("ssh-ed25519").write_private_key(path)
    return asyncssh.read_private_key(path)


async def listen(
    root: Path, port: int, *, key: asyncssh.SSHKey, password: str, client_keys: Sequence[str] = ()
) -> asyncssh.SSHAcceptor:
    """Start serving. All users share the password, and the client keys if there are any."""

    class Server(asyncssh.SSHServer):
        def password_auth_supported(self) -> bool:
            return True

        def validate_password(self, username: str, given: str) -> bool:
            has_folder = username.isalnum() and (root / username).is_dir()
            return has_folder and hmac.compare_digest(given.encode(), password.encode())

    def files(channel: asyncssh.SSHServerChannel) -> asyncssh.SFTPServer:
        return asyncssh.SFTPServer(channel, chroot=bytes(root / channel.get_extra_info("username")))

    authorized = asyncssh.import_authorized_keys("\n".join(client_keys)) if client_keys else None
    return await asyncssh.listen(
        "127.0.0.1",
        port,
        server_factory=Server,
        server_host_keys=[key],
        sftp_factory=files,
        authorized_client_keys=authorized,
        reuse_address=True,
    )
