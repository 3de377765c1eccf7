"""The one table of cases. Each process is a proxy of it, with its own transitions."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django_fsm import FSMField

from portal.cases import facts, registry
from portal.cases.checks import Finding
from portal.cases.flow import SUPERVISE, FollowUp, Next, Process, Term, Verb, by_clerk, by_system
from portal.cnmc import labels
from portal.cnmc.reader import Record
from portal.phrases import Phrase, phrase, verbatim
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook

if TYPE_CHECKING:
    from portal.cases.models.records import Message
    from portal.cases.moves import Move

NOT_OURS = phrase("This CUPS is not among our supply points.")


def _index(name: str, *fields: str, **only: Any) -> models.Index:
    return models.Index(fields=list(fields), name=f"case_{name}", condition=Q(**only) if only else None)


class Case(models.Model):
    spec: ClassVar[Process]
    needs_cups: ClassVar[bool] = True
    # Whether a message without a request code can still find its case.
    matches_by_cups: ClassVar[bool] = False
    expects_our_supply: ClassVar[bool] = True
    # The intake knows this of a case that it opens, which spares a query for related ones.
    is_first_on_cups = False

    kind = models.CharField(max_length=16)
    process = models.CharField(_("process"), max_length=8)
    code = models.CharField(_("request code"), max_length=30, blank=True)
    alias = models.CharField(_("second request code"), max_length=30, blank=True)
    reference = models.CharField(_("distributor's reference"), max_length=40, blank=True)
    cups = models.CharField("CUPS", max_length=22, blank=True)
    cups20 = models.CharField(max_length=20, blank=True)
    supply = models.ForeignKey(
        SupplyPoint, models.PROTECT, null=True, related_name="cases", verbose_name=_("supply point")
    )
    distributor = models.ForeignKey(
        Distributor, models.PROTECT, related_name="cases", db_index=False, verbose_name=_("distributor")
    )
    counterpart = models.CharField(_("distributor's code"), max_length=4)
    topic = models.CharField(_("motive or subtype"), max_length=20, blank=True)
    group = models.CharField(_("group"), max_length=30, blank=True)
    parent = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        related_name="children",
        db_index=False,
        verbose_name=_("linked to"),
    )
    state = FSMField(_("state"), max_length=20, protected=True)
    rejection_code = models.CharField(_("rejection code"), max_length=8, blank=True)
    filed_elsewhere = models.BooleanField(_("filed elsewhere"), default=False)
    steps = models.JSONField(_("steps"), default=list)
    warnings = models.JSONField(_("warnings"), default=list)
    data = models.JSONField(_("data"), default=dict)
    author = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        db_index=False,
        verbose_name=_("author"),
    )
    assignee = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        db_index=False,
        verbose_name=_("assigned to"),
    )
    # Makes filing idempotent: a double click, or a row imported twice, finds its case.
    token = models.CharField(max_length=80, blank=True)
    version = models.PositiveIntegerField(default=0)
    opened_at = models.DateTimeField(_("opened"))
    closed_at = models.DateTimeField(_("closed"), null=True)
    # Worked out again by every move, so that one query serves the work list.
    is_open = models.BooleanField(_("open"), default=True)
    needs_us = models.BooleanField(_("needs us"), default=False)
    urgent = models.BooleanField(_("urgent"), default=False)
    due_at = models.DateTimeField(_("our deadline"), null=True)
    owed_at = models.DateTimeField(_("distributor's deadline"), null=True)

    received = facts.dict_fact()  # action -> the dates of the messages that ran it
    queued = facts.dict_fact()  # our step -> when each was queued
    delivered = facts.dict_fact()  # our step -> when each was delivered
    expired = facts.dict_fact()  # term -> the due moment that passed
    alarmed = facts.list_fact()
    confirmed = facts.list_fact()
    reasons = facts.list_fact()  # [code, comment] of the rejection
    review = facts.dict_fact()  # why someone must look at the case
    links = facts.list_fact()  # [type, URL] of the documents that the distributor sent
    held = facts.flag_fact()
    closed_by_hand = facts.flag_fact()

    class Meta:
        verbose_name, verbose_name_plural = _("case"), _("cases")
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
        ]

    def __str__(self) -> str:
        return f"{self.process} {self.code or self.cups}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("A case is written by portal.cases.moves alone, so that no stale copy undoes a move.")

    def get_absolute_url(self) -> str:
        return reverse("case", args=[self.pk])

    @classmethod
    def from_db(cls, db: str | None, field_names: Any, values: Any, **options: Any) -> Any:
        """Whatever the query, a case comes back as its process's class."""
        entry = registry.PROCESSES.get(values[field_names.index("kind")]) if "kind" in field_names else None
        return super(Case, entry.model if entry else cls).from_db(db, field_names, values, **options)

    @classmethod
    def new(cls, *, cups: str, **fields: Any) -> Any:
        fields.setdefault("state", cls.spec.initial)
        return cls(kind=cls.spec.key, process=cls.spec.name, cups=cups, cups20=cups[:20], **fields)

    @classmethod
    def all(cls) -> "models.QuerySet[Any]":
        return Case.objects.filter(kind=cls.spec.key)

    @classmethod
    @cache
    def verbs(cls) -> dict[str, Verb]:
        """The process's own first, in the order of its file."""
        names = [
            name
            for base in cls.__mro__
            for name, member in vars(base).items()
            if hasattr(member, "add_transition")
        ]
        return {name: next(iter(getattr(cls, name).get_transitions())).custom["verb"] for name in names}

    # What each process says for itself.

    @classmethod
    def opened_by(cls, record: Record, **fields: Any) -> "Case":
        """The case that a message opens when it belongs to none."""
        return cls.new(cups=record.cups, code=record.code, **fields)

    @classmethod
    def candidates(cls, record: Record, same_code: Sequence["Case"]) -> Sequence["Case"]:
        """The cases that a message may belong to. `same_code` are this process's with its request code."""
        return same_code

    def terms(self, rules: Rulebook) -> Iterator[Term]:
        return iter(())

    def next_step(self, rules: Rulebook) -> Next:
        """From the facts alone, without queries: lists call it for every row."""
        return Next(phrase("Nothing is pending."))

    def settle(self, move: "Move") -> None:
        """Runs after every transition, to apply what the facts now mean elsewhere."""

    def guards(self, move: "Move", message: "Message") -> Iterator[Finding]:
        """Checks that run once more just before `message` is delivered."""
        return iter(())

    def is_moot(self, message: "Message") -> bool:
        """Whether `message`, which has not left, no longer should: `drop_unsent` then runs."""
        return False

    def why_not(self, action: str, rules: Rulebook) -> Phrase:
        return phrase("The case's present state does not allow this action.")

    def follow_ups(self) -> dict[str, FollowUp]:
        """By the name that `next_step` may give as its action."""
        return {}

    def stages(self) -> list[str]:
        """The usual road through the states, for the progress bar."""
        return []

    def summary(self) -> Iterator[tuple[Any, Any]]:
        """Labelled facts for the case's page. Empty values are left out."""
        return iter(())

    @property
    def topic_label(self) -> str:
        return ""

    @property
    def customer_name(self) -> str:
        return self.supply.customer.name if self.supply else ""

    @property
    def customer_email(self) -> str:
        return self.supply.customer.email if self.supply else ""

    @property
    def is_urgent(self) -> bool:
        return False

    @property
    def is_ours(self) -> bool:
        """Whether we filed it from this portal."""
        return False

    # What all processes share.

    @property
    def state_label(self) -> Any:
        return _("Closed by hand") if self.closed_by_hand else self.spec.states.get(self.state, self.state)

    @property
    def labelled_reasons(self) -> list[tuple[str, str]]:
        return [
            (labels.labelled(labels.REJECTIONS[self.spec.sector], code), text) for code, text in self.reasons
        ]

    @property
    def undelivered(self) -> bool:
        return sum(map(len, self.queued.values())) > sum(map(len, self.delivered.values()))

    def arrivals(self, *actions: str) -> list[datetime]:
        """The dates of the messages that ran these actions, or any action."""
        received = self.received
        return sorted(
            datetime.fromisoformat(at) for name in actions or received for at in received.get(name, ())
        )

    def arrived(self, *actions: str) -> datetime | None:
        return next(iter(self.arrivals(*actions)), None)

    def deliveries(self, step: str) -> list[datetime]:
        return [datetime.fromisoformat(at) for at in self.delivered.get(step, ())]

    def delivery(self, step: str, position: int = 0) -> datetime | None:
        return next(iter(self.deliveries(step)[position:]), None)

    def upcoming(self, rules: Rulebook) -> Next:
        if self.closed_by_hand:
            return Next(phrase("Closed by hand."))
        if self.held:
            return Next(
                phrase("Our message was stopped just before delivery: a check no longer passes."),
                "release",
                ours=True,
            )
        own = self.next_step(rules)
        if self.undelivered and self.due_at and not own.ours and not self.urgent:
            return Next(phrase("Our message has not reached the distributor yet."), ours=True)
        if self.review and not own.ours:
            return Next(self.review, "acknowledge", ours=True)  # type: ignore[arg-type]
        return own

    def warn(self, text: Phrase, *, review: bool = False) -> None:
        if text not in self.warnings:
            self.warnings = [*self.warnings, text]
            if review:
                self.review = dict(text)

    def record_links(self, links: Sequence[Sequence[str]]) -> None:
        self.links = facts.union(self.links, links)

    def record_rejection(self, reasons: Sequence[Sequence[str]]) -> None:
        self.reasons = facts.union(self.reasons, reasons)
        self.rejection_code = self.reasons[0][0] if self.reasons else ""

    @by_clerk(_("Check again and send"), phrase("Released for delivery"), conditions=[lambda case: case.held])
    def release(self, move: "Move") -> None:
        self.held = False
        move.requeue_held()

    def check_release(self, move: "Move") -> Iterator[Finding]:
        for message in self.messages.filter(delivery="held"):
            yield from self.guards(move, message)

    @by_clerk(_("Mark as reviewed"), phrase("Reviewed"), conditions=[lambda case: case.review])
    def acknowledge(self, move: "Move") -> None:
        self.review = {}

    @by_clerk("", phrase("Note"), quiet=True)
    def add_note(self, move: "Move", *, text: str) -> None:
        move.tell(verbatim(text))

    @by_clerk("", None, quiet=True)
    def assign(self, move: "Move", *, user: Any) -> None:
        self.assignee = user
        move.headline = (
            phrase("Assigned to %(user)s", user=user.get_username()) if user else phrase("Unassigned")
        )

    @by_clerk("", phrase("Link to a document revoked"), quiet=True)
    def revoke_document(self, move: "Move", *, document_id: int) -> None:
        document = self.documents.get(pk=document_id)
        document.revoked_at = move.now
        document.save()
        move.tell(verbatim(document.name))

    @by_clerk(
        _("Close by hand"),
        phrase("Closed by hand"),
        conditions=[lambda case: case.is_open or case.needs_us],
        permission=SUPERVISE,
        danger=True,
    )
    def close_by_hand(self, move: "Move", *, reason: str) -> None:
        self.closed_by_hand, self.review = True, {}
        move.withdraw()
        move.tell(verbatim(reason))

    @by_system(phrase("Delivered to the distributor"), quiet=True)
    def mark_delivered(self, move: "Move", *, message: "Message", at: datetime) -> None:
        move.mark_delivered(message, at)

    @by_system(phrase("Stopped before delivery"))
    def hold(self, move: "Move", *, findings: Sequence[Finding]) -> None:
        self.held = True
        for finding in findings:
            move.tell(finding.summary)

    @by_system(None, quiet=True)
    def raise_alarm(self, move: "Move", *, key: str, name: Phrase) -> None:
        self.alarmed = [*self.alarmed, key]
        move.headline = phrase("Alarm: our message is still undelivered and the term is about to end")
        move.tell(name)

    @by_system(phrase("Our term has run out"), quiet=True)
    def miss_term(self, move: "Move") -> None:
        """The move itself notes which one."""

    @by_system(None, quiet=True)
    def recount(self, move: "Move") -> None:
        """Changes nothing, so that the terms are worked out again."""

    @by_system(None, quiet=True)
    def take_note(self, move: "Move", *, text: Phrase, review: bool = False) -> None:
        move.headline = text
        if review:
            self.warn(text, review=True)

    @by_system(None, quiet=True)
    def link(self, move: "Move", *, parent: "Case | None") -> None:
        self.parent, self.group = parent, self.group or (parent.group if parent else "")
        move.headline = phrase("Linked to %(case)s", case=parent) if parent else None

    @by_system(phrase("Linked to its supply point"), quiet=True)
    def link_supply(self, move: "Move", *, supply: SupplyPoint) -> None:
        self.supply = supply
        self.warnings = [warning for warning in self.warnings if warning != NOT_OURS]
