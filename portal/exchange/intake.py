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


class Intake:
    def __init__(
        self,
        rules: Rulebook,
        *,
        source: str = IncomingFile.Source.COMMAND,
        distributor: Distributor | None = None,
        progress: Callable[[int], None] = lambda done: None,
    ) -> None:
        self.rules, self.source, self.distributor, self.progress = rules, source, distributor, progress
        self.totals = dict.fromkeys((APPLIED, DUPLICATE, OTHER, REFUSED), 0)
        self.problems: list[tuple[str, Phrase]] = []

    def take(self, entries: Iterable[Entry]) -> None:
        """Each entry is a name with the file's bytes, or with the reason why there are none."""
        for batch in batches(self.row(name, content) for name, content in entries):
            self.read(insert(batch))

    def row(
        self, name: str, content: bytes | Phrase, *, archive: IncomingFile | None = None, position: int = 0
    ) -> IncomingFile:
        status = Status.PENDING
        if isinstance(content, bytes) and len(content) > limits.XML_BYTES and not is_zip(content):
            # It cannot be a message, and storing it takes several times its size in memory.
            status = Status.COMPANION if archive and _is_companion(name, content) else status
            content = phrase(
                "It is larger than %(size)s MB and is not a zip, so it was not taken.",
                size=limits.XML_BYTES // limits.MEGABYTE,
            )
        data = content if isinstance(content, bytes) else None
        return IncomingFile(
            name=printable(f"{archive.name}/{name}" if archive else name)[-255:],
            source=archive.source if archive else self.source,
            distributor_id=archive.distributor_id if archive else getattr(self.distributor, "pk", None),
            archive_id=archive.pk if archive else None,
            position=position,
            depth=archive.depth + 1 if archive else 0,
            sha256=hashlib.sha256(data or b"").hexdigest(),
            size=len(data or b""),
            received_at=self.rules.now,
            touched_at=timezone.now(),
            status=status,
            content=data,
            problems=[] if data is not None else [content],
        )

    def sweep(self, *, idle: timedelta = ABANDONED) -> None:
        """Read the files that a crash, or a fault of the machine, left pending."""
        pending = IncomingFile.objects.filter(status=Status.PENDING, touched_at__lte=timezone.now() - idle)
        for batch in batches(pending.defer("content").order_by("pk")):
            self.read(list(pending.filter(pk__in=[file.pk for file in batch]).order_by("pk")))

    def read(self, files: Sequence[IncomingFile], allowance: Allowance | None = None) -> None:
        """Reading a file again is harmless: what it had already brought counts as duplicates."""
        examined: list[tuple[IncomingFile, list[Arrival]]] = []
        for file in files:
            try:
                if file.status == Status.COMPANION:
                    continue
                if file.content is None:
                    raise Problem(file.problems[0])
                content = bytes(file.content)
                if is_zip(content):
                    self._apply(examined)
                    examined = []
                    self._expand(file, content, allowance or Allowance())
                elif file.archive_id and _is_companion(file.name, content):
                    self._finish([(file, Status.COMPANION, {}, [])])
                else:
                    examined.append((file, self._examine(file, content)))
            except TRANSIENT:
                raise
            except Exception as error:
                self._finish([(file, Status.REFUSED, {REFUSED: 1}, [_cause(error)])])
        self._apply(examined)

    def count(self, file: IncomingFile) -> None:
        self.problems += [(file.name, cause) for cause in file.problems]
        for outcome, count in file.counts.items():
            self.totals[outcome] += count

    def _examine(self, file: IncomingFile, content: bytes) -> list[Arrival]:
        if content.strip() and not reader.looks_like_xml(content):
            raise Problem(phrase("The file is neither XML nor a zip."))
        return [
            receiving.examine(record, file_name=file.name, file_sha256=file.sha256, rules=self.rules)
            for record in reader.read(content)
        ]

    def _expand(self, file: IncomingFile, content: bytes, allowance: Allowance) -> None:
        archive = Archive(content, depth=file.depth)
        if archive.is_office_document and file.archive_id:
            self._finish([(file, Status.COMPANION, {}, [])])
            return
        if archive.is_office_document:
            raise BadArchive(phrase("This is an office document, not a zip of messages."))
        allowance.spend(archive.members)
        last = file.members.aggregate(last=Max("position"))["last"]
        members = archive.read(0 if last is None else last + 1)
        for batch in batches(
            self.row(name, data, archive=file, position=position) for position, name, data in members
        ):
            try:
                with transaction.atomic():
                    insert(batch)
                    if timezone.now() - file.touched_at > ABANDONED / 3:
                        file.touched_at = timezone.now()
                        file.save(update_fields=["touched_at"])
            except IntegrityError:  # another worker is expanding the same zip
                return
            self.read(batch, allowance)
        self._finish([(file, Status.DONE, {}, [])])

    def _apply(self, examined: Sequence[tuple[IncomingFile, list[Arrival]]]) -> None:
        arrivals = [arrival for _file, found in examined for arrival in found]
        for start in range(0, len(arrivals), BATCH_MESSAGES):
            self._apply_together(arrivals[start : start + BATCH_MESSAGES])
        results = []
        for file, found in examined:
            causes = [
                _located(arrival, position, len(found))
                for position, arrival in enumerate(found, 1)
                if arrival.cause
            ]
            counts = dict(Counter(arrival.outcome for arrival in found))
            results.append((file, Status.REFUSED if causes else Status.DONE, counts, causes))
        self._finish(results)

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
                arrival.cause = cause
                if len(arrivals) == 1:
                    arrival.refuse(_cause(error))
                else:
                    self._apply_together([arrival])

    def _finish(self, results: Sequence[tuple[IncomingFile, str, dict[str, int], list[Phrase]]]) -> None:
        alike = defaultdict(list)
        for file, status, counts, causes in results:
            file.status, file.counts, file.problems = status, counts, causes
            alike[repr((status, counts, causes))].append(file)
            self.count(file)
        for files in alike.values():
            rows = IncomingFile.objects.filter(pk__in=[file.pk for file in files])
            rows.update(status=files[0].status, counts=files[0].counts, problems=files[0].problems)
        self.progress(sum(self.totals.values()))


def batches(files: Iterable[IncomingFile]) -> Iterator[list[IncomingFile]]:
    batch, size = [], 0
    for file in files:
        batch.append(file)
        size += file.size
        if len(batch) >= BATCH_MESSAGES or size >= BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _is_companion(name: str, content: bytes) -> bool:
    if "__MACOSX/" in name:
        return True
    if reader.looks_like_xml(content):
        return bool(re.match(rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html)", content))
    return not re.search(r"\.(xml|zip|\d)$", name, re.IGNORECASE)


def _located(arrival: Arrival, position: int, total: int) -> Phrase:
    assert arrival.cause
    return (
        arrival.cause
        if total == 1
        else phrase("Record %(number)s: %(cause)s", number=position, cause=arrival.cause)
    )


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
