"""Who may open a page."""

from collections.abc import Callable
from functools import wraps
from urllib.parse import urlsplit

from django.contrib.auth.models import User
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponseRedirect, QueryDict
from django.http.response import HttpResponseBase
from django.utils.datastructures import MultiValueDict
from django.utils.http import url_has_allowed_host_and_scheme
from django_htmx.http import HttpResponseClientRedirect

_View = Callable[..., HttpResponseBase]


def signed_in(request: HttpRequest) -> User:
    """The user of a request that has already passed `requires`."""
    assert isinstance(request.user, User)
    return request.user


def require(request: HttpRequest, permission: str) -> None:
    """Answer 403 unless the user has the permission."""
    if not request.user.has_perm(permission):
        raise PermissionDenied


def _page_of_the_form(request: HttpRequest) -> str:
    """The page of ours from which a form or a live check was sent, if the browser says."""
    address = request.headers.get("Referer", "")
    if not url_has_allowed_host_and_scheme(address, request.get_host()):
        return ""
    page = urlsplit(address)._replace(scheme="", netloc="").geturl()
    return page if page.startswith("/") and url_has_allowed_host_and_scheme(page, None) else ""


def _to_sign_in(request: HttpRequest) -> HttpResponseBase:
    """Afterwards the user is back on the page that they were typing in, where the browser restores it."""
    is_live = bool(request.headers.get("HX-Request"))
    came_from = _page_of_the_form(request) if is_live or request.method == "POST" else ""
    response = redirect_to_login(came_from or request.get_full_path())
    address = f"{response.url}&interrupted=1" if came_from else response.url
    return HttpResponseClientRedirect(address) if is_live else HttpResponseRedirect(address)


def requires(permission: str) -> Callable[[_View], _View]:
    """Guard a view: a stranger is sent to sign in, and a user without the permission gets 403."""

    def decorate(view: _View) -> _View:
        @wraps(view)
        def guarded(request: HttpRequest, *args: object, **kwargs: object) -> HttpResponseBase:
            if not request.user.is_authenticated:
                return _to_sign_in(request)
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
