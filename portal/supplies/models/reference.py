"""What supervisors adjust without a release: holidays, settings, schemas and the titles of columns."""

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from portal.cnmc import packs
from portal.supplies.models.agents import Sector
from portal.supplies.options import OPTIONS


class Holiday(models.Model):
    """A day on which our calendar departs from the national one."""

    day = models.DateField(_("date"), unique=True)
    name = models.CharField(_("name"), max_length=80)
    is_holiday = models.BooleanField(
        _("is a holiday"),
        default=True,
        help_text=_("Untick it to count a national holiday as a working day."),
    )

    class Meta:
        ordering = ["-day"]
        verbose_name = _("holiday")
        verbose_name_plural = _("holidays")

    def __str__(self) -> str:
        return f"{self.day:%d/%m/%Y} {self.name}"


class Setting(models.Model):
    """The value that a supervisor gave to an `Option`. Null stands for its default."""

    key = models.CharField(_("key"), max_length=60, unique=True)
    value = models.JSONField(_("value"), null=True)

    class Meta:
        ordering = ["key"]
        verbose_name = _("setting")
        verbose_name_plural = _("settings")

    def __str__(self) -> str:
        option = OPTIONS.get(self.key)
        return str(option.field.label) if option else self.key


class ColumnTitle(models.Model):
    """What a clerk said that a title in our lists stands for."""

    title = models.CharField(_("title in the file"), max_length=200, unique=True)
    # Blank for a column that is to be ignored.
    column = models.CharField(_("read as"), max_length=40, blank=True)

    class Meta:
        ordering = ["title"]
        verbose_name = _("column of a list")
        verbose_name_plural = _("columns of lists")

    def __str__(self) -> str:
        return self.title


class SchemaPack(models.Model):
    """The zip stays in the database, so that every machine and every backup has it."""

    name = models.CharField(_("name"), max_length=120)
    sector = models.CharField(_("sector"), max_length=12, choices=Sector, editable=False)
    start_date = models.DateField(_("in force from"))
    sha256 = models.CharField("SHA-256", max_length=64, editable=False)
    content = models.BinaryField()

    class Meta:
        ordering = ["-start_date", "-pk"]
        verbose_name = _("schema pack")
        verbose_name_plural = _("schema packs")

    def __str__(self) -> str:
        return self.name

    def unpacked(self) -> packs.Pack:
        """The schemas as files on this machine, extracted the first time that they are needed."""
        folder = settings.DATA_DIR / "packs" / self.sha256
        if folder.exists():  # spares loading `content`, which may be deferred
            return packs.Pack(folder)
        return packs.unpack(bytes(self.content), folder)
