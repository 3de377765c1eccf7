"""Follows the names of the steps that a request's class says it sends."""

from typing import Any

from django.core import checks

from portal.cases import registry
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


def _faults(model: type[Request]) -> list[str]:
    spec = model.spec
    outgoing = {spec.step_key(step) for step in spec.steps if not step.action}
    # A class may inherit an action that its process never uses.
    used = {"submit", *spec.events}
    if not any(step.action == "report_incident" for step in spec.steps):
        used.discard("answer_incident")
    return [
        f"{attribute} is “{getattr(model, attribute, '')}”, which is no outgoing step of this process."
        for action, attribute in _SENT_BY.items()
        if action in used and getattr(model, attribute, "") not in outgoing
    ]
