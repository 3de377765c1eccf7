"""One SFTP round with one distributor: deliver the outbox, then fetch what is new."""

import logging
import posixpath
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

from django.db import DatabaseError, connections, transaction
from django.db.models import F
from django.utils import timezone

from portal import faults, limits
from portal.cases.models import Message
from portal.exchange import outbox
from portal.exchange.archives import too_large
from portal.exchange.intake import BATCH_BYTES, Intake
from portal.exchange.leases import Busy, Lease, leased
from portal.exchange.models import IncomingFile, RemoteFile
from portal.exchange.sftp import FileFault, Server, connected
from portal.phrases import Phrase, Problem, phrase, verbatim
from portal.supplies.models import Distributor
from portal.supplies.rulebook import Rulebook

logger = logging.getLogger(__name__)

FILES_PER_COMMIT = 50
# Names under which other systems write a file before renaming it.
UNFINISHED = (".part", ".tmp", ".filepart", ".partial")

Stamp = tuple[int, int]


@dataclass
class Outcome:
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
        return [job.result() for job in [pool.submit(in_thread, *pair) for pair in distributors]]


def exchange_with(distributor: Distributor, *, poll: bool = True, hurry: bool = False) -> Outcome:
    """`hurry` does not wait for failed messages' back-off."""
    outcome = Outcome(distributor)
    try:
        while True:
            with leased(distributor) as lease:
                _Round(distributor, lease, outcome, hurry=hurry).run(poll=poll)
            # A message queued as the round ended found the lease taken, and counts on us.
            if outcome.errors or not outbox.ready(distributor, now=timezone.now()).exists():
                return outcome
            poll = hurry = False
    except Busy:
        outcome.busy = True
    except (DatabaseError, OSError) as error:
        logger.error("Exchange with distributor %s stopped: %s", distributor.pk, faults.explain(error))
        outcome.errors.append(verbatim(faults.explain(error)))
    return outcome


def test_connection(distributor: Distributor) -> None:
    """Raises a `Problem` that says what is wrong."""
    with connected(distributor) as server:
        server.listing(distributor.incoming_folder)
        if not server.stamp(distributor.outgoing_folder or "."):
            raise FileFault(phrase("The server has no “%(path)s”.", path=distributor.outgoing_folder))


class _Round:
    def __init__(self, distributor: Distributor, lease: Lease, outcome: Outcome, *, hurry: bool) -> None:
        self.distributor, self.lease, self.outcome, self.hurry = distributor, lease, outcome, hurry
        self.failed: set[int] = set()

    def run(self, *, poll: bool) -> None:
        started, results = timezone.now(), {}
        try:
            with connected(self.distributor) as self.server:
                self._deliver()
                if poll and self._poll():
                    results["polled_at"] = started
        except Busy:
            raise
        except Problem as error:
            self.outcome.errors.append(error.cause)
            if not isinstance(error, FileFault):
                outbox.fail(list(self._ready().defer("content")), error.cause, timezone.now())
        if self.outcome.errors:
            logger.warning("Exchange with distributor %s failed", self.distributor.pk)
            self.lease.row.update(
                failed_at=timezone.now(),
                failures=F("failures") + 1,
                last_error=self.outcome.errors[0],
                **results,
            )
        else:
            self.lease.row.update(succeeded_at=timezone.now(), **({"failures": 0} if poll else {}), **results)

    def _ready(self) -> "outbox.QuerySet[Message]":
        return outbox.ready(self.distributor, now=None if self.hurry else timezone.now()).exclude(
            pk__in=self.failed
        )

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
        server: Server = self.server
        target = posixpath.join(self.distributor.outgoing_folder, shipment.name)
        temporary = posixpath.join(self.distributor.outgoing_folder, f".{shipment.name}.part")
        uncertain = bool(message.released_at)
        if uncertain and (stamp := server.stamp(target)) and stamp[0] == len(shipment.content):
            return True  # an earlier attempt arrived, and died before it could say so
        server.upload(temporary, shipment.content)
        with transaction.atomic():
            self.lease.renew()
            released = outbox.release(message, rules)
        if not released:
            server.remove(temporary)
            return False
        try:
            server.rename(temporary, target)
        except FileFault:
            if not uncertain:
                outbox.unrelease(shipment.messages)
            raise
        return True

    def _poll(self) -> bool:
        """Whether everything that was on the server has been taken."""
        listing = self._listing()
        known = RemoteFile.objects.filter(distributor=self.distributor)
        taken = dict(known.values_list("name", "stamp"))
        gone = list(taken.keys() - set(map(_storable, listing)))
        for start in range(0, len(gone), 500):
            known.filter(name__in=gone[start : start + 500]).delete()
        new = {name: stamp for name, stamp in listing.items() if taken.get(_storable(name)) != str(stamp)}
        if new and self.distributor.settle_seconds:
            self._wait(self.distributor.settle_seconds)
            listing = self._listing()
        settled = sorted(
            (name for name in new if listing.get(name) == new[name]), key=lambda name: (new[name][1], name)
        )
        batch: list[tuple[str, Stamp, bytes | Phrase]] = []
        for name in settled:
            batch += self._fetch(name, new[name])
            if (
                len(batch) >= FILES_PER_COMMIT
                or sum(stamp[0] for _name, stamp, _content in batch) >= BATCH_BYTES
            ):
                self._take(batch)
                self._deliver()
                batch = []
        self._take(batch)
        return len(settled) == len(new)

    def _wait(self, seconds: int) -> None:
        for _second in range(seconds):
            time.sleep(1)
            self._deliver()

    def _listing(self) -> dict[str, Stamp]:
        files = self.server.listing(self.distributor.incoming_folder)
        return {
            name: stamp
            for name, stamp in files.items()
            if not name.startswith(".") and not name.lower().endswith(UNFINISHED)
        }

    def _path(self, name: str) -> str:
        return posixpath.join(self.distributor.incoming_folder, name)

    def _fetch(self, name: str, stamp: Stamp) -> list[tuple[str, Stamp, bytes | Phrase]]:
        if stamp[0] > limits.FILE_BYTES:
            return [(name, stamp, too_large())]
        try:
            content = self.server.download(self._path(name), stamp[0])
        except FileFault as error:
            if self.server.stamp(self._path(name)):  # else another reader took it away
                self.outcome.errors.append(error.cause)
            return []
        return [(name, stamp, content)] if len(content) == stamp[0] else []

    def _take(self, batch: list[tuple[str, Stamp, bytes | Phrase]]) -> None:
        intake = Intake(Rulebook.current(), source=IncomingFile.Source.SFTP, distributor=self.distributor)
        leave = self.distributor.after_reading == Distributor.AfterReading.LEAVE
        with transaction.atomic():
            self.lease.renew()
            files = IncomingFile.objects.bulk_create(
                [intake.row(name, content) for name, _stamp, content in batch]
            )
            if leave:
                self._remember(batch)
        intake.read(files)
        self.outcome.fetched += len(files)
        self.outcome.refused += intake.problems
        if not leave:
            self._remember(
                [entry for entry, file in zip(batch, files, strict=True) if not self._clear(*entry[:2], file)]
            )

    def _clear(self, name: str, stamp: Stamp, file: IncomingFile) -> bool:
        """A file that could not be used stays: its writer may only have paused."""
        path = self._path(name)
        if file.status != IncomingFile.Status.DONE or self.server.stamp(path) != stamp:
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

    def _remember(self, batch: list[tuple[str, Stamp, bytes | Phrase]]) -> None:
        rows = [
            RemoteFile(distributor=self.distributor, name=_storable(name), stamp=str(stamp))
            for name, stamp, _content in batch
        ]
        RemoteFile.objects.bulk_create(
            rows, update_conflicts=True, unique_fields=["distributor", "name"], update_fields=["stamp"]
        )


def _storable(name: str) -> str:
    """Servers may hold names that are not UTF-8."""
    return name.encode("utf-8", "backslashreplace").decode()


def is_due(distributor: Distributor, now: datetime) -> bool:
    with suppress(Distributor.link.RelatedObjectDoesNotExist):
        if last := max(filter(None, [distributor.link.polled_at, distributor.link.failed_at]), default=None):
            return (now - last).total_seconds() >= distributor.poll_minutes * 60 - 15
    return True
