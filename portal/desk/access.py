"""Who may open a page."""

from collections.abc import Callable
from functools import wraps

from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, QueryDict
from django.http.response import HttpResponseBase
from django.utils.datastructures import MultiValueDict
from django.utils.http import url_has_allowed_host_and_scheme

_View = Callable[..., HttpResponseBase]


def signed_in(request: HttpRequest) -> User:
    """The user of a request that has already passed `requires`."""
    assert isinstance(request.user, User)
    return request.user


def require(request: HttpRequest, permission: str) -> None:
    """Answer 403 unless the user has the permission."""
    if not request.user.has_perm(permission):
        raise PermissionDenied


def requires(permission: str) -> Callable[[_View], _View]:
    """Guard a view: a stranger is sent to sign in, and a user without the permission gets 403."""

    def decorate(view: _View) -> _View:
        @login_required
        @wraps(view)
        def guarded(request: HttpRequest, *args: object, **kwargs: object) -> HttpResponseBase:
            require(request, permission)
            return view(request, *args, **kwargs)

        return guarded

    return decorate


def posted(
    request: HttpRequest, is_this_form: bool = True
) -> "tuple[QueryDict | None, MultiValueDict[str, UploadedFile] | None]":
    """A form's first two arguments."""
    if request.method == "POST" and is_this_form:
        return request.POST, request.FILES
    return None, None


def way_back(request: HttpRequest, default: str) -> str:
    """The page that the user came from, if it is one of ours."""
    back = request.POST.get("next") or request.GET.get("next", "")
    is_ours = back.startswith("/") and url_has_allowed_host_and_scheme(back, None)
    return back if is_ours else default
