"""How the exchange with each distributor stands, for the admin."""

from dataclasses import dataclass
from datetime import datetime

from django.db.models import Count, OuterRef, QuerySet, Subquery
from django.utils.translation import gettext_lazy as _

from portal._admin.wording import Pill
from portal.cases.models import Message
from portal.exchange.models import Channel
from portal.phrases import say
from portal.supplies.models import Distributor


def with_standing(distributors: QuerySet[Distributor]) -> QuerySet[Distributor]:
    """With all that `Standing` reads, in one query that touches only the messages that wait."""
    waiting = Message.objects.filter(waiting=True, distributor=OuterRef("pk"))
    count = waiting.values("distributor").annotate(count=Count("pk")).values("count")
    return distributors.select_related("link").annotate(waiting_count=Subquery(count))


@dataclass(frozen=True)
class Standing:
    # As `with_standing` gives it.
    distributor: Distributor

    @property
    def _link(self) -> Channel | None:
        """What is left from its time on SFTP says nothing of one that is now manual."""
        return getattr(self.distributor, "link", None) if self.distributor.uses_sftp else None

    @property
    def is_failing(self) -> bool:
        return bool(self._link and self._link.failures)

    @property
    def cause(self) -> str:
        return say(self._link.last_error) if self._link and self.is_failing else ""

    @property
    def succeeded_at(self) -> datetime | None:
        return self._link.succeeded_at if self._link else None

    @property
    def waiting(self) -> int:
        return getattr(self.distributor, "waiting_count", None) or 0

    @property
    def pill(self) -> Pill:
        if not self.distributor.uses_sftp:
            return (
                Pill("warn", _("Messages to upload"))
                if self.waiting
                else Pill("plain", _("Nothing to upload"))
            )
        if self.is_failing:
            return Pill("bad", _("Failing"))
        return Pill("good", _("Working")) if self.succeeded_at else Pill("warn", _("No exchange yet"))

    @property
    def rank(self) -> tuple[bool, bool, bool]:
        """Sorts first those that most need a look."""
        return (not self.is_failing, not self.waiting, not self.distributor.uses_sftp)
