import hashlib
import shutil
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile

from django import forms
from django.core.files import File
from django.http.multipartparser import MultiPartParserError
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from rest_framework import status
from rest_framework.request import Request
from rest_framework.response import Response

from portal import limits
from portal.api import _errors, _shapes
from portal.api._idempotency import Attempt
from portal.api._openapi import operation, query
from portal.api._route import Route
from portal.cases import documents
from portal.cases.receiving import APPLIED, DUPLICATE, OTHER, REFUSED
from portal.exchange import tasks, tray
from portal.exchange.models import IncomingFile
from portal.phrases import say
from portal.supplies.rulebook import Rulebook

# A larger file is left to the worker.
_READ_AT_ONCE_BYTES = 2 * limits.MEGABYTE
_PROBLEMS_SHOWN = 300
_NAME = query("name", _shapes.TEXT, "The file's name, where the body is the file itself.")


class _Upload(Route):
    """Takes a file as the whole body, or as the one file of a multipart form."""

    def parameters(self) -> Collection[str]:
        return ["name"]

    def take(self, work: Callable[[File], Response]) -> Response:
        with self._file() as file:
            if not file.size:
                raise _errors.bad_field("file", _("Send one file, as the body or in a multipart form."))
            digest = hashlib.sha256()
            for chunk in file.chunks():
                digest.update(chunk)
            file.seek(0)
            if attempt := Attempt.of(self.request, digest.hexdigest(), timezone.now()):
                return attempt.once_without_locking(lambda: self.answer(lambda: work(file)))
            return self.answer(lambda: work(file))

    @contextmanager
    def _file(self) -> Iterator[File]:
        request = self.request._request
        if request.content_type != "multipart/form-data":
            with SpooledTemporaryFile(limits.MEGABYTE) as spool:
                shutil.copyfileobj(request, spool)
                self._require_whole(spool.tell())
                yield File(spool, name=request.GET.get("name", "api"))
            return
        try:
            files = [file for _name, named in request.FILES.lists() for file in named]
        except MultiPartParserError as error:
            raise _errors.bad_field("file", _("The multipart form cannot be read.")) from error
        if len(files) != 1:
            raise _errors.bad_field("file", _("Send one file, as the body or in a multipart form."))
        yield files[0]

    def _require_whole(self, size: int) -> None:
        if str(size) != self.request.headers.get("Content-Length", str(size)).strip() and size:
            raise _errors.bad_field("file", _("The body is shorter than its Content-Length."))


def _as_json(file: IncomingFile) -> dict[str, object]:
    """With all that is inside it, if it is a zip."""
    counts = Counter[str]()
    problems: list[dict[str, str]] = []
    is_pending = False
    level = IncomingFile.objects.filter(pk=file.pk)
    for _depth in range(limits.ZIP_DEPTH + 1):
        for name, state, own_counts, causes in level.values_list("name", "status", "counts", "problems"):
            counts.update(own_counts)
            problems += [{"file": name, "text": say(cause)} for cause in causes]
            is_pending = is_pending or state == IncomingFile.Status.PENDING
        level = IncomingFile.objects.filter(archive__in=level.values("pk"), archive__isnull=False)
    return {
        "id": file.pk,
        "name": file.name,
        "is_read": not is_pending,
        **{outcome: counts[outcome] for outcome in (APPLIED, DUPLICATE, OTHER, REFUSED)},
        "problems": problems[:_PROBLEMS_SHOWN],
    }


@tasks.task
def read_later(file_id: int) -> None:
    tray.read([file_id], rules=Rulebook.current())


class NewFile(_Upload):
    largest_body = limits.FILE_BYTES

    @operation(
        "files_upload",
        {201: "File", 202: "File", 409: "Failure"},
        body=_shapes.upload("application/xml", "application/zip"),
        parameters=[_NAME],
    )
    def post(self, request: Request) -> Response:
        """Hand in a distributor's XML, or a zip of them.

        It is stored before it is read. Over 2 MB the worker reads it, and the answer is 202. If nothing in
        it can be used, the answer is 422 and the file waits in the tray.
        """
        self.rules.require_set_up()
        return self.take(self._read)

    def _read(self, upload: File) -> Response:
        file_id = tray._store(upload, rules=self.rules, program=self.user)
        is_small = upload.size <= _READ_AT_ONCE_BYTES
        if is_small:
            tray.read([file_id], rules=self.rules)
        else:
            tasks.enqueue(read_later, file_id)
        body = _as_json(IncomingFile.objects.only("name").get(pk=file_id))
        was_of_use = any(body[outcome] for outcome in (APPLIED, DUPLICATE, OTHER))
        if body["is_read"] and not was_of_use:
            raise self._useless(body)
        code = status.HTTP_201_CREATED if body["is_read"] else status.HTTP_202_ACCEPTED
        return Response(body, status=code, headers={"Location": reverse("api_file", args=[file_id])})

    def _useless(self, body: dict) -> _errors.BadInput:
        texts = [f"{problem['file']}: {problem['text']}" for problem in body["problems"]]
        errors = [_errors.FieldError("file", text) for text in texts or [_("It holds no message.")]]
        return _errors.BadInput(*errors, code=status.HTTP_422_UNPROCESSABLE_ENTITY)


class FileDetail(Route):
    @operation("files_read", {200: "File", 404: "Failure"})
    def get(self, request: Request, pk: int) -> Response:
        """Read what became of a file."""
        return Response(_as_json(get_object_or_404(IncomingFile.objects.only("name"), pk=pk)))


class NewDocument(_Upload):
    # With room for a multipart form around it.
    largest_body = limits.DOCUMENT_BYTES + limits.MEGABYTE

    @operation(
        "documents_upload",
        {201: "Document"},
        body=_shapes.upload("application/octet-stream"),
        parameters=[_NAME],
    )
    def post(self, request: Request) -> Response:
        """Store a document. A request attaches it by its token, and only then does its link work."""
        return self.take(self._store)

    def _store(self, upload: File) -> Response:
        try:
            document = documents.DocumentField(self.rules, kinds=[])._upload(upload)
        except forms.ValidationError as error:
            raise _errors.bad_field("file", " ".join(error.messages)) from error
        return Response({"token": document.token, "name": document.name}, status=status.HTTP_201_CREATED)
