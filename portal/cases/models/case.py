"""The one table of cases. Each process is a proxy of it, with its own transitions."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import cache
from typing import Any, ClassVar, Self, TypeAlias

from django.contrib.auth.models import User
from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal import _memo
from portal.cases._registered import PROCESSES
from portal.cases.checks import Finding, Level
from portal.cases.flow import (
    SUPERVISE,
    Arrow,
    Consequence,
    FollowUp,
    Next,
    Step,
    Term,
    Verb,
    by_clerk,
    by_system,
)
from portal.cases.models._inheriting import bound_to
from portal.cases.models._move import Move
from portal.cases.models._reminding import RemindingCase
from portal.cases.models.records import Message
from portal.cnmc.reader import Record
from portal.contracts import _wording
from portal.contracts.models import Payment
from portal.phrases import Phrase, phrase, verbatim
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.text import Label

NOT_OURS = phrase("This CUPS is not among our supply points.")

# A label and its value on a case's page: a text, a date or a phrase. An empty one is left out.
SummaryRow: TypeAlias = tuple[Label, object]


def _index(name: str, *fields: str, **only: object) -> models.Index:
    return models.Index(fields=list(fields), name=f"case_{name}", condition=Q(**only) if only else None)


class Case(RemindingCase):
    """One conversation with a distributor.

    A process subclasses it as a proxy, declares a `Process` as `spec`, writes its transitions, and
    overrides what it needs of the methods under "What each process says for itself".
    """

    # Whether a message without a CUPS is refused.
    needs_cups: ClassVar[bool] = True
    # Whether a message without a request code can still find its case.
    matches_by_cups: ClassVar[bool] = False
    # Whether a CUPS that is not ours deserves a warning.
    expects_our_supply: ClassVar[bool] = True
    # Whether a rejection in it is not of a request of ours, so that no advice on correcting one is due.
    we_reject: ClassVar[bool] = False
    # Whether one that a message opens belongs to today's holder, and not to the holder of the message's day.
    asks_present_holder: ClassVar[bool] = False
    # Whether the record writes the milestones of its messages on the supply point, and tells the other
    # open cases there, as it does for a message without a case.
    _is_told_by_the_record: ClassVar[bool] = False
    # What a rejection calls for in this process, where that is not the usual advice.
    _own_advice: ClassVar[Mapping[str, Phrase]] = {}
    # What a base class brings: the terms of a `Process` that lists none, and consequences that always run.
    _usual_terms: ClassVar[Sequence[Callable[..., Iterable[Term]]]] = ()
    _shared_consequences: ClassVar[Sequence[Consequence]] = ()

    # The names and values of the columns that it was loaded with, until it is next written.
    _as_loaded: tuple[Collection[str], Sequence[object]] = ((), ())

    parent = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        related_name="children",
        db_index=False,
        verbose_name=_("linked to"),
    )

    class Meta:
        verbose_name = _("case")
        verbose_name_plural = _("cases")
        permissions = [("act", "Can act on cases"), ("supervise", "Can supervise")]
        constraints = [
            models.UniqueConstraint(
                fields=["code", "kind", "cups20", "distributor", "filed_elsewhere"],
                condition=~Q(code=""),
                name="one_case_per_request",
            ),
            models.UniqueConstraint(fields=["token"], condition=Q(token__gt=""), name="one_case_per_token"),
        ]
        indexes = [
            _index("code", "code"),
            _index("cups", "cups20"),
            _index("process", "process", "opened_at"),
            _index("state", "state", "opened_at"),
            _index("distributor", "distributor", "opened_at"),
            _index("opened", "opened_at"),
            _index("alias", "alias", alias__gt=""),
            _index("reference", "reference", reference__gt=""),
            _index("group", "group", group__gt=""),
            _index("rejection", "rejection_code", "opened_at", rejection_code__gt=""),
            _index("parent", "parent", parent__isnull=False),
            _index("assignee", "assignee", "opened_at", assignee__isnull=False),
            _index("open", "opened_at", is_open=True),
            _index("queue", "due_at", "id", needs_us=True),
            _index("own_queue", "assignee", "due_at", "id", needs_us=True),
            _index("own_owed", "assignee", "owed_at", "id", owed_at__isnull=False),
            _index("open_process", "process", "opened_at", is_open=True),
            _index("urgent", "-needs_us", "id", urgent=True),
            _index("due", "due_at", due_at__isnull=False),
            _index("owed", "owed_at", "id", owed_at__isnull=False),
            _index("aside", "aside_until", aside_until__isnull=False),
            _index("topic", "topic", "opened_at", topic__gt=""),
        ]

    def __str__(self) -> str:
        return f"{self.process} {self.code or self.cups}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("A case is written by portal.cases.moves alone, so that no stale copy undoes a move.")

    def get_absolute_url(self) -> str:
        return reverse("case", args=[self.pk])

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "spec" in vars(cls):
            cls.spec = bound_to(cls, cls.spec, parent=getattr(super(cls, cls), "spec", None))

    @classmethod
    def from_db(cls, db: str | None, field_names: Collection[str], values: Any, **options: Any) -> Any:
        """Whatever the query, a case comes back as its process's class."""
        model = cls
        if "kind" in field_names:
            kind = values[list(field_names).index("kind")]
            model = PROCESSES[kind].model if kind in PROCESSES else cls
        case = super(Case, model).from_db(db, field_names, values, **options)
        case._as_loaded = (field_names, values)
        return case

    @classmethod
    def new(cls, *, cups: str, **fields: object) -> Self:
        """A case of this kind. Its first move stores it."""
        fields.setdefault("state", cls.spec.initial)
        return cls(kind=cls.spec.key, process=cls.spec.name, cups=cups, cups20=cups[:20], **fields)

    @classmethod
    def all(cls) -> "models.QuerySet[Self]":
        """The cases of this kind. `objects` holds those of every kind."""
        return Case.objects.filter(kind=cls.spec.key)  # type: ignore[return-value]

    # Actions, by their keys.

    @classmethod
    @cache
    def verbs(cls) -> dict[str, Verb]:
        """The process's own first, in the order of its file."""
        return {action: cls._verb_of(name) for action, name in cls._method_names().items()}

    @classmethod
    @cache
    def _method_names(cls) -> dict[str, str]:
        found: dict[str, str] = {}
        for base in cls.__mro__:
            for name, member in vars(base).items():
                if hasattr(member, "add_transition"):
                    found.setdefault(cls._verb_of(name).key or name, name)
        return found

    @classmethod
    def _verb_of(cls, method_name: str) -> Verb:
        transitions = getattr(cls, method_name).get_transitions()
        return next(iter(transitions)).custom["verb"]

    def _transition(self, action: str) -> Any:
        """django-fsm's bound method."""
        return getattr(self, self._method_names()[action])

    def allows(self, action: str) -> bool:
        """Whether its state and facts allow `action`, whoever asks and whatever the checks say."""
        return not self.erased_at and self._transition(action).can_proceed()

    # What the engine asks of the `Process`. A subclass that overrides one of these must call `super()`.

    def terms(self, rules: Rulebook) -> Iterator[Term]:
        """Every deadline that the facts imply, met or not. Each move asks again."""
        listed = self.spec.terms
        for rule in self._usual_terms if listed is None else listed:
            yield from rule(self, rules)

    def guards(self, move: Move, message: Message) -> Iterator[Finding]:
        """What the checks find just before `message` is delivered."""
        return move.findings_of(self.spec.guards.get(message.step_key, ()))

    def _blocking_guards(self, move: Move, message: Message) -> list[Finding]:
        """Those that stop the message: the refusals, and what nobody has confirmed."""
        with _memo.while_unchanged():
            findings = list(self.guards(move, message))
        return [
            finding
            for finding in findings
            if finding.level == Level.REFUSE
            or (finding.level > Level.WARN and finding.key not in self.confirmed)
        ]

    def settle(self, move: Move) -> None:
        """Run the consequences that this move triggers, in the order in which they are listed."""
        state = self.state
        for consequence in (*self._shared_consequences, *self.spec.consequences):
            if move.triggers(consequence):
                consequence.run(self, move)
        if self.state != state:
            raise TypeError("A consequence changed its own case's state, which only a transition may do.")

    # What each process says for itself.

    @classmethod
    def candidates(cls, record: Record, same_code: Sequence["Case"]) -> Sequence["Case"]:
        """The cases that a message may belong to. `same_code` are this kind's with its request code."""
        return same_code

    @classmethod
    def may_open(cls, record: Record) -> bool | None:
        """Whether a message that belongs to no case is of this kind. None leaves it to the others.

        Of the kinds that share its process code, one that says yes opens the case, else one that says
        nothing. Among equals, the first registered does.
        """
        return None

    @classmethod
    def disowns(cls, record: Record) -> bool:
        """Whether a message that belongs to no case is about another process, which shares this step.

        If every kind that has the step says so, the message is kept as "other".
        """
        return False

    @classmethod
    def opened_by(cls, record: Record, **fields: object) -> "Case":
        """The unsaved case that a message opens when it belongs to none."""
        return cls.new(cups=record.cups, code=record.code, **fields)

    def next_step(self, rules: Rulebook) -> Next:
        """Whose turn it is, and why. From the facts alone, without queries: lists ask for every row."""
        return Next(phrase("Nothing is pending."))

    def is_moot(self, message: Message) -> bool:
        """Whether `message`, which has not left, no longer should: `drop_unsent` then runs."""
        return False

    def depends_on(self) -> Collection[str]:
        """The facts of the contract record whose change must be looked at in its present state."""
        return ()

    def follow_facts(self, move: Move, changed: Collection[str]) -> None:
        """Do what a change of those facts calls for: write a message again, stop it, or ask for a review."""

    def is_about_debt(self, reference: str) -> bool:
        """Whether it names the debt with this reference as its holder's."""
        return False

    def follow_payment(self, payment: Payment, rules: Rulebook) -> Phrase | None:
        """Make the moves that a payment on its supply point calls for, and say what was done, if anything."""
        return None

    def _bearing_of_departure(self) -> Phrase:
        """For an open case: what it means that another retailer is about to take its supply point."""
        return phrase("It goes on for as long as the supply point is ours. Its deadlines still count.")

    def _rejects_others_with(self) -> str:
        """For an open case that is no request of ours: the code that one would get meanwhile, if any."""
        return ""

    def expects_again(self, step: Step) -> bool:
        """Whether a step that normally comes once is due a second time."""
        return False

    def action_label(self, action: str) -> Label:
        """What the action's button says in the case's present state. With none, it is not offered."""
        return self.verbs()[action].label

    def why_not(self, action: str, rules: Rulebook) -> Phrase:
        """What to tell someone who asked for an action that the case does not allow."""
        return phrase("The case's present state does not allow this action.")

    def follow_ups(self) -> dict[str, FollowUp]:
        """The requests that can be filed from it now, by the name that `next_step` may give as its action."""
        return {}

    def stages(self) -> list[str]:
        """The usual road through the states, for the progress bar."""
        return []

    def summary(self) -> Iterator[SummaryRow]:
        """The facts that its page shows."""
        return iter(())

    @property
    def title(self) -> Label:
        """What kind of case it is, for its page and for lists."""
        return self.spec.title

    @property
    def topic_label(self) -> str:
        """Its motive or subtype, in words."""
        return ""

    @property
    def state_label(self) -> Label:
        """Its state, in words."""
        if self.closed_by_hand:
            return _("Closed by hand")
        return self.spec.states.get(self.state, self.state)

    @property
    def customer_name(self) -> str:
        """Whom it concerns, for lists and e-mails."""
        return self.its_customer.name if self.its_customer else ""

    @property
    def customer_email(self) -> str:
        """Where its customer mails go. With none, they are not sent."""
        return self.its_customer.email if self.its_customer else ""

    @property
    def outlasts_closing(self) -> bool:
        """Whether it has closed and still follows the facts that `depends_on` names."""
        return False

    @property
    def stays_open(self) -> bool:
        """Whether it has left something to put right, so that a closed state does not close it yet."""
        return False

    @property
    def is_urgent(self) -> bool:
        """Whether it goes at the top of everyone's Today while it is open."""
        return False

    @property
    def is_ours(self) -> bool:
        """Whether we filed it from this portal."""
        return False

    # What all processes share. None of these transitions changes the state.

    @property
    def its_customer(self) -> Customer | None:
        """The holder of the contract that it belongs to, who need not be today's."""
        if self.contract_holder_id:
            return self.contract_holder
        return self.supply.customer if self.supply else None

    @property
    def is_of_former_holder(self) -> bool:
        return bool(
            self.contract_holder_id and self.supply and self.supply.customer_id != self.contract_holder_id
        )

    def upcoming(self, rules: Rulebook) -> Next:
        """`next_step`, unless something that can happen to any case comes first."""
        if self.erased_at:
            return Next(phrase("Nothing is pending."))
        if self.closed_by_hand:
            return Next(phrase("Closed by hand."))
        if self.held:
            stopped = phrase("Our message was stopped just before delivery: a check no longer passes.")
            return Next(stopped, "release", ours=True)
        if self.is_open and self._is_history and not self.review:
            return Next(
                phrase("Its last message is over half a year old. A supervisor can close it by hand.")
            )
        own = self.next_step(rules)
        if own.ours:
            return own
        if self.undelivered and self.due_at and not self.urgent:
            return Next(phrase("Our message has not reached the distributor yet."), ours=True)
        if self.review:
            return Next(self.review, "acknowledge", ours=True)
        if self._reminder:
            return Next(own.text, own.action, ours=True)
        return own

    @by_clerk(
        _("Check again and send"),
        phrase("Released for delivery"),
        arrow=Arrow("release"),
        conditions=[lambda case: case.held],
    )
    def release(self, move: Move) -> None:
        self.held = False
        move.requeue_held()

    def check_release(self, move: Move) -> Iterator[Finding]:
        """A held message is released only past the guards that stopped it."""
        yield from move.listed_findings("release")
        for message in self.messages.filter(delivery=Message.Delivery.HELD):
            yield from self.guards(move, message)

    @by_clerk(
        _("Mark as reviewed"),
        phrase("Reviewed"),
        arrow=Arrow("acknowledge"),
        conditions=[lambda case: case.review],
    )
    def acknowledge(self, move: Move) -> None:
        self.review = None

    @by_clerk("", phrase("Note"), arrow=Arrow("add_note"), quiet=True)
    def add_note(self, move: Move, *, text: str) -> None:
        move.tell(verbatim(text))

    @by_clerk("", None, arrow=Arrow("assign"), quiet=True)
    def assign(self, move: Move, *, user: User | None) -> None:
        self.assignee = user
        if user:
            move.headline = phrase("Assigned to %(user)s", user=user.get_username())
        else:
            move.headline = phrase("Unassigned")

    @by_clerk("", phrase("Link to a document revoked"), arrow=Arrow("revoke_document"), quiet=True)
    def revoke_document(self, move: Move, *, document_id: int) -> None:
        document = self.documents.get(pk=document_id)
        document.revoked_at = move.now
        document.save()
        move.tell(verbatim(document.name))

    @by_clerk(
        _("Close by hand"),
        phrase("Closed by hand"),
        arrow=Arrow("close_by_hand"),
        conditions=[lambda case: case.is_open or case.needs_us],
        permission=SUPERVISE,
        danger=True,
    )
    def close_by_hand(self, move: Move, *, reason: str) -> None:
        self.closed_by_hand = True
        self.review = None
        move.withdraw()
        move.tell(verbatim(reason))

    @by_system(phrase("Delivered to the distributor"), arrow=Arrow("mark_delivered"), quiet=True)
    def mark_delivered(self, move: Move, *, message: Message, at: datetime) -> None:
        move.mark_delivered(message, at)

    @by_system(phrase("Stopped before delivery"), arrow=Arrow("hold"))
    def hold(self, move: Move, *, findings: Sequence[Finding]) -> None:
        self.held = True
        for finding in findings:
            move.tell(finding.summary)

    @by_system(None, arrow=Arrow("reconsider"))
    def reconsider(self, move: Move, *, changed: Collection[str]) -> None:
        changed = {*changed, *self.unheeded}
        self.unheeded = []
        move.headline = phrase("The contract's data changed: %(facts)s", facts=_wording.names_of(changed))
        self.follow_facts(move, changed)

    @by_system(None, arrow=Arrow("raise_alarm"), quiet=True)
    def raise_alarm(self, move: Move, *, key: str, name: Phrase) -> None:
        self.alarmed = [*self.alarmed, key]
        move.headline = phrase("Alarm: our message is still undelivered and the term is about to end")
        move.tell(name)

    @by_system(phrase("Our term has run out"), arrow=Arrow("miss_term"), quiet=True)
    def miss_term(self, move: Move) -> None:
        """The move itself notes which one."""

    @by_system(None, arrow=Arrow("recount"), quiet=True)
    def recount(self, move: Move) -> None:
        """Changes nothing, so that the terms are worked out again."""

    @by_system(None, arrow=Arrow("take_note"), quiet=True)
    def take_note(self, move: Move, *, text: Phrase, review: bool = False, warn: bool = True) -> None:
        """With `review`, it brings the case to Today, and unless `warn` is false it stays as a warning."""
        move.headline = text
        if review and warn:
            self.warn(text, review=True)
        elif review:
            self.review = text

    @by_system(None, arrow=Arrow("note_unexpected"))
    def _note_unexpected(self, move: Move, *, message: Message, oddity: Phrase) -> None:
        self.steps = [*self.steps, message.step]
        move.message = message
        move.headline = phrase("Unexpected step %(step)s", step=message.step)
        move.tell(oddity)
        self.review = phrase(
            "The distributor sent a step %(step)s that we did not expect. Read it in the timeline.",
            step=message.step,
        )
        self.warn(self.review)

    @by_system(None, arrow=Arrow("link"), quiet=True)
    def link(self, move: Move, *, parent: "Case | None") -> None:
        self.parent = parent
        if parent:
            self.group = self.group or parent.group
            move.headline = phrase("Linked to %(case)s", case=parent)

    @by_system(phrase("Linked to its supply point"), arrow=Arrow("link_supply"), quiet=True)
    def link_supply(self, move: Move, *, supply: SupplyPoint) -> None:
        self.supply = supply
        self.warnings = [warning for warning in self.warnings if warning != NOT_OURS]
