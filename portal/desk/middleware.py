"""What every request passes through."""

import logging
from collections.abc import Callable

from django.conf import settings
from django.db import DatabaseError, InterfaceError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils import translation
from django.utils.cache import add_never_cache_headers

from portal import faults
from portal.desk._signing_in import gate
from portal.desk.views.errors import plain_page

logger = logging.getLogger(__name__)

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


class Middleware:
    """The base of the others: it holds the next step of Django's chain."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response


class SpanishUnlessChosen(Middleware):
    """The browser's language is ignored: many Spanish offices run an English one."""

    def __call__(self, request: HttpRequest) -> HttpResponse:
        chosen = request.COOKIES.get(settings.LANGUAGE_COOKIE_NAME, "")
        language = chosen if chosen in dict(settings.LANGUAGES) else settings.LANGUAGE_CODE
        with translation.override(language):
            return self.get_response(request)


def _has_null_character(request: HttpRequest) -> bool:
    """PostgreSQL cannot even compare such a text."""
    query_values = [value for _name, values in request.GET.lists() for value in values]
    return any("\0" in text for text in [request.path, *query_values])


def _fault_page(error: Exception) -> HttpResponse:
    logger.error("A request failed", exc_info=error)
    return plain_page(faults.explain(error), status=503)


class Guard(Middleware):
    """The content security policy, and plain words when the machine fails."""

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if _has_null_character(request):
            cause = translation.gettext("The address holds a character that is not allowed.")
            if request.path_info.startswith(("/api/v1/", "/metrics")):
                return JsonResponse({"detail": cause}, status=400)
            return plain_page(cause, status=400)
        response = self.get_response(request)
        response.headers.setdefault("Content-Security-Policy", POLICY)
        if "Cache-Control" not in response:
            add_never_cache_headers(response)
        return response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, DatabaseError | InterfaceError | OSError):
            return None
        return _fault_page(error)


class _SecondFactorGate(Middleware):
    """Stands before every view, the admin's and other apps' too, so that none can forget to ask."""

    def __call__(self, request: HttpRequest) -> HttpResponse:
        return self.get_response(request)

    def process_view(self, request: HttpRequest, *view: object) -> HttpResponse | None:
        try:
            return gate.detour(request)
        except (DatabaseError, InterfaceError) as error:  # `Guard` hears only of a view's own errors
            return _fault_page(error)
