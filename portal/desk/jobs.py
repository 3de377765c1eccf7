"""Running jobs. A kind of job is a function that yields one line per item, and is safe to run again."""

import logging
import secrets
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import timedelta
from typing import IO, Any

from django.core.files import File
from django.db import DatabaseError
from django.db.models import F, Q
from django.http import HttpRequest
from django.utils import timezone, translation

from portal import faults
from portal.cases.models import Case
from portal.desk.models import Job
from portal.exchange.tasks import enqueue, task
from portal.phrases import Phrase, Problem, phrase, verbatim

logger = logging.getLogger(__name__)

LINES_KEPT = 300
ATTEMPTS = 3
ABANDONED = timedelta(minutes=10)
FILES_KEPT = timedelta(days=30)
KINDS: dict[str, Callable[..., Iterable["Line"]]] = {}


@dataclass
class Line:
    name: Phrase
    texts: list[Phrase]
    good: bool = True
    url: str = ""

    @classmethod
    def about(cls, case: Case, text: Phrase, *, good: bool = True) -> "Line":
        return cls(verbatim(f"{case} · {case.cups}"), [text], good, case.get_absolute_url())


def kind(name: str) -> Callable[[Any], Any]:
    return lambda function: KINDS.setdefault(name, function)


class Progress:
    """What a running job can tell its page."""

    def __init__(self, job: Job) -> None:
        self.job, self.user, self._told_at = job, job.user, 0.0

    def expect(self, total: int) -> None:
        self.job.total = total

    def advance(self, done: int) -> None:
        self.job.done = done
        if time.monotonic() - self._told_at > 0.7:
            self._told_at, self.job.touched_at = time.monotonic(), timezone.now()
            self.job.save(update_fields=["done", "total", "touched_at"])

    def say(self, *texts: Phrase) -> None:
        self.job.summary += texts

    @contextmanager
    def result(self, name: str) -> Iterator[IO[bytes]]:
        with tempfile.TemporaryFile() as file:
            yield file
            self.job.result.save(_stored_name(), File(file), save=False)
            self.job.result_name = name


def _stored_name() -> str:
    return f"jobs/{secrets.token_hex(16)}"


def start(name: str, title: Phrase, request: HttpRequest, /, *, upload: Any = None, **arguments: Any) -> Job:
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


@task
def run(pk: int) -> None:
    claimed = Job.objects.filter(_unclaimed(), pk=pk)
    if not claimed.update(status=Job.Status.RUNNING, touched_at=timezone.now(), attempts=F("attempts") + 1):
        return
    job = Job.objects.get(pk=pk)
    progress, job.summary, job.bad, job.status = Progress(job), [], 0, Job.Status.FAILED
    lines: dict[bool, list[Line]] = {False: [], True: []}
    with translation.override(job.language):
        try:
            if job.attempts > ATTEMPTS:
                raise Problem(
                    phrase(
                        "It was interrupted three times. What it had done is kept; start it again "
                        "for the rest."
                    )
                )
            for count, line in enumerate(KINDS[job.kind](progress, **job.arguments), start=1):
                lines[line.good] += [line] if len(lines[line.good]) < LINES_KEPT else []
                job.bad += not line.good
                progress.advance(max(count, job.done))
            job.status = Job.Status.DONE
        except Problem as error:
            progress.say(error.cause)
        except (DatabaseError, OSError) as error:
            job.status = Job.Status.QUEUED
            progress.say(verbatim(faults.explain(error)))
        except Exception as error:
            logger.exception("Job %s failed", pk)
            progress.say(
                phrase(
                    "The portal failed (%(kind)s). What it had done is kept; report this fault.",
                    kind=type(error).__name__,
                )
            )
    job.lines, job.touched_at = [asdict(line) for line in lines[False] + lines[True]], timezone.now()
    job.save()


def sweep() -> None:
    """Start again what was dropped, and delete old uploads and results."""
    now = timezone.now()
    for pk in Job.objects.filter(_unclaimed(), touched_at__lt=now - timedelta(seconds=45)).values_list(
        "pk", flat=True
    ):
        enqueue(run, pk)
    for job in Job.objects.filter(created_at__lt=now - FILES_KEPT):
        job.upload.delete(save=False)
        job.result.delete(save=False)
        job.delete()
