"""The one way in, for SFTP, uploads and the command line.

Bytes are committed first and read afterwards, so a crash leaves a pending file for the sweep.
A file that cannot be used goes to the tray, and never holds up the others.
"""

import hashlib
import logging
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

from django.db import DataError, IntegrityError, InterfaceError, OperationalError, transaction
from django.db.models import Max
from django.utils import timezone

from portal import limits
from portal.cases import receiving
from portal.cases.receiving import APPLIED, DUPLICATE, OTHER, REFUSED, Arrival
from portal.cnmc import reader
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

    def take(self, entries: Iterable[Entry]) -> None:
        """Each entry is a name with the file's bytes, or with the reason why there are none."""
        files = (self.row(name, content) for name, content in entries)
        for batch in batches(files):
            insert(batch)
            self.read(batch)

    def row(
        self, name: str, content: bytes | Phrase, *, archive: IncomingFile | None = None, position: int = 0
    ) -> IncomingFile:
        """A file's row, not yet stored. A member of a zip gives its `archive` and its `position` in it."""
        status = Status.PENDING
        if isinstance(content, bytes) and len(content) > limits.XML_BYTES and not is_zip(content):
            # It cannot be a message, and storing it takes several times its size in memory.
            if archive and _is_companion(name, content):
                status = Status.COMPANION
            content = phrase(
                "It is larger than %(size)s MB and is not a zip, so it was not taken.",
                size=limits.XML_BYTES // limits.MEGABYTE,
            )
        data = content if isinstance(content, bytes) else None
        file = IncomingFile(
            name=printable(f"{archive.name}/{name}" if archive else name)[-255:],
            position=position,
            sha256=hashlib.sha256(data or b"").hexdigest(),
            size=len(data or b""),
            received_at=self.rules.now,
            touched_at=timezone.now(),
            status=status,
            content=data,
            problems=[content] if data is None else [],
        )
        if archive:
            file.source = archive.source
            file.distributor_id = archive.distributor_id
            file.archive_id = archive.pk
            file.depth = archive.depth + 1
        else:
            file.source = self.source
            file.distributor_id = self.distributor.pk if self.distributor else None
        return file

    def sweep(self, *, idle: timedelta = ABANDONED) -> None:
        """Read the files that a crash, or a fault of the machine, left pending."""
        pending = IncomingFile.objects.filter(status=Status.PENDING, touched_at__lte=timezone.now() - idle)
        for batch in batches(pending.defer("content").order_by("pk")):
            still_pending = pending.filter(pk__in=[file.pk for file in batch])
            self.read(list(still_pending.order_by("pk")))

    def read(self, files: Sequence[IncomingFile], allowance: Allowance | None = None) -> None:
        """Reading a file again is harmless: what it had already brought counts as duplicates."""
        examined: list[_Examined] = []
        for file in files:
            if file.status == Status.COMPANION:
                continue
            try:
                if file.content is None:
                    raise Problem(file.problems[0])
                content = bytes(file.content)
                if is_zip(content):
                    self._apply(examined)  # the files before a zip go in before its members
                    examined = []
                    self._expand(file, content, allowance or Allowance())
                elif file.archive_id and _is_companion(file.name, content):
                    self._finish_without_messages(file, Status.COMPANION)
                else:
                    examined.append(self._examine(file, content))
            except TRANSIENT:
                raise
            except Exception as error:
                self._finish([_Result(file, Status.REFUSED, counts={REFUSED: 1}, causes=[_cause(error)])])
        self._apply(examined)

    def count(self, file: IncomingFile) -> None:
        """Add a file that has been read to `totals` and `problems`."""
        self.problems += [(file.name, cause) for cause in file.problems]
        for outcome, count in file.counts.items():
            self.totals[outcome] += count

    def _examine(self, file: IncomingFile, content: bytes) -> _Examined:
        if content.strip() and not reader.looks_like_xml(content):
            raise Problem(phrase("The file is neither XML nor a zip."))
        arrivals = [
            receiving.examine(record, file_name=file.name, file_sha256=file.sha256, rules=self.rules)
            for record in reader.read(content)
        ]
        return _Examined(file, arrivals)

    def _expand(self, file: IncomingFile, content: bytes, allowance: Allowance) -> None:
        archive = Archive(content, depth=file.depth)
        if archive.is_office_document:
            if not file.archive_id:
                raise BadArchive(phrase("This is an office document, not a zip of messages."))
            self._finish_without_messages(file, Status.COMPANION)
            return
        allowance.spend(archive.members)
        for batch in batches(self._members_not_stored(file, archive)):
            try:
                with transaction.atomic():
                    insert(batch)
                    _keep_from_the_sweep(file)
            except IntegrityError:  # another worker is expanding the same zip
                return
            self.read(batch, allowance)
        self._finish_without_messages(file, Status.DONE)

    def _members_not_stored(self, file: IncomingFile, archive: Archive) -> Iterator[IncomingFile]:
        """A zip that was left half expanded goes on from where it stopped."""
        last = file.members.aggregate(last=Max("position"))["last"]
        start = 0 if last is None else last + 1
        for position, name, content in archive.read(start):
            yield self.row(name, content, archive=file, position=position)

    def _apply(self, examined: Sequence[_Examined]) -> None:
        arrivals = []
        for each in examined:
            arrivals += each.arrivals
        for start in range(0, len(arrivals), BATCH_MESSAGES):
            self._apply_together(arrivals[start : start + BATCH_MESSAGES])
        self._finish([_result_of(each.file, each.arrivals) for each in examined])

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
            alike[repr((status, counts, causes))].append(file)
            self.count(file)
        for files in alike.values():
            first = files[0]
            rows = IncomingFile.objects.filter(pk__in=[file.pk for file in files])
            rows.update(status=first.status, counts=first.counts, problems=first.problems)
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
    """Shows that someone is still at work on it, well before it would look abandoned."""
    if timezone.now() - file.touched_at > ABANDONED / 3:
        file.touched_at = timezone.now()
        file.save(update_fields=["touched_at"])


def _is_companion(name: str, content: bytes) -> bool:
    """Whether a member of a zip was never meant as a message, like a PDF or a web page."""
    if "__MACOSX/" in name:
        return True
    if reader.looks_like_xml(content):
        is_html = re.match(rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html)", content)
        return bool(is_html)
    is_named_as_a_message = re.search(r"\.(xml|zip|\d)$", name, re.IGNORECASE)
    return not is_named_as_a_message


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
    if isinstance(error, DataError):
        return phrase("It holds a value that is too long or too large to store.")
    logger.error("A file could not be read", exc_info=error)
    return phrase(
        "The portal failed while reading it (%(kind)s). The file is kept; report this fault.",
        kind=type(error).__name__,
    )
