"""Who may open a page."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.http import url_has_allowed_host_and_scheme

from portal.cases import roles


def require(request: HttpRequest, permission: str) -> None:
    if not request.user.has_perm(permission):
        raise PermissionDenied


def requires(permission: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def decorate(view: Callable[..., Any]) -> Callable[..., Any]:
        @login_required
        @wraps(view)
        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
            require(request, permission)
            return view(request, *args, **kwargs)

        return guarded

    return decorate


def posted(request: HttpRequest, is_this_form: bool = True) -> tuple[Any, Any]:
    """A form's first two arguments."""
    return (request.POST, request.FILES) if request.method == "POST" and is_this_form else (None, None)


def way_back(request: HttpRequest, default: str) -> str:
    back = request.POST.get("next") or request.GET.get("next", "")
    return back if back.startswith("/") and url_has_allowed_host_and_scheme(back, None) else default


def number(text: str | None) -> int:
    """An id from a query string, or 0, which matches no row."""
    return int(text) if text and text.isdecimal() and len(text) < 18 else 0


def staff(*names: str) -> QuerySet[User]:
    """The active users in these roles; by default, those who can work on cases."""
    chosen = Q(groups__name__in=names or (roles.CLERK, roles.SUPERVISOR)) | Q(is_superuser=True)
    return User.objects.filter(chosen, is_active=True).distinct().order_by("username")
