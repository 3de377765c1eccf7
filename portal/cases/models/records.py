"""What a case accumulates: messages, events, deadlines and documents."""

from datetime import date, datetime
from typing import Any

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.cases._registered import PROCESSES
from portal.cnmc.calendar import day_of
from portal.cnmc.node import Node
from portal.inserting import _update
from portal.phrasebook import PhrasesField
from portal.phrases import say
from portal.supplies.models import Distributor, Sector


class Permanent(models.Model):
    """Evidence, which is never deleted."""

    class Meta:
        abstract = True

    def delete(self, *args: Any, **kwargs: Any) -> Any:
        raise TypeError(f"{type(self).__name__} rows are never deleted.")


class Message(Permanent):
    """One message, in or out, with its exact bytes. One of a process that we do not manage has no case."""

    class Direction(models.TextChoices):
        IN = "in", _("Received")
        OUT = "out", _("Sent")

    class Delivery(models.TextChoices):
        QUEUED = "queued", _("Queued")
        FAILED = "failed", _("Failed, will be retried")
        HELD = "held", _("Stopped by a check")
        SENT = "sent", _("Delivered")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    # What the intake has already parsed of one that is coming in.
    _root: Node | None = None

    UNDELIVERED = (Delivery.QUEUED, Delivery.FAILED, Delivery.HELD)

    case = models.ForeignKey(
        "cases.Case", models.PROTECT, null=True, related_name="messages", verbose_name=_("case")
    )
    distributor = models.ForeignKey(
        Distributor,
        models.PROTECT,
        null=True,
        related_name="messages",
        db_index=False,
        verbose_name=_("distributor"),
    )
    direction = models.CharField(_("direction"), max_length=3, choices=Direction)
    sector = models.CharField(_("sector"), max_length=12, choices=Sector)
    process = models.CharField(_("process"), max_length=8)
    step = models.CharField(_("step"), max_length=8)
    # How its case names the step: the code, after the process where that is another one.
    step_key = models.CharField(max_length=16, blank=True)
    code = models.CharField(_("request code"), max_length=30, blank=True)
    cups20 = models.CharField("CUPS", max_length=20, blank=True)
    schema = models.CharField(_("schema"), max_length=80, blank=True)
    issued_at = models.DateTimeField(_("dated"))
    stored_at = models.DateTimeField(_("stored"))
    file_name = models.CharField(_("file name"), max_length=255)
    file_sha256 = models.CharField(_("file's SHA-256"), max_length=64)
    fingerprint = models.CharField(max_length=64, null=True, unique=True)  # noqa: DJ001
    deviations = PhrasesField(_("deviations from the schema"), default=list)
    delivery = models.CharField(_("delivery"), max_length=10, choices=Delivery, blank=True)
    # Worked out from `delivery`, for a small index that every database can use.
    waiting = models.BooleanField(default=False)
    urgent = models.BooleanField(_("urgent"), default=False)
    # From this moment the distributor may have it, so it can no longer be withdrawn.
    released_at = models.DateTimeField(_("handed over"), null=True)
    sent_at = models.DateTimeField(_("delivered"), null=True)
    attempts = models.PositiveIntegerField(_("failed attempts"), default=0)
    # How often a server may have been given it whole. It is counted beforehand, so that a crash counts too.
    copies = models.PositiveSmallIntegerField(null=True, editable=False)
    retry_at = models.DateTimeField(_("next attempt"), null=True)
    last_error = PhrasesField(_("last error"), null=True)
    content = models.BinaryField()
    # Its content is then an empty element. Its fingerprint stays, so it is still known if it comes again.
    erased_at = models.DateTimeField(_("personal data erased"), null=True, editable=False)

    class Meta:
        verbose_name = _("message")
        verbose_name_plural = _("messages")
        indexes = [
            models.Index(fields=["distributor", "id"], condition=Q(waiting=True), name="message_waiting"),
            models.Index(
                fields=["distributor", "id"], condition=Q(waiting=True, urgent=True), name="message_urgent"
            ),
            models.Index(fields=["cups20"], name="message_cups"),
            models.Index(fields=["file_sha256"], name="message_file"),
            models.Index(fields=["sent_at"], condition=Q(sent_at__isnull=False), name="message_sent"),
        ]

    def __str__(self) -> str:
        return f"{self.process}-{self.step} {self.code}"

    def get_absolute_url(self) -> str:
        return reverse("message", args=[self.pk])

    @property
    def label(self) -> str:
        """What its process calls this step. Two kinds of case that share the step may differ in that."""
        header = (self.sector, self.process, self.step)
        by_kind: dict[str, str] = {}
        for kind, entry in PROCESSES.items():
            for step in entry.model.spec.steps_by_header.get(header, ()):
                if step.schema == self.schema:
                    by_kind.setdefault(kind, say(step.label))
        if len(set(by_kind.values())) > 1 and self.case:
            return by_kind.get(self.case.kind, "")
        return next(iter(by_kind.values()), "")

    @property
    def _is_in_doubt(self) -> bool:
        """Whether writing it to a server has begun, and nobody knows yet that it arrived."""
        return self.waiting and self.released_at is not None and self.copies is not None

    @property
    def delivery_label(self) -> str:
        """How its delivery stands, in words. One that may have arrived is never called unsent."""
        if self._is_in_doubt:
            return gettext("May have arrived; not confirmed")
        return self.get_delivery_display()

    def set_delivery(self, delivery: str, **fields: datetime | None) -> None:
        """Store the state of its delivery, together with any of its moments."""
        self.delivery = delivery
        self.waiting = delivery in self.UNDELIVERED
        for name, value in fields.items():
            setattr(self, name, value)
        _update([self], ["delivery", "waiting", *fields])


class Event(Permanent):
    """One entry in a case's timeline. Its kind is `action`, the key of the move that wrote it."""

    case = models.ForeignKey("cases.Case", models.PROTECT, related_name="events", verbose_name=_("case"))
    at = models.DateTimeField(_("when"))
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        db_index=False,
        verbose_name=_("who"),
    )
    action = models.CharField(_("action"), max_length=40)
    headline = PhrasesField(_("text"))
    details = PhrasesField(_("details"), default=list)
    source = models.CharField(_("from state"), max_length=20)
    target = models.CharField(_("to state"), max_length=20)
    message = models.ForeignKey(
        Message, models.PROTECT, null=True, related_name="+", db_index=False, verbose_name=_("message")
    )

    class Meta:
        verbose_name = _("audit entry")
        verbose_name_plural = _("audit log")

    def __str__(self) -> str:
        return say(self.headline)


class Deadline(models.Model):
    """The stored form of a `Term`. Only a move writes it."""

    class Party(models.TextChoices):
        RETAILER = "retailer", _("We")
        DISTRIBUTOR = "distributor", _("Distributor")

    class Outcome(models.TextChoices):
        OPEN = "open", _("Running")
        MET = "met", _("Met")
        LATE = "late", _("Met late")
        EXPIRED = "expired", _("Ended in silence")

    case = models.ForeignKey(
        "cases.Case", models.PROTECT, related_name="deadlines", db_index=False, verbose_name=_("case")
    )
    key = models.CharField(_("key"), max_length=40)
    name = PhrasesField(_("name"))
    party = models.CharField(_("party"), max_length=12, choices=Party)
    start_date = models.DateField(_("counts from"), null=True)
    due_at = models.DateTimeField(_("due"))
    hourly = models.BooleanField(_("counted in hours"), default=False)
    basis = models.CharField(_("legal basis"), max_length=120)
    working = PhrasesField(_("working"))
    outcome = models.CharField(_("outcome"), max_length=8, choices=Outcome)
    done_at = models.DateTimeField(_("done"), null=True)
    claim_subtype = models.CharField(_("claim subtype"), max_length=3, blank=True)
    on_expiry = models.CharField(max_length=40, blank=True)
    # When the watch must next look at it. Null for history, which a pass therefore never reads.
    watch_at = models.DateTimeField(null=True)
    # When to tell other programs that it has passed unmet. Null once it is met, or they have been told.
    report_at = models.DateTimeField(null=True, editable=False)
    # For the dashboard, which reads only indexes: its case's distributor, and the days that an answer took.
    distributor = models.ForeignKey(
        Distributor, models.PROTECT, null=True, related_name="+", db_index=False, editable=False
    )
    days_to_answer = models.PositiveIntegerField(null=True, editable=False)

    class Meta:
        ordering = ["due_at", "key"]
        verbose_name = _("deadline")
        verbose_name_plural = _("deadlines")
        constraints = [models.UniqueConstraint(fields=["case", "key"], name="one_deadline_per_term")]
        indexes = [
            models.Index(fields=["watch_at"], condition=Q(watch_at__isnull=False), name="deadline_watch"),
            models.Index(fields=["report_at"], condition=Q(report_at__isnull=False), name="deadline_report"),
            models.Index(fields=["due_at"], name="deadline_due"),
            # With a condition that only the dashboard gives, or SQLite uses it for one case's terms too.
            models.Index(
                fields=["party", "outcome", "distributor", "due_at", "key"],
                condition=Q(distributor__isnull=False),
                name="deadline_score",
            ),
            models.Index(
                fields=["distributor", "days_to_answer", "due_at"],
                condition=Q(days_to_answer__isnull=False),
                name="deadline_answered",
            ),
        ]

    def __str__(self) -> str:
        return say(self.name)

    @property
    def due(self) -> date:
        """A moment for a term in hours, otherwise a day."""
        return self.due_at if self.hourly else day_of(self.due_at)

    def is_overdue(self, now: datetime) -> bool:
        return self.outcome == self.Outcome.OPEN and self.due_at < now


class Document(models.Model):
    """An uploaded file, which the distributor fetches from an unguessable link."""

    case = models.ForeignKey(
        "cases.Case", models.PROTECT, null=True, related_name="documents", verbose_name=_("case")
    )
    name = models.CharField(_("file name"), max_length=120)
    file = models.FileField(_("file"))
    size = models.PositiveBigIntegerField(_("size"))
    sha256 = models.CharField("SHA-256", max_length=64)
    token = models.CharField(max_length=64, unique=True)
    uploaded_at = models.DateTimeField(_("uploaded"))
    # Null until a message that holds the link is queued.
    expires_at = models.DateTimeField(_("link expires"), null=True)
    revoked_at = models.DateTimeField(_("link revoked"), null=True)

    class Meta:
        verbose_name = _("document")
        verbose_name_plural = _("documents")

    def __str__(self) -> str:
        return self.name

    def is_public(self, now: datetime) -> bool:
        return bool(self.expires_at and now < self.expires_at and not self.revoked_at)


class Counter(models.Model):
    """A named number, such as the last request code."""

    name = models.CharField(_("name"), max_length=40, primary_key=True)
    value = models.BigIntegerField(_("value"), default=0)

    class Meta:
        verbose_name = _("counter")
        verbose_name_plural = _("counters")

    def __str__(self) -> str:
        return self.name

    @classmethod
    def locked(cls, name: str) -> "Counter":
        """Held until the transaction ends, so it also serves as a lock across machines."""
        return cls.objects.select_for_update().get_or_create(name=name)[0]
