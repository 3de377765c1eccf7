"""Tables that only serve the search and the dashboard. No decision rests on them."""

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _


class Searchable(models.IntegerChoices):
    """The tables whose rows have keys. The numbers are stored."""

    CUSTOMER = 1, _("customer")
    SUPPLY = 2, _("supply point")
    CASE = 3, _("case")
    PAYMENT = 4, _("payment")
    MESSAGE = 5, _("message")


class SearchKey(models.Model):
    """One text by which a row is found. `portal.cases._search.keys` says which a row has."""

    key = models.CharField(_("key"), max_length=60)
    kind = models.PositiveSmallIntegerField(_("kind"), choices=Searchable)
    row = models.BigIntegerField(_("number"))

    class Meta:
        indexes = [
            models.Index(fields=["key", "kind", "row"], name="search_by_key"),
            models.Index(fields=["row", "kind"], name="search_by_row"),
        ]
        verbose_name = _("search key")
        verbose_name_plural = _("search keys")

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.row}"


class UnindexedRow(models.Model):
    """A row that is new or has changed, and whose keys the worker has yet to write."""

    kind = models.PositiveSmallIntegerField(_("kind"), choices=Searchable)
    row = models.BigIntegerField(_("number"))

    class Meta:
        indexes = [models.Index(fields=["kind", "id"], name="unindexed_by_kind")]
        verbose_name = _("row waiting for its search keys")
        verbose_name_plural = _("rows waiting for their search keys")

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.row}"


class ForeseenRejection(models.Model):
    """A check named a rejection that a request would get. It counts once a day for each supply point."""

    day = models.DateField(_("date"))
    process = models.CharField(_("process"), max_length=8)
    code = models.CharField(_("rejection code"), max_length=8)
    cups20 = models.CharField("CUPS", max_length=20, blank=True)
    # The request, if someone sent it all the same.
    case = models.ForeignKey(
        "cases.Case", models.PROTECT, null=True, related_name="+", db_index=False, verbose_name=_("case")
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["day", "process", "code", "cups20"], name="one_foresight_a_day")
        ]
        indexes = [models.Index(fields=["case"], condition=Q(case__isnull=False), name="foresight_ignored")]
        verbose_name = _("foreseen rejection")
        verbose_name_plural = _("foreseen rejections")

    def __str__(self) -> str:
        return f"{self.process} {self.code}"
