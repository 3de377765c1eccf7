"""Gas A1_42 as the incoming retailer. It follows the shared contracting flow."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from django.utils.translation import gettext_lazy as _
from django_fsm import RETURN_VALUE

from portal.cases import contracting, facts, filing
from portal.cases.checks import Finding
from portal.cases.contracting import INCIDENT, UNDER_WAY, ContractRequest
from portal.cases.flow import DISTRIBUTOR, Next, Process, Term, by_clerk, on_message
from portal.cases.models import Message
from portal.cases.moves import Move
from portal.cases.requests import ACCEPTED, CANCEL_REQUESTED, DRAFT
from portal.cnmc import GAS, labels
from portal.cnmc.calendar import day_of
from portal.cnmc.node import Node
from portal.cnmc.reader import parse
from portal.phrases import phrase, verbatim
from portal.supplies.models import Customer, SupplyChange, SupplyPoint
from portal.supplies.options import codes_option
from portal.supplies.rulebook import Rulebook
from switching.gas import checks, messages

INCIDENTS = codes_option(
    "gas_incidents", "031 061 907 908 909 910 911 912", label=_("Gas A25 types that are incidents")
)
AS_SOON_AS_POSSIBLE_DAYS = 21
# The reasons for a foreseen date that only repeat the option that we chose.
AS_REQUESTED = ("", "01", "02", "03", "04", "05")


class GasArrival(ContractRequest):
    spec = Process(
        key="A1_42",
        name="A1_42",
        title=_("Gas switch to us"),
        sector=GAS,
        code="42",
        steps=messages.ARRIVAL_STEPS,
        states=contracting.STATES,
        initial=DRAFT,
        closed=contracting.CLOSED,
    )
    request_step, cancel_step, reply_step, basis, answer_days = "A1", "03-A1", "A26", "CNMC A1_42 §6", 6
    incident_table, date_reason_table = "TIPO_DE_INFORMACION_INCIDENCIA", "MODELO_FECHA_EFECTO_PREVISTA"
    topic_value, expects_our_supply = "timing", False
    in_customers_words = "el cambio de comercializadora"

    readings = facts.list_fact()  # [device, serial number, reading]
    contract = facts.dict_fact()
    holder = facts.text_fact()
    new_dates = facts.list_fact()  # [the message's date, the date that it foresees]
    date_kept = facts.date_fact()

    class Meta:
        proxy = True
        default_permissions = ()

    @on_message(source=UNDER_WAY, target=RETURN_VALUE(ACCEPTED, INCIDENT))
    def report_works(self, move: Move, *, code: str, comment: str, planned_date: date | None) -> str:
        if code in move.rules[INCIDENTS].split():
            move.headline = phrase("Incident")
            self.note_incident(move, day=None, reasons=[[code, comment]])
        else:
            move.tell(verbatim(f"{labels.labelled(self.incident_table, code)}. {comment}"))
            if code == "060" and planned_date:
                self.new_dates = facts.union(
                    self.new_dates, [[move.dated.isoformat(), planned_date.isoformat()]]
                )
        return self.standing()

    @by_clerk(
        _("Keep the new date"),
        phrase("The new date was accepted"),
        source=ACCEPTED,
        conditions=[lambda case: case.date_differs],
    )
    def keep_date(self, move: Move) -> None:
        self.date_kept = self.expected_date

    def take_contract(self, move: Move, **contract: Any) -> None:
        self.readings, self.contract, self.holder = (
            contract["readings"],
            contract["contract"],
            contract["holder"],
        )

    def send_cancellation(self, move: Move, *, urgent: bool = False) -> None:
        """Process 03 is a request of its own, and a code that is used twice is rejected (R78)."""
        self.alias = filing.next_code(move.rules)
        body = messages.cancellation_body(
            self.values, code=self.alias, cancelled=self.code, cups=self.cups, now=move.now
        )
        move.send(self.cancel_step, body, code=self.alias)

    def settle(self, move: Move) -> None:
        super().settle(move)
        if move.incoming and move.incoming.process == self.spec.code:
            self.reference = self.reference or Node(parse(bytes(move.incoming.content))).text("reqcode")
        if not self.supply and (move.action in ("prepare", "edit") or (self.activation_date and self.holder)):
            fields = {
                "cups": self.cups,
                "sector": GAS,
                "distributor": self.distributor,
                "status": SupplyPoint.Status.PROSPECT,
            }
            self.supply = SupplyPoint.objects.get_or_create(
                cups20=self.cups20, defaults=fields | {"customer": self._customer()}
            )[0]
        if self.supply and (day := self.activation_date) and move.action in ("activate", "link_supply"):
            tariff = {"tariff": self.values["toll1"]} if self.values else {}
            holder = {"customer": self._customer()} if self.values or self.holder else {}
            self.supply.notify(day, distributor=self.distributor, **holder, **tariff | self.contract)
            self.supply.record(
                SupplyChange.Kind.JOINED, day=day, source=str(self), text=phrase("Switched to us.")
            )

    def _customer(self) -> Customer:
        prefix = "new_" if self.values.get("new_holder") else ""
        nif, name, surname, second, phone, email, passport = (
            self.values.get(prefix + part, "")
            for part in ("nif", "name", "surname", "second_surname", "phone", "email", "passport")
        )
        names = (
            {"first_name": name, "surname": surname, "second_surname": second}
            if surname
            else {"company_name": name}
        )
        details = names | {"phone": phone, "email": email, "other_document": bool(passport)}
        return Customer.objects.get_or_create(nif=nif or self.holder, defaults=details)[0]

    def request_body(self, rules: Rulebook) -> Mapping[str, Any]:
        return messages.request_body(
            self.values, code=self.code, cups=self.cups, now=rules.now, attachments=self.attachments
        )

    def reply_body(self, **reply: Any) -> dict[str, Any]:
        return messages.reply_body(code=self.code, reference=self.reference, cups=self.cups, **reply)

    def request_checks(self, move: Move) -> Iterator[Finding]:
        return checks.at_submission(self, move.rules)

    def guards(self, move: Move, message: Message) -> Iterator[Finding]:
        return checks.at_delivery(self, move.rules) if message.step_key == self.request_step else iter(())

    @property
    def topic_label(self) -> str:
        return labels.table("MODELO_FECHA_EFECTO").get(self.topic, "")

    @property
    def timing_label(self) -> Any:
        return self.topic_label

    @property
    def expected_date(self) -> date | None:
        return date.fromisoformat(self.new_dates[-1][1]) if self.new_dates else super().expected_date

    @property
    def date_differs(self) -> bool:
        """From the one that we asked for (CNMC A1_42 §4.2), and nobody has agreed to it."""
        foreseen, sent = self.expected_date, self.delivery(self.request_step)
        if not foreseen or foreseen == self.date_kept or not self.values:
            return False
        if self.requested_date:
            return foreseen != self.requested_date
        too_late = (
            self.topic == checks.AS_SOON_AS_POSSIBLE
            and sent
            and (foreseen - day_of(sent)).days > AS_SOON_AS_POSSIBLE_DAYS
        )
        return bool(too_late) or self.date_reason not in AS_REQUESTED

    def terms(self, rules: Rulebook) -> Iterator[Term]:
        yield from super().terms(rules)
        sent = self.delivery(self.request_step)
        if sent and self.topic == checks.AS_SOON_AS_POSSIBLE and self.state != CANCEL_REQUESTED:
            due = rules.calendar.calendar_days(AS_SOON_AS_POSSIBLE_DAYS, sent)
            yield Term(
                "switch", phrase("Carry out the switch"), DISTRIBUTOR, due, self.basis, self.activation_date
            )

    def next_step(self, rules: Rulebook) -> Next:
        if self.state == ACCEPTED and self.date_differs:
            reason = labels.labelled(self.date_reason_table, self.date_reason) or phrase("no reason given")
            text = phrase(
                "The distributor foresees %(day)s, which is not what we asked for (%(reason)s). Keep "
                "that date, or cancel.",
                day=self.expected_date,
                reason=reason,
            )
            return Next(text, "keep_date", ours=True)
        return super().next_step(rules)

    def summary(self) -> Iterator[tuple[Any, Any]]:
        yield from super().summary()
        for product in messages.products(self.values):
            yield _("Product"), f"{labels.table('TIPO_PRODUCTO').get(product['product'])} · {product['toll']}"
        yield _("New holder"), self.values.get("new_nif")
        yield _("Consent given on"), facts.as_date(self.values.get("consent_date"))
