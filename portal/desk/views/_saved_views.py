"""A clerk's own names for the filters and order of a list."""

from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from portal.cases.flow import VIEW
from portal.desk._models import SavedView
from portal.desk.access import requires, signed_in
from portal.text import printable

LISTS = ("today", "cases", "supplies")
_MOST_PER_LIST = 20
_LONGEST_NAME = 40
_LONGEST_QUERY = 1000
# A text that was searched for is somebody's name or number, which a view must not keep.
_NOT_SAVED = ("page", "q", "find", "filtering")


def _query_to_save(query: QueryDict) -> str:
    kept = QueryDict(mutable=True)
    for name in sorted(query):
        if query[name] and name not in _NOT_SAVED:
            kept[name] = printable(str(query[name]))
    return kept.urlencode()


def context(request: HttpRequest, route: str) -> dict[str, Any]:
    """For desk/parts/saved_views.html."""
    return {
        "saved_views": SavedView.objects.filter(user=request.user.pk, route=route),
        "view_route": route,
        "view_query": _query_to_save(request.GET),
    }


@requires(VIEW)
@require_POST
def save(request: HttpRequest, route: str) -> HttpResponse:
    """A name that is in use gets the new filters."""
    if route not in LISTS:
        raise Http404
    query = _query_to_save(QueryDict(request.POST.get("query", "")))
    name = " ".join(printable(request.POST.get("name", "")).split())[:_LONGEST_NAME]
    own = SavedView.objects.filter(user=request.user.pk, route=route)
    if not (name and query) or len(query) > _LONGEST_QUERY:
        messages.warning(request, _("Filter or sort the list first, and give the view a name."))
    elif own.exclude(name=name).count() >= _MOST_PER_LIST:
        text = _("A list can have %(count)s views. Remove one first.")
        messages.warning(request, text % {"count": _MOST_PER_LIST})
    else:
        own.update_or_create(user=signed_in(request), route=route, name=name, defaults={"query": query})
        messages.success(request, _("The view “%(name)s” is saved. Only you see it.") % {"name": name})
    return redirect(f"{reverse(route)}?{query[:_LONGEST_QUERY]}")


@requires(VIEW)
@require_POST
def remove(request: HttpRequest, pk: int) -> HttpResponse:
    view = get_object_or_404(SavedView, pk=pk, user=request.user.pk)
    view.delete()
    messages.success(request, _("The view “%(name)s” is removed.") % {"name": view})
    return redirect(f"{reverse(view.route)}?{view.query}")
