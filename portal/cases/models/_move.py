"""What a transition's body can see and do."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from django.contrib.auth.models import User

from portal import _memo
from portal.cases.checks import Finding, gravest_first
from portal.cases.flow import ANY_MESSAGE, ANY_MOVE, Arguments, Consequence, CustomerMail
from portal.cases.models._stored import StoredCase
from portal.cases.models.records import Document, Message
from portal.cases.options import LINK_DAYS
from portal.cases.signals import messages_queued
from portal.cnmc.writer import Header, InvalidMessage, write
from portal.contracts import reading
from portal.contracts.feed import EventType
from portal.phrases import Phrase, phrase
from portal.supplies.models import SupplyChange
from portal.supplies.rulebook import Rulebook


class FollowOn(NamedTuple):
    """A move of another case, which waits until this one is written."""

    case: StoredCase
    action: str
    arguments: Arguments


class RaisedMail(NamedTuple):
    """A customer mail that a move asked for, with the values of its placeholders."""

    case: StoredCase
    mail: CustomerMail
    values: dict[str, object]


class Publication(NamedTuple):
    """An event that a move asked for."""

    kind: EventType
    data: Mapping[str, object]
    holder_on: date | None


@dataclass
class Move:
    """One action on one case. Transitions, checks and consequences all receive it.

    It collects what the action leaves behind (the timeline's entry, messages, e-mails, moves of other
    cases), and the `Ledger` writes all that together with the case.
    """

    case: StoredCase
    rules: Rulebook
    # None for the system.
    by: User | None = None
    action: str = ""
    # The state before the transition.
    source: str = ""
    incoming: Message | None = None
    # The message that the timeline's entry links to.
    message: Message | None = None
    # With no headline, the move leaves no entry.
    headline: Phrase | None = None
    details: list[Phrase] = field(default_factory=list)
    outgoing: list[Message] = field(default_factory=list)
    effects: list[Callable[[], object] | FollowOn] = field(default_factory=list)
    # The customer mails, under the name that release 1.0 gave them.
    notices: list[RaisedMail] = field(default_factory=list)
    arguments: Mapping[str, Any] = field(default_factory=dict)
    # Unsaved. The supply point learns of them only once the move is written.
    _milestones: list[SupplyChange] = field(default_factory=list, init=False, repr=False, compare=False)
    _published: list[Publication] = field(default_factory=list, init=False, repr=False, compare=False)
    _contract: reading.Standing | None = field(default=None, init=False, repr=False, compare=False)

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

    def contract(self) -> reading.Standing:
        """The record of the case's supply point, read once for all the checks of this move."""
        assert self.case.supply
        if self._contract is None:
            self._contract = reading.standing(self.case.supply, self.rules)
        return self._contract

    def entered(self, *states: str) -> bool:
        """Whether this move brought the case to one of these states, or opened it there."""
        is_new = not self.case.pk
        return self.case.state in states and (is_new or self.source != self.case.state)

    def triggers(self, consequence: Consequence) -> bool:
        if self.action in consequence.after or ANY_MOVE in consequence.after:
            return True
        if self.incoming and ANY_MESSAGE in consequence.after:
            return True
        return self.entered(*consequence.entering)

    # The timeline, other cases and the customer.

    def tell(self, detail: Phrase) -> None:
        """Add a line to this move's entry in the timeline."""
        self.details.append(detail)

    def then(self, effect: Callable[[], object], *, first: bool = False) -> None:
        """Run `effect` once the case is written, in the same transaction."""
        if first:
            self.effects.insert(0, effect)
        else:
            self.effects.append(effect)

    def also(self, other: StoredCase, action: str, **arguments: object) -> None:
        """Move another case too, if its state then allows it."""
        self.effects.append(FollowOn(other, action, arguments))

    def mail_customer(self, mail: CustomerMail, /, **values: object) -> None:
        """Write to the customer, if a supervisor has switched that e-mail on.

        A case sends each mail once, or once for each value of `occasion`.
        """
        self.notices.append(RaisedMail(self.case, mail, values))

    def publish(self, kind: EventType, data: Mapping[str, object], *, holder_on: date | None = None) -> None:
        """Tell other programs of something besides the case's own change, which they hear of anyway.

        It concerns the case's holder, or else whoever held the supply point on that day.
        """
        self._published.append(Publication(kind, data, holder_on))

    def notify(self, notice: CustomerMail, **values: object) -> None:
        """What release 1.0 calls `mail_customer`."""
        self.mail_customer(notice, **values)

    # Our messages.

    def compose(self, step_key: str, body: Mapping[str, Any], *, code: str = "") -> Message:
        """Our message, validated and frozen, but not yet queued."""
        case = self.case
        sector = case.spec.sector
        step = case.spec.outgoing(step_key)
        sender = self.rules.retailer.code_for(sector)
        if not sender or not case.counterpart:
            raise InvalidMessage(phrase("The retailer or the distributor has no agent code for this sector."))
        sent_before = len(case.queued.get(step_key, ()))
        header = Header(
            sector=sector,
            sender=sender,
            recipient=case.counterpart,
            process=step.process or case.spec.code,
            step=step.code,
            code=code or case.code,
            cups=case.cups,
            at=self.now,
            sequence=f"{sent_before + 1:02}",
        )
        pack = self.rules._pack_to_write(sector, step.schema, step.code)
        content = write(pack, step.schema, header, body, encoding=case.distributor.encoding)
        return Message(
            distributor=case.distributor,
            direction=Message.Direction.OUT,
            sector=sector,
            process=header.process,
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
        """Queue our message. An urgent one goes ahead of other cases' messages."""
        case = self.case
        message = self.compose(step_key, body, code=code)
        message.urgent = urgent
        self.message = message
        self.outgoing.append(message)
        case.queued = appended(case.queued, step_key, self.now)
        case.steps = [*case.steps, message.step]
        self.then(lambda: publish_documents(case, body, self.rules))
        if urgent:  # it cannot overtake the case's earlier messages, so they hurry too
            self.then(lambda: case.messages.filter(waiting=True).update(urgent=True, retry_at=None))

    def can_withdraw(self, step_key: str) -> bool:
        """Whether a message with this step is waiting, and the distributor cannot have seen it."""
        return self.case.messages.filter(waiting=True, released_at=None, step_key=step_key).exists()

    def withdraw(self) -> None:
        """Take back the case's messages that the distributor cannot have seen."""
        case = self.case
        for message in case.messages.filter(waiting=True, released_at=None):
            message.set_delivery(Message.Delivery.WITHDRAWN)
            still_queued = case.queued[message.step_key][:-1]
            case.queued = case.queued | {message.step_key: still_queued}
            case.steps.remove(message.step)
            self.tell(phrase("Step %(step)s was withdrawn before it was delivered.", step=message.step))
        if case.held:  # one that may have arrived stays, and the outbox decides about it
            self.requeue_held()
        case.held = False

    def hold(self, step_key: str) -> bool:
        """Stop our message with this step until a person releases it. False if it may have left."""
        unseen = self.case.messages.filter(waiting=True, released_at=None, step_key=step_key)
        was_stopped = bool(unseen.update(delivery=Message.Delivery.HELD))
        self.case.held = self.case.held or was_stopped
        return was_stopped

    def requeue_held(self) -> None:
        """Return to the queue the messages that a guard had stopped."""
        self.case.messages.filter(delivery=Message.Delivery.HELD).update(delivery=Message.Delivery.QUEUED)
        self.then(lambda: messages_queued.send(Message, distributor_ids={self.case.distributor_id}))

    def mark_delivered(self, message: Message, at: datetime) -> None:
        case = self.case
        released_at = message.released_at or at
        message.set_delivery(Message.Delivery.SENT, sent_at=at, released_at=released_at, retry_at=None)
        case.delivered = appended(case.delivered, message.step_key, at)
        case.held = case.held and case.messages.filter(delivery=Message.Delivery.HELD).exists()
        self.tell(phrase("Step %(step)s, in the file %(name)s.", step=message.step, name=message.file_name))

    # Checks.

    def findings(self, action: str, **arguments: object) -> list[Finding]:
        """What the checks say of running `action` now, gravest first. It writes nothing."""
        # A class may wrap or replace the listed checks with a method, as release 1.0's processes do.
        # A system check refuses such a method whose name is no action's.
        if method := getattr(self.case, f"check_{action}", None):
            with _memo.while_unchanged():
                return gravest_first(method(self, **arguments))
        if action not in self.case.spec.checks:
            return []
        with _memo.while_unchanged():
            return gravest_first(self.listed_findings(action, **arguments))

    def listed_findings(self, action: str, **arguments: object) -> Iterator[Finding]:
        """Those of the checks that the case's `Process` lists for `action`."""
        return replace(self, arguments=arguments).findings_of(self.case.spec.checks.get(action, ()))

    def findings_of(self, checks: Iterable[Callable[..., Iterable[Finding]]]) -> Iterator[Finding]:
        for check in checks:
            yield from check(self.case, self)


def appended(moments: dict[str, list[str]], key: str, at: datetime) -> dict[str, list[str]]:
    """The same moments, with one more under `key`."""
    return moments | {key: [*moments.get(key, ()), at.isoformat()]}


def publish_documents(case: StoredCase, body: Mapping[str, Any], rules: Rulebook) -> None:
    """The links in a queued message start to work, and their files join the case."""
    tokens = [text.split("/")[-2] for text in _texts_in(body) if "/d/" in text]
    if tokens:
        named = Document.objects.filter(token__in=tokens)
        named.update(expires_at=rules.now + timedelta(days=rules[LINK_DAYS]))
        named.filter(case=None).update(case=case.pk)


def _texts_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping):
        for item in value.values():
            yield from _texts_in(item)
    elif isinstance(value, list):
        for item in value:
            yield from _texts_in(item)
