"""The base of the API's views: a token, the limits, one transaction and a name in the timeline."""

from collections.abc import Callable, Collection, Iterable
from functools import cached_property
from typing import Any, ClassVar

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils import timezone, translation
from django.utils.translation import gettext as _
from rest_framework import status
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from portal import limits
from portal.api import _errors
from portal.api._errors import BadInput, FieldError, Refusal
from portal.api._idempotency import Attempt
from portal.cases import moves
from portal.cases.flow import ACT, VIEW
from portal.supplies import _viewings
from portal.supplies.rulebook import Rulebook


class Route(APIView):
    """Any role may read it, and a clerk's may write to it."""

    http_method_names = ["get", "head", "post", "put"]
    largest_body: ClassVar[int] = limits._JSON_BYTES

    def permission_for(self, method: str) -> str:
        """Blank if any valid token will do."""
        return VIEW if method in SAFE_METHODS else ACT

    def parameters(self) -> Collection[str]:
        """The names that its query string may have."""
        return ()

    @cached_property
    def rules(self) -> Rulebook:
        return Rulebook.current()

    @property
    def user(self) -> User:
        assert isinstance(self.request.user, User)
        return self.request.user

    @property
    def body(self) -> dict[str, Any]:
        return dict(self.request.data)

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        with translation.override(language_of(request)):
            return super().dispatch(request, *args, **kwargs)

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if hasattr(self, str(request.method).lower()):
            self._check_length()
            self._check_parameters()

    def _check_length(self) -> None:
        """Before any of the body is read."""
        length = self.request.headers.get("Content-Length", "")
        if not length and "Transfer-Encoding" in self.request.headers:
            raise Refusal(status.HTTP_411_LENGTH_REQUIRED, _("Give the body's length in Content-Length."))
        if length.isdecimal() and int(length) > self.largest_body:
            detail = _("The body is larger than %(size)s MB.") % {
                "size": self.largest_body // limits.MEGABYTE
            }
            raise Refusal(status.HTTP_413_REQUEST_ENTITY_TOO_LARGE, detail)

    def _check_parameters(self) -> None:
        """A filter that is mistyped or left blank would else select everything."""
        known = self.parameters()
        errors = []
        for name, values in self.request.query_params.lists():
            if name not in known:
                errors.append(unknown_name(name, known))
            elif len(values) > 1:
                errors.append(FieldError(name, _("It is given twice.")))
            elif not values[0].strip():
                errors.append(FieldError(name, _("It is blank. Give a value, or leave it out.")))
        if errors:
            raise BadInput(*errors)

    def note_viewing(self, customer_ids: Iterable[int | None]) -> None:
        """For the log of who has seen which customer."""
        _viewings.note(self.user, customer_ids, how=_viewings.VIEWED, where="api", now=self.rules.now)

    @cached_property
    def told_of(self) -> list[int | None]:
        """The customers whom a write's answer is about. A refusal and a dry run tell of them too."""
        return []

    def write(self, work: Callable[[], Response]) -> Response:
        """All of it or nothing, and only once for an Idempotency-Key."""
        body = self.body  # it comes over the network, so it is read before any lock is taken
        uses_key = self.request.method == "POST" and body.get("dry_run") is not True
        attempt = Attempt.of(self.request, body, timezone.now()) if uses_key else None
        if attempt:
            response = attempt.once(lambda: self.answer(transaction.atomic(work)))
        else:
            response = self.answer(transaction.atomic(work))
        self.note_viewing(self.told_of)  # outside the transaction, which may have been rolled back
        return response

    def answer(self, work: Callable[[], Response]) -> Response:
        """A refusal is an answer too, and is kept like any other. A fault of the machine is not."""
        try:
            with moves._caused_by(self.user):
                return work()
        except Exception as error:
            if not _errors.refusal_for(error):
                raise
            return _errors.as_response(error)


def language_of(request: HttpRequest) -> str:
    """Spanish, unless the caller's first choice is another of the portal's languages."""
    wanted = request.headers.get("Accept-Language", "")[:2].lower()
    return wanted if wanted in dict(settings.LANGUAGES) else settings.LANGUAGE_CODE


def unknown_name(name: str, known: Collection[str]) -> FieldError:
    if not known:
        return FieldError(name, _("Unknown name. None is taken here."))
    return FieldError(name, _("Unknown name. These are taken: %(names)s.") % {"names": ", ".join(known)})
