"""Taking what is new on a distributor's server. Each file is committed before the next is asked for."""

import posixpath
import time
from collections.abc import Callable, Sequence
from typing import IO, Any

from django.db import transaction

from portal import limits
from portal.exchange import _storing
from portal.exchange._outcome import Outcome
from portal.exchange.archives import too_large
from portal.exchange.intake import BATCH_BYTES, Intake
from portal.exchange.leases import Lease
from portal.exchange.models import IncomingFile, RemoteFile
from portal.exchange.sftp import ConnectionFault, FileFault, Server
from portal.phrases import Phrase, Problem, phrase
from portal.supplies.models import Distributor
from portal.supplies.rulebook import Rulebook

# Stored files are read together, which is faster, but never left for long.
FILES_READ_TOGETHER = 50
_SECONDS_LEFT_UNREAD = 10
_NAMES_PER_QUERY = 500
# Names under which other systems write a file before renaming it.
UNFINISHED = (".part", ".tmp", ".filepart", ".partial")
# A file's size and modification time. It stays a plain tuple, since `RemoteFile` stores its `str`.
Stamp = tuple[int, int]
State = RemoteFile.State
Status = IncomingFile.Status

_TROUBLED = (State.DROPPED, State.UNREADABLE)
_LOST_MIDWAY = phrase("It left the server before we could store it. Ask the distributor to send it again.")


class _NotOpened(FileFault):
    """The server refused the file before we had read any of it."""


class Poll:
    """It adds what it does to `outcome`, and keeps calling back, so that no delivery waits for it.

    `meanwhile` may raise. `while_reading` must not, or the file that is being read would get the blame.
    """

    def __init__(
        self,
        server: Server,
        lease: Lease,
        outcome: Outcome,
        *,
        meanwhile: Callable[[], None],
        while_reading: Callable[[], None],
    ) -> None:
        self.server = server
        self.lease = lease
        self.outcome = outcome
        self.meanwhile = meanwhile
        self.while_reading = while_reading
        self.distributor = server.distributor
        self.known = RemoteFile.objects.filter(distributor=self.distributor)
        # The names on the server, by the form in which they are stored.
        self.names: dict[str, str] = {}
        self.unread: list[IncomingFile] = []
        self.read_at = time.monotonic()

    def run(self) -> bool:
        """Whether everything that was on the server has been taken, or reported."""
        new = self._new_files()
        settled = self._settled(new)
        # One that makes the connection drop must not keep those after it from ever being fetched.
        troubled = set(self.known.filter(state__in=_TROUBLED).values_list("name", flat=True))
        names = sorted(_oldest_first(settled), key=lambda name: _storable(name) in troubled)
        is_complete = len(settled) == len(new)
        try:
            for position, name in enumerate(names):
                if position % _NAMES_PER_QUERY == 0:
                    self._note_intent(names[position : position + _NAMES_PER_QUERY])
                size, _modified = settled[name]
                if self._is_time_to_read(coming=size):
                    self._read()
                    self._clear()
                is_complete &= self._fetch(name, settled[name])
                self.meanwhile()
        except Problem:
            self._read()
            raise
        self._read()
        self._clear()
        return is_complete

    # What is there.

    def _new_files(self) -> dict[str, Stamp]:
        """Those that we have not taken as they now are."""
        listing = self._listing()
        obstacles = {
            name: cause for name, cause in self.server._obstacles.items() if not _is_unfinished(name)
        }
        self.names = {_storable(name): name for name in (*listing, *obstacles)}
        self._forget_those_that_left()
        for name, cause in obstacles.items():
            self._report(name, cause)
        taken = dict(self.known.filter(state__in=(State.TAKEN, State.TO_CLEAR)).values_list("name", "stamp"))
        return {name: stamp for name, stamp in listing.items() if taken.get(_storable(name)) != str(stamp)}

    def _forget_those_that_left(self) -> None:
        gone = sorted(set(self.known.values_list("name", flat=True)) - self.names.keys())
        for start in range(0, len(gone), _NAMES_PER_QUERY):
            rows = self.known.filter(name__in=gone[start : start + _NAMES_PER_QUERY])
            with transaction.atomic():
                for row in rows.filter(state__in=(State.WANTED, State.DROPPED)):
                    self._put_in_the_tray(row.name, _LOST_MIDWAY)
                    self.outcome.refused.append((row.name, _LOST_MIDWAY))
                rows.delete()

    def _settled(self, files: dict[str, Stamp]) -> dict[str, Stamp]:
        """Those that stay unchanged for a while, and so are no longer being written."""
        if not files or not self.distributor.settle_seconds:
            return files
        for _second in range(self.distributor.settle_seconds):
            time.sleep(1)
            self.meanwhile()
        listing = self._listing()
        return {name: stamp for name, stamp in files.items() if listing.get(name) == stamp}

    def _listing(self) -> dict[str, Stamp]:
        files = self.server.listing(self.distributor.incoming_folder)
        return {name: stamp for name, stamp in files.items() if not _is_unfinished(name)}

    def _path(self, name: str) -> str:
        return posixpath.join(self.distributor.incoming_folder, name)

    # One file.

    def _fetch(self, name: str, stamp: Stamp) -> bool:
        """False if it must wait for the next poll."""
        size, _modified = stamp
        if size > limits.FILE_BYTES:
            self._store(name, stamp, too_large())
            return True
        try:
            with _storing.spool() as content:
                is_stored = self._download_and_store(name, stamp, content)
        except ConnectionFault as error:
            self._note_drop(name, error.cause)
            raise
        except FileFault as error:
            was_taken_by_another_reader = isinstance(error, _NotOpened) and self.server._lacks(
                self._path(name)
            )
            if not was_taken_by_another_reader:
                self._report(name, phrase("It could not be downloaded. %(cause)s", cause=error.cause))
            return True
        return is_stored

    def _download_and_store(self, name: str, stamp: Stamp, content: IO[bytes]) -> bool:
        """It is stored before it is closed, which is when some mailboxes delete it."""
        path = self._path(name)
        try:
            file = self.server._open_file(path, "rb")
        except FileFault as error:
            raise _NotOpened(error.cause) from error
        try:
            is_whole = self._download(file, content, path, stamp)
        except FileFault:
            self.server._close_quietly(file, path)
            raise
        if is_whole:
            self._store(name, stamp, content)
        self.server._close_quietly(file, path)
        if not is_whole and self.server._lacks(path):  # what we read is all that there will ever be
            self._store(name, stamp, content)
            return True
        return is_whole

    def _download(self, file: Any, content: IO[bytes], path: str, stamp: Stamp) -> bool:
        """False if the file is still being written."""
        size, _modified = stamp
        self.server._copy(file, content, path=path, most=size)
        try:
            self.server._copy(file, content, path=path, most=limits.FILE_BYTES + 1)
        except (ConnectionFault, FileFault):
            if content.tell() != size:  # else we have all that was listed, and may get no second chance
                raise
        if content.tell() == size:
            return True
        # Some mailboxes list a wrong size. Only a file that is there and has changed can be had later.
        return self.server.stamp(path) in (None, stamp)

    def _store(self, name: str, stamp: Stamp, content: IO[bytes] | Phrase) -> None:
        """Remembered in the same commit, so that one which kills its reader is not fetched again."""
        file = self._intake().row(name, content)
        stays = self.distributor.after_reading == Distributor.AfterReading.LEAVE
        with transaction.atomic():
            self.lease.renew()
            file.save()
            notes = self.known.filter(name=_storable(name), state=State.UNREADABLE).values("file")
            IncomingFile.objects.filter(pk__in=notes, status=Status.REFUSED).update(status=Status.DISMISSED)
            self._remember(name, stamp, State.TAKEN if stays else State.TO_CLEAR, file)
        self.unread.append(file)
        self.outcome.fetched += 1

    def _remember(self, name: str, stamp: Stamp | None, state: str, file: IncomingFile | None) -> None:
        row = RemoteFile(
            distributor=self.distributor, name=_storable(name), stamp=str(stamp), state=state, file=file
        )
        _store_rows([row])

    def _note_intent(self, names: Sequence[str]) -> None:
        """Before they are asked for. If one is then gone and was never stored, someone must hear of it."""
        reported = self.known.filter(name__in=[_storable(name) for name in names], state__in=_TROUBLED)
        fresh = set(map(_storable, names)) - set(reported.values_list("name", flat=True))
        _store_rows(
            [RemoteFile(distributor=self.distributor, name=name, state=State.WANTED) for name in fresh]
        )

    def _note_drop(self, name: str, cause: Phrase) -> None:
        """Once may be the line's fault. Twice on the same file is reported."""
        row = self.known.filter(name=_storable(name))
        if row.filter(state=State.DROPPED).exists():
            self._report(name, phrase("It could not be downloaded. %(cause)s", cause=cause))
        row.filter(state=State.WANTED).update(state=State.DROPPED)

    def _report(self, name: str, cause: Phrase) -> None:
        """It goes to the tray once, and is tried at every poll."""
        self.outcome.refused.append((_storable(name), cause))
        if self._was_reported(name):
            return
        advice = phrase(
            "%(cause)s Each poll tries again. If this stays, ask the distributor to mend it or send it "
            "again.",
            cause=cause,
        )
        with transaction.atomic():
            self._remember(name, None, State.UNREADABLE, self._put_in_the_tray(name, advice))

    def _was_reported(self, name: str) -> bool:
        return self.known.filter(name=_storable(name), state=State.UNREADABLE).exists()

    def _put_in_the_tray(self, name: str, cause: Phrase) -> IncomingFile:
        note = self._intake().row(name, cause)
        note.status = Status.REFUSED
        note.save()
        return note

    # What has been stored.

    def _intake(self) -> Intake:
        return Intake(
            Rulebook.current(),
            source=IncomingFile.Source.SFTP,
            distributor=self.distributor,
            progress=lambda _done: self.while_reading(),
        )

    def _is_time_to_read(self, *, coming: int) -> bool:
        return (
            len(self.unread) >= FILES_READ_TOGETHER
            or sum(file.size for file in self.unread) + coming >= BATCH_BYTES
            or time.monotonic() - self.read_at > _SECONDS_LEFT_UNREAD
        )

    def _read(self) -> None:
        files = self.unread
        self.unread = []
        intake = self._intake()
        intake.read(files)
        self.outcome.refused += intake.problems
        self.read_at = time.monotonic()

    def _clear(self) -> None:
        """Move or delete those that have been read, in this round or in one that was cut short."""
        read = self.known.filter(state=State.TO_CLEAR).exclude(file__status=Status.PENDING).order_by("pk")
        for pk, name, stamp, status in list(read.values_list("pk", "name", "stamp", "file__status")):
            row = RemoteFile.objects.filter(pk=pk)
            # A file that could not be used stays: its writer may only have paused.
            if status == Status.DONE and self._take_away(self.names[name], stamp):
                row.delete()
            else:
                row.update(state=State.TAKEN)
            self.meanwhile()

    def _take_away(self, name: str, stamp: str) -> bool:
        """Whether the file that we read is no longer there."""
        path = self._path(name)
        present = self.server.stamp(path)
        if str(present) != stamp:
            return present is not None or self.server._lacks(path)
        try:
            if self.distributor.after_reading == Distributor.AfterReading.MOVE:
                self.server.archive(path, self.distributor.archive_folder)
            elif self.distributor.after_reading == Distributor.AfterReading.DELETE:
                self.server.remove(path)
            else:
                return False
        except FileFault as error:
            self.outcome.errors.append(error.cause)
            return False
        return True


def _store_rows(rows: list[RemoteFile]) -> None:
    RemoteFile.objects.bulk_create(
        rows,
        update_conflicts=True,
        unique_fields=["distributor", "name"],
        update_fields=["stamp", "state", "file"],
    )


def _is_unfinished(name: str) -> bool:
    return name.startswith(".") or name.lower().endswith(UNFINISHED)


def _oldest_first(files: dict[str, Stamp]) -> list[str]:
    by_age = sorted((modified, name) for name, (_size, modified) in files.items())
    return [name for _modified, name in by_age]


def _storable(name: str) -> str:
    """Servers may hold names that are not UTF-8."""
    return name.encode("utf-8", "backslashreplace").decode()
