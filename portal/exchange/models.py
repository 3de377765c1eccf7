"""The files that come and go, and the state of each connection and of the worker."""

import io
from datetime import datetime, timedelta
from typing import IO

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.db.models.functions import Substr
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal import limits
from portal.cases.models import Message
from portal.cases.models.records import Permanent
from portal.exchange import _storing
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
    # How often a reading of it has begun and not ended.
    attempts = models.PositiveSmallIntegerField(default=0)
    # Null when it was too large to take, or could not be had from its zip or its server.
    content = _storing.ContentField(null=True)
    # Where the bytes of a large one are.
    stored = models.FileField(blank=True, editable=False)
    # The user of the API token that handed it in, whom the timelines name whoever reads it.
    program = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", db_index=False, editable=False
    )
    # It then has neither its bytes nor its name.
    erased_at = models.DateTimeField(_("personal data erased"), null=True, editable=False)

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

    def _open(self) -> IO[bytes] | None:
        """Its bytes as a stream, or None if they were not taken. Defer `content` to spare memory."""
        if self.stored:
            return self.stored.storage.open(str(self.stored.name), "rb").file
        if self.size > _storing.LARGEST_IN_A_ROW and "content" in self.get_deferred_fields():
            return self._copied_from_its_row()
        return None if self.content is None else io.BytesIO(self.content)

    def _copied_from_its_row(self) -> IO[bytes]:
        """Release 1.0 kept the large ones in their rows too."""
        copy = _storing.spool()
        row = IncomingFile.objects.filter(pk=self.pk)
        length = 2 * _storing.LARGEST_IN_A_ROW
        for start in range(1, self.size + 1, length):
            piece = Substr("content", start, length, output_field=models.BinaryField())
            copy.write(row.values_list(piece, flat=True).get() or b"")
        copy.seek(0)
        return copy

    def _as_message(self) -> bytes:
        """Its bytes, or none if they are too many to be XML that we read."""
        try:
            return bytes(self.content or b"") if self.size <= limits.XML_BYTES else b""
        except FileNotFoundError:
            return b""


class RemoteFile(models.Model):
    """A file that is still on a distributor's server and that we have already taken, or tried to."""

    class State(models.TextChoices):
        TAKEN = "taken", _("Taken")
        TO_CLEAR = "to_clear", _("Taken, and still to be moved or deleted")
        DROPPED = "dropped", _("The connection dropped while it was downloaded")
        UNREADABLE = "unreadable", _("The server does not let us read it")
        WANTED = "wanted", _("Seen, and not yet downloaded")

    distributor = models.ForeignKey(
        Distributor, models.CASCADE, related_name="+", verbose_name=_("distributor")
    )
    name = models.TextField(_("file name"))
    # Size and modification time: names get reused.
    stamp = models.CharField(max_length=60)
    state = models.CharField(_("status"), max_length=12, choices=State, default=State.TAKEN)
    # What it was stored as, or the tray's note that it could not be read.
    file = models.ForeignKey(IncomingFile, models.PROTECT, null=True, related_name="+", db_index=False)

    class Meta:
        verbose_name = _("remote file")
        verbose_name_plural = _("remote files")
        constraints = [
            models.UniqueConstraint(fields=["distributor", "name"], name="one_row_per_remote_file")
        ]
        indexes = [models.Index(fields=["distributor", "state"], name="remote_file_state")]

    def __str__(self) -> str:
        return self.name


class Channel(models.Model):
    """How the exchange with one distributor is going, and who is working on it."""

    class Habit(models.TextChoices):
        TAKES_AT_ONCE = "takes", _("It takes each file as soon as it is closed")
        FORBIDS_RENAMING = "no_rename", _("It does not allow renaming")
        FORBIDS_OUR_NAMES = "no_temporary", _("It does not allow our temporary names")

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
    # Why files go straight under their final names, and the server and folder of which that was learnt.
    habit = models.CharField(max_length=12, choices=Habit, blank=True)
    habit_place = models.TextField(blank=True)
    # The file that was last written whole and closed, and when.
    uploaded_path = models.TextField(blank=True)
    uploaded_at = models.DateTimeField(null=True)

    class Meta:
        verbose_name = _("connection")
        verbose_name_plural = _("connections")

    def __str__(self) -> str:
        return str(self.distributor)

    @staticmethod
    def _place_of(distributor: Distributor) -> str:
        return f"{distributor.username}@{distributor.host}:{distributor.port}/{distributor.outgoing_folder}"

    def _habit_of(self, distributor: Distributor) -> str:
        """Blank for none. Another server or folder is learnt afresh."""
        return self.habit if self.habit_place == self._place_of(distributor) else ""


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
    erased_at = models.DateTimeField(_("personal data erased"), null=True, editable=False)

    class Meta:
        verbose_name = _("outgoing file")
        verbose_name_plural = _("outgoing files")

    def __str__(self) -> str:
        return self.name


class Heartbeat(models.Model):
    """When the worker last showed that it runs, and when it last finished a pass over the deadlines."""

    QUIET = timedelta(minutes=10)
    _WORKER = "worker"
    # The worker's first beat, from which a pass over the deadlines is owed.
    _STARTED = "started"
    # Its first beat since it was last silent.
    _RESUMED = "resumed"
    # When the portal was set up, or started with a worker that has yet to beat.
    _AWAITED = "awaited"
    _DEADLINES = "deadlines"
    # The last pass, even one that could not settle everything.
    _PASSED = "passed"
    # Since when terms that have ended wait for messages that may change their outcome.
    _HOLDING = "holding"

    name = models.CharField(_("name"), max_length=20, primary_key=True)
    at = models.DateTimeField(_("last seen"))

    class Meta:
        verbose_name = _("worker heartbeat")
        verbose_name_plural = _("worker heartbeats")

    def __str__(self) -> str:
        return self.name

    @classmethod
    def beat(cls, now: datetime) -> None:
        cls.objects.get_or_create(name=cls._STARTED, defaults={"at": now})
        last = cls.last()
        if not last or now - last > cls.QUIET:
            cls._mark(cls._RESUMED, now)
        cls._mark(cls._WORKER, now)

    @classmethod
    def _mark(cls, name: str, now: datetime) -> None:
        cls.objects.update_or_create(name=name, defaults={"at": now})

    @classmethod
    def _moments(cls) -> dict[str, datetime]:
        return dict(cls.objects.values_list("name", "at"))

    @classmethod
    def last(cls) -> datetime | None:
        return cls.objects.filter(name=cls._WORKER).values_list("at", flat=True).first()
