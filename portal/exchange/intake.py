"""The one way in, for SFTP, uploads and the command line.

Bytes are committed first and read afterwards, so a crash leaves a pending file for the sweep.
A file that cannot be used goes to the tray, and never holds up the others. So does one that keeps killing
the process that reads it.
"""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from itertools import groupby
from typing import IO, NamedTuple

from django.contrib.auth.models import User
from django.db import DatabaseError, DataError, IntegrityError, InterfaceError, OperationalError, transaction
from django.db.models import F, Max, Q, QuerySet
from django.utils import timezone

from portal import _turns, faults, limits
from portal.cases import moves, receiving
from portal.cases.receiving import APPLIED, DUPLICATE, OTHER, REFUSED, Arrival
from portal.cnmc import reader
from portal.exchange import _rows, _storing
from portal.exchange.archives import Allowance, Archive, BadArchive, is_zip
from portal.exchange.models import IncomingFile
from portal.inserting import insert
from portal.phrases import Phrase, Problem, phrase
from portal.supplies.models import Distributor
from portal.supplies.rulebook import Rulebook
from portal.text import printable

logger = logging.getLogger(__name__)

BATCH_MESSAGES = 250
BATCH_BYTES = 8 * limits.MEGABYTE
ABANDONED = timedelta(minutes=1)
Status = IncomingFile.Status
# The machine's fault, not the file's: the file stays pending and is read later.
TRANSIENT = (OperationalError, InterfaceError, OSError)

_MOST_ATTEMPTS = 3
_KEEPS_STOPPING = phrase(
    "Reading it stopped the portal three times, so it was set aside. Download it and split it, or try again "
    "if the machine was at fault."
)

Entry = tuple[str, bytes | Phrase]


class _Examined(NamedTuple):
    """A file whose messages have been read, and are still to be applied."""

    file: IncomingFile
    arrivals: list[Arrival]


class _Result(NamedTuple):
    """How the reading of a file ended. `counts` gives its messages by outcome."""

    file: IncomingFile
    status: str
    counts: dict[str, int]
    causes: list[Phrase]


class Intake:
    """Stores files and applies their messages. `totals` and `problems` add up all that it has read."""

    def __init__(
        self,
        rules: Rulebook,
        *,
        source: str = IncomingFile.Source.COMMAND,
        distributor: Distributor | None = None,
        progress: Callable[[int], None] = lambda done: None,
    ) -> None:
        self.rules = rules
        self.source = source
        self.distributor = distributor
        self.progress = progress
        self.totals = dict.fromkeys((APPLIED, DUPLICATE, OTHER, REFUSED), 0)
        self.problems: list[tuple[str, Phrase]] = []

    def take(self, entries: Iterable[tuple[str, bytes | IO[bytes] | Phrase]]) -> None:
        """Each entry is a name with the file's bytes or a stream of them, or with why there are none."""
        files = (self.row(name, content) for name, content in entries)
        for batch in batches(files):
            _store_as_begun(batch)
            self._read_begun(batch, None)

    def row(
        self,
        name: str,
        content: bytes | IO[bytes] | Phrase,
        *,
        archive: IncomingFile | None = None,
        position: int = 0,
    ) -> IncomingFile:
        """A file's row, not yet stored. A member of a zip gives its `archive` and its `position` in it."""
        file = IncomingFile(
            name=printable(f"{archive.name}/{name}" if archive else name)[-255:],
            position=position,
            received_at=self.rules.now,
            touched_at=timezone.now(),
            status=Status.PENDING,
        )
        if archive:
            file.source = archive.source
            file.distributor_id = archive.distributor_id
            file.program_id = archive.program_id
            file.archive_id = archive.pk
            file.depth = archive.depth + 1
        else:
            file.source = self.source
            file.distributor_id = self.distributor.pk if self.distributor else None
        _rows.fill(file, content)
        return file

    def sweep(self, *, idle: timedelta = ABANDONED) -> None:
        """Read the files that a crash, or a fault of the machine, left pending.

        Those whose reading was cut short come last and one at a time, so that only the culprit is blamed.
        """
        pending = IncomingFile.objects.filter(status=Status.PENDING, touched_at__lte=timezone.now() - idle)
        never_tried = pending.filter(attempts=0)
        for batch in batches(never_tried.defer("content").order_by("pk")):
            self.read(_loaded(never_tried.filter(pk__in=[file.pk for file in batch])))
        for pk in list(pending.order_by("attempts", "pk").values_list("pk", flat=True)):
            self.read(_loaded(pending.filter(pk=pk)))

    def read(self, files: Sequence[IncomingFile], allowance: Allowance | None = None) -> None:
        """Reading a file again is harmless: what it had already brought counts as duplicates."""
        worn_out = [file for file in files if file.attempts >= _MOST_ATTEMPTS]
        for file in worn_out:
            logger.error("Incoming file %s kept stopping its reader, and is now in the tray", file.pk)
            self._refuse(file, _KEEPS_STOPPING)
        files = [file for file in files if file not in worn_out]
        if files:
            _count_attempt(files, 1)
            self._read_begun(files, allowance)

    def _read_begun(self, files: Sequence[IncomingFile], allowance: Allowance | None) -> None:
        """Their attempt is already committed, so it counts even if this process is killed."""
        try:
            self._read_in_order(files, allowance)
        except TRANSIENT as error:
            if faults._passes_by_itself(error):
                with suppress(DatabaseError):
                    _count_attempt(files, -1)
            raise

    def _read_in_order(self, files: Sequence[IncomingFile], allowance: Allowance | None) -> None:
        examined: list[_Examined] = []
        for file in files:
            if file.status == Status.COMPANION:
                continue
            try:
                with _opened(file) as stream:
                    start = _rows.start_of(stream)
                    if is_zip(start):
                        self._apply(examined)  # the files before a zip go in before its members
                        examined = []
                        self._expand(file, stream, allowance or Allowance())
                    elif file.archive_id and _rows.is_companion(file.name, start):
                        self._finish_without_messages(file, Status.COMPANION)
                    else:
                        examined.append(self._examine(file, stream))
            except TRANSIENT:
                raise
            except Exception as error:
                self._refuse(file, _cause(error))
        self._apply(examined)

    def _refuse(self, file: IncomingFile, cause: Phrase) -> None:
        self._finish([_Result(file, Status.REFUSED, counts={REFUSED: 1}, causes=[cause])])

    def count(self, file: IncomingFile) -> None:
        """Add a file that has been read to `totals` and `problems`."""
        self.problems += [(file.name, cause) for cause in file.problems]
        for outcome, count in file.counts.items():
            self.totals[outcome] += count

    def _examine(self, file: IncomingFile, stream: IO[bytes]) -> _Examined:
        if file.size > limits.XML_BYTES:
            raise Problem(_rows.too_large_for_a_message())
        content = stream.read()
        if content.strip() and not reader.looks_like_xml(content):
            raise Problem(phrase("The file is neither XML nor a zip."))
        arrivals = [
            receiving.examine(record, file_name=file.name, file_sha256=file.sha256, rules=self.rules)
            for record in reader.read(content)
        ]
        return _Examined(file, arrivals)

    def _expand(self, file: IncomingFile, stream: IO[bytes], allowance: Allowance) -> None:
        archive = Archive(stream, depth=file.depth)
        if archive.is_office_document:
            if not file.archive_id:
                raise BadArchive(phrase("This is an office document, not a zip of messages."))
            self._finish_without_messages(file, Status.COMPANION)
            return
        allowance.spend(archive.members)
        for batch in batches(self._members_not_stored(file, archive)):
            try:
                with transaction.atomic():
                    _store_as_begun(batch)
                    _keep_from_the_sweep(file)
            except IntegrityError:  # another worker is expanding the same zip
                return
            self._read_begun(batch, allowance)
        self._finish_without_messages(file, Status.DONE)

    def _members_not_stored(self, file: IncomingFile, archive: Archive) -> Iterator[IncomingFile]:
        """A zip that was left half expanded goes on from where it stopped."""
        last = file.members.aggregate(last=Max("position"))["last"]
        start = 0 if last is None else last + 1
        for position, name, content in archive._streams(start):
            yield self.row(name, content, archive=file, position=position)
            if archive.members[position].file_size > BATCH_BYTES:
                self._show_progress()

    def _apply(self, examined: Sequence[_Examined]) -> None:
        for program_id, of_program in groupby(examined, key=lambda each: each.file.program_id):
            with moves._caused_by(User.objects.get(pk=program_id) if program_id else None):
                self._apply_in_batches([arrival for each in of_program for arrival in each.arrivals])
        self._finish([_result_of(each.file, each.arrivals) for each in examined])

    def _apply_in_batches(self, arrivals: Sequence[Arrival]) -> None:
        for start in range(0, len(arrivals), BATCH_MESSAGES):
            _turns.give_way()
            self._show_progress()
            self._apply_together(arrivals[start : start + BATCH_MESSAGES])

    def _apply_together(self, arrivals: Sequence[Arrival]) -> None:
        """One commit for the batch. If it fails, one message at a time finds the culprit."""
        causes = [arrival.cause for arrival in arrivals]
        try:
            with transaction.atomic():
                receiving.apply(arrivals, self.rules)
        except TRANSIENT:
            raise
        except Exception as error:
            for arrival, cause in zip(arrivals, causes, strict=True):
                arrival.cause = cause  # as it was before the attempt that was rolled back
                if len(arrivals) == 1:
                    arrival.refuse(_cause(error))
                else:
                    self._apply_together([arrival])

    def _finish_without_messages(self, file: IncomingFile, status: str) -> None:
        self._finish([_Result(file, status, counts={}, causes=[])])

    def _finish(self, results: Sequence[_Result]) -> None:
        """Files that ended alike, as most do, are written by one query."""
        alike = defaultdict(list)
        for file, status, counts, causes in results:
            file.status = status
            file.counts = counts
            file.problems = causes
            file.attempts = 0
            alike[repr((status, counts, causes))].append(file)
            self.count(file)
        for files in alike.values():
            first = files[0]
            rows = IncomingFile.objects.filter(pk__in=[file.pk for file in files])
            rows.update(status=first.status, counts=first.counts, problems=first.problems, attempts=0)
        self._show_progress()

    def _show_progress(self) -> None:
        self.progress(sum(self.totals.values()))


def batches(files: Iterable[IncomingFile]) -> Iterator[list[IncomingFile]]:
    """Groups that are small enough to hold in memory and to commit together."""
    batch = []
    size = 0
    for file in files:
        batch.append(file)
        size += file.size
        if len(batch) >= BATCH_MESSAGES or size >= BATCH_BYTES:
            yield batch
            batch = []
            size = 0
    if batch:
        yield batch


def _keep_from_the_sweep(file: IncomingFile) -> None:
    """Shows that someone is still at work on a zip. While it gets further, earlier attempts do not count."""
    if file.attempts > 1 or timezone.now() - file.touched_at > ABANDONED / 3:
        file.touched_at = timezone.now()
        file.attempts = 1
        file.save(update_fields=["touched_at", "attempts"])


def _store_as_begun(files: Sequence[IncomingFile]) -> None:
    """For those that are read at once."""
    for file in files:
        file.attempts = 1
    insert(files)


def _count_attempt(files: Sequence[IncomingFile], step: int) -> None:
    rows = IncomingFile.objects.filter(pk__in=[file.pk for file in files], attempts__gte=-step)
    rows.update(attempts=F("attempts") + step, touched_at=timezone.now())
    for file in files:
        file.attempts += step


def _loaded(rows: QuerySet[IncomingFile]) -> list[IncomingFile]:
    """In order, and with the bytes of the small ones only."""
    is_large = Q(size__gt=_storing.LARGEST_IN_A_ROW)
    files = [*rows.exclude(is_large), *rows.filter(is_large).defer("content")]
    return sorted(files, key=lambda file: file.pk)


def _opened(file: IncomingFile) -> IO[bytes]:
    try:
        stream = file._open()
    except FileNotFoundError as error:
        cause = phrase(
            "Its bytes are missing from the documents folder (%(name)s). Put them back and try again.",
            name=file.stored.name,
        )
        raise Problem(cause) from error
    if stream is None:
        raise Problem(file.problems[0])
    return stream


def _result_of(file: IncomingFile, arrivals: Sequence[Arrival]) -> _Result:
    causes = []
    for number, arrival in enumerate(arrivals, start=1):
        if not arrival.cause:
            continue
        if len(arrivals) == 1:
            causes.append(arrival.cause)
        else:
            causes.append(phrase("Record %(number)s: %(cause)s", number=number, cause=arrival.cause))
    status = Status.REFUSED if causes else Status.DONE
    counts = dict(Counter(arrival.outcome for arrival in arrivals))
    return _Result(file, status, counts, causes)


def _cause(error: Exception) -> Phrase:
    if isinstance(error, Problem):
        return error.cause
    if isinstance(error, MemoryError):
        return phrase("There was not enough memory to read it. Download it and split it, or try again.")
    if isinstance(error, DataError):
        return phrase("It holds a value that is too long or too large to store.")
    logger.error("A file could not be read", exc_info=error)
    return phrase(
        "The portal failed while reading it (%(kind)s). The file is kept; report this fault.",
        kind=type(error).__name__,
    )
