from collections.abc import Collection

from django.utils.translation import gettext as _
from rest_framework import status
from rest_framework.request import Request
from rest_framework.response import Response

from portal.api import _answers, _bodies, _errors, _filing, _shapes, _typing
from portal.api._openapi import operation, query
from portal.api._route import Route
from portal.cases import _holders, registry
from portal.cases.flow import ACT
from portal.cases.models import Case
from portal.requests import filing
from portal.requests.forms import RequestForm, _form_named, request_forms


def _form_of(
    process: str, fields: Collection[str] = (), *, code: int = status.HTTP_400_BAD_REQUEST
) -> type[RequestForm]:
    if form := _form_named(process, fields):
        return form
    choices = ", ".join(request_forms())
    raise _errors.bad_field("process", _("Give one of these: %(choices)s.") % {"choices": choices}, code=code)


class ProcessList(Route):
    @operation("processes_list", {200: _shapes.page_of("Process")})
    def get(self, request: Request) -> Response:
        """List the kinds of case that are installed."""
        return Response(
            {"results": [self._as_json(entry.model) for entry in registry.PROCESSES.values()], "next": None}
        )

    def _as_json(self, model: type[Case]) -> dict[str, object]:
        spec = model.spec
        form = request_forms().get(spec.key)
        return {
            "key": spec.key,
            "process": spec.name,
            "title": str(spec.title),
            "sector": spec.sector,
            "states": {state: str(label) for state, label in spec.states.items()},
            "actions": {name: str(verb.label) for name, verb in model.verbs().items() if verb.label},
            "can_be_filed": bool(form),
            "columns": list(form.columns.names) if form and form.columns else [],
        }


class RequestFields(Route):
    def permission_for(self, method: str) -> str:
        return ACT

    def parameters(self) -> Collection[str]:
        return ["cups", "topic"]

    @operation(
        "requests_fields",
        {200: "Form", 404: "Failure"},
        parameters=[
            query("cups", _shapes.CUPS, "The supply point, which most forms need."),
            query("topic", _shapes.TEXT, "The motive or subtype, where the other fields depend on it."),
        ],
    )
    def get(self, request: Request, process: str) -> Response:
        """Describe the fields that a new request takes."""
        form = _form_of(process, code=status.HTTP_404_NOT_FOUND)
        origin = _filing.Origin(form, _filing.supply_for(form, request.query_params.get("cups")))
        if "topic" in request.query_params and form.model.topic_value:
            origin.values = {form.model.topic_value: request.query_params["topic"]}
        self.note_viewing([origin.supply.customer_id] if origin.supply else [])
        return Response({"fields": list(_typing.described(origin.blank(self.rules), form.column_of))})


class NewRequest(Route):
    @operation(
        "requests_file", {200: "DryRun", 201: "Outcome", 409: "Failure"}, body=_bodies.NewRequestSerializer
    )
    def post(self, request: Request) -> Response:
        """File a request.

        If a check refuses it, or asks for a reason that `confirm` does not give, the answer is 422 and
        nothing is stored. One that only lacks a supervisor is passed to one, and stays a draft.
        """
        return self.write(self._file)

    def _file(self) -> Response:
        order = _bodies.order_in(_bodies.NewRequestSerializer, self.body)
        self.rules.require_set_up()
        filing._locked_counter(self.rules)  # before any supply point, as at every other door
        form = _filing.new_form(_form_of(order.process, order.fields), order.fields, self.rules)
        self.told_of.extend(_holders.in_values(form.cleaned_data))
        if form.supply:
            self.told_of.append(form.supply.customer_id)
        case, findings = _filing.file(form, order, by=self.user)
        return _answers.outcome(
            case, findings, is_new=True, dry_run=order.dry_run, rules=self.rules, by=self.user
        )
