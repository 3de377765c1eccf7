"""Every failure as JSON: a sentence in `detail`, and the `errors` or `findings` behind it."""

import logging
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from django.conf import settings
from django.core.exceptions import PermissionDenied, SuspiciousOperation
from django.db import DatabaseError, InterfaceError
from django.http import Http404
from django.utils.translation import gettext as _
from rest_framework import exceptions, status
from rest_framework.response import Response

from portal import faults
from portal.cases.checks import ChecksFailed, Finding
from portal.phrases import Problem, say
from portal.supplies.sheets import BadCell

logger = logging.getLogger(__name__)

_SECONDS_BEFORE_A_RETRY = 5


class FieldError(NamedTuple):
    # None when no single field is to blame.
    field: str | None
    text: str

    def __str__(self) -> str:
        return f"{self.field}: {self.text}" if self.field else self.text


class Refusal(Exception):
    """An answer with a 4xx status."""

    def __init__(self, code: int, detail: str, **more: object) -> None:
        super().__init__(detail)
        self.code = code
        self.body = {"detail": detail, **more}


class BadInput(Refusal):
    def __init__(self, *errors: FieldError, code: int = status.HTTP_400_BAD_REQUEST) -> None:
        super().__init__(code, " ".join(map(str, errors)), errors=[error._asdict() for error in errors])


def bad_field(field: str | None, text: str, *, code: int = status.HTTP_400_BAD_REQUEST) -> BadInput:
    return BadInput(FieldError(field, text), code=code)


def not_found(detail: str) -> Refusal:
    return Refusal(status.HTTP_404_NOT_FOUND, detail)


def findings_as_json(findings: Sequence[Finding]) -> list[dict[str, str]]:
    return [
        {
            "code": finding.key,
            "level": finding.level.name.lower(),
            "text": say(finding.text),
            "remedy": say(finding.remedy),
            "basis": finding.basis,
        }
        for finding in findings
    ]


def refusal_for(error: Exception) -> Refusal | None:
    """None if the caller is not at fault."""
    if isinstance(error, Refusal):
        return error
    if isinstance(error, ChecksFailed):
        findings = findings_as_json(error.findings)
        return Refusal(status.HTTP_422_UNPROCESSABLE_ENTITY, str(error), findings=findings)
    if isinstance(error, BadCell):
        return bad_field(error.column or None, say(error.reason))
    if isinstance(error, Problem):
        return Refusal(status.HTTP_409_CONFLICT, str(error))
    if isinstance(error, PermissionDenied | exceptions.PermissionDenied):
        return Refusal(status.HTTP_403_FORBIDDEN, _("This token's role does not allow that."))
    if isinstance(error, Http404):
        return not_found(_("There is nothing with that id."))
    if isinstance(error, SuspiciousOperation):
        return bad_field(None, _("The request has too many parts, or one that is too large."))
    if isinstance(error, exceptions.ValidationError):
        return BadInput(*_flattened(error.detail))
    if isinstance(error, exceptions.Throttled):
        detail = _("A token may make %(count)s requests a minute. Try again when Retry-After says.")
        return Refusal(error.status_code, detail % {"count": settings.API_REQUESTS_PER_MINUTE})
    if isinstance(error, exceptions.APIException):
        return Refusal(error.status_code, str(error.detail))
    return None


def _flattened(detail: Any, path: tuple[str, ...] = ()) -> Iterator[FieldError]:
    """A serializer's errors, each under a name such as "confirm.reason"."""
    if isinstance(detail, dict):
        for name, inner in detail.items():
            yield from _flattened(inner, path if name == "non_field_errors" else (*path, str(name)))
    elif isinstance(detail, list):
        for inner in detail:
            yield from _flattened(inner, path)
    else:
        yield FieldError(".".join(path) or None, str(detail))


def as_response(error: Exception, context: object = None) -> Response:
    """Django REST framework's handler of exceptions."""
    if refusal := refusal_for(error):
        response = Response(refusal.body, status=refusal.code)
        if header := getattr(error, "auth_header", None):
            response["WWW-Authenticate"] = header
        if seconds := getattr(error, "wait", None):
            response["Retry-After"] = str(seconds)
        return response
    logger.error("A request to the API failed", exc_info=error)
    if isinstance(error, DatabaseError | InterfaceError | OSError):
        return Response(
            {"detail": faults.explain(error)},
            status=status.HTTP_503_SERVICE_UNAVAILABLE,
            headers={"Retry-After": str(_SECONDS_BEFORE_A_RETRY)},
        )
    detail = _("The portal failed (%(kind)s). Report this fault.") % {"kind": type(error).__name__}
    return Response({"detail": detail}, status=status.HTTP_500_INTERNAL_SERVER_ERROR)
