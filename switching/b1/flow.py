"""B1: terminations and cuts. Motives 01, 02 and 04 follow the shared contracting flow. A cut differs:

requested ── 02 ── suspended ─┬─ our 03 ── 04 ──── reconnected
                              ├─ 05, in two months ─ activated
                              └─ an 01 or 04 ─────── superseded
"""

from datetime import date, datetime
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.cases import moves
from portal.cases.facts import Pairs
from portal.cases.flow import (
    ANY_MESSAGE,
    ANY_STATE,
    Arrow,
    Body,
    Consequence,
    Next,
    Process,
    Term,
    by_clerk,
    by_system,
    flowchart,
    on_message,
)
from portal.cases.moves import Move
from portal.cnmc import ELECTRICITY
from portal.cnmc.calendar import Due, day_of
from portal.contracts import reading
from portal.contracts._facts import PROTECTIONS
from portal.phrases import Phrase, phrase, verbatim
from portal.requests import contracting
from portal.requests.contracting import ACTIVATED, FIELD_REJECTED, INCIDENT, UNDER_WAY, Incident
from portal.requests.electricity import messages as electricity
from portal.requests.electricity.checks import FACTS_READ
from portal.requests.flow import ACCEPTED, CANCEL_REQUESTED, CANCELLED, DISCARDED, DRAFT, REJECTED, REQUESTED
from portal.supplies.models import SupplyChange, SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.text import Label
from switching.b1 import checks, messages, terms
from switching.b1._facts import FOR_NON_PAYMENT, OVERRIDDEN, B1Facts

SUSPENDED = "suspended"
RECONNECTED = "reconnected"
SUPERSEDED = "superseded"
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

_CHART = flowchart(
    # Step 01, and its answer, step 02.
    Arrow("submit", DRAFT, to=REQUESTED),
    Arrow("discard", DRAFT, to=DISCARDED),
    Arrow(
        "accept",
        [REQUESTED, INCIDENT, CANCELLED],
        to=[ACCEPTED, INCIDENT, SUSPENDED, CANCELLED, RECONNECTED],
    ),
    Arrow("reject", SHORT_OF_ACTIVATION, to=[REJECTED, FIELD_REJECTED, SUPERSEDED]),
    # In the field: steps 06, 16, 07 and 05.
    Arrow("report_incident", UNDER_WAY, to=INCIDENT),
    Arrow("answer_incident", INCIDENT, to=[ACCEPTED, SUSPENDED]),
    Arrow("reject_in_field", SHORT_OF_ACTIVATION, to=[FIELD_REJECTED, SUPERSEDED]),
    Arrow("activate", ANY_STATE, to=ACTIVATED),
    # Cancelling or reconnecting: steps 03 and 04. A request that has not left is cancelled at once.
    Arrow("request_cancellation", RUNNING, to=[CANCEL_REQUESTED, CANCELLED]),
    Arrow("reconnect", RUNNING, to=[CANCEL_REQUESTED, CANCELLED]),
    Arrow("cancel_for_payment", UNDER_WAY, to=[CANCEL_REQUESTED, CANCELLED]),
    Arrow("drop_unsent", CANCEL_REQUESTED, to=CANCELLED),
    Arrow(
        "accept_cancellation",
        [*RUNNING, CANCEL_REQUESTED, SUPERSEDED],
        to=[CANCELLED, RECONNECTED, SUPERSEDED],
    ),
    Arrow("refuse_cancellation", CANCEL_REQUESTED, to=[*RUNNING, CANCEL_REQUESTED]),
    # Another B1 ended the contract.
    Arrow("supersede", [*RUNNING, CANCEL_REQUESTED], to=SUPERSEDED),
    # A request filed elsewhere turns out to be a cut, or not.
    Arrow("state_motive", [*UNDER_WAY, CANCEL_REQUESTED], to=[*RUNNING, CANCEL_REQUESTED]),
)


def _update_supply(case: B1Facts, move: Move) -> None:
    supply = case.supply
    if not supply:
        return
    kinds = SupplyChange.Kind
    source = str(case)
    if case.cut_date:
        supply.record(kinds.CUT, day=case.cut_date, source=source, text=phrase("Cut off for non-payment."))
    if case.cut_date and case.reconnection_date:
        day = max(case.cut_date, case.reconnection_date)
        supply.record(kinds.RECONNECTED, day=day, source=source, text=phrase("Reconnected."))
    if case.activation_date:  # the record takes the end from the message itself
        text = phrase("The contract ended at our request.")
        supply._note(kinds.ENDED, day=case.activation_date, source=source, text=text)


def _supersede_cuts(case: B1Facts, move: Move) -> None:
    if not case.supply:
        return
    for other in case.siblings():
        if isinstance(other, B1Facts) and other.is_cut:
            move.also(other, "supersede", code=case.code)


class B1(B1Facts):
    """A termination or a cut. Its topic is its motive."""

    spec = Process(
        key="B1",
        name="B1",
        title=_("Termination or cut"),
        sector=ELECTRICITY,
        code="B1",
        steps=messages.STEPS,
        states={
            **contracting.STATES,
            SUSPENDED: _("Cut off"),
            RECONNECTED: _("Reconnected"),
            SUPERSEDED: _("Superseded"),
        },
        initial=DRAFT,
        closed=(*contracting.CLOSED, RECONNECTED, SUPERSEDED),
        good=(ACTIVATED, RECONNECTED),
        bad=(REJECTED, FIELD_REJECTED, SUSPENDED),
        events=_CHART,
        terms=terms.TERMS,
        checks={"submit": checks.AT_SUBMISSION},
        guards={"01": checks.AT_DELIVERY},
        consequences=(
            Consequence(_update_supply, after=[ANY_MESSAGE, "link_supply", "state_motive"]),
            Consequence(_supersede_cuts, entering=[ACTIVATED]),
        ),
        mails=(contracting.ACTIVATION,),
    )
    cancel_step = "03"
    reply_step = "16"
    topic_value = "motive"
    basis = terms.BASIS
    late_answer_claim = "064"
    late_activation_claim = "065"
    late_cancellation_claim = "074"
    in_course_rejections = {motive: code for (_process, motive), code in checks.IN_COURSE.items()}
    in_customers_words = "la baja del contrato de acceso"
    reads_facts = (*FACTS_READ, *PROTECTIONS)
    repeats_details = {"phone": "phone", "contact": "name"}
    personal_fields = ("iban",)

    class Meta:
        proxy = True
        default_permissions = ()

    # The transitions that differ from those of `ContractRequest`.

    @on_message(arrow=_CHART["accept"])
    def accept(self, move: Move, *, planned_date: date | None, date_reason: str) -> str:
        if move.is_newest:
            self.planned_date = planned_date
            self.date_reason = date_reason
            self._note_cut()
        return self._undone() if self.state == CANCELLED else self.standing()

    @on_message(arrow=_CHART["reject"])
    def reject(self, move: Move, *, reasons: Pairs, links: Pairs = ()) -> str:
        return self._refused(move, reasons, links)

    @on_message(arrow=_CHART["reject_in_field"])
    def reject_in_field(self, move: Move, *, reasons: Pairs, links: Pairs = ()) -> str:
        return self._refused(move, reasons, links)

    @by_clerk(
        _("The customer has paid"),
        phrase("The customer has paid"),
        arrow=_CHART["reconnect"],
        conditions=[lambda case: case.is_cut],
    )
    def reconnect(self, move: Move, *, paid_at: datetime) -> str:
        self.paid_at = self.paid_at or paid_at
        self.review = None
        move.tell(phrase("We learnt of the payment on %(moment)s.", moment=paid_at))
        for other in self.terminations_over_it():
            move.also(other, "cancel_for_payment")
        return self.ask_to_cancel(move, urgent=True)

    @by_system(phrase("The customer has paid"), arrow=_CHART["cancel_for_payment"])
    def cancel_for_payment(self, move: Move) -> str:
        return self.ask_to_cancel(move, urgent=True)

    @by_clerk(
        _("Cancel the request"),
        phrase("Cancellation requested"),
        arrow=_CHART["request_cancellation"],
        danger=True,
    )
    def request_cancellation(self, move: Move) -> str:
        return self.ask_to_cancel(move, urgent=self.is_cut)

    @on_message(arrow=_CHART["accept_cancellation"])
    def accept_cancellation(self, move: Move, *, day: date | None = None) -> str:
        self.reconnection_date = day or day_of(move.dated)
        if self.cut_date:
            move.headline = phrase("Reconnected")
        return SUPERSEDED if self._was_overridden() else self._undone()

    @by_system(None, arrow=_CHART["supersede"])
    def supersede(self, move: Move, *, code: str) -> None:
        move.headline = phrase("Superseded: B1 %(code)s ended the contract", code=code)
        move.withdraw()

    @by_clerk(
        _("State its motive"),
        phrase("Motive stated"),
        arrow=_CHART["state_motive"],
        conditions=[lambda case: not case.topic],
    )
    def state_motive(self, move: Move, *, motive: str) -> str:
        """Of a request filed elsewhere: only the motive tells a cut from a planned termination."""
        self.topic = motive
        move.tell(verbatim(self.topic_label))
        self._note_cut()
        return CANCEL_REQUESTED if self.state == CANCEL_REQUESTED else self.standing()

    def standing(self) -> str:
        return SUSPENDED if self.cut_date else super().standing()

    def _note_cut(self) -> None:
        """A cut is accepted once it has been carried out (CNMC B1 §4.2)."""
        acceptances = self.arrivals("accept")
        if self.is_cut and acceptances:
            accepted_on = day_of(acceptances[-1])
            self.cut_date = min(self.planned_date or accepted_on, accepted_on)

    def _undone(self) -> str:
        return RECONNECTED if self.cut_date else CANCELLED

    def _was_overridden(self) -> bool:
        return OVERRIDDEN in dict(self.reasons)

    def _refused(self, move: Move, reasons: Pairs, links: Pairs) -> str:
        self.note_rejection(move, reasons, links)
        if self._was_overridden() or self.customer_moved_on:
            self.review = None
        if self._was_overridden():
            return SUPERSEDED
        return FIELD_REJECTED if self.arrived("reject_in_field") else REJECTED

    # Its messages, and where its terms differ from the usual ones.

    def request_body(self, rules: Rulebook) -> Body:
        assert self.supply
        return messages.request_body(
            self.values, reading.standing(self.supply, rules).supply.customer, self.attachments
        )

    def reply_body(self, **reply: str) -> Body:
        return electricity.reply_body(**reply)

    def answer_term(self, delivered: datetime, rules: Rulebook) -> Term:
        usual = super().answer_term(delivered, rules)
        return terms.of_cutting(usual, self.requested_date, rules) if self.is_cut else usual

    def cancellation_term(self, delivered: datetime, rules: Rulebook) -> tuple[Phrase, Due, str]:
        if self.cut_date:
            return terms.of_reconnecting(delivered, rules)
        return super().cancellation_term(delivered, rules)

    def incident_due(self, incident: Incident, rules: Rulebook) -> Due:
        return terms.due_if_customer_refuses(incident, rules) or super().incident_due(incident, rules)

    def activation_due(self, rules: Rulebook) -> Due | None:
        if self.activation_date or not self.is_cut:
            return super().activation_due(rules)
        if self.cut_date:
            return rules.calendar.working_days(1, terms.end_of_cut_contract(self.cut_date, rules))
        return None

    # Whose turn it is in each state.

    def next_step(self, rules: Rulebook) -> Next:
        cut_date = self.cut_date
        if self.paid_at and self.state in RUNNING:
            text = phrase("The customer has paid, but the distributor refused the reconnection. Ask again.")
            return Next(text, "reconnect", ours=True)
        if self.is_cut and self.state == CANCEL_REQUESTED and self.undelivered:
            text = phrase(
                "The reconnection has not reached the distributor. Its 24 hours start when it does."
            )
            return Next(text, ours=True)
        if cut_date and self.state == CANCEL_REQUESTED:
            return Next(phrase("The distributor must reconnect the supply."))
        if cut_date and self.state == SUSPENDED:
            text = phrase(
                "The supply is cut. Unless the customer pays, the contract ends on %(day)s.",
                day=terms.end_of_cut_contract(cut_date, rules),
            )
            return Next(text, "reconnect")
        if self.is_cut and self.state == REQUESTED and not self.undelivered:
            text = phrase("The distributor will accept the request once it has cut the supply.")
            return Next(text, "reconnect")
        if cut_date and self.is_refused and not self.reconnection_date:
            text = phrase(
                "The request has ended with the supply still cut. If the customer pays, ask the distributor "
                "to reconnect it; a supervisor then marks it as connected."
            )
            return Next(text, "acknowledge", ours=bool(self.review))
        if self.customer_moved_on and not self.is_open:
            text = phrase("The customer moved to another retailer, which is how this request normally ends.")
            return Next(text)
        return super().next_step(rules)

    @property
    def is_urgent(self) -> bool:
        return self.is_cut and (self.state == CANCEL_REQUESTED or bool(self.paid_at))

    @property
    def state_label(self) -> Label:
        if self.cut_date and self.state == CANCEL_REQUESTED and not self.closed_by_hand:
            return _("Reconnection requested")
        return super().state_label

    def stages(self) -> list[str]:
        if not self.is_cut:
            return super().stages()
        ending = ACTIVATED if self.state == ACTIVATED else RECONNECTED
        return [DRAFT, REQUESTED, SUSPENDED, ending]


def flag_cuts_under_way(sender: object, *, supply: SupplyPoint, warn: bool = True, **kwargs: Any) -> None:
    """The guards cannot stop a request that has already left, so a person must."""
    text = phrase("The supply is now essential, or its consumer vulnerable. Cancel this request.")

    def flag() -> None:
        for case in B1.all().filter(cups20=supply.cups20, topic__in=FOR_NON_PAYMENT, state__in=RUNNING):
            moves.move(case, "take_note", rules=Rulebook.current(), text=text, review=True, warn=warn)

    moves._after_this_move(flag)
