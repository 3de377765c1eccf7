"""The vocabulary in which a process is written: its steps, flowchart, terms and consequences."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

from django_fsm import RETURN_VALUE, transition

from portal.cases.checks import Finding
from portal.cnmc.calendar import Due
from portal.cnmc.node import Node
from portal.phrases import Phrase, Problem, phrase
from portal.text import Label

VIEW = "cases.view_case"
ACT = "cases.act"
SUPERVISE = "cases.supervise"

RETAILER = "retailer"
DISTRIBUTOR = "distributor"

ANY_STATE = "*"
ANY_MESSAGE = "*message"
ANY_MOVE = "*move"

# A transition's keyword arguments.
Arguments: TypeAlias = dict[str, Any]
# The content of a message of ours, as `portal.cnmc.writer` takes it.
Body: TypeAlias = dict[str, Any]

_States: TypeAlias = str | Sequence[str]
_T = TypeVar("_T")


class Unusable(Problem):
    """A message that was read but cannot be applied."""


def deciding(value: _T | None, name: str) -> _T:
    """The value of a field without which a message cannot be applied."""
    if not value:
        raise Unusable(
            phrase("The field “%(name)s” is missing or unreadable, and the message depends on it.", name=name)
        )
    return value


@dataclass(frozen=True)
class Step:
    """One kind of message. An incoming one names the action that it runs; one of ours names none."""

    code: str
    schema: str
    label: Phrase
    action: str = ""
    # Takes the action's arguments from the message.
    reads: Callable[[Node], Arguments] = lambda message: {}
    # Tells apart two kinds with the same code, such as yes and no.
    when: Callable[[Node], bool] = lambda message: True
    repeats: bool = False
    # Our step that this one answers: it may come once for each of those.
    answers: str = ""
    # The header's process code, where it is not the process's own.
    process: str = ""


@dataclass(frozen=True)
class Arrow:
    """One line of a flowchart: an action, the states that allow it, and where it leads.

    `key` is what the database stores, so it never changes. With one state in `to`, the case is in
    it before the transition's body runs. With a list, the body returns one of them. With none,
    the state stays.
    """

    key: str
    source: _States = ANY_STATE
    to: _States = ()

    @property
    def sources(self) -> set[str]:
        return {self.source} if isinstance(self.source, str) else set(self.source)

    @property
    def targets(self) -> set[str]:
        return {self.to} if isinstance(self.to, str) else set(self.to)


def flowchart(*arrows: Arrow) -> dict[str, Arrow]:
    """The arrows by their keys."""
    chart = {arrow.key: arrow for arrow in arrows}
    if len(chart) < len(arrows):
        raise ValueError("Two arrows of one flowchart have the same key.")
    return chart


@dataclass(frozen=True)
class Term:
    """A deadline as the facts of a case imply it. `Deadline` rows are kept equal to these."""

    key: str
    name: Phrase
    party: str
    due: Due
    basis: str
    done: date | None = None
    # The action that the watch runs when the term ends unmet.
    on_expiry: str = ""
    # The subtype with which to claim against a distributor that is late.
    claim: str = ""
    # An unmet term is dropped when its case closes, unless it outlives it.
    outlives: bool = False


@dataclass(frozen=True)
class Consequence:
    """What some moves mean beyond their own transition: for the supply point, or for another case.

    `run(case, move)` follows the transition and may not change its state: any further change is a move
    of its own, along an arrow. It runs `after` these actions (`ANY_MESSAGE` stands for every incoming
    step, overtaken or not, and `ANY_MOVE` for everything), or on `entering` one of these states.
    """

    run: Callable[..., None]
    after: Sequence[str] = ()
    entering: Sequence[str] = ()


@dataclass(frozen=True)
class Next:
    """What happens next, and the action that does it if it is our turn."""

    text: Phrase
    action: str = ""
    ours: bool = False


@dataclass(frozen=True)
class CustomerMail:
    """An e-mail to the customer. Supervisors edit a copy of this text."""

    key: str
    label: Label
    subject: str
    body: str
    placeholders: tuple[str, ...] = ()
    # The action that runs once the customer has been written to.
    once_sent: str = ""
    # What the law requires it to say. It follows the supervisors' text, whatever that is.
    footer: str = ""


@dataclass(frozen=True)
class FollowUp:
    """A request of another kind that a case offers to file."""

    process: str
    label: Label


# Called with the case and the move. The action's arguments are in `move.arguments`.
_Check: TypeAlias = Callable[..., Iterable[Finding]]
# Called with the case and the rulebook.
_TermRule: TypeAlias = Callable[..., Iterable[Term]]


@dataclass(frozen=True)
class Process:
    """Everything that one kind of case declares. A system check follows each name in it.

    A subclass of a process inherits the terms, checks, guards and consequences that it leaves out.
    """

    # The kind of case, as it is stored. Two kinds may share a `name` and a `code`.
    key: str
    # What lists and exports call it.
    name: str
    title: Label
    sector: str
    # The process code in a message's header.
    code: str
    steps: Sequence[Step]
    states: Mapping[str, Label]
    initial: str
    closed: Sequence[str]
    # Its flowchart: its own actions, and every inherited one that can change its state.
    events: Mapping[str, Arrow] = field(default_factory=dict)
    # With none here or in a parent, they are those that `Request` or `ContractRequest` usually has.
    terms: Sequence[_TermRule] | None = None
    # By action: what must pass before it runs.
    checks: Mapping[str, Sequence[_Check]] = field(default_factory=dict)
    # By step of ours: what must still pass just before it is delivered.
    guards: Mapping[str, Sequence[_Check]] = field(default_factory=dict)
    consequences: Sequence[Consequence] = ()
    mails: Sequence[CustomerMail] = ()
    # The states that pages show as a success, and as a failure.
    good: Sequence[str] = ()
    bad: Sequence[str] = ()
    # The keys of our terms in which silence is no lawful answer, so that it counts as a miss.
    missed_by_silence: Sequence[str] = ()
    # Set when a class takes it as its `spec`, so that a copy made with `replace` can be told from a new one.
    _declared_by: type | None = field(default=None, repr=False, compare=False)
    _dropped: Sequence[str] = field(default=(), repr=False, compare=False)
    # Whether its steps are only our reading of the schemas. A message that fits none is then kept and shown,
    # not refused, and a request that we have long heard nothing of may have ended unseen.
    is_inferred: bool = False

    def step_key(self, step: Step) -> str:
        """How a case names the step: its code, after the process where that is another one."""
        return f"{step.process}-{step.code}" if step.process else step.code

    def outgoing(self, key: str) -> Step:
        return next(step for step in self.steps if not step.action and self.step_key(step) == key)

    @cached_property
    def steps_by_header(self) -> dict[tuple[str, str, str], list[Step]]:
        """By the sector, process and step that a message's header gives."""
        found: dict[tuple[str, str, str], list[Step]] = {}
        for step in self.steps:
            header = (self.sector, step.process or self.code, step.code)
            found.setdefault(header, []).append(step)
        return found


@dataclass(frozen=True)
class Verb:
    """How an action shows to people, and who may run it."""

    # Its headline in the timeline. With none, the transition gives one or leaves no entry.
    done: Phrase | None = None
    label: Label = ""
    permission: str = ""
    # A quiet verb changes nothing that a colleague with the page open needs to see first.
    quiet: bool = False
    danger: bool = False
    # The action's name in the database and in URLs. Left out, it is the method's name.
    key: str = ""


# django-fsm's decorators take any model, and turn a method into a descriptor of their own.
_Decorator: TypeAlias = Callable[[Callable[..., str | None]], Any]
_Condition: TypeAlias = Callable[[Any], Any]
_Target: TypeAlias = str | RETURN_VALUE | None


def by_clerk(
    label: Label,
    done: Phrase | None,
    *,
    arrow: Arrow | None = None,
    source: _States = ANY_STATE,
    target: _Target = None,
    conditions: Sequence[_Condition] = (),
    permission: str = ACT,
    quiet: bool = False,
    danger: bool = False,
) -> _Decorator:
    """A transition that a person asks for. With a label, it is a button on the case's page.

    In all three decorators, `arrow` gives the key, the source and the target. A base class whose
    subclasses lead to different states adds `target=RETURN_VALUE()`, which allows any.
    """
    verb = Verb(done, label, permission, quiet, danger, key=arrow.key if arrow else "")
    return _transition(verb, arrow, source, target, conditions)


def on_message(
    *, arrow: Arrow | None = None, source: _States = ANY_STATE, target: _Target = None
) -> _Decorator:
    """A transition that an incoming step runs.

    From any other state the step has been overtaken: its body still records what it says,
    and the state stays. That is what makes the order of arrival irrelevant.
    """
    verb = Verb(key=arrow.key if arrow else "")
    return _transition(verb, arrow, source, target, conditions=())


def by_system(
    done: Phrase | None,
    *,
    arrow: Arrow | None = None,
    source: _States = ANY_STATE,
    target: _Target = None,
    quiet: bool = False,
) -> _Decorator:
    """A transition that the worker, or another case, runs."""
    verb = Verb(done, quiet=quiet, key=arrow.key if arrow else "")
    return _transition(verb, arrow, source, target, conditions=())


def _transition(
    verb: Verb, arrow: Arrow | None, source: _States, target: _Target, conditions: Sequence[_Condition]
) -> _Decorator:
    if arrow:
        source = arrow.source
        target = target or _target_of(arrow)
    return transition(
        "state",
        source=source,
        target=target,
        conditions=list(conditions),
        permission=verb.permission or None,
        custom={"verb": verb},
    )


def _target_of(arrow: Arrow) -> _Target:
    if isinstance(arrow.to, str):
        return arrow.to
    return RETURN_VALUE(*arrow.to) if arrow.to else None
