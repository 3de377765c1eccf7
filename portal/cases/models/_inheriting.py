"""What a subclass's `Process` takes from its parent's, so that subclassing never drops a guard."""

from dataclasses import replace
from typing import Any

from portal.cases.flow import Process

# The lists whose functions are written for one class and its subclasses, with their values when left out.
_LEFT_OUT: dict[str, Any] = {"terms": None, "checks": {}, "guards": {}, "consequences": ()}


def bound_to(model: type, spec: Process, parent: Process | None) -> Process:
    """`spec` as `model` will use it. `parent` is that of its nearest base class with one."""
    author = spec._declared_by
    if author and not issubclass(model, author):
        spec = _without_lists_of(author, spec)
    inherited = {}
    if parent:
        inherited = {
            name: getattr(parent, name) for name in _LEFT_OUT if getattr(spec, name) == _LEFT_OUT[name]
        }
    return replace(spec, **inherited, _declared_by=model)


def _without_lists_of(author: Any, spec: Process) -> Process:
    """A copy of an unrelated class's `Process` keeps its steps and states. A system check says so."""
    left_out: dict[str, Any] = _LEFT_OUT | {"events": {}}
    dropped: dict[str, Any] = {
        name: nothing
        for name, nothing in left_out.items()
        if getattr(spec, name) and getattr(spec, name) is getattr(author.spec, name)
    }
    return replace(spec, **dropped, _dropped=tuple(dropped))
