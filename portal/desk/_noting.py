"""How a page puts itself in the log of views."""

from collections.abc import Iterable

from django.contrib.auth.models import User
from django.http import HttpRequest
from django.utils import timezone

from portal.supplies import _viewings


def viewed(request: HttpRequest, where: str, customer_ids: Iterable[int | None]) -> None:
    _viewings.note(_user(request), customer_ids, how=_viewings.VIEWED, where=where, now=timezone.now())


def exported(request: HttpRequest, where: str, customer_ids: Iterable[int | None]) -> None:
    """For whatever leaves as a file."""
    _viewings.note(_user(request), customer_ids, how=_viewings.EXPORTED, where=where, now=timezone.now())


def _user(request: HttpRequest) -> User | None:
    return request.user if isinstance(request.user, User) else None
