"""What a reinstatement remembers, and what follows from that."""

from collections.abc import Iterator
from datetime import datetime

from django.utils.translation import gettext_lazy as _

from portal.cases import facts
from portal.cases.models import Case
from portal.cases.models.case import SummaryRow
from portal.cnmc import labels
from switching.e2 import messages

PENDING = "pending"
ACCEPTED = "accepted"
REJECTED = "rejected"
ACTIVATED = "activated"
NOT_ACTIVATED = "not_activated"

# The kind (table 135) that the former retailer asks for. The other two are asked for by the present one.
ASKED_BY_THE_FORMER = "03"
# Our reasons to refuse (table 27).
CONTRACT_HAS_ENDED = "J1"
WE_HOLD_CONSENT = "J2"


class E2Facts(Case):
    # The code of the switch that it would undo.
    original = facts.text_fact("original")
    foreseen_date = facts.date_fact("foreseen_date")
    activation_date = facts.date_fact("activation_date")
    _needs_field_work = facts.flag_fact("needs_field_work")
    # How it ended (table 134).
    _result = facts.text_fact("result")

    class Meta:
        proxy = True
        default_permissions = ()

    @property
    def _takes_it_from_us(self) -> bool:
        return self.topic == ASKED_BY_THE_FORMER

    @property
    def _answered_at(self) -> datetime | None:
        return self.delivery(messages._YES) or self.delivery(messages._NO)

    @property
    def topic_label(self) -> str:
        return labels.table("135").get(self.topic, "")

    def summary(self) -> Iterator[SummaryRow]:
        yield _("Switch to be undone"), self.original
        yield _("Date foreseen"), self.foreseen_date
        yield _("Date of activation"), self.activation_date
        yield _("Result"), labels.labelled("134", self._result)
