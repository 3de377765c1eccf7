"""Reading an incoming message before its case is known. Nothing here needs a transaction."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from portal.cases import registry
from portal.cases.flow import Arguments, Step, Unusable
from portal.cases.models import Case, Message
from portal.cnmc import reader, validation
from portal.cnmc.calendar import day_of
from portal.cnmc.packs import Pack
from portal.cnmc.reader import Record
from portal.contracts._meanings import MEANINGS
from portal.phrases import Phrase, phrase
from portal.supplies.rulebook import Rulebook

APPLIED = "applied"
DUPLICATE = "duplicate"
OTHER = "other"
REFUSED = "refused"


class Reading(NamedTuple):
    """A message as one kind of case understands it."""

    step: Step
    arguments: Arguments
    deviations: list[Phrase]


@dataclass(slots=True)
class Arrival:
    """A message on its way in.

    Several kinds of case may share its process code, so `readings` holds what each would make of it,
    or why it could not. `model` to `deviations` show the first that could, until its case is found.
    """

    record: Record
    file_name: str
    file_sha256: str
    # None for a process that we do not manage.
    model: type[Case] | None = None
    step: Step | None = None
    arguments: Arguments = field(default_factory=dict)
    schema: str = ""
    deviations: list[Phrase] = field(default_factory=list)
    outcome: str = ""
    cause: Phrase | None = None
    readings: dict[type[Case], Reading | Unusable] = field(default_factory=dict)
    # Why it fits no step of an inferred process, which keeps it all the same.
    _oddity: Phrase | None = None
    # Whether it is kept only if its request's case is of an inferred kind, and else refused.
    _needs_inferred_case: bool = False
    # Its row, if it was kept as "other" before.
    _stored: Message | None = None

    def __post_init__(self) -> None:
        if self.model and self.step and not self.readings:
            self.readings = {self.model: Reading(self.step, self.arguments, self.deviations)}

    def refuse(self, cause: Phrase) -> None:
        self.outcome = REFUSED
        self.cause = cause

    def _read_as(self, model: type[Case]) -> Step:
        """Take that kind's reading. Raises `Unusable` if it has none."""
        reading = self.readings[model]
        if isinstance(reading, Unusable):
            raise reading
        self.model = model
        self.step = reading.step
        self.arguments = reading.arguments
        self.schema = reading.step.schema
        self.deviations = reading.deviations
        return reading.step

    def _set_aside(self, oddity: Phrase) -> None:
        """It runs no step."""
        self.model = self.step = None
        self.deviations = []
        self._oddity = oddity

    def _readers(self) -> list[type[Case]]:
        """The kinds that can read it."""
        return [model for model, reading in self.readings.items() if isinstance(reading, Reading)]


def examine(record: Record, *, file_name: str, file_sha256: str, rules: Rulebook) -> Arrival:
    """Check the header, and read the message as each kind of case that it may belong to."""
    arrival = Arrival(record, file_name, file_sha256)
    try:
        _check_header(record, rules)
        pack = rules.pack(record.sector, day_of(record.issued_at or rules.now))
        known = registry.steps_for(record.sector, record.process, record.step)
        if known:
            arrival.readings = _readings(record, known, pack)
            _take_first_reading(arrival, [model.spec.is_inferred for model, _step in known])
        elif registry._is_inferred(record.sector, record.process):
            arrival._set_aside(_no_such_step(record).cause)
        elif _should_be_known(record):
            raise _no_such_step(record)
        if not arrival.model:
            arrival.schema = validation.schema_for(record, pack)
    except Unusable as error:
        arrival.refuse(error.cause)
    return arrival


def _take_first_reading(arrival: Arrival, are_inferred: list[bool]) -> None:
    """`are_inferred` tells of each kind that has the step."""
    try:
        arrival._read_as(next(iter(arrival._readers() or arrival.readings)))
    except Unusable as error:
        if not any(are_inferred):
            raise
        arrival._set_aside(error.cause)
        arrival._needs_inferred_case = not all(are_inferred)


def _examine_stored(message: Message, rules: Rulebook) -> Arrival | None:
    """One that was kept as "other". None if it could not be taken in today."""
    try:
        [record] = reader.read(bytes(message.content))
    except reader.Unreadable:  # the limits may be stricter than when it came
        return None
    arrival = examine(record, file_name=message.file_name, file_sha256=message.file_sha256, rules=rules)
    arrival._stored = message
    return None if arrival.cause else arrival


def _check_header(record: Record, rules: Rulebook) -> None:
    if not (record.process and record.step and re.fullmatch(r"[0-9]{4}", record.sender)):
        raise Unusable(phrase("The header lacks the process, the step or a four-digit sender."))
    if max(len(record.process), len(record.step)) > 8 or len(record.code) > 30 or len(record.cups) > 22:
        raise Unusable(phrase("The header's process, step, request code or CUPS is too long."))
    ours = rules.retailer.code_for(record.sector)
    if not ours:
        raise Unusable(
            phrase("We have no agent code for this sector. A supervisor can add it to the retailer.")
        )
    if record.recipient != ours:
        raise Unusable(
            phrase(
                "It is addressed to agent %(theirs)s, and we are %(ours)s.",
                theirs=record.recipient[:20] or "?",
                ours=ours,
            )
        )


def _should_be_known(record: Record) -> bool:
    """An app that files switches need not also handle the steps with which one takes a supply from us."""
    tells_of_contract = (record.process, record.step) in MEANINGS
    return not tells_of_contract and registry.manages(record.sector, record.process)


def _no_such_step(record: Record) -> Unusable:
    return Unusable(
        phrase("Process %(process)s has no step %(step)s.", process=record.process, step=record.step)
    )


def _readings(
    record: Record, known: list[tuple[type[Case], Step]], pack: Pack
) -> dict[type[Case], Reading | Unusable]:
    readings: dict[type[Case], Reading | Unusable] = {}
    for model in dict.fromkeys(model for model, _step in known):
        try:
            readings[model] = _read(record, model, pack)
        except Unusable as error:
            readings[model] = error
    # A case of a kind that lacks the step must still be found, or the message would open a second one.
    for entry in registry.PROCESSES.values():
        if entry.model not in readings and any(_share_steps(entry.model, model) for model, _step in known):
            readings[entry.model] = _no_such_step(record)
    return readings


def _share_steps(one: type[Case], other: type[Case]) -> bool:
    """Two sides of one process, such as winning and losing a customer, share none."""
    return not one.spec.steps_by_header.keys().isdisjoint(other.spec.steps_by_header)


def _read(record: Record, model: type[Case], pack: Pack) -> Reading:
    step = _step_of(record, model)
    if not record.issued_at:
        raise Unusable(phrase("The header has no readable date, and terms count from it."))
    if not record.code and not model.matches_by_cups:
        raise Unusable(phrase("The message has no request code."))
    if not record.cups and model.needs_cups:
        raise Unusable(phrase("The message has no CUPS."))
    return Reading(step, step.reads(record.root), validation.deviations(record, step.schema, pack))


def _step_of(record: Record, model: type[Case]) -> Step:
    steps = model.spec.steps_by_header[record.sector, record.process, record.step]
    incoming = [step for step in steps if step.action]
    for step in incoming:
        if step.when(record.root):
            return step
    names = {"process": record.process, "step": record.step}
    if incoming:
        raise Unusable(phrase("Step %(step)s of %(process)s says neither yes nor no.", **names))
    raise Unusable(
        phrase("Step %(step)s of %(process)s is one that a retailer sends, not a distributor.", **names)
    )
