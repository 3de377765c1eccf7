"""Documents travel as URLs: someone else's, or a link to a file that we hold."""

import hashlib
import secrets
from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import Any, TypedDict

from django import forms
from django.conf import settings
from django.core.files import File
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal import limits
from portal.cases.facts import FormValues
from portal.cases.models import Case, Document
from portal.cases.models._move import publish_documents
from portal.cases.options import PUBLIC_ADDRESS
from portal.cnmc.renderer import is_web_link
from portal.supplies.rulebook import Rulebook
from portal.text import safe_file_name

# Each allowed ending, and how such a file starts.
SIGNATURES = {
    ".pdf": b"%PDF",
    ".png": b"\x89PNG",
    ".jpg": b"\xff\xd8",
    ".jpeg": b"\xff\xd8",
    ".zip": b"PK",
    ".xlsx": b"PK",
    ".docx": b"PK",
    ".odt": b"PK",
    ".ods": b"PK",
    ".txt": b"",
    ".csv": b"",
    ".xml": b"",
}
URL_LENGTH = 255


class Attachment(TypedDict):
    """How a document is written in a form's values."""

    # The CNMC's code for its kind.
    type: str
    url: str
    name: str
    # That of the stored `Document`. Empty for someone else's link.
    token: str


def public_address(rules: Rulebook) -> str:
    """Where distributors reach the portal. Empty until someone says."""
    return (rules[PUBLIC_ADDRESS] or settings.PUBLIC_URL).rstrip("/")


def require_public_address(rules: Rulebook) -> None:
    if not public_address(rules):
        raise forms.ValidationError(
            gettext(
                "To upload files, a supervisor must set the portal's public address in the settings. "
                "Until then, give a link."
            )
        )


def store(file: File, rules: Rulebook) -> Document:
    """Keep an upload. Its link does not work until a message that holds it is queued."""
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    document = Document(
        name=safe_file_name(file.name or ""),
        size=file.size,
        sha256=digest.hexdigest(),
        token=secrets.token_urlsafe(24),
        uploaded_at=rules.now,
    )
    document.file.save(f"{rules.today:%Y/%m}/{secrets.token_hex(16)}", file)
    return document


def attachment(document: Document, rules: Rulebook, *, kind: str = "") -> Attachment:
    def url_ending_in(name: str) -> str:
        return public_address(rules) + reverse("public_document", args=[document.token, name])

    url = url_ending_in(document.name)
    if len(url) > URL_LENGTH:
        url = url_ending_in(f"document{PurePath(document.name).suffix}")
    return Attachment(type=kind, url=url, name=document.name, token=document.token)


def link_attachment(url: str, *, kind: str) -> Attachment:
    """For a document that someone else holds."""
    return Attachment(type=kind, url=url, name=url, token="")


def attachments_in(values: Mapping[str, Any]) -> list[Attachment]:
    """Those among a form's values, in the order of their fields' names."""
    ordered: list[Any] = [values[name] for name in sorted(values)]
    return [value for value in ordered if isinstance(value, dict) and value.get("url")]  # type: ignore[misc]


def kept(token: str) -> Document | None:
    """The document with this token, unless its link was revoked."""
    if not (token and token.isprintable()):
        return None
    return Document.objects.filter(token=token, revoked_at=None).first()


def kept_attachment(token: str, rules: Rulebook, *, kind: str) -> Attachment | None:
    document = kept(token)
    return attachment(document, rules, kind=kind) if document else None


def publish(case: Case, body: Mapping[str, Any], rules: Rulebook) -> None:
    """The links in a message's body start to work, and their files join the case. `Move.send` does it."""
    publish_documents(case, body, rules)


class DocumentWidget(forms.Widget):
    """A choice of kind, a file input and a box for a link."""

    template_name = "cases/document_widget.html"
    needs_multipart_form = True
    use_fieldset = True
    kinds: list[tuple[str, str]] = []
    # The file that this very request uploaded, shown again if another field has an error.
    uploaded: dict[str, str] = {}
    # Whether the page sends a file as soon as it is chosen, to be told what is wrong with it.
    checks_on_choosing = False

    def value_from_datadict(self, data: Any, files: Any, name: str) -> FormValues:
        value = {part: data.get(f"{name}_{part}", "") for part in ("type", "url", "token", "name")}
        stored = data.get(name)
        if isinstance(stored, dict):  # from a stored request, not from a page
            value |= stored
            if stored["token"]:
                value["url"] = ""
        if data.get(f"{name}_remove"):
            value["token"] = ""
        value["file"] = files.get(f"{name}_file") if files else None
        return value

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        shown = dict(value or {})
        if shown.get("token") and "file" not in shown:  # a stored file's link is ours, and not one to edit
            shown["url"] = ""
        return super().get_context(name, None, attrs) | {
            "document": shown | self.uploaded,
            "kinds": self.kinds,
            "checks_on_choosing": self.checks_on_choosing,
            "accept": ",".join(SIGNATURES),
        }


class DocumentField(forms.Field):
    """A file or a link. Its value is an `Attachment`, or None."""

    widget = DocumentWidget

    def __init__(
        self,
        rules: Rulebook,
        *,
        kinds: list[tuple[str, str]],
        inspect: Callable[[Document], None] | None = None,
        preview: Callable[[File], str] | None = None,
        **options: Any,
    ) -> None:
        """With one of `kinds` there is nothing to choose. `inspect` may raise a `ValidationError`.

        `preview` does the same for a file that has only been chosen, and else says what it holds.
        """
        options.setdefault("required", False)
        options.setdefault("label", _("Document"))
        super().__init__(**options)
        self.rules = rules
        self.kinds = kinds
        self.inspect = inspect
        self.preview = preview
        self.widget.checks_on_choosing = bool(preview)
        self.widget.kinds = kinds if len(kinds) > 1 else []

    def clean(self, value: FormValues) -> Attachment | None:
        kind = value["type"] if value["type"] in dict(self.kinds) else self.kinds[0][0]
        url = value["url"].strip()
        document = self._upload(value["file"]) if value["file"] else kept(value["token"])
        if document:
            self._accept(document, has_link_too=bool(url))
            return attachment(document, self.rules, kind=kind)
        if url:
            _validate_link(url)
            return link_attachment(url, kind=kind)
        if self.required:
            raise forms.ValidationError(self.error_messages["required"])
        return None

    def _accept(self, document: Document, *, has_link_too: bool) -> None:
        self.widget.uploaded = {"token": document.token, "name": document.name}
        if has_link_too:
            raise forms.ValidationError(_("Give a file or a link, not both."))
        require_public_address(self.rules)
        if self.inspect:
            self.inspect(document)

    def _verdict_on(self, file: File) -> str:
        """On a file that has been chosen and not sent. It stores nothing, and raises a `ValidationError`."""
        self._validate(file)
        return self.preview(file) if self.preview else ""

    def _upload(self, file: File) -> Document:
        self._validate(file)
        return store(file, self.rules)

    def _validate(self, file: File) -> None:
        require_public_address(self.rules)
        ending = PurePath(file.name or "").suffix.lower()
        if ending not in SIGNATURES:
            raise forms.ValidationError(
                _("This kind of file is not accepted. Use one of: %(kinds)s.")
                % {"kinds": " ".join(SIGNATURES)}
            )
        if not file.size or file.size > limits.DOCUMENT_BYTES:
            raise forms.ValidationError(
                _("The file is empty or larger than %(size)s MB.")
                % {"size": limits.DOCUMENT_BYTES // limits.MEGABYTE}
            )
        if not file.read(16).startswith(SIGNATURES[ending]):
            raise forms.ValidationError(_("The file's content is not what its name says."))


def _validate_link(url: str) -> None:
    if not is_web_link(url) or len(url) > URL_LENGTH or not url.isprintable():
        raise forms.ValidationError(
            _("A link starts with http:// or https://, has no spaces and at most 255 characters.")
        )
