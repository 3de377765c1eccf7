"""Reading a body as JSON, and refusing what JSON allows but nobody can mean."""

import json
import math
import re
from collections.abc import Mapping
from typing import IO, Any

from django.utils.translation import gettext as _
from rest_framework.negotiation import BaseContentNegotiation
from rest_framework.parsers import BaseParser

from portal import text
from portal.api._errors import bad_field

_DEEPEST = 8
_LONGEST_NAME = 100
# No database takes a null character, and half a surrogate pair is no text at all.
_NO_TEXT = re.compile("[\0\ud800-\udfff]")


class FirstOffered(BaseContentNegotiation):
    """A route has one format each way, so a wrong Content-Type or Accept is no reason to refuse."""

    def select_parser(self, request: Any, parsers: Any) -> Any:
        return parsers[0]

    def select_renderer(self, request: Any, renderers: Any, format_suffix: str | None = None) -> Any:
        return renderers[0], renderers[0].media_type


class Parser(BaseParser):
    media_type = "application/json"

    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        try:
            body = json.loads(_decoded(stream.read()), object_pairs_hook=_as_object)
        except json.JSONDecodeError as error:
            cause = _("The body is not JSON: see line %(line)s, column %(column)s.")
            raise bad_field(None, cause % {"line": error.lineno, "column": error.colno}) from error
        except (ValueError, RecursionError) as error:
            raise bad_field(None, _("The body is nested too deeply, or has an endless number.")) from error
        if not isinstance(body, dict):
            raise bad_field(None, _("The body must be a JSON object."))
        _check(body, name=None, depth=0)
        return body


def _decoded(content: bytes) -> str:
    """Guessing another encoding could store a name wrongly."""
    try:
        return content.decode(text.wide_encoding(content) or "utf-8").removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        raise bad_field(
            None, _("The body is not in UTF-8: see byte %(position)s.") % {"position": error.start}
        ) from error


def _as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if _NO_TEXT.search(name) or len(name) > _LONGEST_NAME:
            raise bad_field(None, _("A field's name is too long, or holds a character that is not allowed."))
        if name in found:
            raise bad_field(name, _("It is given twice."))
        found[name] = value
    return found


def _check(value: object, *, name: str | None, depth: int) -> None:
    if depth > _DEEPEST:
        raise bad_field(name, _("The body is nested too deeply, or has an endless number."))
    if isinstance(value, dict):
        for key, inner in value.items():
            _check(inner, name=key, depth=depth + 1)
    elif isinstance(value, list):
        for inner in value:
            _check(inner, name=name, depth=depth + 1)
    elif isinstance(value, str) and _NO_TEXT.search(value):
        raise bad_field(name, _("It holds a character that is not allowed."))
    elif isinstance(value, float) and not math.isfinite(value):
        raise bad_field(name, _("It is not a finite number."))
