from collections.abc import Collection

import django_filters as filters
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from rest_framework import status
from rest_framework.request import Request
from rest_framework.response import Response

from portal.api import _actions, _answers, _bodies, _errors, _paging, _shapes
from portal.api._openapi import operation
from portal.api._route import Route
from portal.cases import _holders, moves, searching
from portal.cases.filters import CaseFilter
from portal.cases.flow import ACT
from portal.cases.forms import cups_field
from portal.cases.models import Case, Message
from portal.requests import filing
from portal.text import safe_file_name

# The filters that look somebody up.
_SEARCHES = {"cups", "code", "q"}
_WRONG_LENGTH = dict.fromkeys(("min_length", "max_length"), gettext_lazy("A CUPS has 20 or 22 characters."))


class _CupsFilter(filters.CharFilter):
    """A distributor's message may name one whose control letters are wrong, so only its length is checked."""

    field_class = staticmethod(
        lambda **options: cups_field(
            validators=[], min_length=20, max_length=22, error_messages=_WRONG_LENGTH, **options
        )
    )


class Filter(CaseFilter):
    """The list's own, and two that a page leaves to its search box."""

    cups = _CupsFilter(label="CUPS", method="by_cups")
    code = filters.CharFilter(label="Request code", method="by_code", max_length=40)
    # Links of the desk's own. A program would take `since` for “changed since”, which it is not.
    job = None
    since = None  # type: ignore[assignment]
    until = None  # type: ignore[assignment]
    topic = None
    rejected = None

    def by_cups(self, cases: QuerySet, name: str, value: str) -> QuerySet:
        return cases.filter(cups20=value[:20])

    def by_code(self, cases: QuerySet, name: str, value: str) -> QuerySet:
        return cases.filter(searching.by_code(value))


class CaseList(Route):
    def parameters(self) -> Collection[str]:
        return [*Filter.base_filters, *_paging.PARAMETERS]

    @operation("cases_list", {200: _shapes.page_of("Case")}, filters=Filter)
    def get(self, request: Request) -> Response:
        """List the cases, oldest first."""
        rows = _paging.filtered(Filter(request.query_params)).select_related("supply")
        cases, following = _paging.page(request, rows, order=self._order())
        if request.query_params.keys() & _SEARCHES:
            self.note_viewing(map(_holders.of_case, cases))
        return Response(
            {"results": _answers.of_cases(cases, rules=self.rules, by=self.user), "next": following}
        )

    def _order(self) -> list[str]:
        """The indexes of the broad filters go by the day of opening."""
        is_broad = self.request.query_params.keys() - {*_SEARCHES, *_paging.PARAMETERS}
        return ["opened_at", "id"] if is_broad else ["id"]


class CaseDetail(Route):
    @operation("cases_read", {200: "CaseInFull", 404: "Failure"})
    def get(self, request: Request, pk: int) -> Response:
        """Read one case, with its timeline and its messages."""
        case = get_object_or_404(Case, pk=pk)
        self.note_viewing(_holders.shown_by(case))
        return Response(_answers.in_full(case, rules=self.rules, by=self.user))


class CaseAction(Route):
    def permission_for(self, method: str) -> str:
        return ACT

    @operation("actions_read", {200: "Form", 404: "Failure", 409: "Failure"})
    def get(self, request: Request, pk: int, action: str) -> Response:
        """Describe the fields that an action takes on this case now."""
        case = get_object_or_404(Case, pk=pk)
        fields = list(_actions.find(case, action, rules=self.rules, by=self.user).fields())
        self.note_viewing(_holders.shown_by(case))
        return Response({"fields": fields})

    @operation(
        "actions_run",
        {200: _shapes.either("Outcome", "DryRun"), 201: "Outcome", 404: "Failure", 409: "Failure"},
        body=_bodies.ActionSerializer,
    )
    def post(self, request: Request, pk: int, action: str) -> Response:
        """Do an action on a case.

        It is one of the case's `actions`, or `add_note`, `assign` or `revoke_document`. The answer is the
        case, or with 201 the request that the action wrote. A draft that only lacks a supervisor is passed
        to one, and stays a draft.
        """
        return self.write(lambda: self._run(pk, action))

    def _run(self, pk: int, name: str) -> Response:
        order = _bodies.order_in(_bodies.ActionSerializer, _bodies.with_fields_gathered(self.body))
        # As when a request is filed, the codes' lock comes before the supply point's.
        filing._locked_counter(self.rules)
        case = moves.lock(get_object_or_404(Case, pk=pk))
        self.told_of.extend(_holders.shown_by(case))
        if order.version not in (None, case.version):
            cause = _("The case has changed, and its version is now %(version)s. Read it again.")
            raise _errors.bad_field(
                "version", cause % {"version": case.version}, code=status.HTTP_409_CONFLICT
            )
        result, findings = _actions.find(case, name, rules=self.rules, by=self.user).run(order)
        is_new = result.pk != case.pk
        return _answers.outcome(
            result, findings, is_new=is_new, dry_run=order.dry_run, rules=self.rules, by=self.user
        )


class MessageXml(Route):
    @operation("messages_xml", {(200, "application/xml"): _shapes.BYTES, 404: "Failure"})
    def get(self, request: Request, pk: int) -> HttpResponse:
        """Download a message, byte for byte. A case lists the ids of its own."""
        message = get_object_or_404(Message, pk=pk)
        self.note_viewing(_holders.of_messages(Message.objects.filter(pk=pk), self.rules))
        name = safe_file_name(f"{message.process}_{message.code}_{message.step}_{message.pk}.xml")
        headers = {"Content-Disposition": content_disposition_header(True, name) or ""}
        return HttpResponse(bytes(message.content), content_type="application/xml", headers=headers)
