"""Follows every name that a registered process declares, so that a misspelt one cannot pass in silence."""

import inspect
from collections import Counter
from collections.abc import Iterable, Iterator
from types import CodeType
from typing import Any

from django.core import checks
from django.template import TemplateDoesNotExist
from django.template.loader import get_template

from portal.cases import registry
from portal.cases.facts import Fact
from portal.cases.flow import ANY_MESSAGE, ANY_MOVE, ANY_STATE, Arrow
from portal.cases.models import Case

TAG = "processes"
_CHECK_PREFIX = "check_"


def check_processes(**kwargs: Any) -> list[checks.CheckMessage]:
    found: list[checks.CheckMessage] = []
    for entry in registry.PROCESSES.values():
        model = entry.model
        for number, faults in enumerate(
            (
                _unknown_actions(entry),
                _unknown_states(model),
                _unknown_steps(model),
                _stray_check_methods(model),
                _clashing_facts(model),
                _missing_panel(entry),
            ),
            start=1,
        ):
            found += [checks.Error(fault, obj=model, id=f"cases.E{number:03}") for fault in faults]
        # Warnings, since a subclass written for release 1.0 inherits a chart that it never knew of.
        found += [checks.Warning(fault, obj=model, id="cases.W001") for fault in _chart_faults(model)]
    return found


def _unknown(kind: str, known: Iterable[str], named: dict[str, Iterable[str]]) -> Iterator[str]:
    """`named` gives the names that each part of the declaration uses."""
    for place, names in named.items():
        for name in sorted(set(names) - {"", *known}):
            yield f"{place} names the {kind} “{name}”, which this process does not have."


def _unknown_actions(entry: registry.Registration) -> Iterator[str]:
    spec = entry.model.spec
    triggers = {action for consequence in spec.consequences for action in consequence.after}
    return _unknown(
        "action",
        entry.model.verbs(),
        {
            "A step": [step.action for step in spec.steps],
            "The flowchart": spec.events,
            "A list of checks": spec.checks,
            "A consequence": triggers - {ANY_MESSAGE, ANY_MOVE},
            "A customer mail": [mail.once_sent for mail in spec.mails],
            "A form": entry.forms,
        },
    )


def _unknown_states(model: type[Case]) -> Iterator[str]:
    spec = model.spec
    charted = {state for arrow in spec.events.values() for state in arrow.sources | arrow.targets}
    return _unknown(
        "state",
        spec.states,
        {
            "The initial state": [spec.initial],
            "The flowchart": charted - {ANY_STATE},
            "A consequence": [state for consequence in spec.consequences for state in consequence.entering],
            "The list of good and bad states": [*spec.good, *spec.bad],
            # Without a chart, a process may borrow a base class's whole list.
            "The list of closed states": spec.closed if spec.events else (),
        },
    )


def _unknown_steps(model: type[Case]) -> Iterator[str]:
    spec = model.spec
    return _unknown(
        "outgoing step",
        [spec.step_key(step) for step in spec.steps if not step.action],
        {
            "An answer": [step.answers for step in spec.steps],
            "A list of guards": spec.guards,
        },
    )


def _stray_check_methods(model: type[Case]) -> Iterator[str]:
    """A `check_…` method that takes a move, but that neither the engine nor the class itself would call."""
    members = [member for base in model.__mro__ for member in vars(base).values()]
    called = {name for member in members if inspect.isfunction(member) for name in _names_in(member.__code__)}
    for name, method in inspect.getmembers(model, inspect.isfunction):
        action = name.removeprefix(_CHECK_PREFIX)
        is_check = name.startswith(_CHECK_PREFIX) and "move" in inspect.signature(method).parameters
        if is_check and action not in model.verbs() and name not in called:
            yield f"The method {name} would never run: this process has no action “{action}”."


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _clashing_facts(model: type[Case]) -> Iterator[str]:
    keys = {
        attribute: member.name
        for base in reversed(model.__mro__)
        for attribute, member in vars(base).items()
        if isinstance(member, Fact)
    }
    for key, count in Counter(keys.values()).items():
        if count > 1:
            yield f"Two facts are stored under the key “{key}”."


def _missing_panel(entry: registry.Registration) -> Iterator[str]:
    try:
        if entry.panel:
            get_template(entry.panel)
    except TemplateDoesNotExist:
        yield f"The panel's template “{entry.panel}” does not exist."


def _chart_faults(model: type[Case]) -> Iterator[str]:
    """Where the flowchart and the transitions, inherited ones above all, disagree."""
    chart = model.spec.events
    if not chart:
        return
    for action, method_name in model._method_names().items():
        actual, is_open_ended = _arrow_of(action, getattr(model, method_name))
        drawn = chart.get(action)
        if drawn is None:
            if actual.targets or is_open_ended:
                yield f"The action “{action}” changes the state, but the flowchart does not show it."
        elif drawn.sources != actual.sources:
            yield f"The flowchart shows “{action}” from other states than its transition allows."
        elif drawn.targets != actual.targets and not is_open_ended:
            yield f"The flowchart shows “{action}” leading to other states than its transition does."


def _arrow_of(action: str, method: Any) -> tuple[Arrow, bool]:
    """What django-fsm holds for a transition, and whether it lets the body return any state."""
    transitions = list(method.get_transitions())
    sources = [each.source if isinstance(each.source, str) else ANY_STATE for each in transitions]
    declared = transitions[0].declared_targets()
    targets = [target for target in declared if isinstance(target, str)]
    return Arrow(action, sources, to=targets), not declared
