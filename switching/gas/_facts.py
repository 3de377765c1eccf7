"""What a gas switch remembers, on each side, and what follows from that."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext_lazy as _

from portal.cases import facts
from portal.cases.facts import Fact, Texts
from portal.cases.models import Case
from portal.cases.models.case import SummaryRow
from portal.cnmc import labels
from portal.cnmc.calendar import day_of
from portal.requests.contracting import ContractRequest
from portal.text import Label
from switching.gas import messages

# Two of the ways to ask for a date.
FIXED_DATE = "04"
AS_SOON_AS_POSSIBLE = "05"
AS_SOON_AS_POSSIBLE_DAYS = 21
# The reasons for a foreseen date that only repeat the option that we chose.
AS_REQUESTED = ("", "01", "02", "03", "04", "05")


class GasArrivalFacts(ContractRequest):
    # Each is a device, its serial number and its reading.
    readings: Fact[list[Texts]] = facts.list_fact("readings")
    contract: Fact[messages.Contract] = facts.dict_fact("contract")
    # The NIF that the activation names.
    holder = facts.text_fact("holder")
    # Each is the date of a message and the date that it foresees.
    new_dates: Fact[list[Texts]] = facts.list_fact("new_dates")
    # A foreseen date that a clerk agreed to, although we had asked for another.
    date_kept = facts.date_fact("date_kept")

    class Meta:
        proxy = True
        default_permissions = ()

    @property
    def expected_date(self) -> date | None:
        if not self.new_dates:
            return super().expected_date
        _dated, foreseen = self.new_dates[-1]
        return date.fromisoformat(foreseen)

    @property
    def date_differs(self) -> bool:
        """From the one that we asked for (CNMC A1_42 §4.2), and nobody has agreed to it."""
        foreseen = self.expected_date
        if not foreseen or foreseen == self.date_kept or not self.values:
            return False
        if self.requested_date:
            return foreseen != self.requested_date
        return self._is_too_late(foreseen) or self.date_reason not in AS_REQUESTED

    def _is_too_late(self, foreseen: date) -> bool:
        sent = self.delivery(self.request_step)
        if not sent or self.topic != AS_SOON_AS_POSSIBLE:
            return False
        return (foreseen - day_of(sent)).days > AS_SOON_AS_POSSIBLE_DAYS

    @property
    def topic_label(self) -> str:
        return labels.table("MODELO_FECHA_EFECTO").get(self.topic, "")

    @property
    def timing_label(self) -> Label:
        return self.topic_label

    def summary(self) -> Iterator[SummaryRow]:
        yield from super().summary()
        for product in messages.products(self.values):
            name = labels.table("TIPO_PRODUCTO").get(product["product"])
            yield _("Product"), f"{name} · {product['toll']}"
        yield _("New holder"), self.values.get("new_nif")
        yield _("Consent given on"), facts.as_date(self.values.get("consent_date"))


class GasDepartureFacts(Case):
    foreseen_date = facts.date_fact("foreseen_date")
    left_date = facts.date_fact("left_date")
    # Each is a device, its serial number and its reading.
    readings: Fact[list[Texts]] = facts.list_fact("readings")

    class Meta:
        proxy = True
        default_permissions = ()

    @property
    def topic_label(self) -> str:
        return str(self.spec.title)

    def summary(self) -> Iterator[SummaryRow]:
        yield _("Date foreseen"), self.foreseen_date
        yield _("Our contract ended on"), self.left_date
