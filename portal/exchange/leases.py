"""One worker at a time per distributor, across processes and machines."""

import os
import secrets
import socket
import threading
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
    """Another worker holds the distributor's lease."""


def _machine() -> str:
    """Containers may share a host name and not their process numbers."""
    namespace = Path("/proc/self/ns/pid")
    namespace_number = namespace.stat().st_ino if namespace.exists() else 0
    return f"{socket.gethostname()[:60]}/{namespace_number}"


def _this_process() -> str:
    return f"{_machine()} {os.getpid()}"


# Set while this process is being stopped: each thread then gives up its lease at its next step.
_interrupted = threading.Event()


class Lease:
    """The right to exchange files with one distributor. It lapses unless it is renewed."""

    def __init__(self, distributor: Distributor) -> None:
        self.row = Channel.objects.filter(distributor=distributor)
        self.holder = f"{_this_process()} {secrets.token_hex(4)}"
        # Longer than any single operation between two renewals.
        self.length = timedelta(seconds=max(300, settings.SFTP_TIMEOUT_SECONDS * 6))
        self._renewed_at = timezone.now()
        self.busy = Busy(
            phrase("Another worker is exchanging files with %(name)s right now.", name=distributor)
        )

    def renew(self) -> None:
        """Raises `Busy` if another worker has taken it over."""
        if _interrupted.is_set():
            raise self.busy
        still_ours = self.row.filter(holder=self.holder)
        renewed = still_ours.update(held_until=timezone.now() + self.length)
        if not renewed:
            raise self.busy
        self._renewed_at = timezone.now()

    def _keep(self) -> None:
        """`renew`, for calling often: it writes only now and then."""
        if _interrupted.is_set() or timezone.now() - self._renewed_at > self.length / 10:
            self.renew()


def _is_dead(holder: str) -> bool:
    """Only a process of this machine can be known to have died."""
    machine, pid, _token = holder.rsplit(" ", 2)
    if machine != _machine():
        return False
    try:
        os.kill(int(pid), 0)
    except ProcessLookupError:
        return True
    except PermissionError:
        return False
    return _is_zombie(pid)


def _is_zombie(pid: str) -> bool:
    """In a container, nothing may be there to collect a dead process."""
    try:
        status = Path("/proc", pid, "stat").read_text()
    except OSError:
        return False
    return status.rpartition(")")[2].split()[0] == "Z"


# The leases that this process holds. One of its own that is not here was left behind by a fault.
_held: set[str] = set()


@contextmanager
def leased(distributor: Distributor) -> Iterator[Lease]:
    """Holds the distributor's lease for the block, or raises `Busy`."""
    channel, _created = Channel.objects.get_or_create(distributor=distributor)
    lease = Lease(distributor)
    if _is_taken(channel):
        raise lease.busy
    _held.add(lease.holder)
    try:
        unchanged = lease.row.filter(holder=channel.holder, held_until=channel.held_until)
        won = unchanged.update(holder=lease.holder, held_until=timezone.now() + lease.length)
        if not won:
            raise lease.busy
        yield lease
    finally:
        _held.discard(lease.holder)
        lease.row.filter(holder=lease.holder).update(holder="", held_until=None)


def _is_taken(channel: Channel) -> bool:
    is_in_force = channel.held_until and channel.held_until > timezone.now()
    if not is_in_force:
        return False
    was_left_behind = channel.holder.startswith(f"{_this_process()} ") and channel.holder not in _held
    return not was_left_behind and not _is_dead(channel.holder)
