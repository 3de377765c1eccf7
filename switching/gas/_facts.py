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
from portal.phrases import Phrase, phrase, verbatim
from portal.requests.contracting import Contact, ContractRequest
from portal.text import Label
from switching.gas import messages

# The states of a departure.
LEAVING = "leaving"
LEFT = "left"
KEPT = "kept"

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
    # The same for the visits that other news announced. The switch cannot come before its visit.
    _visits: Fact[list[Texts]] = facts.list_fact("visits")
    # What the news of each date said: its message's date, its type and its comment.
    _date_news: Fact[list[Texts]] = facts.list_fact("date_news")
    # Whether the acceptance, and the activation, said that the supply has no service.
    _accepted_out_of_service = facts.flag_fact("accepted_out_of_service")
    _activated_out_of_service = facts.flag_fact("activated_out_of_service")
    # A foreseen date that a clerk agreed to, although we had asked for another.
    date_kept = facts.date_fact("date_kept")

    class Meta:
        proxy = True
        default_permissions = ()

    # The date.

    @property
    def _replanning(self) -> Texts | None:
        """The date of the A25 that last moved the switch, and the date that it gave."""
        latest = self.new_dates[-1] if self.new_dates else None
        foreseen = date.fromisoformat(latest[1]) if latest else super().expected_date
        visit = self._visits[-1] if self._visits else None
        is_overtaken = visit and latest and visit[0] < latest[0]
        if visit and foreseen and not is_overtaken and date.fromisoformat(visit[1]) > foreseen:
            return visit
        return latest

    @property
    def expected_date(self) -> date | None:
        replanning = self._replanning
        return date.fromisoformat(replanning[1]) if replanning else super().expected_date

    @property
    def date_differs(self) -> bool:
        """From the one that we asked for or were given (CNMC A1_42 §4.2), and nobody has agreed to it."""
        foreseen = self.expected_date
        if not foreseen or foreseen == self.date_kept or not self.values:
            return False
        if self.requested_date:
            return foreseen != self.requested_date
        was_moved = bool(self.planned_date) and foreseen != self.planned_date
        return was_moved or self._is_too_late(foreseen) or self.date_reason not in AS_REQUESTED

    @property
    def _why_that_date(self) -> Phrase:
        replanning = self._replanning
        for dated, code, comment in self._date_news:
            if replanning and dated == replanning[0]:
                return verbatim(f"{labels.labelled(self.incident_table, code)}. {comment}".strip(". "))
        reason = "" if replanning else labels.labelled(self.date_reason_table, self.date_reason)
        return verbatim(reason) if reason else phrase("no reason given")

    def _is_too_late(self, foreseen: date) -> bool:
        sent = self.delivery(self.request_step)
        if not sent or self.topic != AS_SOON_AS_POSSIBLE:
            return False
        return (foreseen - day_of(sent)).days > AS_SOON_AS_POSSIBLE_DAYS

    # The person. The supply point's row, and the customer's, may still have someone or something else.

    def _typed(self, field: str) -> str:
        """Of the holder after the switch."""
        prefix = "new_" if self.values.get("new_holder") else ""
        return self.values.get(prefix + field, "")

    @property
    def customer_name(self) -> str:
        typed = " ".join(filter(None, map(self._typed, ("name", "surname", "second_surname"))))
        return typed or super().customer_name

    @property
    def customer_email(self) -> str:
        return self._typed("email") or super().customer_email

    @property
    def contact(self) -> Contact:
        phone = self._typed("phone") or (self.its_customer.phone if self.its_customer else "")
        return Contact(self.customer_name, phone, self.customer_email)

    # Its page.

    @property
    def _is_out_of_service(self) -> bool:
        return self._activated_out_of_service if self.activation_date else self._accepted_out_of_service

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
        if self._is_out_of_service:
            yield _("State of the supply"), _("Out of service")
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
