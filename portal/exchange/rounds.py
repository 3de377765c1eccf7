"""One SFTP round with one distributor: deliver the outbox, then fetch what is new."""

import logging
import posixpath
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db import DatabaseError, connections, transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from portal import faults, limits
from portal.cases.models import Message
from portal.exchange import outbox
from portal.exchange.archives import too_large
from portal.exchange.intake import BATCH_BYTES, Intake
from portal.exchange.leases import Busy, Lease, leased
from portal.exchange.models import Channel, IncomingFile, RemoteFile
from portal.exchange.sftp import FileFault, Server, connected
from portal.phrases import Phrase, Problem, phrase, verbatim
from portal.supplies.models import Distributor
from portal.supplies.rulebook import Rulebook

logger = logging.getLogger(__name__)

FILES_PER_COMMIT = 50
_NAMES_PER_QUERY = 500
# Names under which other systems write a file before renaming it.
UNFINISHED = (".part", ".tmp", ".filepart", ".partial")

# A file's size and modification time. It stays a plain tuple, since `RemoteFile` stores its `str`.
Stamp = tuple[int, int]


class _Fetched(NamedTuple):
    """A file from the server, with its bytes or with the reason why they were not taken."""

    name: str
    stamp: Stamp
    content: bytes | Phrase

    @property
    def size(self) -> int:
        return self.stamp[0]


@dataclass
class Outcome:
    """How an exchange went. `errors` are faults of the transfer, and `refused` names unusable files."""

    distributor: Distributor
    sent: int = 0
    fetched: int = 0
    busy: bool = False
    errors: list[Phrase] = field(default_factory=list)
    refused: list[tuple[str, Phrase]] = field(default_factory=list)


def exchange_with_all(
    distributors: Iterable[tuple[Distributor, bool]], *, hurry: bool = False
) -> list[Outcome]:
    """Each (distributor, whether to poll) in a thread of its own, so that one being down delays no other."""

    def in_thread(distributor: Distributor, poll: bool) -> Outcome:
        try:
            return exchange_with(distributor, poll=poll, hurry=hurry)
        finally:
            connections.close_all()

    with ThreadPoolExecutor(max_workers=32) as pool:
        jobs = [pool.submit(in_thread, distributor, poll) for distributor, poll in distributors]
        return [job.result() for job in jobs]


def exchange_with(distributor: Distributor, *, poll: bool = True, hurry: bool = False) -> Outcome:
    """Delivers, and fetches too if `poll`. `hurry` does not wait for failed messages' back-off."""
    outcome = Outcome(distributor)
    channel = Channel.objects.filter(distributor=distributor)
    try:
        if poll:
            channel.update(poll_wanted=True)
        while True:
            with leased(distributor) as lease:
                if poll:
                    channel.update(poll_wanted=False)
                _Round(distributor, lease, outcome, hurry=hurry).run(poll=poll)
            if outcome.errors:
                return outcome
            # Whoever queued a message or asked for a poll meanwhile found the lease taken, and counts on us.
            poll = channel.filter(poll_wanted=True).exists()
            if not (poll or outbox.ready(distributor, now=timezone.now()).exists()):
                return outcome
            hurry = False
    except Busy:
        outcome.busy = True
    except (DatabaseError, OSError) as error:
        explanation = faults.explain(error)
        logger.error("Exchange with distributor %s stopped: %s", distributor.pk, explanation)
        outcome.errors.append(verbatim(explanation))
    return outcome


def test_connection(distributor: Distributor) -> None:
    """Raises a `Problem` that says what is wrong."""
    with connected(distributor) as server:
        server.listing(distributor.incoming_folder)
        if not server.stamp(distributor.outgoing_folder or "."):
            raise FileFault(phrase("The server has no “%(path)s”.", path=distributor.outgoing_folder))


class _Round:
    """One connection to a distributor's server, under its lease. It adds what it does to `outcome`."""

    server: Server

    def __init__(self, distributor: Distributor, lease: Lease, outcome: Outcome, *, hurry: bool) -> None:
        self.distributor = distributor
        self.lease = lease
        self.outcome = outcome
        self.hurry = hurry
        # The messages that the server refused, which are not tried again in this round.
        self.failed: set[int] = set()

    def run(self, *, poll: bool) -> None:
        started_at = timezone.now()
        took_everything = False
        try:
            with connected(self.distributor) as self.server:
                self._deliver()
                if poll:
                    took_everything = self._poll()
        except Busy:
            raise
        except FileFault as error:
            self.outcome.errors.append(error.cause)
        except Problem as error:  # the server cannot be used, so nothing else can leave
            self.outcome.errors.append(error.cause)
            outbox.fail(list(self._ready().defer("content")), error.cause, timezone.now())
        self._record(poll=poll, polled_at=started_at if took_everything else None)

    def _record(self, *, poll: bool, polled_at: datetime | None) -> None:
        """Writes to the `Channel` how the round went. Only a round that polls clears its failures."""
        changes: dict[str, object] = {}
        if polled_at:
            changes["polled_at"] = polled_at
        if self.outcome.errors:
            logger.warning("Exchange with distributor %s failed", self.distributor.pk)
            changes["failed_at"] = timezone.now()
            changes["failures"] = F("failures") + 1
            changes["last_error"] = self.outcome.errors[0]
        else:
            changes["succeeded_at"] = timezone.now()
            if poll:
                changes["failures"] = 0
        self.lease.row.update(**changes)

    def _ready(self) -> QuerySet[Message]:
        now = None if self.hurry else timezone.now()
        return outbox.ready(self.distributor, now=now).exclude(pk__in=self.failed)

    def _deliver(self) -> None:
        # Asked again after each file, so that a reconnection queued meanwhile goes next.
        while message := self._ready().first():
            rules = Rulebook.current()
            shipment = outbox.shipment_for(message, self._ready(), rules)
            try:
                if self._send(shipment, message, rules):
                    outbox.confirm(shipment.messages, Rulebook.current())
                    self.outcome.sent += len(shipment.messages)
            except FileFault as error:
                self.failed.update(member.pk for member in shipment.messages)
                self.outcome.errors.append(error.cause)
                outbox.fail(shipment.messages, error.cause, timezone.now())

    def _send(self, shipment: outbox.Shipment, message: Message, rules: Rulebook) -> bool:
        """Whether the file is now on the server. It is not if the message was stopped at its release."""
        target = posixpath.join(self.distributor.outgoing_folder, shipment.name)
        temporary = posixpath.join(self.distributor.outgoing_folder, f".{shipment.name}.part")
        may_have_arrived = bool(message.released_at)
        if may_have_arrived and self._is_on_server(target, size=len(shipment.content)):
            return True  # an earlier attempt arrived, and died before it could say so
        self.server.upload(temporary, shipment.content)
        with transaction.atomic():
            self.lease.renew()
            released = outbox.release(message, rules)
        if not released:
            self.server.remove(temporary)
            return False
        try:
            self.server.rename(temporary, target)
        except FileFault:
            if not may_have_arrived:
                outbox.unrelease(shipment.messages)
            raise
        return True

    def _is_on_server(self, path: str, *, size: int) -> bool:
        stamp = self.server.stamp(path)
        if not stamp:
            return False
        found_size, _modified = stamp
        return found_size == size

    def _poll(self) -> bool:
        """Whether everything that was on the server has been taken."""
        new = self._new_files()
        settled = self._settled(new)
        batch: list[_Fetched] = []
        for name in _oldest_first(settled):
            if fetched := self._fetch(name, settled[name]):
                batch.append(fetched)
            is_full = len(batch) >= FILES_PER_COMMIT or sum(file.size for file in batch) >= BATCH_BYTES
            if is_full:
                self._take(batch)
                self._deliver()
                batch = []
        self._take(batch)
        return len(settled) == len(new)

    def _new_files(self) -> dict[str, Stamp]:
        """Those that we have not taken as they now are. Those that have left the server are forgotten."""
        listing = self._listing()
        known = RemoteFile.objects.filter(distributor=self.distributor)
        taken = dict(known.values_list("name", "stamp"))
        gone = list(taken.keys() - set(map(_storable, listing)))
        for start in range(0, len(gone), _NAMES_PER_QUERY):
            known.filter(name__in=gone[start : start + _NAMES_PER_QUERY]).delete()
        return {name: stamp for name, stamp in listing.items() if taken.get(_storable(name)) != str(stamp)}

    def _settled(self, files: dict[str, Stamp]) -> dict[str, Stamp]:
        """Those that stay unchanged for a while, and so are no longer being written."""
        if not files or not self.distributor.settle_seconds:
            return files
        self._wait(self.distributor.settle_seconds)
        listing = self._listing()
        return {name: stamp for name, stamp in files.items() if listing.get(name) == stamp}

    def _wait(self, seconds: int) -> None:
        for _second in range(seconds):
            time.sleep(1)
            self._deliver()

    def _listing(self) -> dict[str, Stamp]:
        files = self.server.listing(self.distributor.incoming_folder)
        return {name: stamp for name, stamp in files.items() if not _is_unfinished(name)}

    def _path(self, name: str) -> str:
        return posixpath.join(self.distributor.incoming_folder, name)

    def _fetch(self, name: str, stamp: Stamp) -> _Fetched | None:
        """None if it could not be read, or has changed size since it was listed."""
        size, _modified = stamp
        if size > limits.FILE_BYTES:
            return _Fetched(name, stamp, too_large())
        path = self._path(name)
        try:
            content = self.server.download(path, size)
        except FileFault as error:
            if self.server.stamp(path):  # else another reader took it away
                self.outcome.errors.append(error.cause)
            return None
        if len(content) != size:
            return None
        return _Fetched(name, stamp, content)

    def _take(self, batch: list[_Fetched]) -> None:
        """Commits the files and reads them. Only then may they be cleared from the server."""
        intake = Intake(Rulebook.current(), source=IncomingFile.Source.SFTP, distributor=self.distributor)
        leaves_files = self.distributor.after_reading == Distributor.AfterReading.LEAVE
        with transaction.atomic():
            self.lease.renew()
            files = [intake.row(fetched.name, fetched.content) for fetched in batch]
            IncomingFile.objects.bulk_create(files)
            if leaves_files:
                self._remember(batch)
        intake.read(files)
        self.outcome.fetched += len(files)
        self.outcome.refused += intake.problems
        if leaves_files:
            return
        not_cleared = []
        for fetched, file in zip(batch, files, strict=True):
            if not self._clear(fetched, file):
                not_cleared.append(fetched)
        self._remember(not_cleared)

    def _clear(self, fetched: _Fetched, file: IncomingFile) -> bool:
        """Whether it was moved or deleted on the server."""
        if file.status != IncomingFile.Status.DONE:
            return False  # a file that could not be used stays: its writer may only have paused
        path = self._path(fetched.name)
        has_changed = self.server.stamp(path) != fetched.stamp
        if has_changed:
            return False
        try:
            if self.distributor.after_reading == Distributor.AfterReading.MOVE:
                self.server.archive(path, self.distributor.archive_folder)
            else:
                self.server.remove(path)
        except FileFault as error:
            self.outcome.errors.append(error.cause)
            return False
        return True

    def _remember(self, batch: list[_Fetched]) -> None:
        """So that files which stay on the server are not fetched again."""
        rows = [
            RemoteFile(distributor=self.distributor, name=_storable(fetched.name), stamp=str(fetched.stamp))
            for fetched in batch
        ]
        RemoteFile.objects.bulk_create(
            rows, update_conflicts=True, unique_fields=["distributor", "name"], update_fields=["stamp"]
        )


def _is_unfinished(name: str) -> bool:
    return name.startswith(".") or name.lower().endswith(UNFINISHED)


def _oldest_first(files: dict[str, Stamp]) -> list[str]:
    by_age = sorted((modified, name) for name, (_size, modified) in files.items())
    return [name for _modified, name in by_age]


def _storable(name: str) -> str:
    """Servers may hold names that are not UTF-8."""
    return name.encode("utf-8", "backslashreplace").decode()


def is_due(distributor: Distributor, now: datetime) -> bool:
    """Whether it is time to poll its server again."""
    try:
        channel = distributor.link
    except Distributor.link.RelatedObjectDoesNotExist:
        return True
    attempts = [moment for moment in (channel.polled_at, channel.failed_at) if moment]
    if channel.poll_wanted or not attempts:
        return True
    # A little short of the interval, so that the tick which falls on it polls.
    interval = timedelta(minutes=distributor.poll_minutes, seconds=-15)
    return now - max(attempts) >= interval
