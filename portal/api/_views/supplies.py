from collections.abc import Collection, Sequence
from datetime import date

from django.db import IntegrityError
from django.urls import reverse
from django.utils.translation import gettext as _
from rest_framework import status
from rest_framework.request import Request
from rest_framework.response import Response

from portal.api import _cells, _errors, _paging, _shapes
from portal.api._openapi import operation, query
from portal.api._route import Route
from portal.cases import _describing
from portal.cases._supply_filters import SupplyFilter
from portal.cnmc import identifiers
from portal.cnmc.fields import DateField
from portal.contracts import importing
from portal.contracts._changes import Rank
from portal.phrases import say
from portal.supplies import _headers
from portal.supplies.models import SupplyPoint

_ON = query("on", _shapes.DAY, "As it stood on that day. Filters still go by today.")


class _Supplies(Route):
    def _day(self) -> date | None:
        return _paging.parameter(self.request, "on", DateField())

    def _as_json(self, supplies: Sequence[SupplyPoint]) -> list[dict[str, object]]:
        dated = list(_describing.dated_supplies(supplies, self._day(), self.rules))
        self.note_viewing(each.holder.pk for each in dated)
        return [each.as_json() for each in dated]


class SupplyList(_Supplies):
    def parameters(self) -> Collection[str]:
        return [*SupplyFilter.base_filters, "on", *_paging.PARAMETERS]

    @operation("supplies_list", {200: _shapes.page_of("Supply")}, filters=SupplyFilter, parameters=[_ON])
    def get(self, request: Request) -> Response:
        """List the supply points, by CUPS."""
        rows = _paging.filtered(SupplyFilter(request.query_params))
        supplies, following = _paging.page(request, rows, order=["cups20"])
        return Response({"results": self._as_json(supplies), "next": following})


class Supply(_Supplies):
    def parameters(self) -> Collection[str]:
        return [] if self.request.method == "PUT" else ["on"]

    @operation("supplies_read", {200: "Supply", 404: "Failure"}, parameters=[_ON])
    def get(self, request: Request, cups: str) -> Response:
        """Read one supply point. Its CUPS may have 20 or 22 characters."""
        supply = SupplyPoint.objects.filter(cups20=identifiers.compact(cups)[:20]).first()
        if not supply or len(identifiers.compact(cups)) > 22:
            raise _errors.not_found(_("No supply point has this CUPS."))
        return Response(self._as_json([supply])[0])

    @operation("supplies_put", {200: "Supply", 201: "Supply"}, body="SupplyRow")
    def put(self, request: Request, cups: str) -> Response:
        """Add or update a supply point, as one row of a list.

        A field that is left out, blank or null says nothing. Where the distributor has said otherwise, its
        word holds, and the answer names the conflict.
        """
        try:
            return self.write(lambda: self._import(cups))
        except IntegrityError:  # another request has just created its customer, or itself
            return self.write(lambda: self._import(cups))

    def _import(self, cups: str) -> Response:
        cups = _cells.row_of({"cups": cups}, ["cups"]).cups()
        row = _cells.row_of(self.body, _headers.COLUMNS.names, flags=_headers.FLAG_COLUMNS)
        in_body = row.cups(required=False)
        if in_body and in_body[:20] != cups[:20]:
            raise _errors.bad_field("cups", _("It is not the one in the address."))
        row.values["cups"] = max(cups, in_body, key=len)
        stored = SupplyPoint.objects.filter(cups20=cups[:20])
        former_holder_ids = list(stored.values_list("customer", flat=True))
        result = importing._import_supply(row, rules=self.rules, by=self.user)

        [dated] = _describing.dated_supplies([stored.get()], None, self.rules)
        self.told_of.extend([*former_holder_ids, dated.holder.pk])  # the notes give the values before
        body = dated.as_json()
        changes = [text for change in result.changes if change.rank != Rank.NEW for text in change.texts]
        if notes := [say(note) for note in [*result.notes, *changes]]:
            body["notes"] = notes
        if not result.created:
            return Response(body)
        return Response(
            body, status=status.HTTP_201_CREATED, headers={"Location": reverse("api_supply", args=[cups])}
        )
