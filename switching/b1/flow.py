"""B1: terminations and cuts. Motives 01, 02 and 04 follow the shared contracting flow. A cut differs:

requested ── 02 ── suspended ─┬─ our 03 ── 04 ──── reconnected
                              ├─ 05, in two months ─ activated
                              └─ an 01 or 04 ─────── superseded
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from django.utils.translation import gettext_lazy as _
from django_fsm import RETURN_VALUE

from portal.cases import contracting, electricity, facts, moves
from portal.cases.checks import Finding
from portal.cases.contracting import ACTIVATED, FIELD_REJECTED, INCIDENT, UNDER_WAY, ContractRequest, Pairs
from portal.cases.flow import RETAILER, Next, Process, Term, by_clerk, by_system, on_message
from portal.cases.models import Message
from portal.cases.moves import Move
from portal.cases.requests import ACCEPTED, CANCEL_REQUESTED, CANCELLED, DRAFT, REJECTED, REQUESTED
from portal.cnmc import ELECTRICITY, labels
from portal.cnmc.calendar import Due, day_of
from portal.phrases import Phrase, phrase, verbatim
from portal.supplies.models import SupplyChange, SupplyPoint
from portal.supplies.rulebook import Rulebook
from switching.b1 import checks, messages

SUSPENDED, RECONNECTED, SUPERSEDED = "suspended", "reconnected", "superseded"
RUNNING = (*UNDER_WAY, SUSPENDED)
SHORT_OF_ACTIVATION = (
    *RUNNING,
    CANCEL_REQUESTED,
    CANCELLED,
    RECONNECTED,
    SUPERSEDED,
    REJECTED,
    FIELD_REJECTED,
)
# Rejections that are no failure: another B1 took over, or the customer moved on.
OVERRIDDEN, MOVED_ON = "C8", "C1"
CUSTOMER_REFUSES = "13"


class B1(ContractRequest):
    spec = Process(
        key="B1",
        name="B1",
        title=_("Termination or cut"),
        sector=ELECTRICITY,
        code="B1",
        steps=messages.STEPS,
        states=contracting.STATES
        | {SUSPENDED: _("Cut off"), RECONNECTED: _("Reconnected"), SUPERSEDED: _("Superseded")},
        initial=DRAFT,
        closed=(*contracting.CLOSED, RECONNECTED, SUPERSEDED),
    )
    cancel_step, reply_step, basis, topic_value = "03", "16", "CNMC B1 §6", "motive"
    late_answer_claim, late_activation_claim, late_cancellation_claim = "064", "065", "074"
    in_customers_words = "la baja del contrato de acceso"

    cut_date = facts.date_fact()
    reconnection_date = facts.date_fact()
    paid_at = facts.moment_fact()

    class Meta:
        proxy = True
        default_permissions = ()

    @on_message(
        source=[REQUESTED, INCIDENT, CANCELLED],
        target=RETURN_VALUE(ACCEPTED, INCIDENT, SUSPENDED, CANCELLED, RECONNECTED),
    )
    def accept(self, move: Move, *, planned_date: date | None, date_reason: str) -> str:
        if move.is_newest:
            self.planned_date, self.date_reason = planned_date, date_reason
            self._note_cut()
        return self._undone() if self.state == CANCELLED else self.standing()

    @on_message(source=SHORT_OF_ACTIVATION, target=RETURN_VALUE(REJECTED, FIELD_REJECTED, SUPERSEDED))
    def reject(self, move: Move, *, reasons: Pairs, links: Pairs = ()) -> str:
        return self._refused(move, reasons, links)

    @on_message(source=SHORT_OF_ACTIVATION, target=RETURN_VALUE(FIELD_REJECTED, SUPERSEDED))
    def reject_in_field(self, move: Move, *, reasons: Pairs, links: Pairs = ()) -> str:
        return self._refused(move, reasons, links)

    @by_clerk(
        _("The customer has paid"),
        phrase("The customer has paid"),
        source=RUNNING,
        target=RETURN_VALUE(CANCEL_REQUESTED, CANCELLED),
        conditions=[lambda case: case.is_cut],
    )
    def reconnect(self, move: Move, *, paid_at: datetime) -> str:
        self.paid_at, self.review = self.paid_at or paid_at, {}
        move.tell(phrase("We learnt of the payment on %(moment)s.", moment=paid_at))
        for other in self.terminations_over_it():
            move.also(other, "cancel_for_payment")
        return self.ask_to_cancel(move, urgent=True)

    @by_system(
        phrase("The customer has paid"), source=UNDER_WAY, target=RETURN_VALUE(CANCEL_REQUESTED, CANCELLED)
    )
    def cancel_for_payment(self, move: Move) -> str:
        return self.ask_to_cancel(move, urgent=True)

    @by_clerk(
        _("Cancel the request"),
        phrase("Cancellation requested"),
        source=RUNNING,
        target=RETURN_VALUE(CANCEL_REQUESTED, CANCELLED),
        danger=True,
    )
    def request_cancellation(self, move: Move) -> str:
        return self.ask_to_cancel(move, urgent=self.is_cut)

    @on_message(
        source=[*RUNNING, CANCEL_REQUESTED, SUPERSEDED],
        target=RETURN_VALUE(CANCELLED, RECONNECTED, SUPERSEDED),
    )
    def accept_cancellation(self, move: Move, *, day: date | None = None) -> str:
        self.reconnection_date = day or day_of(move.dated)
        if self.cut_date:
            move.headline = phrase("Reconnected")
        return SUPERSEDED if OVERRIDDEN in dict(self.reasons) else self._undone()

    @by_system(None, source=[*RUNNING, CANCEL_REQUESTED], target=SUPERSEDED)
    def supersede(self, move: Move, *, code: str) -> None:
        move.headline = phrase("Superseded: B1 %(code)s ended the contract", code=code)
        move.withdraw()

    @by_clerk(
        _("State its motive"),
        phrase("Motive stated"),
        source=[*UNDER_WAY, CANCEL_REQUESTED],
        target=RETURN_VALUE(),
        conditions=[lambda case: not case.topic],
    )
    def state_motive(self, move: Move, *, motive: str) -> str:
        """Of a request filed elsewhere: only the motive tells a cut from a planned termination."""
        self.topic = motive
        move.tell(verbatim(self.topic_label))
        self._note_cut()
        return CANCEL_REQUESTED if self.state == CANCEL_REQUESTED else self.standing()

    def _note_cut(self) -> None:
        """A cut is accepted once it has been carried out (CNMC B1 §4.2)."""
        if self.is_cut and (acceptances := self.arrivals("accept")):
            self.cut_date = min(filter(None, [self.planned_date, day_of(acceptances[-1])]))

    def terminations_over_it(self) -> list["B1"]:
        return [other for other in self.siblings() if isinstance(other, B1) and other.topic == checks.UNPAID]

    def _undone(self) -> str:
        return RECONNECTED if self.cut_date else CANCELLED

    def _refused(self, move: Move, reasons: Pairs, links: Pairs) -> str:
        self.note_rejection(move, reasons, links)
        if OVERRIDDEN in dict(self.reasons) or self.customer_moved_on:
            self.review = {}
        if OVERRIDDEN in dict(self.reasons):
            return SUPERSEDED
        return FIELD_REJECTED if self.arrived("reject_in_field") else REJECTED

    def standing(self) -> str:
        return SUSPENDED if self.cut_date else super().standing()

    def settle(self, move: Move) -> None:
        super().settle(move)
        if not self.supply or not (move.incoming or move.action in ("link_supply", "state_motive")):
            return
        kinds, reconnected = (
            SupplyChange.Kind,
            self.cut_date and self.reconnection_date and max(self.cut_date, self.reconnection_date),
        )
        for kind, day, text in (
            (kinds.CUT, self.cut_date, phrase("Cut off for non-payment.")),
            (kinds.RECONNECTED, reconnected, phrase("Reconnected.")),
            (kinds.ENDED, self.activation_date, phrase("The contract ended at our request.")),
        ):
            if day:
                self.supply.record(kind, day=day, source=str(self), text=text)
        if move.entered(ACTIVATED):
            for other in self.siblings():
                if isinstance(other, B1) and other.is_cut:
                    move.also(other, "supersede", code=self.code)

    def request_body(self, rules: Rulebook) -> Mapping[str, Any]:
        assert self.supply
        return messages.request_body(self.values, self.supply.customer, self.attachments)

    def reply_body(self, **reply: Any) -> dict[str, Any]:
        return electricity.reply_body(**reply)

    def request_checks(self, move: Move) -> Iterator[Finding]:
        return checks.at_submission(self, move.rules, move.by)

    def guards(self, move: Move, message: Message) -> Iterator[Finding]:
        return checks.at_delivery(self, move.rules) if message.step_key == self.request_step else iter(())

    @property
    def is_cut(self) -> bool:
        return self.topic == checks.CUT

    @property
    def is_urgent(self) -> bool:
        return self.is_cut and (self.state == CANCEL_REQUESTED or bool(self.paid_at))

    @property
    def customer_moved_on(self) -> bool:
        return self.topic == checks.END_OF_CONTRACT and MOVED_ON in dict(self.reasons)

    @property
    def is_refused(self) -> bool:
        return super().is_refused and not self.customer_moved_on

    @property
    def state_label(self) -> Any:
        return (
            _("Reconnection requested")
            if self.cut_date and self.state == CANCEL_REQUESTED and not self.closed_by_hand
            else super().state_label
        )

    @property
    def topic_label(self) -> str:
        return labels.labelled("10", self.topic)

    def terms(self, rules: Rulebook) -> Iterator[Term]:
        for term in super().terms(rules):
            if not (self.cut_date and term.key.startswith("incident") and not term.done):
                yield term
        if paid_at := self.paid_at:
            name, due = phrase("Ask for the reconnection"), rules.calendar.hours(12, paid_at)
            yield Term(
                "reconnection", name, RETAILER, due, "RD 88/2026 art. 51.2.a", self.delivery(self.cancel_step)
            )

    def answer_term(self, delivered: datetime, rules: Rulebook) -> Term:
        term = super().answer_term(delivered, rules)
        if not self.is_cut:
            return term
        dues = [term.due] + (
            [rules.calendar.working_days(1, self.requested_date)] if self.requested_date else []
        )
        return replace(
            term,
            name=phrase("Cut the supply, or reject the request"),
            due=max(dues, key=lambda due: due.at),
            claim="015",
        )

    def cancellation_term(self, delivered: datetime, rules: Rulebook) -> tuple[Phrase, Due, str]:
        if self.cut_date:
            return phrase("Reconnect the supply"), rules.calendar.hours(24, delivered), "032"
        return super().cancellation_term(delivered, rules)

    def incident_due(self, incident: dict[str, Any], rules: Rulebook) -> Due:
        if CUSTOMER_REFUSES in dict(incident["reasons"]):
            return rules.calendar.working_days(2, date.fromisoformat(incident["day"]))
        return super().incident_due(incident, rules)

    def activation_due(self, rules: Rulebook) -> Due | None:
        if not self.is_cut or self.activation_date:
            return super().activation_due(rules)
        return (
            rules.calendar.working_days(1, rules.calendar.months(2, self.cut_date).day)
            if self.cut_date
            else None
        )

    def next_step(self, rules: Rulebook) -> Next:
        if self.paid_at and self.state in RUNNING:
            return Next(
                phrase("The customer has paid, but the distributor refused the reconnection. Ask again."),
                "reconnect",
                ours=True,
            )
        if self.is_cut and self.state == CANCEL_REQUESTED and self.undelivered:
            return Next(
                phrase("The reconnection has not reached the distributor. Its 24 hours start when it does."),
                ours=True,
            )
        if self.cut_date and self.state == CANCEL_REQUESTED:
            return Next(phrase("The distributor must reconnect the supply."))
        if self.cut_date and self.state == SUSPENDED:
            day = rules.calendar.months(2, self.cut_date).day
            return Next(
                phrase("The supply is cut. Unless the customer pays, the contract ends on %(day)s.", day=day),
                "reconnect",
            )
        if self.is_cut and self.state == REQUESTED and not self.undelivered:
            return Next(
                phrase("The distributor will accept the request once it has cut the supply."), "reconnect"
            )
        if self.cut_date and self.is_refused and not self.reconnection_date:
            text = phrase(
                "The request has ended with the supply still cut. If the customer pays, ask the distributor "
                "to reconnect it; a supervisor then marks it as connected."
            )
            return Next(text, "acknowledge", ours=bool(self.review))
        if self.customer_moved_on and not self.is_open:
            return Next(
                phrase("The customer moved to another retailer, which is how this request normally ends.")
            )
        return super().next_step(rules)

    def stages(self) -> list[str]:
        if self.is_cut:
            return [DRAFT, REQUESTED, SUSPENDED, ACTIVATED if self.state == ACTIVATED else RECONNECTED]
        return super().stages()

    def summary(self) -> Iterator[tuple[Any, Any]]:
        yield from super().summary()
        yield _("Cut on"), self.cut_date
        yield _("Payment known"), self.paid_at
        yield _("Reconnected on"), self.cut_date and self.reconnection_date


def flag_cuts_under_way(sender: Any, *, supply: SupplyPoint, **kwargs: Any) -> None:
    """The guards cannot stop a request that has already left, so a person must."""
    text = phrase("The supply is now essential, or its consumer vulnerable. Cancel this request.")
    for case in B1.all().filter(cups20=supply.cups20, topic__in=checks.FOR_NON_PAYMENT, state__in=RUNNING):
        moves.move(case, "take_note", rules=Rulebook.current(), text=text, review=True)
