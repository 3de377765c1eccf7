"""Small tables that keep the lists of CAUs and of discounts as fast on a large desk as on a new one.

They only repeat what the cases say, and `rebuild` makes them afresh.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from django.db import models, transaction
from django.db.models import Count, Max, Q
from django.utils.translation import gettext_lazy as _

from portal.cases.models import Case, Counter
from portal.inserting import insert

KINDS = ("D1", "M1", "M2")
DISCOUNT = "discount"
# The columns of a case that its CAU's totals count.
_COUNTED = ("group", "cups20", "is_open", "needs_us", "opened_at")
_AT_ONCE = 500


class CauTotals(models.Model):
    """The cases of one CAU, counted."""

    group = models.CharField("CAU", max_length=30, unique=True)
    members = models.PositiveIntegerField(_("Our members"))
    open = models.PositiveIntegerField(_("Open cases"))
    ours = models.PositiveIntegerField(_("Needs us"))
    last = models.DateTimeField(_("Latest case"))

    class Meta:
        verbose_name = _("totals of a CAU")
        verbose_name_plural = _("totals by CAU")
        indexes = [models.Index(fields=["-ours", "-open", "-last", "group"], name="cau_totals_order")]

    def __str__(self) -> str:
        return self.group


class StaleCau(models.Model):
    """A CAU whose totals must be counted again. A move only adds one, so no two moves wait for each other."""

    group = models.CharField("CAU", max_length=30)

    class Meta:
        verbose_name = _("CAU to count again")
        verbose_name_plural = _("CAUs to count again")

    def __str__(self) -> str:
        return self.group


class NoticeTag(models.Model):
    """Finds a notice by something that is inside its data: `DISCOUNT`, or a CAU other than its first."""

    notice = models.ForeignKey(Case, models.CASCADE, related_name="notice_tags", db_index=False)
    tag = models.TextField()

    class Meta:
        verbose_name = _("tag of a notice")
        verbose_name_plural = _("tags of notices")
        constraints = [models.UniqueConstraint(fields=["tag", "notice"], name="one_tag_per_notice")]

    def __str__(self) -> str:
        return self.tag


def follow_cases(sender: object, *, cases: Sequence[tuple[Case, dict[str, Any]]], **kwargs: object) -> None:
    """Receives `_cases_written`."""
    ours = [(case, former) for case, former in cases if case.kind in KINDS]
    stale = set()
    for case, former in ours:
        if any(former.get(name) != getattr(case, name) for name in _COUNTED):
            stale |= {case.group, former.get("group", "")}
    insert([StaleCau(group=group) for group in stale if group])
    _tag([case for case, _former in ours])


def _tag(cases: Iterable[Case]) -> None:
    """None is ever taken off, so whoever finds a notice by one also looks at the notice."""
    tags = [
        NoticeTag(notice_id=case.pk, tag=tag)
        for case in cases
        for tag in [DISCOUNT] * bool(case.data.get("discounted")) + case.data.get("other_caus", [])
    ]
    NoticeTag.objects.bulk_create(tags, ignore_conflicts=True, batch_size=_AT_ONCE)


def catch_up(**kwargs: object) -> None:
    """Count the stale CAUs again. The worker does so every minute, and the list before it is shown."""
    while StaleCau.objects.exists():
        with transaction.atomic():
            Counter.locked("totals by CAU")
            stale = dict(StaleCau.objects.order_by("pk").values_list("pk", "group")[:_AT_ONCE])
            groups = set(stale.values())
            CauTotals.objects.filter(group__in=groups).delete()
            insert([CauTotals(**row) for row in _counted(groups)])
            StaleCau.objects.filter(pk__in=stale).delete()


def _counted(groups: set[str]) -> Iterable[Any]:
    cases = Case.objects.filter(kind__in=KINDS, group__in=groups, group__gt="")
    return cases.values("group").annotate(
        members=Count("cups20", distinct=True),
        open=Count("pk", filter=Q(is_open=True)),
        ours=Count("pk", filter=Q(needs_us=True)),
        last=Max("opened_at"),
    )


def rebuild() -> None:
    """For cases that no move of this version wrote."""
    cases = Case.objects.filter(kind__in=KINDS)
    groups = {*cases.filter(group__gt="").values_list("group", flat=True).distinct()}
    groups.update(CauTotals.objects.values_list("group", flat=True))
    insert([StaleCau(group=group) for group in groups])
    _tag(cases.filter(data__has_any_keys=["discounted", "other_caus"]).iterator())
    catch_up()
