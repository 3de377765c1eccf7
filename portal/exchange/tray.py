"""Files that people hand in, and the tray of those that could not be used.

Storing or reopening a file only leaves it pending. `read` applies it, or else the worker's sweep does.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import IO, cast

from django.contrib.auth.models import User
from django.core.files import File
from django.db.models import QuerySet

from portal.cases.models import Message
from portal.exchange.intake import Intake, _loaded
from portal.exchange.models import IncomingFile
from portal.supplies.rulebook import Rulebook

_Status = IncomingFile.Status
UNUSED = (_Status.REFUSED, _Status.DISMISSED)


def store_uploads(uploads: Iterable[File], *, rules: Rulebook) -> list[int]:
    """Keep each file as it came, and return their ids. One that is too large is kept without its bytes."""
    return [_store(upload, rules=rules) for upload in uploads]


def _store(upload: File, *, rules: Rulebook, program: User | None = None) -> int:
    file = Intake(rules, source=IncomingFile.Source.UPLOAD).row(upload.name or "", cast(IO[bytes], upload))
    file.program = program
    file.save()
    return file.pk


def reopen(file_id: int, *, rules: Rulebook) -> list[int]:
    """Have a file read again, if it was refused or set aside. Returns its id, or no id if it was neither."""
    return _make_pending(IncomingFile.objects.filter(pk=file_id, status__in=UNUSED), rules)


def reopen_all(*, rules: Rulebook) -> list[int]:
    """Have the whole tray read again: one cause, once mended, has often stopped many files."""
    return _make_pending(IncomingFile.objects.filter(status=_Status.REFUSED), rules)


def _make_pending(files: QuerySet[IncomingFile], rules: Rulebook) -> list[int]:
    file_ids = list(files.values_list("pk", flat=True))
    files.update(status=_Status.PENDING, touched_at=rules.now, attempts=0)
    return file_ids


def read(
    file_ids: Iterable[int], *, rules: Rulebook, progress: Callable[[int], None] = lambda done: None
) -> Intake:
    """Apply these stored files. Returns the intake, which holds their totals and their problems."""
    intake = Intake(rules, progress=progress)
    for file_id in file_ids:
        [file] = _loaded(IncomingFile.objects.filter(pk=file_id))
        if file.status == _Status.PENDING:
            intake.read([file])
        else:  # the sweep came first
            intake.count(file)
    return intake


def _case_ids(file_ids: Sequence[int]) -> set[int]:
    """The cases of the messages that came in these files, or in the zips among them."""
    found: set[int] = set()
    files = IncomingFile.objects.filter(pk__in=file_ids)
    while files.exists():
        messages = Message.objects.filter(file_sha256__in=files.values("sha256"))
        found.update(filter(None, messages.values_list("case", flat=True)))
        files = IncomingFile.objects.filter(archive__in=files.values("pk"), archive__isnull=False)
    return found


def set_aside(file_id: int) -> None:
    """Take a refused file out of the tray. It is still kept, and can be reopened."""
    IncomingFile.objects.filter(pk=file_id, status=_Status.REFUSED).update(status=_Status.DISMISSED)
