"""Statements and payments are the record. Conflicts and summaries follow from it, and are kept for speed."""

from datetime import date
from typing import Any

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from portal.cnmc.calendar import day_of
from portal.supplies.models import Customer, SupplyPoint


def _forget_customer(collector: Any, field: Any, statements: Any, using: str) -> None:
    """What was said of a deleted customer goes with them. What was said of a supply point stays."""
    models.CASCADE(collector, field, statements.filter(supply=None), using)
    models.SET_NULL(collector, field, statements.exclude(supply=None), using)


class Statement(models.Model):
    """What one source said at one time, in force from one day. It is never changed."""

    class Source(models.TextChoices):
        DISTRIBUTOR = "distributor", _("The distributor")
        LIST = "list", _("Our list")
        PROGRAM = "program", _("A program of ours")
        # The row as it was before anything was recorded about it.
        STORED = "stored", _("Our earlier data")
        CLERK = "clerk", _("A clerk")
        SUPERVISOR = "supervisor", _("A supervisor")
        SETTLEMENT = "settlement", _("A settled conflict")
        # A stored value that the stored messages contradict. It stays until that is settled.
        KEPT = "kept", _("Our data before the upgrade")

    class Role(models.TextChoices):
        """What it does to other statements."""

        BEGINS = "begins", _("Activates the contract")
        CHANGES = "changes", _("Activates a change")
        WITHDRAWS = "withdraws", _("Undoes the last activation")
        ANNULS = "annuls", _("Annuls its notice")
        SETTLES = "settles", _("Settles the essential flag")
        REPEATS = "repeats", _("Repeats a former holder")

    # Null for a statement about a customer alone.
    supply = models.ForeignKey(
        SupplyPoint, models.CASCADE, null=True, related_name="statements", verbose_name=_("supply point")
    )
    # The holder that it names, or the customer whose details it gives.
    customer = models.ForeignKey(
        Customer, _forget_customer, null=True, related_name="statements", verbose_name=_("customer")
    )
    # The value of each fact that it states, by the keys in `_facts`.
    facts = models.JSONField(_("facts"), default=dict)
    # Null: since before anything else that we know.
    start_date = models.DateField(_("in force from"), null=True)
    source = models.CharField(_("who says so"), max_length=12, choices=Source)
    role = models.CharField(_("effect"), max_length=10, choices=Role, blank=True)
    # The process and request code of a message, and its step. A later one of both corrects the earlier.
    origin = models.CharField(_("request"), max_length=60, blank=True)
    step = models.CharField(_("step"), max_length=12, blank=True)
    # Not a foreign key, since messages are a layer above.
    message_id = models.BigIntegerField(null=True, editable=False)
    # The message's own date, which orders the statements of one day.
    said_at = models.DateTimeField(_("dated"), null=True)
    # It only rises within one supply point, whatever the machines' clocks say.
    learnt_at = models.DateTimeField(_("known since"))
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        db_index=False,
        verbose_name=_("who"),
    )
    reason = models.TextField(_("reason"), blank=True)

    class Meta:
        verbose_name = _("statement")
        verbose_name_plural = _("statements")

    def __str__(self) -> str:
        return f"{self.get_source_display()} {self.origin}".strip()


class Conflict(models.Model):
    """Two statements that disagree about one fact. The row lasts for as long as they do."""

    supply = models.ForeignKey(
        SupplyPoint, models.CASCADE, related_name="conflicts", db_index=False, verbose_name=_("supply point")
    )
    fact = models.CharField(_("fact"), max_length=20)
    # Conflicts of one kind are about the same fact, between the same sources, and can be settled together.
    kind = models.CharField(_("kind"), max_length=60)
    holding = models.ForeignKey(Statement, models.CASCADE, related_name="+", verbose_name=_("in force"))
    holding_value = models.JSONField(_("value in force"), null=True)
    rival = models.ForeignKey(Statement, models.CASCADE, related_name="+", verbose_name=_("contradicted by"))
    rival_value = models.JSONField(_("other value"), null=True)
    opened_at = models.DateTimeField(_("opened"))

    class Meta:
        constraints = [models.UniqueConstraint(fields=["supply", "fact"], name="one_conflict_per_fact")]
        indexes = [models.Index(fields=["kind", "id"], name="conflict_kind")]
        verbose_name = _("conflict")
        verbose_name_plural = _("conflicts")

    def __str__(self) -> str:
        return f"{self.supply} {self.fact}"


class Summary(models.Model):
    """How a supply point's row stood when the record last wrote it. One without statements has none."""

    supply = models.OneToOneField(
        SupplyPoint, models.CASCADE, related_name="summary", verbose_name=_("supply point")
    )
    day = models.DateField(_("date"))
    # Whatever differs from these in the row, a program has written since.
    facts = models.JSONField(_("facts"))
    # When the next statement that is not yet in force takes effect.
    next_date = models.DateField(_("next change"), null=True)
    # Since when the holder is today's, if we know of a change.
    holder_date = models.DateField(null=True, editable=False)
    # The last `fecha_alta` that a list gave.
    listed_start = models.DateField(null=True, editable=False)
    # False if a list's row that equals the stored one may still be news, since another source has spoken.
    matches_list = models.BooleanField(default=True, editable=False)

    class Meta:
        indexes = [
            models.Index(fields=["next_date"], condition=Q(next_date__isnull=False), name="summary_next")
        ]
        verbose_name = _("summary of a record")
        verbose_name_plural = _("summaries of records")

    def __str__(self) -> str:
        return str(self.supply)


class Payment(models.Model):
    """That a holder paid a debt. It has no amount: the billing system decides when a debt is paid."""

    supply = models.ForeignKey(
        SupplyPoint, models.CASCADE, related_name="payments", verbose_name=_("supply point")
    )
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="payments", verbose_name=_("holder"))
    # When the retailer learnt of it. Our 12 hours count from here.
    paid_at = models.DateTimeField(_("payment known"))
    # False if only its day was given.
    has_time = models.BooleanField(default=True, editable=False)
    reference = models.CharField(_("reference of the debt"), max_length=60, blank=True)
    recorded_at = models.DateTimeField(_("recorded"))
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        db_index=False,
        verbose_name=_("who"),
    )
    # One that the bank returned, or that was a mistake, stays in sight and no longer stops a cut.
    voided_at = models.DateTimeField(_("voided"), null=True)
    voided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        db_index=False,
        verbose_name=_("voided by"),
    )
    void_reason = models.TextField(_("reason"), blank=True)

    class Meta:
        verbose_name = _("payment")
        verbose_name_plural = _("payments")

    def __str__(self) -> str:
        return f"{self.supply} {self.day:%d/%m/%Y} {self.reference}".strip()

    @property
    def day(self) -> date:
        return day_of(self.paid_at)

    @property
    def when(self) -> date:
        """Its moment, or its day if that is all that is known."""
        return self.paid_at if self.has_time else self.day
