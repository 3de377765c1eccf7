"""A distributor's real SFTP server, on loopback, in a thread of the test."""

import asyncio
import threading

from portal.demo import sftp_server
from portal.supplies import secrets
from tests.support import habits

SECRET = "secreto-del-servidor"


def connect(distributor, port, **fields):
    login = {"username": "atr", "encrypted_password": secrets.encrypt(SECRET), "settle_seconds": 0}
    for name, value in ({"channel": "sftp", "host": "127.0.0.1", "port": port} | login | fields).items():
        setattr(distributor, name, value)
    distributor.save()
    return distributor


class Remote:
    def __init__(self, root):
        self.root, self.port, self.acceptor = root, 0, None
        self.home = root / "atr"
        # Named as the distributor sees them.
        self.received, self.offered = self.home / "in", self.home / "out"
        for folder in (self.received, self.offered):
            folder.mkdir(parents=True)

    def __enter__(self):
        self.loop = asyncio.new_event_loop()
        self.thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self.thread.start()
        self.start()
        return self

    def __exit__(self, *failure):
        self.stop()
        self.loop.call_soon_threadsafe(self.loop.stop)
        self.thread.join()
        self.loop.close()

    def _wait(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop).result(30)

    def start(self, *, key="key", password=SECRET, client_keys=(), **unusual):
        """`unusual` are those of `habits.listen`."""
        self.stop()
        listen, options = (
            (habits.listen, unusual) if unusual else (sftp_server.listen, {"client_keys": client_keys})
        )
        key = sftp_server.host_key(self.root / key)
        self.acceptor = self._wait(listen(self.root, self.port, key=key, password=password, **options))
        self.port = self.acceptor.get_port()

    def stop(self):
        async def close():
            self.acceptor.close()
            await asyncio.sleep(0.02)

        if self.acceptor:
            self._wait(close())
            self.acceptor = None

    def serve(self, distributor, **fields):
        return connect(distributor, self.port, **fields)

    def offer(self, name, content):
        draft = self.offered / ".draft"
        draft.write_bytes(content)
        draft.replace(self.offered / name)

    def files(self):
        return {path.name: path.read_bytes() for path in self.received.glob("*.xml")}

    def everything(self):
        """The name and bytes of all that it has been sent, taken away or not."""
        paths = [*self.received.iterdir(), *self.home.glob("taken/*")]
        return sorted((path.name.rpartition(" ")[2], path.read_bytes()) for path in paths)
