"""What every case stores, and what can be read straight from that."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import ClassVar

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _
from django_fsm import FSMField

from portal.cases import facts
from portal.cases.facts import Fact, Texts
from portal.cases.flow import Process
from portal.cases.models.records import Message
from portal.cnmc import labels
from portal.phrasebook import PhrasesField
from portal.phrases import Phrase
from portal.supplies.models import Customer, Distributor, SupplyPoint

# With no news for this long, the end of a request has gone to another system.
_FORGOTTEN_AFTER = timedelta(days=180)


class StoredCase(models.Model):
    """The columns of `Case` and the facts that the engine keeps. It is all that a `Move` needs of a case."""

    spec: ClassVar[Process]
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
    # Whose contract it was opened for. That stays so when the supply point passes to someone else.
    contract_holder = models.ForeignKey(
        Customer, models.PROTECT, null=True, related_name="cases", verbose_name=_("holder")
    )
    distributor = models.ForeignKey(
        Distributor, models.PROTECT, related_name="cases", db_index=False, verbose_name=_("distributor")
    )
    counterpart = models.CharField(_("distributor's code"), max_length=4)
    topic = models.CharField(_("motive or subtype"), max_length=20, blank=True)
    group = models.CharField(_("group"), max_length=30, blank=True)
    state = FSMField(_("state"), max_length=20, protected=True)
    rejection_code = models.CharField(_("rejection code"), max_length=8, blank=True)
    filed_elsewhere = models.BooleanField(_("filed elsewhere"), default=False)
    steps = models.JSONField(_("steps"), default=list)
    warnings = PhrasesField(_("warnings"), default=list)
    data = PhrasesField(_("data"), default=dict)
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
    # It then keeps only its codes, dates and states, and takes no more actions or messages.
    erased_at = models.DateTimeField(_("personal data erased"), null=True, editable=False)
    # Worked out again by every move, so that one query serves the work list.
    is_open = models.BooleanField(_("open"), default=True)
    needs_us = models.BooleanField(_("needs us"), default=False)
    urgent = models.BooleanField(_("urgent"), default=False)
    due_at = models.DateTimeField(_("our deadline"), null=True)
    owed_at = models.DateTimeField(_("distributor's deadline"), null=True)

    # By action: the dates of the messages that ran it.
    received: Fact[dict[str, list[str]]] = facts.dict_fact("received")
    # By step of ours: when each message was queued, and when each was delivered.
    queued: Fact[dict[str, list[str]]] = facts.dict_fact("queued")
    delivered: Fact[dict[str, list[str]]] = facts.dict_fact("delivered")
    # By term: the due moment that passed, as a timestamp.
    expired: Fact[dict[str, float]] = facts.dict_fact("expired")
    # The terms for which an alarm was raised.
    alarmed: Fact[list[str]] = facts.list_fact("alarmed")
    # The findings for which someone gave a reason to go ahead.
    confirmed: Fact[list[str]] = facts.list_fact("confirmed")
    # The code and comment of each reason for the rejection.
    reasons: Fact[list[Texts]] = facts.list_fact("reasons")
    # Why someone must look at the case.
    review: Fact[Phrase] = facts.dict_fact("review")
    # The kind and URL of each document that the distributor sent.
    links: Fact[list[Texts]] = facts.list_fact("links")
    # Whether a guard stopped a message of ours just before its delivery.
    held = facts.flag_fact("held")
    # The facts that changed while our request could not be written again.
    unheeded: Fact[list[str]] = facts.list_fact("unheeded")
    closed_by_hand = facts.flag_fact("closed_by_hand")
    # When it was made out of messages that had been kept as "other". Terms that ended before do not count.
    _adopted_at = facts.moment_fact("adopted_at")

    messages: "models.Manager[Message]"

    class Meta:
        abstract = True

    @property
    def labelled_reasons(self) -> list[tuple[str, str]]:
        table = labels.REJECTIONS[self.spec.sector]
        return [(labels.labelled(table, code), comment) for code, comment in self.reasons]

    @property
    def undelivered(self) -> bool:
        """Whether a message of ours has yet to reach the distributor."""
        queued = sum(map(len, self.queued.values()))
        delivered = sum(map(len, self.delivered.values()))
        return queued > delivered

    @property
    def _is_history(self) -> bool:
        """Whether an upgrade made it out of messages so old that it has surely ended unseen."""
        adopted_at = self._adopted_at
        return bool(adopted_at and not self.queued and adopted_at - self.arrivals()[-1] > _FORGOTTEN_AFTER)

    def arrivals(self, *actions: str) -> list[datetime]:
        """The dates of the messages that ran these actions, or any action, oldest first."""
        received = self.received
        moments = (at for action in actions or received for at in received.get(action, ()))
        return sorted(map(datetime.fromisoformat, moments))

    def arrived(self, *actions: str) -> datetime | None:
        """The first of `arrivals`."""
        return next(iter(self.arrivals(*actions)), None)

    def deliveries(self, step: str) -> list[datetime]:
        """When each message of ours with this step was delivered."""
        return [datetime.fromisoformat(at) for at in self.delivered.get(step, ())]

    def delivery(self, step: str, position: int = 0) -> datetime | None:
        """One of `deliveries`, if it has happened."""
        return next(iter(self.deliveries(step)[position:]), None)

    def warn(self, text: Phrase, *, review: bool = False) -> None:
        """Show `text` on the case for good. With `review`, a new one also brings the case to Today."""
        if text in self.warnings:
            return
        self.warnings = [*self.warnings, text]
        if review:
            self.review = text

    def record_links(self, links: Sequence[Sequence[str]]) -> None:
        self.links = facts.union(self.links, links)

    def record_rejection(self, reasons: Sequence[Sequence[str]]) -> None:
        self.reasons = facts.union(self.reasons, reasons)
        self.rejection_code = self.reasons[0][0] if self.reasons else ""
