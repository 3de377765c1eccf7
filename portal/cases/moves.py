"""The one way to move a case.

In one transaction it locks the row, checks permission, runs the checks and the transition, and
writes the message, the event and the deadlines. A `Ledger` does the same for many cases at once.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, TypeVar

from django.core.exceptions import PermissionDenied
from django.db import transaction

from portal.cases import deadlines, documents
from portal.cases.checks import ChecksFailed, Consent, Finding, Level, gravest_first
from portal.cases.flow import Notice
from portal.cases.models import Case, Deadline, Event, Message
from portal.cases.roles import is_supervisor
from portal.cases.signals import messages_queued, notices_raised
from portal.cnmc.writer import Header, InvalidMessage, write
from portal.inserting import insert
from portal.phrases import Phrase, Problem, phrase
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook

C = TypeVar("C", bound=Case)

NO_CONSENT = Consent()
_WRITTEN = [column.attname for column in Case._meta.concrete_fields if not column.primary_key]
# Filled from distributors' messages, which may overrun their schema.
_CLIPPED = {
    column.name: column.max_length
    for column in Case._meta.concrete_fields
    if column.name in ("reference", "topic", "group", "rejection_code")
}


class NotAllowed(Problem):
    pass


class Stale(NotAllowed):
    """Someone else moved the case after this user loaded it."""


@dataclass
class Move:
    """What a transition's body can see and do."""

    case: Case
    rules: Rulebook
    by: Any = None
    action: str = ""
    source: str = ""
    incoming: Message | None = None
    # The message that the event links to.
    message: Message | None = None
    headline: Phrase | None = None
    details: list[Phrase] = field(default_factory=list)
    outgoing: list[Message] = field(default_factory=list)
    effects: list[Callable[[], Any]] = field(default_factory=list)
    notices: list[tuple[Case, Notice, dict[str, Any]]] = field(default_factory=list)

    @property
    def now(self) -> datetime:
        return self.rules.now

    @property
    def dated(self) -> datetime:
        """The date of the message that caused the move, else the present."""
        return self.incoming.issued_at if self.incoming else self.now

    @property
    def is_newest(self) -> bool:
        """Whether no message of this kind has a later date."""
        return self.dated >= max(self.case.arrivals(self.action), default=self.dated)

    def entered(self, *states: str) -> bool:
        return self.case.state in states and (self.source != self.case.state or not self.case.pk)

    def tell(self, detail: Phrase) -> None:
        self.details.append(detail)

    def then(self, effect: Callable[[], Any], *, first: bool = False) -> None:
        """Run `effect` once the case is written, in the same transaction."""
        self.effects.insert(0 if first else len(self.effects), effect)

    def also(self, other: Case, action: str, **arguments: Any) -> None:
        """Move another case too, if its state then allows it."""

        def effect() -> None:
            if getattr(lock(other), action).can_proceed():
                move(other, action, rules=self.rules, **arguments)

        self.then(effect)

    def notify(self, notice: Notice, **values: Any) -> None:
        self.notices.append((self.case, notice, values))

    def compose(self, step_key: str, body: Mapping[str, Any], *, code: str = "") -> Message:
        """Our message, validated and frozen, but not yet queued."""
        case, spec = self.case, self.case.spec
        step, sender = spec.outgoing(step_key), self.rules.retailer.code_for(spec.sector)
        if not sender or not case.counterpart:
            raise InvalidMessage(phrase("The retailer or the distributor has no agent code for this sector."))
        sequence = f"{len(case.queued.get(step_key, ())) + 1:02}"
        process = step.process or spec.code
        header = Header(
            spec.sector,
            sender,
            case.counterpart,
            process,
            step.code,
            code or case.code,
            case.cups,
            self.now,
            sequence,
        )
        content = write(
            self.rules.pack(spec.sector), step.schema, header, body, encoding=case.distributor.encoding
        )
        return Message(
            distributor=case.distributor,
            direction=Message.Direction.OUT,
            sector=spec.sector,
            process=process,
            step=step.code,
            step_key=step_key,
            code=header.code,
            cups20=case.cups20,
            schema=step.schema,
            issued_at=self.now,
            stored_at=self.now,
            file_name=header.file_name,
            file_sha256=hashlib.sha256(content).hexdigest(),
            content=content,
            delivery=Message.Delivery.QUEUED,
            waiting=True,
        )

    def send(self, step_key: str, body: Mapping[str, Any], *, code: str = "", urgent: bool = False) -> None:
        self.message = message = self.compose(step_key, body, code=code)
        message.urgent = urgent
        self.outgoing.append(message)
        self.case.queued = _appended(self.case.queued, step_key, self.now)
        self.case.steps = [*self.case.steps, message.step]
        self.then(lambda: documents.publish(self.case, body, self.rules))
        if urgent:  # it cannot overtake the case's earlier messages, so they hurry too
            self.then(lambda: self.case.messages.filter(waiting=True).update(urgent=True, retry_at=None))

    def can_withdraw(self, step_key: str) -> bool:
        return self.case.messages.filter(waiting=True, released_at=None, step_key=step_key).exists()

    def withdraw(self) -> None:
        """Take back the case's messages that the distributor cannot have seen."""
        case = self.case
        for message in case.messages.filter(waiting=True, released_at=None):
            message.set_delivery(Message.Delivery.WITHDRAWN)
            case.queued = case.queued | {message.step_key: case.queued[message.step_key][:-1]}
            case.steps.remove(message.step)
            self.tell(phrase("Step %(step)s was withdrawn before it was delivered.", step=message.step))
        case.held = False

    def requeue_held(self) -> None:
        self.case.messages.filter(delivery=Message.Delivery.HELD).update(delivery=Message.Delivery.QUEUED)
        self.then(lambda: messages_queued.send(Message, distributor_ids={self.case.distributor_id}))

    def mark_delivered(self, message: Message, at: datetime) -> None:
        message.set_delivery(
            Message.Delivery.SENT, sent_at=at, released_at=message.released_at or at, retry_at=None
        )
        self.case.delivered = _appended(self.case.delivered, message.step_key, at)
        self.case.held = self.case.held and self.case.messages.filter(delivery=Message.Delivery.HELD).exists()
        self.tell(phrase("Step %(step)s, in the file %(name)s.", step=message.step, name=message.file_name))

    def findings(self, action: str, **arguments: Any) -> list[Finding]:
        check = getattr(self.case, f"check_{action}", None)
        return gravest_first(check(self, **arguments)) if check else []


def _appended(moments: dict[str, Any], key: str, at: datetime) -> dict[str, Any]:
    return moments | {key: [*moments.get(key, ()), at.isoformat()]}


def lock(case: C) -> C:
    """The stored case, locked. Its supply point is locked first, so that checks across its cases hold."""
    supply = SupplyPoint.objects.select_for_update().get(pk=case.supply_id) if case.supply_id else None
    if case.pk:
        case = Case.objects.select_for_update().get(pk=case.pk)  # type: ignore[assignment]
    if supply and case.supply_id == supply.pk:
        case.supply = supply
    return case


def move(
    case: C,
    action: str,
    *,
    rules: Rulebook,
    by: Any = None,
    version: int | None = None,
    consent: Consent = NO_CONSENT,
    expiring: Deadline | None = None,
    **arguments: Any,
) -> C:
    """Run `action` on the case and return it as stored. `by` is None for the system."""
    with transaction.atomic():
        case = lock(case)
        if version is not None and version != case.version:
            raise Stale(_what_changed(case))
        ledger = Ledger(rules)
        ledger.run(case, action, arguments, by=by, consent=consent, expiring=expiring)
        ledger.flush()
    return case


def _what_changed(case: Case) -> Phrase:
    event = case.events.exclude(
        action__in=[name for name, verb in case.verbs().items() if verb.quiet]
    ).latest("pk")
    who = event.user.get_username() if event.user else phrase("The portal")
    return phrase(
        "%(who)s changed this case while you had it open (%(what)s). Nothing of yours was sent, and "
        "what you typed is still here.",
        who=who,
        what=event.headline,
    )


class Ledger:
    """Runs moves on locked or new cases, and writes them together. Use it inside a transaction."""

    def __init__(self, rules: Rulebook) -> None:
        self.rules = rules
        self._moves: list[tuple[Move, list[Deadline]]] = []

    def run(
        self,
        case: Case,
        action: str,
        arguments: Mapping[str, Any],
        *,
        by: Any = None,
        consent: Consent = NO_CONSENT,
        incoming: Message | None = None,
        headline: Phrase | None = None,
        expiring: Deadline | None = None,
    ) -> None:
        verb, transition = case.verbs()[action], getattr(case, action)
        current = Move(case, self.rules, by, action, case.state, incoming, incoming, headline or verb.done)
        if by is not None and not (verb.permission and by.has_perm(verb.permission)):
            raise PermissionDenied
        if incoming:
            case.received = _appended(case.received, action, incoming.issued_at)
            case.steps, case.closed_by_hand = [*case.steps, incoming.step], False
        if expiring:
            case.expired = case.expired | {expiring.key: expiring.due_at.timestamp()}
            current.tell(expiring.name)
        if case.closed_by_hand and verb.permission and not verb.quiet:
            raise NotAllowed(phrase("The case was closed by hand."))
        if transition.can_proceed():
            self._enforce(current, consent, arguments)
            transition(current, **arguments)
        elif incoming:
            transition.original(current, **arguments)
        elif expiring:
            current.headline = None
        else:
            raise NotAllowed(case.why_not(action, self.rules))
        case.settle(current)
        case.version += not verb.quiet
        self._moves.append((current, self._take_stock(case)))

    def _enforce(self, current: Move, consent: Consent, arguments: Mapping[str, Any]) -> None:
        findings = current.findings(current.action, **arguments)
        serious = [finding for finding in findings if finding.level > Level.WARN]
        if blocking := [f for f in serious if not consent.covers(f, supervisor=is_supervisor(current.by))]:
            raise ChecksFailed(findings, blocking)
        current.details += [finding.summary for finding in findings]
        if serious:
            current.case.confirmed = sorted({*current.case.confirmed, *(finding.key for finding in serious)})
            current.tell(phrase("Confirmed, with this reason: %(reason)s", reason=consent.reason))

    def _take_stock(self, case: Case) -> list[Deadline]:
        """Work out the columns that lists read, and the deadlines that the case should have."""
        now = self.rules.now
        case.is_open = case.state not in case.spec.closed and not case.closed_by_hand
        case.closed_at = None if case.is_open else case.closed_at or now
        case.urgent = case.is_open and case.is_urgent
        wanted = deadlines.implied(case, self.rules)
        case.due_at, case.owed_at = deadlines.earliest(wanted)
        case.needs_us = case.upcoming(self.rules).ours
        for name, length in _CLIPPED.items():
            setattr(case, name, getattr(case, name)[:length])
        return wanted

    def flush(self) -> None:
        moves, self._moves = self._moves, []
        stored = [current.case for current, _ in moves if current.case.pk]
        insert([current.case for current, _ in moves if not current.case.pk])
        for case in stored:
            Case.objects.filter(pk=case.pk).update(**{name: getattr(case, name) for name in _WRITTEN})
        messages = []
        for current, _ in moves:
            for message in filter(None, [current.incoming, *current.outgoing]):
                message.case = current.case
                messages.append(message)
        insert(messages)
        insert([_event(current) for current, _ in moves if current.headline])
        deadlines.store([(current.case, wanted) for current, wanted in moves], stored)
        for current, _ in moves:
            for effect in current.effects:
                effect()
        if distributor_ids := {message.distributor_id for message in messages if message.waiting}:
            messages_queued.send(Message, distributor_ids=distributor_ids)
        if notices := [notice for current, _ in moves for notice in current.notices]:
            notices_raised.send(Case, notices=notices, rules=self.rules)


def _event(current: Move) -> Event:
    return Event(
        case=current.case,
        at=current.now,
        user=current.by,
        action=current.action,
        headline=current.headline,
        details=current.details,
        source=current.source,
        target=current.case.state,
        message=current.message,
    )
