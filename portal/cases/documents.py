"""Documents travel as URLs: someone else's, or a link to a file that we hold."""

import hashlib
import secrets
from collections.abc import Iterator, Mapping
from datetime import timedelta
from pathlib import PurePath
from typing import Any

from django import forms
from django.conf import settings
from django.core.files import File
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal import limits
from portal.cases.models import Case, Document
from portal.cases.options import LINK_DAYS, PUBLIC_ADDRESS
from portal.cnmc.renderer import is_web_link
from portal.supplies.rulebook import Rulebook
from portal.text import safe_file_name

# Each allowed ending, and how such a file starts.
SIGNATURES = {
    ".pdf": b"%PDF", ".png": b"\x89PNG", ".jpg": b"\xff\xd8", ".jpeg": b"\xff\xd8", ".zip": b"PK",
    ".xlsx": b"PK", ".docx": b"PK", ".odt": b"PK", ".ods": b"PK", ".txt": b"", ".csv": b"", ".xml": b"",
}  # fmt: skip
URL_LENGTH = 255


def public_address(rules: Rulebook) -> str:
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
    name, token, digest = safe_file_name(file.name or ""), secrets.token_urlsafe(24), hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    document = Document(
        name=name, size=file.size, sha256=digest.hexdigest(), token=token, uploaded_at=rules.now
    )
    document.file.save(f"{rules.today:%Y/%m}/{secrets.token_hex(16)}", file)
    return document


def attachment(document: Document, rules: Rulebook, *, kind: str = "") -> dict[str, str]:
    """How a document is written in a request's values."""
    url = public_address(rules) + reverse("public_document", args=[document.token, document.name])
    if len(url) > URL_LENGTH:
        url = public_address(rules) + reverse(
            "public_document", args=[document.token, f"document{PurePath(document.name).suffix}"]
        )
    return {"type": kind, "url": url, "name": document.name, "token": document.token}


def kept(token: str) -> Document | None:
    return (
        Document.objects.filter(token=token, revoked_at=None).first()
        if token and token.isprintable()
        else None
    )


def kept_attachment(token: str, rules: Rulebook, *, kind: str) -> dict[str, str] | None:
    return attachment(document, rules, kind=kind) if (document := kept(token)) else None


def publish(case: Case, body: Mapping[str, Any], rules: Rulebook) -> None:
    """The links in a queued message start to work, and their files join the case."""
    if tokens := [text.split("/")[-2] for text in _texts(body) if "/d/" in text]:
        named = Document.objects.filter(token__in=tokens)
        named.update(expires_at=rules.now + timedelta(days=rules[LINK_DAYS]))
        named.filter(case=None).update(case=case)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)


class DocumentWidget(forms.Widget):
    template_name = "cases/document_widget.html"
    needs_multipart_form = True
    use_fieldset = True
    kinds: list[tuple[str, str]] = []
    # The file that this very request uploaded, shown again if another field has an error.
    uploaded: dict[str, str] = {}

    def value_from_datadict(self, data: Any, files: Any, name: str) -> dict[str, Any]:
        value = {part: data.get(f"{name}_{part}", "") for part in ("type", "url", "token", "name")}
        if isinstance(given := data.get(name), dict):  # from a stored request, not from a page
            value |= given | ({"url": ""} if given["token"] else {})
        removed = {"token": ""} if data.get(f"{name}_remove") else {}
        return value | removed | {"file": files.get(f"{name}_file") if files else None}

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        context = super().get_context(name, None, attrs)
        # A stored file's link is ours, and is not one to edit.
        value = value | {"url": ""} if value and value.get("token") and "file" not in value else value
        return context | {
            "document": (value or {}) | self.uploaded,
            "kinds": self.kinds,
            "accept": ",".join(SIGNATURES),
        }


class DocumentField(forms.Field):
    """A file or a link. Its value is an `attachment`, or None."""

    widget = DocumentWidget

    def __init__(
        self, rules: Rulebook, *, kinds: list[tuple[str, str]], inspect: Any = None, **options: Any
    ) -> None:
        """With one of `kinds` there is nothing to choose. `inspect` may refuse a `Document`."""
        super().__init__(**{"required": False, "label": _("Document"), **options})
        self.rules, self.kinds, self.inspect = rules, kinds, inspect
        self.widget.kinds = kinds if len(kinds) > 1 else []

    def clean(self, value: Any) -> dict[str, str] | None:
        kind = value["type"] if value["type"] in dict(self.kinds) else self.kinds[0][0]
        url = value["url"].strip()
        document = self._upload(value["file"]) if value["file"] else kept(value["token"])
        if document:
            self.widget.uploaded = {"token": document.token, "name": document.name}
            if url:
                raise forms.ValidationError(_("Give a file or a link, not both."))
            require_public_address(self.rules)
            if self.inspect:
                self.inspect(document)
            return attachment(document, self.rules, kind=kind)
        if url and (not is_web_link(url) or len(url) > URL_LENGTH or not url.isprintable()):
            raise forms.ValidationError(
                _("A link starts with http:// or https://, has no spaces and at most 255 characters.")
            )
        if not url and self.required:
            raise forms.ValidationError(self.error_messages["required"])
        return {"type": kind, "url": url, "name": url, "token": ""} if url else None

    def _upload(self, file: File) -> Document:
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
        return store(file, self.rules)
