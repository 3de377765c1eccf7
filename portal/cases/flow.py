"""The vocabulary in which a process is written: steps, verbs, terms and what comes next."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from django_fsm import transition

from portal.cnmc.calendar import Due
from portal.cnmc.node import Node
from portal.phrases import Phrase, Problem, phrase

VIEW, ACT, SUPERVISE = "cases.view_case", "cases.act", "cases.supervise"
RETAILER, DISTRIBUTOR = "retailer", "distributor"


class Unusable(Problem):
    """A message that was read but cannot be applied."""


def deciding(value: Any, name: str) -> Any:
    """A field without which a message cannot be applied."""
    if not value:
        raise Unusable(
            phrase("The field “%(name)s” is missing or unreadable, and the message depends on it.", name=name)
        )
    return value


@dataclass(frozen=True)
class Step:
    """One kind of message. An incoming one names the transition that it runs."""

    code: str
    schema: str
    label: Phrase
    action: str = ""
    # The transition's arguments, from the message.
    reads: Callable[[Node], dict[str, Any]] = lambda message: {}
    # Tells apart two kinds with the same code, such as yes and no.
    when: Callable[[Node], bool] = lambda message: True
    repeats: bool = False
    # Our step that this one answers: it may come once for each of those.
    answers: str = ""
    # The header's process code, where it is not the process's own.
    process: str = ""


@dataclass(frozen=True)
class Process:
    key: str
    name: str
    title: Any
    sector: str
    code: str
    steps: Sequence[Step]
    states: Mapping[str, Any]
    initial: str
    closed: Sequence[str]

    def step_key(self, step: Step) -> str:
        return f"{step.process}-{step.code}" if step.process else step.code

    def outgoing(self, key: str) -> Step:
        return next(step for step in self.steps if not step.action and self.step_key(step) == key)


@dataclass(frozen=True)
class Term:
    """A deadline as the facts of a case imply it. `Deadline` rows are kept equal to these."""

    key: str
    name: Phrase
    party: str
    due: Due
    basis: str
    done: date | None = None
    # The transition that the watch runs when the term ends unmet.
    on_expiry: str = ""
    # The subtype with which to claim against a distributor that is late.
    claim: str = ""
    # An unmet term is dropped when its case closes, unless it outlives it.
    outlives: bool = False


@dataclass(frozen=True)
class Next:
    """What happens next, and the action that does it if it is our turn."""

    text: Phrase
    action: str = ""
    ours: bool = False


@dataclass(frozen=True)
class Notice:
    """An e-mail to the customer. Supervisors edit a copy of this text."""

    key: str
    label: Any
    subject: str
    body: str
    placeholders: tuple[str, ...] = ()
    # The transition that runs once the customer has been written to.
    once_sent: str = ""


@dataclass(frozen=True)
class FollowUp:
    """A request of another process that a case offers to file."""

    process: str
    label: Any


@dataclass(frozen=True)
class Verb:
    done: Phrase | None = None
    label: Any = ""
    permission: str = ""
    # A quiet verb changes nothing that a colleague with the page open needs to see first.
    quiet: bool = False
    danger: bool = False


def _verb(verb: Verb, source: Any, target: Any, conditions: Sequence[Callable[[Any], Any]]) -> Any:
    options: dict[str, Any] = {
        "custom": {"verb": verb},
        "permission": verb.permission or None,
        "conditions": list(conditions),
    }
    return transition("state", source=source, **options, **({"target": target} if target else {}))


def by_clerk(
    label: Any,
    done: Phrase | None,
    *,
    source: Any = "*",
    target: Any = None,
    conditions: Sequence[Callable[[Any], Any]] = (),
    permission: str = ACT,
    quiet: bool = False,
    danger: bool = False,
) -> Any:
    """A transition that a person asks for. With a label, it is a button on the case's page."""
    return _verb(Verb(done, label, permission, quiet, danger), source, target, conditions)


def on_message(*, source: Any = "*", target: Any = None) -> Any:
    """A transition that an incoming step runs.

    From any other state the step has been overtaken: its body still records what it says,
    and the state stays. That is what makes the order of arrival irrelevant.
    """
    return _verb(Verb(), source, target, ())


def by_system(done: Phrase | None, *, source: Any = "*", target: Any = None, quiet: bool = False) -> Any:
    """A transition that the worker, or another case, runs."""
    return _verb(Verb(done, quiet=quiet), source, target, ())
