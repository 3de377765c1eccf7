"""Who saw which customer, and each erasure. They hold customers' ids, and nothing else about them."""

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from portal.supplies.models.customers import Customer


class Viewing(models.Model):
    """That someone was shown, or took away, the data of one customer or of many.

    Its keys have no constraints, so that writing it waits for no row and it outlives a deleted customer.
    """

    class How(models.TextChoices):
        VIEWED = "viewed", _("Viewed")
        EXPORTED = "exported", _("Exported")

    at = models.DateTimeField(_("when"), db_index=True)
    # Null for a command, and for a document's public link.
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.DO_NOTHING,
        null=True,
        related_name="+",
        db_constraint=False,
        verbose_name=_("who"),
    )
    how = models.CharField(_("action"), max_length=8, choices=How)
    where = models.CharField(_("where"), max_length=60)
    # Null if they are several: its `blocks` then say which.
    customer = models.ForeignKey(
        Customer,
        models.DO_NOTHING,
        null=True,
        related_name="+",
        db_constraint=False,
        verbose_name=_("customer"),
    )
    count = models.PositiveIntegerField(_("customers"))
    # The same for a repetition soon afterwards, which is therefore not stored.
    key = models.CharField(max_length=32, unique=True, editable=False)

    class Meta:
        verbose_name = _("view or export")
        verbose_name_plural = _("views and exports")

    def __str__(self) -> str:
        return f"{self.get_how_display()} {self.pk}"


class ViewingBlock(models.Model):
    """Some of the customers of a viewing, as `portal.supplies._id_sets` packs them."""

    viewing = models.ForeignKey(Viewing, models.PROTECT, related_name="blocks")
    number = models.BigIntegerField(db_index=True)
    digits = models.TextField()

    def __str__(self) -> str:
        return str(self.number)


class Erasure(models.Model):
    """One run of the erasure. Its counts rise in the transactions that erase."""

    started_at = models.DateTimeField(_("when"))
    # Null while it runs, and for good if it was interrupted.
    finished_at = models.DateTimeField(_("finished"), null=True)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("who")
    )
    cutoff_date = models.DateField(_("contracts that ended before"))
    customers = models.PositiveIntegerField(_("customers"), default=0)
    cases = models.PositiveIntegerField(_("cases"), default=0)
    messages = models.PositiveIntegerField(_("messages"), default=0)

    class Meta:
        verbose_name = _("erasure of personal data")
        verbose_name_plural = _("erasures of personal data")

    def __str__(self) -> str:
        return f"{self.cutoff_date:%d/%m/%Y}"
