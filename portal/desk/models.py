"""The desk's own tables: jobs, e-mail and the dashboard's figures."""

from datetime import datetime

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.cases import registry
from portal.cases.models import Case
from portal.desk import _models  # noqa: F401  (so that Django finds its tables)
from portal.phrasebook import PhrasesField
from portal.phrases import say


class Job(models.Model):
    """Slow work that someone asked for, which the worker does while they watch."""

    class Status(models.TextChoices):
        QUEUED = "queued", _("Waiting for the worker")
        RUNNING = "running", _("In progress")
        DONE = "done", _("Finished")
        FAILED = "failed", _("Failed")

    kind = models.CharField(_("kind"), max_length=30)
    title = PhrasesField(_("name"))
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("who")
    )
    language = models.CharField(max_length=8)
    arguments = models.JSONField(default=dict)
    status = models.CharField(_("status"), max_length=8, choices=Status, default=Status.QUEUED, db_index=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    done = models.PositiveIntegerField(default=0)
    total = models.PositiveIntegerField(default=0)
    summary = PhrasesField(default=list)
    lines = PhrasesField(default=list)
    bad = models.PositiveIntegerField(default=0)
    # Those that it made, moved or found already filed, and the drafts among them that a check refused.
    cases = models.ManyToManyField(Case, related_name="jobs", editable=False)
    refused_drafts = models.ManyToManyField(Case, related_name="+", editable=False)
    upload = models.FileField(blank=True)
    result = models.FileField(blank=True)
    # The ids of the customers whose data its result holds, as `portal.supplies._id_sets` packs them.
    customers = models.JSONField(null=True, editable=False)
    result_name = models.CharField(max_length=120, blank=True)
    created_at = models.DateTimeField(_("created"))
    touched_at = models.DateTimeField()

    class Meta:
        verbose_name = _("background job")
        verbose_name_plural = _("background jobs")

    def __str__(self) -> str:
        return say(self.title)

    def get_absolute_url(self) -> str:
        return reverse("job", args=[self.pk])

    @property
    def is_over(self) -> bool:
        return self.status in (self.Status.DONE, self.Status.FAILED)


class MailTemplate(models.Model):
    """The supervisors' wording of one customer mail, and whether it is sent."""

    key = models.CharField(_("key"), max_length=40, unique=True)
    enabled = models.BooleanField(_("send it"), default=False)
    subject = models.CharField(_("subject"), max_length=200)
    body = models.TextField(_("text"))

    class Meta:
        verbose_name = _("e-mail to customers")
        verbose_name_plural = _("e-mails to customers")

    def __str__(self) -> str:
        customer_mail = registry.CUSTOMER_MAILS.get(self.key)
        return str(customer_mail.label) if customer_mail else self.key


class Mail(models.Model):
    """One e-mail, to a customer or to staff, from the moment that it is queued."""

    class Status(models.TextChoices):
        QUEUED = "queued", _("Queued")
        # If it stays so, the sender died halfway. It may have left, so only a person sends it again.
        SENDING = "sending", _("Handed to the mail server")
        SENT = "sent", _("Sent")
        FAILED = "failed", _("Failed")

    # What it is about and for whom. Being unique, it keeps an e-mail from going twice.
    key = models.CharField(_("key"), max_length=200, unique=True)
    case = models.ForeignKey(Case, models.PROTECT, null=True, related_name="+", verbose_name=_("case"))
    # The key of its customer mail. Blank for an e-mail to staff.
    notice = models.CharField(max_length=40, blank=True)
    recipient = models.CharField(_("recipient"), max_length=254)
    subject = models.TextField(_("subject"))
    body = models.TextField(_("text"))
    status = models.CharField(_("status"), max_length=8, choices=Status, default=Status.QUEUED)
    error = models.CharField(_("last error"), max_length=200, blank=True)
    created_at = models.DateTimeField(_("created"))
    attempts = models.PositiveIntegerField(_("failed attempts"), default=0)
    # For one that is being handed over: when its sender is taken to have died.
    retry_at = models.DateTimeField(_("next attempt"), null=True)
    # When a supervisor last sent it again.
    resent_at = models.DateTimeField(null=True)

    class Meta:
        verbose_name = _("e-mail")
        verbose_name_plural = _("e-mails")
        indexes = [
            models.Index(fields=["id"], condition=Q(status="queued"), name="mail_queued"),
            models.Index(fields=["id"], condition=Q(status="sending"), name="mail_sending"),
        ]

    def __str__(self) -> str:
        return self.subject

    @property
    def _waiting_since(self) -> datetime:
        return self.resent_at or self.created_at


class Snapshot(models.Model):
    """The dashboard's figures, which the worker keeps fresh so that the page costs the same at any size."""

    at = models.DateTimeField(_("when"))
    figures = models.JSONField()

    class Meta:
        verbose_name = _("dashboard figures")
        verbose_name_plural = _("dashboard figures")

    def __str__(self) -> str:
        return str(self.at)
