"""Follows every name that a registered process declares, so that a misspelt one cannot pass in silence.

What a class only inherits is not held against it: one written for release 1.0 never saw those lists.
"""

import ast
import difflib
import inspect
import re
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from django.core import checks
from django.template import TemplateDoesNotExist
from django.template.loader import get_template

from portal.cases import registry
from portal.cases.facts import Fact
from portal.cases.flow import ANY_MESSAGE, ANY_MOVE, ANY_STATE, Arrow, Process
from portal.cases.models import Case
from portal.cases.registry import Registration
from portal.cnmc import ELECTRICITY, GAS
from portal.cnmc.packs import BUNDLED

TAG = "processes"
# How alike two names must be for one to be taken for a slip of the other.
_ALIKE = 0.88


def check_processes(**kwargs: Any) -> list[checks.CheckMessage]:
    found: list[checks.CheckMessage] = []
    for entry in registry.PROCESSES.values():
        for number, find_faults in _FINDERS.items():
            level = checks.Error if number.startswith("E") else checks.Warning
            found += [level(fault, obj=entry.model, id=f"cases.{number}") for fault in find_faults(entry)]
    return found


def own_declarations(model: type[Case]) -> Process:
    """Its `Process`, without the lists that are a base class's."""
    own: dict[str, Any] = {}
    for base in model.__mro__[1:]:
        for name in ("events", "checks", "guards", "consequences", "mails", "good", "bad"):
            if "spec" in vars(base) and getattr(model.spec, name) is getattr(vars(base)["spec"], name):
                own[name] = type(getattr(model.spec, name))()
    return replace(model.spec, **own)


def _unknown(kind: str, known: Iterable[str], named: dict[str, Iterable[str]]) -> Iterator[str]:
    """`named` gives the names that each part of the declaration uses."""
    for place, names in named.items():
        for name in sorted(set(names) - {"", *known}):
            yield f"{place} names the {kind} “{name}”, which this process does not have."


def _unknown_actions(entry: Registration) -> Iterator[str]:
    spec = own_declarations(entry.model)
    triggers = {action for consequence in spec.consequences for action in consequence.after}
    term_rules = [*(spec.terms or ()), entry.model.terms]
    return _unknown(
        "action",
        entry.model.verbs(),
        {
            "A step": [step.action for step in spec.steps],
            "The flowchart": spec.events,
            "A list of checks": spec.checks,
            "A consequence": triggers - {ANY_MESSAGE, ANY_MOVE},
            "A customer mail": [mail.once_sent for mail in spec.mails],
            "A term": [action for rule in term_rules for action in _actions_on_expiry(rule)],
            "A form": entry.forms,
        },
    )


def _actions_on_expiry(rule: Callable[..., object]) -> Iterator[str]:
    """Read from its source, since a term exists only once a case's facts imply it."""
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(rule)))
    except (OSError, TypeError, SyntaxError):  # it has no source of its own
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.keyword) and node.arg == "on_expiry" and isinstance(node.value, ast.Constant):
            yield str(node.value.value)


def _unknown_states(entry: Registration) -> Iterator[str]:
    spec = own_declarations(entry.model)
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


def _unknown_steps(entry: Registration) -> Iterator[str]:
    spec = own_declarations(entry.model)
    return _unknown(
        "outgoing step",
        [spec.step_key(step) for step in spec.steps if not step.action],
        {
            "An answer": [step.answers for step in spec.steps],
            "A list of guards": spec.guards,
        },
    )


def _stray_check_methods(entry: Registration) -> Iterator[str]:
    """A method that is meant as an action's `check_…`, but that neither the engine nor its own app calls."""
    model = entry.model
    expected = [f"check_{action}" for action in model.verbs()]
    for name, method in inspect.getmembers(model, inspect.isfunction):
        looks_like_one = name.startswith("check_") or difflib.get_close_matches(name, expected, cutoff=_ALIKE)
        takes_a_move = len(inspect.signature(method).parameters) > 1
        if looks_like_one and takes_a_move and name not in expected and not _is_called(name, method):
            yield f"The method {name} would never run: it is not “check_” and one of this process's actions."


def _is_called(name: str, method: Callable[..., object]) -> bool:
    """By any source file in the method's own folder."""
    folder = Path(inspect.getfile(method)).parent
    return any(re.search(rf"\.{name}\b", path.read_text("utf-8")) for path in folder.glob("*.py"))


def _clashing_facts(entry: Registration) -> Iterator[str]:
    keys = {
        attribute: member.name
        for base in reversed(entry.model.__mro__)
        for attribute, member in vars(base).items()
        if isinstance(member, Fact)
    }
    for key, count in Counter(keys.values()).items():
        if count > 1:
            yield f"Two facts are stored under the key “{key}”."


def _missing_panel(entry: Registration) -> Iterator[str]:
    for name in filter(None, [entry.panel, entry.lead]):
        try:
            get_template(name)
        except TemplateDoesNotExist:
            yield f"The panel's template “{name}” does not exist."


def _unusable_declarations(entry: Registration) -> Iterator[str]:
    spec = entry.model.spec
    if spec.sector not in (ELECTRICITY, GAS):
        yield f"There is no sector “{spec.sector}”."
    lists = [*spec.checks.values(), *spec.guards.values(), spec.terms or ()]
    for item in (item for items in lists for item in items):
        if not callable(item):
            yield f"“{item}” is listed as a check or a term, but is not a function."
    for consequence in spec.consequences:
        if not (consequence.after or consequence.entering):
            yield "A consequence has neither `after` nor `entering`, so it would never run."


def _chart_faults(entry: Registration) -> Iterator[str]:
    """Where the flowchart and the transitions, inherited ones above all, disagree."""
    model = entry.model
    chart = own_declarations(model).events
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


def _lists_that_do_not_run(entry: Registration) -> Iterator[str]:
    model = entry.model
    if model.spec._dropped:
        names = ", ".join(model.spec._dropped)
        yield f"Its Process is a copy of an unrelated class's, whose {names} do not apply. List its own."
    for action in model.spec.checks:
        method = getattr(model, f"check_{action}", None)
        if method and not {"super", "listed_findings", "request_checks"} & set(method.__code__.co_names):
            yield f"check_{action} replaces the checks listed for it. Have it yield `move.listed_findings`."


def _unknown_schemas(entry: Registration) -> Iterator[str]:
    """A warning, since a pack that an operator installs may bring it."""
    for schema in sorted({step.schema for step in entry.model.spec.steps}):
        if not (BUNDLED.folder / f"{schema}.xsd").exists():
            yield f"A step names the schema “{schema}”, which is not among the bundled ones."


def _replaced_kind(entry: Registration) -> Iterator[str]:
    if entry.replaces and not issubclass(entry.model, entry.replaces):
        yield f"Its key is that of {entry.replaces.__name__}, whose place and stored cases it takes."


_FINDERS = {
    "E001": _unknown_actions,
    "E002": _unknown_states,
    "E003": _unknown_steps,
    "E004": _stray_check_methods,
    "E005": _clashing_facts,
    "E006": _missing_panel,
    "E008": _unusable_declarations,
    "W001": _chart_faults,
    "W002": _lists_that_do_not_run,
    "W003": _unknown_schemas,
    "W004": _replaced_kind,
}
