"""B1: terminations and cuts. Motives 01, 02 and 04 follow the shared contracting flow. A cut differs:

requested ── 02 ── suspended ─┬─ our 03 ── 04 ──── reconnected
                              ├─ 05, in two months ─ activated
                              └─ an 01 or 04 ─────── superseded
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from portal.cases import moves
from portal.cases.facts import FormValues, Pairs
from portal.cases.flow import (
    ANY_STATE,
    Arrow,
    Body,
    FollowUp,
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
from portal.contracts import _facts as record
from portal.contracts import reading
from portal.contracts.models import Payment
from portal.phrases import Phrase, phrase, verbatim
from portal.requests import _following, contracting
from portal.requests.contracting import ACTIVATED, FIELD_REJECTED, INCIDENT, UNDER_WAY, Incident
from portal.requests.electricity import messages as electricity
from portal.requests.electricity.checks import FACTS_READ
from portal.requests.flow import (
    ACCEPTED,
    CANCEL_REQUESTED,
    CANCELLED,
    DISCARDED,
    DRAFT,
    REJECTED,
    REQUESTED,
    Draft,
    Grievance,
    Request,
)
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.text import Label, reference_key
from switching.b1 import _dating, _guidance, _paying, checks, messages, terms
from switching.b1._consequences import CONSEQUENCES, follow_while_stranded
from switching.b1._facts import (
    AT_OUR_REQUEST,
    FOR_NON_PAYMENT,
    PREVENTED,
    RECONNECTED,
    RUNNING,
    SUPERSEDED,
    SUSPENDED,
    TURNED_DOWN,
    B1Facts,
    Doubt,
)

SHORT_OF_ACTIVATION = (
    *RUNNING,
    CANCEL_REQUESTED,
    CANCELLED,
    RECONNECTED,
    SUPERSEDED,
    REJECTED,
    FIELD_REJECTED,
)
_UNDONE = (CANCELLED, RECONNECTED)
_REJECTED = (REJECTED, FIELD_REJECTED)
# A payment discards a draft, and withdraws or cancels the rest. One that has ended only takes note.
_PAYABLE = (DRAFT, *RUNNING, CANCEL_REQUESTED, CANCELLED, *TURNED_DOWN)
_ONCE_PAID = (DISCARDED, CANCEL_REQUESTED, CANCELLED, *TURNED_DOWN)

_CHART = flowchart(
    # Step 01, and its answer, step 02. A cut that is dated after its cancellation undoes that ending.
    Arrow("submit", DRAFT, to=REQUESTED),
    Arrow("discard", DRAFT, to=DISCARDED),
    Arrow("accept", [*UNDER_WAY, *_UNDONE, *_REJECTED], to=[*RUNNING, *_UNDONE, *_REJECTED]),
    Arrow("reject", SHORT_OF_ACTIVATION, to=[*TURNED_DOWN, RECONNECTED]),
    # In the field: steps 06, 16, 07 and 05.
    Arrow("report_incident", UNDER_WAY, to=INCIDENT),
    Arrow("answer_incident", INCIDENT, to=[ACCEPTED, SUSPENDED]),
    Arrow("note_holder_change", INCIDENT, to=[ACCEPTED, INCIDENT, SUSPENDED]),
    Arrow("reject_in_field", SHORT_OF_ACTIVATION, to=[FIELD_REJECTED, SUPERSEDED, RECONNECTED]),
    Arrow("review_fraud"),
    Arrow("activate", ANY_STATE, to=ACTIVATED),
    # Cancelling or reconnecting: steps 03 and 04. A request that has not left is cancelled at once.
    Arrow("request_cancellation", [*RUNNING, *TURNED_DOWN], to=[CANCEL_REQUESTED, CANCELLED]),
    Arrow("drop_unsent", CANCEL_REQUESTED, to=CANCELLED),
    Arrow(
        "accept_cancellation",
        [*RUNNING, CANCEL_REQUESTED, *TURNED_DOWN],
        to=[*_UNDONE, *TURNED_DOWN, SUSPENDED, CANCEL_REQUESTED],
    ),
    Arrow("refuse_cancellation", CANCEL_REQUESTED, to=[*RUNNING, CANCEL_REQUESTED, *TURNED_DOWN]),
    Arrow("confirm_restored", [SUSPENDED, CANCEL_REQUESTED, *TURNED_DOWN], to=[RECONNECTED, *TURNED_DOWN]),
    # Payments: a clerk's word on a running cut or on any other request, and one on the contract.
    Arrow("reconnect", RUNNING, to=[CANCEL_REQUESTED, CANCELLED]),
    Arrow("record_payment", _PAYABLE, to=_ONCE_PAID),
    Arrow("cancel_for_payment", _PAYABLE, to=_ONCE_PAID),
    Arrow("doubt_payment"),
    Arrow("keep_debt"),
    # Other cases: a claim was filed, or another B1 ended the contract.
    Arrow("note_claim", RUNNING),
    Arrow("supersede", [*RUNNING, CANCEL_REQUESTED], to=SUPERSEDED),
    # A request filed elsewhere turns out to be a cut, or not.
    Arrow("state_motive", [*UNDER_WAY, CANCEL_REQUESTED, CANCELLED, *_REJECTED], to=SHORT_OF_ACTIVATION),
)


def _can_take_payment(case: "B1") -> bool:
    """Where `reconnect` is not the way."""
    if case.paid_at or not case.is_for_non_payment or (case.is_cut and case.state in RUNNING):
        return False
    return case.is_open or case.is_stranded or case.can_be_corrected


def _can_be_cancelled(case: "B1") -> bool:
    return case.state in RUNNING or (case.is_stranded and not case.awaits_cancellation)


def _may_be_back_unsaid(case: "B1") -> bool:
    """Where no step 04 can be counted on."""
    was_refused = case.arrived("refuse_cancellation", "reject", "reject_in_field")
    if case.state in TURNED_DOWN:
        return case.is_stranded
    return case.is_dark and bool(was_refused or case.was_cut_after_cancelling)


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
        checks={"submit": checks.AT_SUBMISSION, "keep_debt": checks._AT_KEEPING_THE_DEBT},
        guards={"01": checks.AT_DELIVERY},
        consequences=CONSEQUENCES,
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
    reads_facts = (*FACTS_READ, *record.PROTECTIONS)
    repeats_details = {"phone": "phone", "contact": "name"}
    personal_fields = ("iban",)

    class Meta:
        proxy = True
        default_permissions = ()

    # The distributor's steps. The state follows from their dates, whatever the order in which they come.

    @on_message(arrow=_CHART["accept"])
    def accept(self, move: Move, *, planned_date: date | None, date_reason: str) -> str:
        _dating.note_stated_moment(self, move)
        if move.is_newest:
            self.planned_date = planned_date
            self.date_reason = date_reason
        _dating.note_cut(self)
        return self.standing()

    @on_message(arrow=_CHART["reject"])
    def reject(self, move: Move, *, reasons: Pairs, links: Pairs = ()) -> str:
        return self._refused(move, reasons, links)

    @on_message(arrow=_CHART["reject_in_field"])
    def reject_in_field(self, move: Move, *, reasons: Pairs, links: Pairs = ()) -> str:
        return self._refused(move, reasons, links)

    @on_message(arrow=_CHART["accept_cancellation"])
    def accept_cancellation(self, move: Move, *, day: date | None = None) -> str:
        _dating.note_stated_moment(self, move)
        if not move.incoming:
            self._restored_at = move.now
        self.reconnection_date = max(filter(None, [self.reconnection_date, day or day_of(move.dated)]))
        _dating.trust_the_order_of_asking(self)
        _dating.note_cut(self)
        if self.cut_date and not self.is_dark:
            move.headline = phrase("Reconnected")
            if move.source in TURNED_DOWN:
                self.review = None
        return self._present_state()

    def standing(self) -> str:
        return _dating.ending(self) or (SUSPENDED if self.cut_date else super().standing())

    def _present_state(self) -> str:
        standing = self.standing()
        return CANCEL_REQUESTED if standing in RUNNING and self.awaits_cancellation else standing

    def _refused(self, move: Move, reasons: Pairs, links: Pairs) -> str:
        self.note_rejection(move, reasons, links)
        if any(code == PREVENTED for code, _comment in reasons):
            self.needs_fraud_review = True
        was_wanted = self.paid_at or self.is_owed_power or AT_OUR_REQUEST in dict(self.reasons)
        if self.was_overridden or self.customer_moved_on or was_wanted:
            self.review = None
        return self.standing()

    # Cancelling and reconnecting.

    @by_clerk(
        _("Cancel the request"),
        phrase("Cancellation requested"),
        arrow=_CHART["request_cancellation"],
        conditions=[_can_be_cancelled],
        danger=True,
    )
    def request_cancellation(self, move: Move) -> str:
        self.review = None
        if self.is_dark:
            move.headline = phrase("Reconnection requested")
        return self.ask_to_cancel(move, urgent=self.is_cut or bool(self.paid_at))

    def send_cancellation(self, move: Move, *, urgent: bool = False) -> None:
        self._cut_known_at_asking = self._accepted_at if self.is_dark else None
        super().send_cancellation(move, urgent=urgent)

    @by_clerk(
        _("Record that the supply is back"),
        phrase("The supply is back"),
        arrow=_CHART["confirm_restored"],
        conditions=[_may_be_back_unsaid],
    )
    def confirm_restored(self, move: Move, *, confirmed_by: str) -> str:
        self._restored_at = max([move.now, *self._moments_of("accept")])
        self.reconnection_date = move.rules.today
        self.review = None
        move.withdraw()
        move.tell(verbatim(confirmed_by))
        return self.standing()

    # Payments.

    @by_clerk(
        _("Record the payment and cancel the cut"),
        phrase("The customer has paid"),
        arrow=_CHART["reconnect"],
        conditions=[lambda case: case.is_cut],
    )
    def reconnect(self, move: Move, *, paid_at: datetime) -> str:
        if self.paid_at:
            move.headline = phrase("Reconnection requested")
            return self._paid(move, None)
        return self._paid_on_a_clerks_word(move, paid_at)

    @by_clerk(
        _("Record the payment"),
        phrase("The customer has paid"),
        arrow=_CHART["record_payment"],
        conditions=[_can_take_payment],
    )
    def record_payment(self, move: Move, *, paid_at: datetime) -> str:
        return self._paid_on_a_clerks_word(move, paid_at)

    @by_system(phrase("The customer has paid"), arrow=_CHART["cancel_for_payment"])
    def cancel_for_payment(self, move: Move, *, paid_at: datetime | None = None) -> str:
        return self._paid(move, paid_at)

    def _paid_on_a_clerks_word(self, move: Move, paid_at: datetime) -> str:
        for other in self._terminations_paid_with_it():
            move.also(other, "cancel_for_payment", paid_at=paid_at)
        _paying.record_own(self, move)
        return self._paid(move, paid_at)

    def _terminations_paid_with_it(self) -> list[B1Facts]:
        """Those over a cut, unless each names a debt of its own."""
        own = reference_key(self.debt_reference)
        over_it = self.terminations_over_it() if self.is_cut else []
        unpaid = [other for other in over_it if not other.paid_at]
        return [other for other in unpaid if not own or reference_key(other.debt_reference) in (own, "")]

    def _paid(self, move: Move, paid_at: datetime | None) -> str:
        if paid_at:
            self.paid_at = self.paid_at or paid_at
            move.tell(phrase("We learnt of the payment on %(moment)s.", moment=paid_at))
        self.review = None
        if self.state == DRAFT:
            self.token = ""
            self.referred = False
            return DISCARDED
        if _can_be_cancelled(self):
            return self.ask_to_cancel(move, urgent=True)
        move.then(lambda: self.messages.filter(waiting=True).update(urgent=True, retry_at=None))
        return self.state

    @by_system(phrase("A payment came that may be for another debt"), arrow=_CHART["doubt_payment"])
    def doubt_payment(self, move: Move, *, doubt: Doubt) -> None:
        self._doubts = [*self._doubts, doubt]
        move.hold(self.request_step)
        if doubt["reference"]:
            move.tell(verbatim(doubt["reference"]))

    @by_clerk(
        pgettext_lazy("a button", "The debt still stands"),
        phrase("The debt still stands"),
        arrow=_CHART["keep_debt"],
        conditions=[lambda case: case._doubts and case.is_open and case.topic and not case.held],
    )
    def keep_debt(self, move: Move) -> None:
        """Its checks take the reason."""

    def follow_payment(self, payment: Payment, rules: Rulebook) -> Phrase | None:
        return _paying.follow(self, payment, rules)

    # What else a clerk says.

    @by_clerk(
        _("State its motive"),
        phrase("Motive stated"),
        arrow=_CHART["state_motive"],
        conditions=[lambda case: case.needs_motive],
    )
    def state_motive(self, move: Move, *, motive: str) -> str:
        """Of a request filed elsewhere: only the motive tells a cut from a planned termination."""
        self.topic = motive
        self._doubts = []
        move.tell(verbatim(self.topic_label))
        _dating.note_cut(self)
        return self._present_state()

    @by_clerk(
        _("A change of holder is requested"),
        phrase("A change of holder was asked for"),
        arrow=_CHART["note_holder_change"],
        conditions=[lambda case: case.customer_refuses],
    )
    def note_holder_change(self, move: Move, *, code: str) -> str:
        self._holder_change_at = max([move.now, *self.arrivals("report_incident")])
        move.tell(phrase("Request %(code)s.", code=code))
        return self.standing()

    @by_clerk(
        _("Review for fraud"),
        phrase("Reviewed for fraud"),
        arrow=_CHART["review_fraud"],
        conditions=[lambda case: case.needs_fraud_review],
    )
    def review_fraud(self, move: Move, *, decision: Phrase, note: str = "") -> None:
        self.needs_fraud_review = False
        move.tell(decision)
        if note:
            move.tell(verbatim(note))

    # What other cases do to it.

    def hear_of_claim(self, claim: Request, move: Move) -> None:
        if self.is_for_non_payment:
            move.also(self, "note_claim", code=claim.code)

    @by_system(None, arrow=_CHART["note_claim"])
    def note_claim(self, move: Move, *, code: str) -> None:
        news = phrase("Claim %(code)s is open on this supply point.", code=code)
        if move.hold(self.request_step):
            move.headline = phrase("Stopped before delivery")
            move.tell(news)
        else:
            move.headline = news
            self.review = phrase(
                "Claim %(code)s came while this request was under way. If it is about the debt, cancel the "
                "request (Ley 10/2025 arts. 4.4, 13.8).",
                code=code,
            )

    @by_system(None, arrow=_CHART["supersede"])
    def supersede(self, move: Move, *, code: str) -> None:
        move.headline = phrase("Superseded: B1 %(code)s ended the contract", code=code)
        move.withdraw()

    def depends_on(self) -> Collection[str]:
        if self.outlasts_closing:
            return {record.STATUS, record.CUT, record.HOLDER, *record.PROTECTIONS}
        return super().depends_on()

    def follow_facts(self, move: Move, changed: Collection[str]) -> None:
        if self.outlasts_closing:
            follow_while_stranded(self, move, changed)
        else:
            super().follow_facts(move, changed)

    def values_kept_under(self, draft: Draft) -> FormValues:
        """The dates of one debt prove nothing about another."""
        values = super().values_kept_under(draft)
        named = reference_key(draft.values.get("debt", ""))
        if named and self.debt_reference and named != reference_key(self.debt_reference):
            return _following.without(values, ["debtor", "demand_date", "final_notice_date"])
        return values

    def is_mended_by(self, draft: Draft) -> bool:
        """A list of debts corrects no termination that a customer asked for, nor the other way round."""
        return self.is_for_non_payment == (draft.values.get("motive") in FOR_NON_PAYMENT)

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
        if not self.is_cut:
            return usual
        if self.is_at_next_reading:
            return terms.of_cutting(usual, terms._latest_next_reading(self, delivered, rules), rules)
        return terms.of_cutting(usual, self.requested_date, rules)

    def cancellation_term(self, delivered: datetime, rules: Rulebook) -> tuple[Phrase, Due, str]:
        cut_at = self._accepted_at if self.cut_date else None
        answers = self._moments_of("accept_cancellation")
        was_accepted_first = cut_at and delivered < cut_at and answers and answers[0] < cut_at
        if cut_at and not was_accepted_first:
            return terms.of_reconnecting(delivered, rules)
        return super().cancellation_term(delivered, rules)

    def incident_term(self, key: str, incident: Incident, rules: Rulebook) -> Term:
        usual = super().incident_term(key, incident, rules)
        return replace(usual, done=self._holder_change_at) if self._is_met_by_new_holder(incident) else usual

    def incident_due(self, incident: Incident, rules: Rulebook) -> Due:
        return terms.due_if_customer_refuses(incident, rules) or super().incident_due(incident, rules)

    def activation_due(self, rules: Rulebook) -> Due | None:
        if self.activation_date or not self.is_cut:
            return super().activation_due(rules)
        if self.cut_date and self.state not in TURNED_DOWN:
            return rules.calendar.working_days(1, terms.end_of_cut_contract(self.cut_date, rules))
        return None

    # Whose turn it is in each state.

    def next_step(self, rules: Rulebook) -> Next:
        return _guidance.next_step(self, rules) or super().next_step(rules)

    def follow_ups(self) -> dict[str, FollowUp]:
        return _guidance.follow_ups(self)

    def _bearing_of_departure(self) -> Phrase:
        return _guidance.bearing_of_departure(self) or super()._bearing_of_departure()

    def action_label(self, action: str) -> Label:
        own = _guidance.action_label(self, action)
        return super().action_label(action) if own is None else own

    def grievances(self) -> Iterator[Grievance]:
        return _guidance.grievances(self)

    @property
    def outlasts_closing(self) -> bool:
        return self._has_ended_dark

    @property
    def stays_open(self) -> bool:
        return self.is_stranded and bool(self.is_owed_power or self._open_doubts or self.review)

    @property
    def is_urgent(self) -> bool:
        if self.paid_at or self.stays_open or self.was_cut_after_cancelling:
            return True
        if self.review and self.is_for_non_payment and self.state in RUNNING:  # it may be a wrong cut
            return True
        may_be_dark = self.is_dark or not self.topic
        return (self.is_cut and self.state == CANCEL_REQUESTED) or (may_be_dark and bool(self._open_doubts))

    @property
    def state_label(self) -> Label:
        if self.cut_date and self.state == CANCEL_REQUESTED and not self.closed_by_hand:
            return _("Reconnection requested")
        if self.is_stranded and not self.closed_by_hand:
            return _("Ended, and still cut off")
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
