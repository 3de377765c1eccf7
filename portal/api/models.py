"""Tokens, the feed of events, webhooks, and the answers that are kept for a repeated request."""

from datetime import date
from typing import Any

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from portal.cases import roles
from portal.cases.models import Case, Event
from portal.phrasebook import PhrasesField
from portal.supplies.models import Customer, SupplyPoint


class Token(models.Model):
    """What a program shows to get in. Only its digest is stored."""

    class Role(models.TextChoices):
        VIEWER = roles.VIEWER, _("Viewer: reads everything")
        CLERK = roles.CLERK, _("Clerk: works on cases")
        SUPERVISOR = roles.SUPERVISOR, _("Supervisor: also approves and confirms")
        MONITOR = "monitor", _("Monitor: reads only the metrics")

    name = models.CharField(
        _("name"), max_length=80, help_text=_("Timelines show it beside all that it does.")
    )
    role = models.CharField(_("role"), max_length=12, choices=Role)
    end_date = models.DateField(_("last valid day"), null=True, blank=True)
    # Whom it acts as, so that the verbs treat it like anyone else. Those of one name and role share one.
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", editable=False)
    sha256 = models.CharField(max_length=64, unique=True, editable=False)
    # Enough of it for a person to tell which one a program holds.
    beginning = models.CharField(_("begins with"), max_length=12, editable=False)
    created_at = models.DateTimeField(_("created"), editable=False)
    revoked_at = models.DateTimeField(_("revoked"), null=True, editable=False)

    class Meta:
        verbose_name = _("API token")
        verbose_name_plural = _("API tokens")

    def __str__(self) -> str:
        return self.name

    def has_ended(self, today: date) -> bool:
        return bool(self.end_date and self.end_date < today)


class StoredAnswer(models.Model):
    """The first answer to a request with an Idempotency-Key."""

    # Not the token, so that a key still counts after the token is replaced.
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.CASCADE, related_name="+", db_index=False, verbose_name=_("who")
    )
    key = models.CharField(_("key"), max_length=255)
    # Of the request, to tell a repetition from a key that is used for something else.
    fingerprint = models.CharField(max_length=64)
    status = models.PositiveSmallIntegerField(_("status"), default=0)
    location = models.TextField(blank=True)
    body = models.TextField()
    created_at = models.DateTimeField(_("created"), db_index=True)

    class Meta:
        verbose_name = _("answer kept for a repetition")
        verbose_name_plural = _("answers kept for repetitions")
        constraints = [models.UniqueConstraint(fields=["user", "key"], name="one_answer_per_key")]

    def __str__(self) -> str:
        return self.key


# With no constraint, so that writing an event waits for no other row's lock.
_MENTION: dict[str, Any] = {"related_name": "+", "db_index": False, "db_constraint": False}


class FeedEvent(models.Model):
    """The stored form of an `Occurrence`."""

    # The id that programs see. It is null until `_feed.number_the_committed` gives it one.
    number = models.BigIntegerField(_("number"), null=True)
    type = models.CharField(_("kind"), max_length=60)
    at = models.DateTimeField(_("when"))
    data = models.JSONField(_("data"))
    supply = models.ForeignKey(
        SupplyPoint, models.DO_NOTHING, null=True, verbose_name=_("supply point"), **_MENTION
    )
    customer = models.ForeignKey(
        Customer, models.DO_NOTHING, null=True, verbose_name=_("customer"), **_MENTION
    )
    case = models.ForeignKey(Case, models.DO_NOTHING, null=True, verbose_name=_("case"), **_MENTION)
    entry = models.ForeignKey(Event, models.DO_NOTHING, null=True, verbose_name=_("audit entry"), **_MENTION)

    class Meta:
        verbose_name = _("event")
        verbose_name_plural = _("events")
        constraints = [
            models.UniqueConstraint(
                fields=["number"], condition=Q(number__isnull=False), name="one_event_per_number"
            )
        ]
        indexes = [
            models.Index(fields=["id"], condition=Q(number=None), name="feed_unnumbered"),
            models.Index(fields=["type", "number"], name="feed_type"),
            models.Index(fields=["customer"], condition=Q(customer__isnull=False), name="feed_customer"),
            models.Index(
                fields=["case"], condition=Q(customer=None, entry=None), name="feed_without_customer"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.type} {self.number or ''}".strip()


class Endpoint(models.Model):
    """An address to which events are posted."""

    name = models.CharField(_("name"), max_length=80, unique=True)
    url = models.CharField("URL", max_length=500)
    # The keys of their types.
    events = models.JSONField(_("events"), default=list)
    is_active = models.BooleanField(
        _("switched on"),
        default=True,
        help_text=_("While it is off it is sent nothing, and new events are not kept for it."),
    )
    encrypted_secret = models.TextField(editable=False)
    succeeded_at = models.DateTimeField(_("last success"), null=True, editable=False)
    failures = models.PositiveIntegerField(_("failures in a row"), default=0, editable=False)
    failing_since = models.DateTimeField(null=True, editable=False)
    last_error = PhrasesField(_("last error"), null=True, editable=False)
    # Nothing is sent to one that is down before this moment.
    paused_until = models.DateTimeField(null=True, editable=False)
    # One worker at a time sends to it.
    held_until = models.DateTimeField(null=True, editable=False)

    class Meta:
        ordering = ["name"]
        verbose_name = _("webhook")
        verbose_name_plural = _("webhooks")

    def __str__(self) -> str:
        return self.name


class Delivery(models.Model):
    """One event for one endpoint."""

    class Status(models.TextChoices):
        WAITING = "waiting", _("Queued")
        DELIVERED = "delivered", _("Delivered")
        GIVEN_UP = "given_up", _("Given up")

    endpoint = models.ForeignKey(
        Endpoint, models.CASCADE, related_name="deliveries", db_index=False, verbose_name=_("webhook")
    )
    event = models.ForeignKey(
        FeedEvent, models.PROTECT, related_name="+", db_index=False, verbose_name=_("event")
    )
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.WAITING)
    # Its three days count from here, and a replay starts them again.
    queued_at = models.DateTimeField(_("queued"))
    # Null unless it is waiting.
    retry_at = models.DateTimeField(_("next attempt"), null=True)
    attempts = models.PositiveIntegerField(_("failed attempts"), default=0)
    delivered_at = models.DateTimeField(_("delivered"), null=True)
    last_error = PhrasesField(_("last error"), null=True)

    class Meta:
        verbose_name = _("webhook delivery")
        verbose_name_plural = _("webhook deliveries")
        indexes = [
            models.Index(
                fields=["endpoint", "retry_at", "id"],
                condition=Q(retry_at__isnull=False),
                name="delivery_due",
            ),
            models.Index(fields=["endpoint", "status", "queued_at"], name="delivery_status"),
        ]

    def __str__(self) -> str:
        return f"{self.event} → {self.endpoint}"
