"""What a B1 remembers, and what follows from that."""

from collections.abc import Iterator

from django.utils.translation import gettext_lazy as _

from portal.cases import facts
from portal.cases.models.case import SummaryRow
from portal.cnmc import labels
from portal.requests.contracting import ContractRequest

# The motives (table 10).
END_OF_ACTIVITY = "01"
END_OF_CONTRACT = "02"
CUT = "03"
UNPAID = "04"
FOR_NON_PAYMENT = (CUT, UNPAID)

# Rejections that are no failure: another B1 took over, or the customer moved on.
OVERRIDDEN = "C8"
MOVED_ON = "C1"


class B1Facts(ContractRequest):
    cut_date = facts.date_fact("cut_date")
    reconnection_date = facts.date_fact("reconnection_date")
    # When we learnt of the payment.
    paid_at = facts.moment_fact("paid_at")

    class Meta:
        proxy = True
        default_permissions = ()

    @property
    def is_cut(self) -> bool:
        """Whether it asks for a cut. `cut_date` says whether that has happened."""
        return self.topic == CUT

    @property
    def customer_moved_on(self) -> bool:
        return self.topic == END_OF_CONTRACT and MOVED_ON in dict(self.reasons)

    @property
    def is_refused(self) -> bool:
        return super().is_refused and not self.customer_moved_on

    def terminations_over_it(self) -> list["B1Facts"]:
        """The terminations for non-payment that are under way on the same supply point."""
        return [other for other in self.siblings() if isinstance(other, B1Facts) and other.topic == UNPAID]

    @property
    def topic_label(self) -> str:
        return labels.labelled("10", self.topic)

    def summary(self) -> Iterator[SummaryRow]:
        yield from super().summary()
        yield _("Cut on"), self.cut_date
        yield _("Payment known"), self.paid_at
        if self.cut_date:
            yield _("Reconnected on"), self.reconnection_date
