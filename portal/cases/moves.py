"""The one way to move a case.

In one transaction it locks the row, checks permission, runs the checks and the transition, and
writes the message, the event and the deadlines. A `Ledger` does the same for many cases at once.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar, cast

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import JSONField

from portal.cases import _foresight, _occurrences, deadlines
from portal.cases.checks import ChecksFailed, Consent, Level
from portal.cases.flow import Verb
from portal.cases.models import Case, Deadline, Event, Message
from portal.cases.models._move import FollowOn, Move, appended
from portal.cases.roles import is_supervisor
from portal.cases.signals import _cases_written, customer_mails_raised, messages_queued
from portal.contracts import _programs, feed
from portal.inserting import _update_each, insert
from portal.phrases import Phrase, Problem, phrase
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook

C = TypeVar("C", bound=Case)

NO_CONSENT = Consent()
_WRITTEN = [column.attname for column in Case._meta.concrete_fields if not column.primary_key]
_JSON_COLUMNS = {column.attname for column in Case._meta.concrete_fields if isinstance(column, JSONField)}
# Filled from distributors' messages, which may overrun their schema.
_CLIPPED = {
    column.name: column.max_length
    for column in Case._meta.concrete_fields
    if column.name in ("reference", "topic", "group", "rejection_code")
}
# The move whose transition or consequences are running, and which is not written yet.
_RUNNING: ContextVar[Move | None] = ContextVar("running move", default=None)
_WRITTEN_IDS: ContextVar[set[int] | None] = ContextVar("written cases", default=None)
_CAUSE: ContextVar[User | None] = ContextVar("who causes the moves", default=None)


class NotAllowed(Problem):
    """The case does not allow that action now."""


class Stale(NotAllowed):
    """Someone else moved the case after this user loaded it."""


def lock(case: C) -> C:
    """The stored case, locked. Its supply point is locked first, so that checks across its cases hold."""
    supply = SupplyPoint.objects.select_for_update().get(pk=case.supply_id) if case.supply_id else None
    if case.pk:
        case = cast(C, Case.objects.select_for_update().get(pk=case.pk))
    if supply and case.supply_id == supply.pk:
        case.supply = supply
    return case


def move(
    case: C,
    action: str,
    *,
    rules: Rulebook,
    by: User | None = None,
    version: int | None = None,
    consent: Consent = NO_CONSENT,
    expiring: Deadline | None = None,
    **arguments: Any,
) -> C:
    """Run `action` on the case and return it as stored.

    `by` is None for the system. `version` is the one that the person saw, and `consent` their reason
    to go past findings. `expiring` is the deadline whose end causes the move.
    """
    with transaction.atomic():
        case = lock(case)
        if version is not None and version != case.version:
            raise Stale(_what_changed(case))
        ledger = Ledger(rules)
        ledger.run(case, action, arguments, by=by, consent=consent, expiring=expiring)
        ledger.flush()
    return case


@contextmanager
def _noting_writes() -> Iterator[set[int]]:
    """The ids of the cases that the block writes, for a batch to know which of its copies are stale."""
    written: set[int] = set()
    token = _WRITTEN_IDS.set(written)
    try:
        yield written
    finally:
        _WRITTEN_IDS.reset(token)
        if (outer := _WRITTEN_IDS.get()) is not None:
            outer |= written


@contextmanager
def _caused_by(user: User | None) -> Iterator[None]:
    """The timeline names this user for the block's moves that would else be the system's."""
    token = _CAUSE.set(user)
    try:
        yield
    finally:
        _CAUSE.reset(token)


def _after_this_move(effect: Callable[[], object]) -> None:
    """Run it now, or once the running move is written, which would else undo what it does to that case."""
    if running := _RUNNING.get():
        running.then(effect)
    else:
        effect()


def _what_changed(case: Case) -> Phrase:
    quiet = [action for action, verb in case.verbs().items() if verb.quiet]
    event = case.events.exclude(action__in=quiet).latest("pk")
    return phrase(
        "%(who)s changed this case while you had it open (%(what)s). Nothing of yours was sent, and "
        "what you typed is still here.",
        who=event.user.get_username() if event.user else phrase("The portal"),
        what=event.headline,
    )


class _Entry(NamedTuple):
    """A move that has run and is not written yet."""

    case: Case
    move: Move
    deadlines: list[Deadline]
    is_new: bool
    was_open: bool


class Ledger:
    """Runs moves on locked or new cases, and writes them together. Use it inside a transaction."""

    def __init__(self, rules: Rulebook) -> None:
        self.rules = rules
        self._entries: list[_Entry] = []

    def run(
        self,
        case: Case,
        action: str,
        arguments: Mapping[str, Any],
        *,
        by: User | None = None,
        consent: Consent = NO_CONSENT,
        incoming: Message | None = None,
        headline: Phrase | None = None,
        expiring: Deadline | None = None,
    ) -> None:
        """Run one action on the case in memory. `flush` writes it."""
        verb = case.verbs()[action]
        _require_permission(verb, by)
        current = Move(
            case,
            self.rules,
            by=by,
            action=action,
            source=case.state,
            incoming=incoming,
            message=incoming,
            headline=headline or verb.done,
            arguments=arguments,
        )
        if incoming:
            case.received = appended(case.received, action, incoming.issued_at)
            case.steps = [*case.steps, incoming.step]
            case.closed_by_hand = False
        if expiring:
            case.expired = case.expired | {expiring.key: expiring.due_at.timestamp()}
            current.tell(expiring.name)
        if case.closed_by_hand and verb.permission and not verb.quiet:
            raise NotAllowed(phrase("The case was closed by hand."))

        outer = _RUNNING.set(current)
        try:
            self._transit(case, current, consent, is_expiry=bool(expiring))
            case.settle(current)
            case._follow_reminder(current)
        finally:
            _RUNNING.reset(outer)
        if not verb.quiet:
            case.version += 1
        was_open = case.is_open
        wanted = self._take_stock(case)
        self._entries.append(_Entry(case, current, wanted, is_new=not case.pk, was_open=was_open))

    def _transit(self, case: Case, current: Move, consent: Consent, *, is_expiry: bool) -> None:
        transition = case._transition(current.action)
        if transition.can_proceed():
            _enforce_checks(current, consent)
            transition(current, **current.arguments)
        elif current.incoming:  # overtaken: it records what it says, and the state stays
            transition.original(current, **current.arguments)
        elif is_expiry:  # the term no longer matters in this state
            current.headline = None
        else:
            raise NotAllowed(case.why_not(current.action, self.rules))

    def _take_stock(self, case: Case) -> list[Deadline]:
        """Work out the columns that lists read, and the deadlines that the case should have."""
        if case.supply and not case.contract_holder_id:
            case.contract_holder_id = case.supply.customer_id
        is_running = case.state not in case.spec.closed or case.stays_open
        case.is_open = is_running and not case.closed_by_hand
        case.closed_at = None if case.is_open else case.closed_at or self.rules.now
        case.urgent = case.is_open and case.is_urgent
        wanted = deadlines.implied(case, self.rules)
        case.due_at, case.owed_at = deadlines.earliest(wanted)
        case.aside_until = deadlines._aside_until(case, wanted, self.rules)
        case.needs_us = case.upcoming(self.rules).ours
        for name, length in _CLIPPED.items():
            setattr(case, name, getattr(case, name)[:length])
        return wanted

    def flush(self) -> None:
        """Write the moves run so far, then run what they left for afterwards."""
        entries = self._entries
        self._entries = []
        if not entries:
            return
        stored_before = [entry.case for entry in entries if entry.case.pk]
        with_former = [(entry.case, _former_columns(entry.case)) for entry in entries]
        changes = [(case, _to_write(case, former)) for case, former in with_former if case.pk]
        insert([entry.case for entry in entries if not entry.case.pk])
        _update_each(changes)
        _cases_written.send(Case, cases=with_former)
        if (written := _WRITTEN_IDS.get()) is not None:
            written.update(entry.case.pk for entry in entries)
        messages = _messages_of(entries)
        adopted = [message for message in messages if message.pk]
        insert([message for message in messages if not message.pk])
        for message in adopted:
            message.save()
        _write_timelines(entries)
        deadlines.store([(entry.case, entry.deadlines) for entry in entries], stored_before)
        _programs.record_milestones([each for entry in entries for each in entry.move._milestones])

        for entry in entries:
            self._run_effects(entry.move)
        if distributor_ids := {message.distributor_id for message in messages if message.waiting}:
            messages_queued.send(Message, distributor_ids=distributor_ids)
        if mails := [mail for entry in entries for mail in entry.move.notices]:
            customer_mails_raised.send(Case, notices=mails, rules=self.rules)

    def _run_effects(self, current: Move) -> None:
        for effect in current.effects:
            if not isinstance(effect, FollowOn):
                effect()
                continue
            other = cast(Case, effect.case)
            if lock(other).allows(effect.action):
                move(other, effect.action, rules=self.rules, **effect.arguments)


def _former_columns(case: Case) -> dict[str, object]:
    """Known only for its first write since it was loaded."""
    names, values = case._as_loaded
    case._as_loaded = ((), ())
    return dict(zip(names, values, strict=True))


def _to_write(case: Case, before: dict[str, object]) -> list[str]:
    """Each column that is written costs its indexes too. JSON may have been changed in place."""
    now = vars(case)
    return [
        name
        for name in _WRITTEN
        if name in now and (name in _JSON_COLUMNS or name not in before or before[name] != now[name])
    ]


def _require_permission(verb: Verb, by: User | None) -> None:
    """django-fsm does not enforce it. A verb without a permission is the system's alone."""
    if by is not None and not (verb.permission and by.has_perm(verb.permission)):
        raise PermissionDenied


def _enforce_checks(current: Move, consent: Consent) -> None:
    findings = current.findings(current.action, **current.arguments)
    serious = [finding for finding in findings if finding.level > Level.WARN]
    blocking = [
        finding for finding in serious if not consent.covers(finding, supervisor=is_supervisor(current.by))
    ]
    case = cast(Case, current.case)
    if blocking:
        _foresight.notice(case, findings, day=current.rules.today)
        raise ChecksFailed(findings, blocking)
    if findings:
        current.then(lambda: _foresight.note_sent_anyway(case, findings, day=current.rules.today))
    for finding in findings:
        current.tell(finding.summary)
    if serious:
        confirmed = {*current.case.confirmed, *(finding.key for finding in serious)}
        current.case.confirmed = sorted(confirmed)
        current.tell(phrase("Confirmed, with this reason: %(reason)s", reason=consent.reason))


def _messages_of(entries: list[_Entry]) -> list[Message]:
    messages = []
    for entry in entries:
        for message in filter(None, [entry.move.incoming, *entry.move.outgoing]):
            message.case = entry.case
            messages.append(message)
    return messages


def _write_timelines(entries: list[_Entry]) -> None:
    """Other programs hear of all that they show."""
    events = [_event_of(entry) if entry.move.headline else None for entry in entries]
    insert([event for event in events if event])
    occurrences = []
    for entry, event in zip(entries, events, strict=True):
        occurrences += _occurrences.of_move(
            entry.case, entry.move, event, is_new=entry.is_new, was_open=entry.was_open
        )
    feed.publish(occurrences)


def _event_of(entry: _Entry) -> Event:
    return Event(
        case=entry.case,
        at=entry.move.now,
        user=entry.move.by or _CAUSE.get(),
        action=entry.move.action,
        headline=entry.move.headline,
        details=entry.move.details,
        source=entry.move.source,
        target=entry.case.state,
        message=entry.move.message,
    )
