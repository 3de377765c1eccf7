from collections.abc import Collection

from django import forms
from django.utils.translation import gettext as _
from rest_framework.request import Request
from rest_framework.response import Response

from portal.api import _errors, _feed, _paging, _shapes
from portal.api._openapi import limit_parameter, operation, query
from portal.api._route import Route
from portal.contracts.feed import _EVENT_TYPES

_USUAL_EVENTS = 100
_LARGEST_ID = 2**63 - 1


class EventList(Route):
    def parameters(self) -> Collection[str]:
        return ["after", "type", "limit"]

    @operation(
        "events_list",
        {200: _shapes.page_of("Event")},
        parameters=[
            query(
                "after",
                {"type": "integer", "minimum": 0, "maximum": _LARGEST_ID},
                "The last id that you have.",
            ),
            query("type", {"type": "string", "examples": ["supply.cut"]}, "Only these, separated by commas."),
            limit_parameter(_USUAL_EVENTS),
        ],
    )
    def get(self, request: Request) -> Response:
        """List what has happened, oldest first.

        Ids rise, with gaps. A reader that resumes from its last one misses nothing.
        """
        last = _paging.parameter(
            request, "after", forms.IntegerField(min_value=0, max_value=_LARGEST_ID, initial=0)
        )
        size = _paging.limit(request, usual=_USUAL_EVENTS)
        numbers = _feed.numbers_after(last, types=self._types(), most=size + 1)
        following = _paging.following(request, "after", numbers[size - 1]) if len(numbers) > size else None
        self.note_viewing(_feed.customers_in(numbers[:size]))
        return Response({"results": _feed.as_json(numbers[:size]), "next": following})

    def _types(self) -> set[str]:
        if "type" not in self.request.query_params:
            return set()
        types = {key.strip() for key in self.request.query_params["type"].split(",")}
        if not types <= _EVENT_TYPES.keys():
            raise _errors.bad_field(
                "type", _("Give one of these: %(choices)s.") % {"choices": ", ".join(_EVENT_TYPES)}
            )
        return types
