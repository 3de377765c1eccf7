"""What these requests, and an announced departure, remember, and what follows from that."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext_lazy as _

from portal.cases import facts
from portal.cases.documents import Attachment, attachments_in
from portal.cases.facts import Fact
from portal.cases.forms import CHANNELS
from portal.cases.models import Case
from portal.cases.models.case import SummaryRow
from portal.cnmc import labels
from portal.contracts import _facts as record
from portal.contracts import _wording
from portal.phrases import Phrase
from portal.requests.contracting import ACTIVATED, Contact, ContractRequest
from portal.supplies.models import Customer, SupplyPoint
from portal.text import Label
from switching._electricity import asked
from switching._electricity.asked import Person

# The states of a departure.
LEAVING = "leaving"
LEFT = "left"
KEPT = "kept"

TOPICS = {
    asked.NOTHING: _("As it is"),
    asked.HOLDER: _("New holder"),
    asked.TERMS: _("New tariff or powers"),
    asked.HOLDER_AND_TERMS: _("New holder, and new tariff or powers"),
    asked.NEW_SUPPLY: _("New supply"),
    asked.CONTACT: _("Contact details, tax address or activity"),
    asked.IDENTITY: _("Correction of the holder's name or NIF"),
    asked.BILLING_PERIOD: _("Billing period"),
}
# It stays with us for five years (RD 88/2026 art. 19), and is not sent.
PROOF_OF_CONSENT = "consent_proof"


class SwitchingFacts(ContractRequest):
    # What the acceptance said.
    _needs_field_work = facts.flag_fact("needs_field_work")
    # The tariff and powers that the activation gives.
    _activated_terms: Fact[record.Terms] = facts.dict_fact("activated_terms")
    # The day on which the customer's withdrawal undid it.
    _withdrawal_date = facts.date_fact("withdrawal_date")
    # The ids of the customers that saving it created.
    _created_holders: Fact[list[int]] = facts.list_fact("created_holders")

    class Meta:
        proxy = True
        default_permissions = ()

    # What it asks for.

    @property
    def _changes_holder(self) -> bool:
        return self.topic in asked.WITH_HOLDER

    @property
    def _changes_terms(self) -> bool:
        return self.topic in asked.WITH_TERMS

    @property
    def _asked_terms(self) -> record.Terms:
        return record.terms(self.values.get("tariff", ""), asked.watts_in(self.values))

    @property
    def _terms_before(self) -> record.Terms:
        """As we knew them when it was written. A switch knows none."""
        return self.values.get("terms_before") or record.terms("", {})

    @property
    def _newcomer(self) -> Person | None:
        """The person whom it brings: a new customer, or a new holder."""
        return Person.typed_in(self.values)

    @property
    def _consent_date(self) -> date | None:
        return asked.day_in(self.values, "consent_date")

    @property
    def _is_as_soon_as_possible(self) -> bool:
        return not (self.requested_date or self.values.get("next_reading"))

    @property
    def _is_high_voltage(self) -> bool:
        return asked.is_high_voltage(self.values.get("tariff", ""))

    @property
    def attachments(self) -> list[Attachment]:
        return attachments_in(
            {name: value for name, value in self.values.items() if name != PROOF_OF_CONSENT}
        )

    # The person. Until the activation, the supply point's row may have someone else.

    @property
    def customer_name(self) -> str:
        return self._newcomer.whole_name if self._newcomer else super().customer_name

    @property
    def customer_email(self) -> str:
        return self.values.get("email") or super().customer_email

    @property
    def contact(self) -> Contact:
        usual = super().contact
        return usual._replace(phone=self._values_now.get("contact_phone") or usual.phone)

    @property
    def is_of_former_holder(self) -> bool:
        """A newcomer is not one, although the supply point is not theirs yet."""
        if self._newcomer and self.state != ACTIVATED:
            return False
        is_still_to_come = (
            self.activation_date and self.closed_at and self.activation_date > self.closed_at.date()
        )
        return super().is_of_former_holder and not (self._newcomer and is_still_to_come)

    @property
    def names_wrong_holder(self) -> bool:
        return not self._newcomer and super().names_wrong_holder

    # Its page.

    @property
    def topic_label(self) -> str:
        return str(TOPICS.get(self.topic, ""))

    @property
    def timing_label(self) -> Label:
        return _("At the next reading") if self.values.get("next_reading") else super().timing_label

    def summary(self) -> Iterator[SummaryRow]:
        values = self.values
        yield from super().summary()
        yield _("Withdrawn on"), self._withdrawal_date
        if self.arrived("accept"):
            yield _("Field work"), _("Yes") if self._needs_field_work else _("No")
        if self._changes_holder:
            yield _("Change of holder"), labels.table("53").get(values.get("transfer", ""))
            yield _("Former holder's NIF"), values.get("holder")
        if self._changes_terms and self._terms_before["tariff"]:
            yield _("Terms before"), _in_words(self._terms_before)
        if self._changes_terms:
            yield _("Terms asked for"), _in_words(self._asked_terms)
        if self._activated_terms:
            yield _("Terms activated"), _in_words(self._activated_terms)
        yield _("Activity (CNAE)"), values.get("cnae")
        yield _("Essential supply"), labels.table("137").get(values.get("essential", ""))
        if values.get("other_address"):
            parts = (values.get(name) for name in ("tax_street", "tax_number", "tax_postcode"))
            yield _("Tax address"), ", ".join(filter(None, parts))
        yield _("Technical paper"), values.get("paper_code")
        yield _("Consent given on"), self._consent_date
        yield _("How the consent was given"), CHANNELS.get(values.get("consent_channel", ""))
        yield _("Reference of the consent"), values.get("consent_reference")


def is_only_a_prospect(customer: Customer) -> bool:
    """Whether all that we know of them is what some drafts of these requests said."""
    cases = list(customer.cases.all())
    was_created_so = any(
        isinstance(case, SwitchingFacts) and customer.pk in case._created_holders for case in cases
    )
    has_had_a_contract = customer.supplies.exclude(status=SupplyPoint.Status.PROSPECT).exists()
    return was_created_so and not has_had_a_contract and all(case.state != ACTIVATED for case in cases)


def _in_words(terms: record.Terms) -> Phrase:
    return _wording.value_of(record.TERMS, terms)


class DepartureFacts(Case):
    foreseen_date = facts.date_fact("foreseen_date")
    left_date = facts.date_fact("left_date")
    # The day on which the contract ended by some other request, which leaves nothing to wait for.
    _overtaken_on = facts.date_fact("overtaken_on")

    class Meta:
        proxy = True
        default_permissions = ()

    def summary(self) -> Iterator[SummaryRow]:
        yield _("Date foreseen"), self.foreseen_date
        if self.state == LEFT:
            yield _("Our contract ended on"), self.left_date or self._overtaken_on
