"""What a B1 remembers, and what follows from that."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import TypedDict

from django.utils.translation import gettext_lazy as _

from portal.cases import facts
from portal.cases.facts import Fact
from portal.cases.models.case import SummaryRow
from portal.cnmc import labels
from portal.cnmc.calendar import day_of
from portal.requests.contracting import ACTIVATED, FIELD_REJECTED, UNDER_WAY, ContractRequest, Incident
from portal.requests.flow import DISCARDED, DRAFT, REJECTED
from portal.supplies.models import SupplyPoint
from portal.text import Label, reference_key

# The motives (table 10).
END_OF_ACTIVITY = "01"
END_OF_CONTRACT = "02"
CUT = "03"
UNPAID = "04"
FOR_NON_PAYMENT = (CUT, UNPAID)

# The states that only a cut has.
SUSPENDED = "suspended"
RECONNECTED = "reconnected"
SUPERSEDED = "superseded"
RUNNING = (*UNDER_WAY, SUSPENDED)
# The states in which the distributor has ended the request, whether or not it had cut the supply.
TURNED_DOWN = (REJECTED, FIELD_REJECTED, SUPERSEDED)

# Rejections that are no failure: another B1 took over, the customer moved on, or we had asked to cancel.
OVERRIDDEN = "C8"
MOVED_ON = "C1"
AT_OUR_REQUEST = "A4"
# The holder prevented the work, which may hide a fraud.
PREVENTED = "C7"
# The supply may not be cut: essential, court order, energy poverty, social tariff, vital minimum.
PROTECTING = ("32", "34", "83", "D1", "G4")
# The incident in which the consumer does not want the termination.
CUSTOMER_REFUSES = "13"


class Doubt(TypedDict):
    """A payment that may or may not be of this request's debt."""

    # That of the finding which a person confirms, if the debt still stands.
    key: str
    # In ISO form.
    paid_at: str
    reference: str


def is_customers_refusal(incident: Incident) -> bool:
    return CUSTOMER_REFUSES in dict(incident["reasons"])


class B1Facts(ContractRequest):
    cut_date = facts.date_fact("cut_date")
    reconnection_date = facts.date_fact("reconnection_date")
    # When we learnt of the payment.
    paid_at = facts.moment_fact("paid_at")
    _doubts: Fact[list[Doubt]] = facts.list_fact("doubts")
    # By the date of an acceptance, of the request or of a cancellation: the moment that it says. ISO form.
    _stated_moments: Fact[dict[str, str]] = facts.dict_fact("stated_moments")
    # The moment of the cut that we already knew of when we last asked to cancel.
    _cut_known_at_asking = facts.moment_fact("cut_known_at_asking")
    # When the supply is known to have been back, where the messages' own moments do not show it.
    _restored_at = facts.moment_fact("restored_at")
    # When a clerk said that a change of holder had been asked for, in answer to incident 13.
    _holder_change_at = facts.moment_fact("holder_change_at")
    needs_fraud_review = facts.flag_fact("needs_fraud_review")

    class Meta:
        proxy = True
        default_permissions = ()

    # What it asks for.

    @property
    def is_cut(self) -> bool:
        """Whether it asks for a cut. `cut_date` says whether that has happened."""
        return self.topic == CUT

    @property
    def is_for_non_payment(self) -> bool:
        return self.topic in FOR_NON_PAYMENT

    @property
    def is_at_next_reading(self) -> bool:
        return bool(self.values.get("next_reading"))

    @property
    def debt_reference(self) -> str:
        return self.values.get("debt", "")

    def is_about_debt(self, reference: str) -> bool:
        key = reference_key(reference)
        return bool(key) and key == reference_key(self.debt_reference)

    @property
    def demand_date(self) -> date | None:
        return facts.as_date(self.values.get("demand_date"))

    @property
    def final_notice_date(self) -> date | None:
        return facts.as_date(self.values.get("final_notice_date"))

    @property
    def _open_doubts(self) -> list[Doubt]:
        return [] if self.state == ACTIVATED else self._unanswered_doubts

    @property
    def _unanswered_doubts(self) -> list[Doubt]:
        return [doubt for doubt in self._doubts if not self.paid_at and doubt["key"] not in self.confirmed]

    # Whether the home has power.

    def _moments_of(self, action: str) -> list[datetime]:
        """When what each such message accepts happened, oldest first. It may have been sent later."""
        dates = self.received.get(action)
        if not dates:
            return []
        stated = self._stated_moments
        return sorted(datetime.fromisoformat(stated.get(f"{action} {dated}", dated)) for dated in dates)

    @property
    def _accepted_at(self) -> datetime | None:
        """For a cut, when it was carried out."""
        return max(self._moments_of("accept"), default=None)

    @property
    def _undone_at(self) -> datetime | None:
        """When a cancellation was last accepted, or the supply otherwise came back."""
        return max(filter(None, [*self._moments_of("accept_cancellation"), self._restored_at]), default=None)

    @property
    def _outlasts_cancellations(self) -> bool:
        """Whether it was accepted, and nothing has undone it since."""
        accepted_at = self._accepted_at
        if not accepted_at:
            return False
        undone_at = self._undone_at
        return not undone_at or undone_at < accepted_at

    @property
    def is_dark(self) -> bool:
        """Whether its cut was carried out, and still holds."""
        return bool(self.cut_date) and self._outlasts_cancellations

    @property
    def was_cut_after_cancelling(self) -> bool:
        """The distributor accepted our cancellation, and then cut the supply all the same."""
        return bool(self.cut_date and self._undone_at) and self.is_dark

    @property
    def _has_ended_dark(self) -> bool:
        """The distributor ended the request after cutting the supply, and no step 04 has followed."""
        has_ended = self.state in (REJECTED, FIELD_REJECTED) or self.was_overridden
        return has_ended and self.state in TURNED_DOWN and self.is_dark

    @property
    def is_stranded(self) -> bool:
        """And nothing else has brought the supply back, or ended its contract."""
        return self._has_ended_dark and bool(self.supply and self.supply.status == SupplyPoint.Status.CUT)

    @property
    def is_owed_power(self) -> bool:
        """Whether the home is dark and must not be: it is paid, protected, or we have cancelled the cut."""
        has_cancelled = bool(self.queued.get(self.cancel_step) or self._undone_at)
        return self.is_dark and bool(self.paid_at or has_cancelled or self.protections_reported)

    # How it ended.

    @property
    def was_overridden(self) -> bool:
        return OVERRIDDEN in dict(self.reasons)

    @property
    def customer_moved_on(self) -> bool:
        return self.topic == END_OF_CONTRACT and MOVED_ON in dict(self.reasons)

    @property
    def protections_reported(self) -> list[str]:
        return [code for code in PROTECTING if code in dict(self.reasons)]

    @property
    def is_refused(self) -> bool:
        return super().is_refused and not self.customer_moved_on

    @property
    def can_be_corrected(self) -> bool:
        return super().can_be_corrected and not (self.paid_at or self.is_stranded)

    @property
    def needs_motive(self) -> bool:
        """For one filed elsewhere: it is under way, or it has left the home dark if it was a cut."""
        if self.topic or self.state in (DRAFT, DISCARDED, ACTIVATED, SUPERSEDED):
            return False
        return self.state not in self.spec.closed or self._outlasts_cancellations

    # Incidents.

    @property
    def open_incidents(self) -> list[Incident]:
        return [incident for incident in super().open_incidents if not self._is_met_by_new_holder(incident)]

    def _is_met_by_new_holder(self, incident: Incident) -> bool:
        asked_at = self._holder_change_at
        if not (asked_at and is_customers_refusal(incident)):
            return False
        return date.fromisoformat(incident["day"]) <= day_of(asked_at)

    @property
    def customer_refuses(self) -> bool:
        return any(map(is_customers_refusal, self.open_incidents))

    # Other requests, and its page.

    def terminations_over_it(self) -> list["B1Facts"]:
        """The terminations for non-payment that are under way on the same supply point."""
        return [other for other in self.siblings() if isinstance(other, B1Facts) and other.topic == UNPAID]

    @property
    def topic_label(self) -> str:
        return labels.labelled("10", self.topic)

    @property
    def timing_label(self) -> Label:
        return _("At the next reading") if self.is_at_next_reading else super().timing_label

    def summary(self) -> Iterator[SummaryRow]:
        yield from super().summary()
        yield _("Debtor's NIF"), self.values.get("debtor")
        yield _("Reference of the debt"), self.debt_reference
        yield _("Payment demand notified on"), self.demand_date
        yield _("Final notice given on"), self.final_notice_date
        yield _("Cut on"), self.cut_date
        yield _("Payment known"), self.paid_at
        if self.cut_date and not self.is_dark:
            yield _("Reconnected on"), self.reconnection_date
