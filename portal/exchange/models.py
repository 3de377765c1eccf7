"""The files that come and go, and the state of each connection and of the worker."""

from datetime import datetime, timedelta

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.cases.models import Message
from portal.cases.models.records import Permanent
from portal.phrasebook import PhrasesField
from portal.supplies.models import Distributor


class IncomingFile(Permanent):
    """A file's bytes, committed untouched before anything reads them."""

    class Source(models.TextChoices):
        SFTP = "sftp", "SFTP"
        UPLOAD = "upload", _("Upload")
        COMMAND = "command", _("Command line")

    class Status(models.TextChoices):
        PENDING = "pending", _("Waiting to be read")
        DONE = "done", _("Read")
        REFUSED = "refused", _("Could not be used")
        COMPANION = "companion", _("Kept, not a message")
        DISMISSED = "dismissed", _("Set aside")

    name = models.CharField(_("file name"), max_length=255)
    source = models.CharField(_("source"), max_length=8, choices=Source)
    distributor = models.ForeignKey(
        Distributor,
        models.PROTECT,
        null=True,
        related_name="+",
        db_index=False,
        verbose_name=_("distributor"),
    )
    archive = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        related_name="members",
        db_index=False,
        verbose_name=_("inside the zip"),
    )
    position = models.PositiveIntegerField(default=0)
    depth = models.PositiveSmallIntegerField(default=0)
    sha256 = models.CharField("SHA-256", max_length=64)
    size = models.PositiveBigIntegerField(_("size"))
    received_at = models.DateTimeField(_("received"))
    # When someone last worked on it. The sweep takes over a pending file that has gone quiet.
    touched_at = models.DateTimeField()
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.PENDING)
    counts = models.JSONField(_("messages"), default=dict)
    problems = PhrasesField(_("causes"), default=list)
    # Null when it was too large to take, or could not be extracted from its zip.
    content = models.BinaryField(null=True)

    class Meta:
        verbose_name = _("incoming file")
        verbose_name_plural = _("incoming files")
        indexes = [
            models.Index(fields=["status", "id"], name="file_status"),
            models.Index(fields=["sha256"], name="file_sha256"),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["archive", "position"], condition=Q(archive__isnull=False), name="one_row_per_member"
            )
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("incoming_file", args=[self.pk])


class RemoteFile(models.Model):
    """A file that is still on a distributor's server and that we have already taken."""

    distributor = models.ForeignKey(
        Distributor, models.CASCADE, related_name="+", verbose_name=_("distributor")
    )
    name = models.TextField(_("file name"))
    # Size and modification time: names get reused.
    stamp = models.CharField(max_length=60)

    class Meta:
        verbose_name = _("remote file")
        verbose_name_plural = _("remote files")
        constraints = [
            models.UniqueConstraint(fields=["distributor", "name"], name="one_row_per_remote_file")
        ]

    def __str__(self) -> str:
        return self.name


class Channel(models.Model):
    """How the exchange with one distributor is going, and who is working on it."""

    distributor = models.OneToOneField(
        Distributor, models.CASCADE, primary_key=True, related_name="link", verbose_name=_("distributor")
    )
    holder = models.CharField(max_length=120, blank=True)
    held_until = models.DateTimeField(null=True)
    # Someone asked for a poll that has not started yet. If the lease is taken, its holder does it.
    poll_wanted = models.BooleanField(default=False)
    polled_at = models.DateTimeField(_("last complete poll"), null=True)
    succeeded_at = models.DateTimeField(_("last success"), null=True)
    failed_at = models.DateTimeField(_("last failure"), null=True)
    failures = models.PositiveIntegerField(_("failures in a row"), default=0)
    last_error = PhrasesField(_("last error"), null=True)

    class Meta:
        verbose_name = _("connection")
        verbose_name_plural = _("connections")

    def __str__(self) -> str:
        return str(self.distributor)


class Parcel(models.Model):
    """Several messages that leave as one file, frozen so that a retry sends the same bytes."""

    class Kind(models.TextChoices):
        BATCH = "batch", _("Gas batch")
        DOWNLOAD = "download", _("Zip for a web portal")

    kind = models.CharField(_("kind"), max_length=8, choices=Kind)
    distributor = models.ForeignKey(
        Distributor, models.PROTECT, related_name="parcels", verbose_name=_("distributor")
    )
    messages = models.ManyToManyField(Message, related_name="parcels", verbose_name=_("messages"))
    name = models.CharField(_("file name"), max_length=120)
    created_at = models.DateTimeField(_("created"))
    confirmed_at = models.DateTimeField(_("upload confirmed"), null=True)
    content = models.BinaryField()

    class Meta:
        verbose_name = _("outgoing file")
        verbose_name_plural = _("outgoing files")

    def __str__(self) -> str:
        return self.name


class Heartbeat(models.Model):
    """When the worker last showed that it runs."""

    QUIET = timedelta(minutes=10)

    name = models.CharField(_("name"), max_length=20, primary_key=True)
    at = models.DateTimeField(_("last seen"))

    class Meta:
        verbose_name = _("worker heartbeat")
        verbose_name_plural = _("worker heartbeats")

    def __str__(self) -> str:
        return self.name

    @classmethod
    def beat(cls, now: datetime) -> None:
        cls.objects.update_or_create(name="worker", defaults={"at": now})

    @classmethod
    def last(cls) -> datetime | None:
        return cls.objects.filter(name="worker").values_list("at", flat=True).first()
