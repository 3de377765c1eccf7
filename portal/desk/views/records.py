"""Messages and documents, to read or download."""

from collections.abc import Iterator

from django.db.models import TextField
from django.db.models.functions import Cast
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from portal.cases import _holders, documents, housekeeping
from portal.cases.flow import ACT, VIEW
from portal.cases.models import Case, Document, Message
from portal.cnmc import reader, renderer, validation
from portal.cnmc.calendar import day_of
from portal.desk import _noting, downloads
from portal.desk.access import requires, signed_in
from portal.desk.views.errors import plain_page
from portal.exchange.models import IncomingFile
from portal.phrases import Problem
from portal.requests import acting
from portal.requests.flow import DRAFT, Request
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.text import decode, printable

SHOWN_BYTES = 200_000
SHOWN_RECORDS = 20


def fields_of(message: Message, rules: Rulebook) -> list[renderer.Item]:
    """A message as labelled fields, by the schemas in force on its date."""
    if message.erased_at:
        return []
    pack = rules.pack(message.sector, day_of(message.issued_at))
    return renderer.render(reader.parse(bytes(message.content)), pack, message.schema)


def preview_of(draft: Request, rules: Rulebook) -> list[renderer.Item]:
    """What a draft would send. Nothing, if it would not be valid: the checks say why."""
    try:
        return fields_of(acting.would_send(draft, rules=rules), rules)
    except Problem:
        return []


def readable(content: bytes, rules: Rulebook) -> Iterator[list[renderer.Item]]:
    """The messages in a file, even one that could not be applied."""
    try:
        found = reader.read(content) if reader.looks_like_xml(content) else []
    except Problem:
        return
    for record in found[:SHOWN_RECORDS]:
        pack = rules.pack(record.sector)
        yield renderer.render(record.root.element, pack, validation.schema_for(record, pack))


def source_text(content: bytes) -> str:
    """The start of a file as text, if it is XML."""
    if not reader.looks_like_xml(content):
        return ""
    text = printable(decode(content[:SHOWN_BYTES]))
    return f"{text}…" if len(content) > SHOWN_BYTES else text


@requires(VIEW)
def message_page(request: HttpRequest, pk: int) -> HttpResponse:
    message = get_object_or_404(Message, pk=pk)
    rules = Rulebook.current()
    _noting.viewed(request, "message", _holders.of_messages(Message.objects.filter(pk=pk), rules))
    context = {
        "message": message,
        "items": fields_of(message, rules),
        "source": source_text(bytes(message.content)),
        "supply": SupplyPoint.objects.filter(cups20=message.cups20).first(),
        "file": IncomingFile.objects.filter(sha256=message.file_sha256).defer("content").first(),
    }
    return render(request, "desk/message.html", context)


@requires(VIEW)
def message_xml(request: HttpRequest, pk: int) -> HttpResponseBase:
    message = get_object_or_404(Message, pk=pk)
    if message.erased_at:
        return redirect(message)
    _noting.exported(
        request, "message", _holders.of_messages(Message.objects.filter(pk=pk), Rulebook.current())
    )
    name = message.file_name
    if not name.lower().endswith(".xml"):
        name += ".xml"
    return downloads.attachment(name, bytes(message.content))


def _download(request: HttpRequest, found: Document, *, where: str) -> FileResponse:
    try:
        file = found.file.open("rb")
    except FileNotFoundError as error:
        raise Http404 from error
    _noting.exported(request, where, _holders_of(found))
    return downloads.attachment(found.name, file)


def _holders_of(found: Document) -> Iterator[int | None]:
    """Until it is sent, only a draft's values say whose it is."""
    if found.case:
        yield _holders.of_case(found.case)
        return
    drafts = Case.objects.filter(state=DRAFT).alias(text=Cast("data", TextField()))
    yield from _holders.of_cases(drafts.filter(text__contains=found.token))


@requires(VIEW)
def document(request: HttpRequest, pk: int) -> FileResponse:
    return _download(request, get_object_or_404(Document, pk=pk), where="document")


def _may_fetch(request: HttpRequest, found: Document) -> bool:
    """Anyone while its link is live. Before it is sent, only our own users."""
    if found.is_public(timezone.now()):
        return True
    is_unsent = not found.expires_at
    return is_unsent and request.user.has_perm(VIEW)


def public_document(request: HttpRequest, token: str, name: str) -> HttpResponseBase:
    """The link that a distributor follows, without signing in."""
    found = documents.kept(token)
    if not (found and _may_fetch(request, found)):
        return plain_page(_("This link does not exist, has expired or was revoked."), status=404)
    return _download(request, found, where="public_document")


@requires(ACT)
@require_POST
def revoke_document(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Document.objects.exclude(case=None), pk=pk)
    housekeeping.revoke_document(found, rules=Rulebook.current(), by=signed_in(request))
    return redirect("case", found.case_id)
