"""One worker at a time per distributor, across processes and machines."""

import os
import secrets
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

from django.conf import settings
from django.utils import timezone

from portal.exchange.models import Channel
from portal.phrases import Problem, phrase
from portal.supplies.models import Distributor


class Busy(Problem):
    pass


def _machine() -> str:
    """Containers may share a host name and not their process numbers."""
    namespace = Path("/proc/self/ns/pid")
    return f"{socket.gethostname()[:60]}/{namespace.stat().st_ino if namespace.exists() else 0}"


class Lease:
    def __init__(self, distributor: Distributor) -> None:
        self.row = Channel.objects.filter(distributor=distributor)
        self.holder = f"{_machine()} {os.getpid()} {secrets.token_hex(4)}"
        # Longer than any single operation between two renewals.
        self.length = timedelta(seconds=max(300, settings.SFTP_TIMEOUT_SECONDS * 6))
        self.busy = Busy(
            phrase("Another worker is exchanging files with %(name)s right now.", name=distributor)
        )

    def renew(self) -> None:
        if not self.row.filter(holder=self.holder).update(held_until=timezone.now() + self.length):
            raise self.busy


def _is_dead(holder: str) -> bool:
    machine, pid, _token = holder.rsplit(" ", 2)
    if machine != _machine():
        return False
    try:
        os.kill(int(pid), 0)
    except ProcessLookupError:
        return True
    except PermissionError:
        return False
    return False


# The leases that this process holds. One of its own that is not here was left behind by a fault.
_held: set[str] = set()


@contextmanager
def leased(distributor: Distributor) -> Iterator[Lease]:
    channel, lease = Channel.objects.get_or_create(distributor=distributor)[0], Lease(distributor)
    forgotten = channel.holder.startswith(f"{_machine()} {os.getpid()} ") and channel.holder not in _held
    if (
        channel.held_until
        and channel.held_until > timezone.now()
        and not (forgotten or _is_dead(channel.holder))
    ):
        raise lease.busy
    _held.add(lease.holder)
    try:
        unchanged = lease.row.filter(holder=channel.holder, held_until=channel.held_until)
        if not unchanged.update(holder=lease.holder, held_until=timezone.now() + lease.length):
            raise lease.busy
        yield lease
    finally:
        _held.discard(lease.holder)
        lease.row.filter(holder=lease.holder).update(holder="", held_until=None)
