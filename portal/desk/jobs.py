"""Running jobs. A kind of job is a function that yields one line per item, and is safe to run again."""

import logging
import secrets
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from datetime import timedelta
from itertools import islice
from typing import IO

from django.core.files import File
from django.db import DatabaseError
from django.db.models import F, Q
from django.http import HttpRequest
from django.utils import timezone, translation

from portal import faults
from portal.cases import _foresight, moves
from portal.cases.models import Case
from portal.desk.models import Job
from portal.exchange.tasks import enqueue, task
from portal.phrases import Phrase, Problem, phrase, verbatim
from portal.supplies import _id_sets, _viewings

logger = logging.getLogger(__name__)

LINES_KEPT = 300
ATTEMPTS = 3
ABANDONED = timedelta(minutes=10)
FILES_KEPT = timedelta(days=30)
# A job that no worker has taken after this long is handed to the queue again.
_DROPPED = timedelta(seconds=45)
_SECONDS_BETWEEN_SAVES = 0.7
_LINKED_AT_ONCE = 500

_Work = Callable[..., Iterable["Line"]]
KINDS: dict[str, _Work] = {}


@dataclass
class Line:
    """What became of one item, as the job's page lists it."""

    name: Phrase
    texts: list[Phrase]
    good: bool = True
    url: str = ""
    # For a good one that a person should read before any other.
    needs_care: bool = False
    # What its row asks for, in short: such as the customer, the motive and the date.
    facts: list[Phrase] = field(default_factory=list)

    @classmethod
    def about(cls, case: Case, text: Phrase, *, good: bool = True) -> "Line":
        """A line that names a case and links to it."""
        return cls(verbatim(f"{case} · {case.cups}"), [text], good, case.get_absolute_url())


def kind(name: str) -> Callable[[_Work], _Work]:
    """Register a kind of job under the name that its rows store. It gets a `Progress` and its arguments."""

    def register(work: _Work) -> _Work:
        return KINDS.setdefault(name, work)

    return register


class Progress:
    """What a running job can tell its page."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.user = job.user
        # How many good lines its page keeps, and as many bad ones.
        self.lines_kept = LINES_KEPT
        self._told_at = 0.0

    def expect(self, total: int) -> None:
        """Say how many items there are."""
        self.job.total = total

    def advance(self, done: int) -> None:
        """Say how many are done. Saving it also shows that the job is alive."""
        self.job.done = done
        if time.monotonic() - self._told_at > _SECONDS_BETWEEN_SAVES:
            self._told_at = time.monotonic()
            self.job.touched_at = timezone.now()
            self.job.save(update_fields=["done", "total", "touched_at"])

    def say(self, *texts: Phrase) -> None:
        """Add to the summary."""
        self.job.summary += texts

    def _concerns(self, case_ids: Iterable[int]) -> None:
        """Say which cases it made or moved, for its page to link to. A preview's moves were all undone."""
        if self.job.arguments.get("mode") == "preview":
            return
        remaining = iter(case_ids)
        while some := list(islice(remaining, _LINKED_AT_ONCE)):
            self.job.cases.add(*Case.objects.filter(pk__in=some).values_list("pk", flat=True))

    def _exports(self, customer_ids: Iterable[int | None], *, where: str) -> None:
        """Say whose data its result holds. That goes in the log of views, now and at each download."""
        ids = {pk for pk in customer_ids if pk}
        self.job.customers = _id_sets.packed(ids)
        _viewings.note(self.user, ids, how=_viewings.EXPORTED, where=where, now=timezone.now())

    @contextmanager
    def result(self, name: str) -> Iterator[IO[bytes]]:
        """A file to write, which the page then offers under this name."""
        with tempfile.TemporaryFile() as file:
            yield file
            self.job.result.save(_stored_name(), File(file), save=False)
            self.job.result_name = name


def _stored_name() -> str:
    return f"jobs/{secrets.token_hex(16)}"


def start(
    name: str, title: Phrase, request: HttpRequest, /, *, upload: File | None = None, **arguments: object
) -> Job:
    """Queue a job of the kind `name` for the request's user. Its `arguments` are stored as JSON."""
    now = timezone.now()
    job = Job(
        kind=name,
        title=title,
        user_id=request.user.pk,
        language=translation.get_language() or "es",
        arguments=arguments,
        created_at=now,
        touched_at=now,
    )
    if upload:
        job.upload.save(_stored_name(), upload, save=False)
    job.save()
    enqueue(run, job.pk)
    return job


def _unclaimed() -> Q:
    return Q(status=Job.Status.QUEUED) | Q(
        status=Job.Status.RUNNING, touched_at__lt=timezone.now() - ABANDONED
    )


def _claim(pk: int) -> Job | None:
    """The job, unless it is over or another worker has it."""
    unclaimed = Job.objects.filter(_unclaimed(), pk=pk)
    won = unclaimed.update(status=Job.Status.RUNNING, touched_at=timezone.now(), attempts=F("attempts") + 1)
    return Job.objects.get(pk=pk) if won else None


class _KeptLines:
    """The first bad lines of a job, and the first good ones."""

    def __init__(self) -> None:
        self.bad: list[Line] = []
        self.good: list[Line] = []

    def add(self, line: Line, most: int) -> None:
        alike = self.good if line.good else self.bad
        if len(alike) < most:
            alike.append(line)


@task
def run(pk: int) -> None:
    """The worker's task: do a job from its start, and store how it went."""
    job = _claim(pk)
    if not job:
        return
    job.summary = []
    job.bad = 0
    kept = _KeptLines()
    with translation.override(job.language):
        job.status = _attempt(Progress(job), kept)
    lines = sorted(kept.bad + kept.good, key=lambda line: not line.needs_care)
    job.lines = [asdict(line) for line in lines]
    job.touched_at = timezone.now()
    job.save()


def _attempt(progress: Progress, kept: _KeptLines) -> Job.Status:
    """Returns the job's next status. After a fault of the machine, it is queued again."""
    try:
        _work(progress, kept)
    except Problem as error:
        progress.say(error.cause)
        return Job.Status.FAILED
    except (DatabaseError, OSError) as error:
        progress.say(verbatim(faults.explain(error)))
        return Job.Status.QUEUED
    except Exception as error:
        logger.exception("Job %s failed", progress.job.pk)
        progress.say(
            phrase(
                "The portal failed (%(kind)s). What it had done is kept; report this fault.",
                kind=type(error).__name__,
            )
        )
        return Job.Status.FAILED
    return Job.Status.DONE


def _work(progress: Progress, kept: _KeptLines) -> None:
    job = progress.job
    if job.attempts > ATTEMPTS:
        raise Problem(
            phrase("It was interrupted three times. What it had done is kept; start it again for the rest.")
        )
    with _foresight.counting(), moves._noting_writes() as written:
        try:
            lines = KINDS[job.kind](progress, **job.arguments)
            for count, line in enumerate(lines, start=1):
                kept.add(line, progress.lines_kept)
                if not line.good:
                    job.bad += 1
                progress.advance(max(count, job.done))
        except Problem:  # such as a list that breaks off, whose earlier rows are kept
            progress._concerns(written)
            raise
    progress._concerns(written)


def sweep() -> None:
    """Start again what was dropped, and delete old uploads and results."""
    now = timezone.now()
    dropped = Job.objects.filter(_unclaimed(), touched_at__lt=now - _DROPPED)
    for pk in dropped.values_list("pk", flat=True):
        enqueue(run, pk)
    for job in Job.objects.filter(created_at__lt=now - FILES_KEPT):
        job.upload.delete(save=False)
        job.result.delete(save=False)
        job.delete()
