"""Follows the names of the steps that a request's class says it sends."""

from collections.abc import Iterator
from typing import Any

from django.core import checks

from portal.cases import registry
from portal.cases._system_checks import own_declarations
from portal.requests.flow import Request

# The attribute that names the step, by the action that sends it.
_SENT_BY = {
    "submit": "request_step",
    "request_cancellation": "cancel_step",
    "answer_incident": "reply_step",
}


def check_requests(**kwargs: Any) -> list[checks.CheckMessage]:
    found: list[checks.CheckMessage] = []
    for entry in registry.PROCESSES.values():
        if issubclass(entry.model, Request):
            found += [checks.Error(fault, obj=entry.model, id="cases.E007") for fault in _faults(entry.model)]
    return found


def _faults(model: type[Request]) -> Iterator[str]:
    spec = own_declarations(model)
    if spec.events and not hasattr(model, "basis"):
        yield "It has no `basis`, which its terms need."
    outgoing = {spec.step_key(step) for step in spec.steps if not step.action}
    # A class may inherit an action that its process never uses.
    used = {"submit", *spec.events}
    for action, attribute in _SENT_BY.items():
        step = getattr(model, attribute, "")
        has_no_incidents = getattr(model, attribute, None) == "" and action == "answer_incident"
        if action in used and step not in outgoing and not has_no_incidents:
            yield f"{attribute} is “{step}”, which is no outgoing step of this process."
