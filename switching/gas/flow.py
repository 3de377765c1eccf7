"""Gas A1_42. As the incoming retailer, we follow the shared contracting flow. As the outgoing one, we listen:

A2S ── leaving ─┬─ A3S ────────── left
                └─ A4S or A2S03 ─ kept
"""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.cases import facts
from portal.cases.facts import Pairs, Texts
from portal.cases.flow import (
    ANY_STATE,
    Arrow,
    Body,
    Next,
    Process,
    by_clerk,
    by_system,
    flowchart,
    on_message,
)
from portal.cases.models import Case, Message
from portal.cases.moves import Move
from portal.cnmc import GAS
from portal.cnmc.calendar import day_of
from portal.cnmc.reader import Record
from portal.phrases import Phrase, phrase
from portal.requests import contracting, filing
from portal.requests.contracting import ACTIVATED, FIELD_REJECTED, INCIDENT, UNDER_WAY
from portal.requests.flow import ACCEPTED, CANCEL_REQUESTED, CANCELLED, DISCARDED, DRAFT, REJECTED, REQUESTED
from portal.requests.rejections import _explained
from portal.supplies.options import codes_option
from portal.supplies.rulebook import Rulebook
from switching.gas import _cancellations, _consequences, checks, messages, terms
from switching.gas._facts import KEPT, LEAVING, LEFT, GasArrivalFacts, GasDepartureFacts

INCIDENTS = codes_option(
    "gas_incidents", "031 061 907 908 909 910 911 912", label=_("Gas A25 types that are incidents")
)
# The type of A25 that gives a new date.
_NEW_DATE = "060"

_ARRIVAL = flowchart(
    # A1, and its answer, A2.
    Arrow("submit", DRAFT, to=REQUESTED),
    Arrow("discard", DRAFT, to=DISCARDED),
    Arrow("accept", REQUESTED, to=ACCEPTED),
    Arrow("reject", [*UNDER_WAY, CANCEL_REQUESTED, CANCELLED], to=REJECTED),
    Arrow("keep_date", ACCEPTED),
    # In the field: A25, A26, A4 and A3. An incident comes as an A25, so no step runs `report_incident`.
    Arrow("report_works", UNDER_WAY, to=[ACCEPTED, INCIDENT]),
    Arrow("report_incident", UNDER_WAY, to=INCIDENT),
    Arrow("answer_incident", INCIDENT, to=ACCEPTED),
    Arrow("reject_in_field", [*UNDER_WAY, CANCEL_REQUESTED, CANCELLED, REJECTED], to=FIELD_REJECTED),
    Arrow("activate", ANY_STATE, to=ACTIVATED),
    # Cancelling, which is process 03. A request that has not left is cancelled at once.
    Arrow("request_cancellation", UNDER_WAY, to=[CANCEL_REQUESTED, CANCELLED]),
    Arrow("drop_unsent", CANCEL_REQUESTED, to=CANCELLED),
    Arrow("accept_cancellation", [*UNDER_WAY, CANCEL_REQUESTED], to=CANCELLED),
    Arrow("refuse_cancellation", CANCEL_REQUESTED, to=[*UNDER_WAY, CANCEL_REQUESTED]),
)


class GasArrival(GasArrivalFacts):
    """Our request to take over a gas supply. Its topic is how its date was asked for."""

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
        good=(ACTIVATED,),
        bad=(REJECTED, FIELD_REJECTED),
        events=_ARRIVAL,
        terms=terms.ARRIVAL_TERMS,
        checks={"submit": checks.AT_SUBMISSION},
        guards={"A1": checks.AT_DELIVERY},
        consequences=_consequences.OF_ARRIVAL,
        mails=(contracting.ACTIVATION,),
    )
    request_step = "A1"
    cancel_step = "03-A1"
    reply_step = "A26"
    topic_value = "timing"
    basis = terms.BASIS
    answer_days = terms.ANSWER_DAYS
    incident_table = "TIPO_DE_INFORMACION_INCIDENCIA"
    date_reason_table = "MODELO_FECHA_EFECTO_PREVISTA"
    expects_our_supply = False
    in_customers_words = "el cambio de comercializadora"

    class Meta:
        proxy = True
        default_permissions = ()

    @on_message(arrow=_ARRIVAL["accept"])
    def accept(
        self, move: Move, *, planned_date: date | None, date_reason: str, is_out_of_service: bool = False
    ) -> None:
        if move.is_newest:
            self.planned_date = planned_date
            self.date_reason = date_reason
            self._accepted_out_of_service = is_out_of_service

    @on_message(arrow=_ARRIVAL["report_works"])
    def report_works(self, move: Move, *, code: str, comment: str, planned_date: date | None) -> str:
        if code in move.rules[INCIDENTS].split():
            move.headline = phrase("Incident")
            self.note_incident(move, day=None, reasons=[[code, comment]])
            return self.standing()
        move.tell(_explained(self.incident_table, code, comment))
        if planned_date:
            self._note_date(move, planned_date, code=code, comment=comment)
        return self.standing()

    def _note_date(self, move: Move, day: date, *, code: str, comment: str) -> None:
        dated = move.dated.isoformat()
        if code == _NEW_DATE:
            self.new_dates = facts.union(self.new_dates, [[dated, day.isoformat()]])
        else:
            self._visits = facts.union(self._visits, [[dated, day.isoformat()]])
        self._date_news = facts.union(self._date_news, [[dated, code, comment]])
        move.tell(phrase("It gives the date %(day)s.", day=day))

    @by_clerk(
        _("Keep the new date"),
        phrase("The new date was accepted"),
        arrow=_ARRIVAL["keep_date"],
        conditions=[lambda case: case.date_differs],
    )
    def keep_date(self, move: Move) -> None:
        self.date_kept = self.expected_date

    def take_contract(self, move: Move, **contract: Any) -> None:
        self.readings = contract["readings"]
        self.contract = contract["contract"]
        self.holder = contract["holder"]
        self._activated_out_of_service = contract.get("is_out_of_service", False)

    def request_body(self, rules: Rulebook) -> Body:
        return messages.request_body(
            self.values, code=self.code, cups=self.cups, now=rules.now, attachments=self.attachments
        )

    def reply_body(self, **reply: str) -> Body:
        return messages.reply_body(code=self.code, reference=self.reference, cups=self.cups, **reply)

    def send_cancellation(self, move: Move, *, urgent: bool = False) -> None:
        """Process 03 is a request of its own, and a code that is used twice is rejected (R78)."""
        self.alias = filing.next_code(move.rules)
        body = messages.cancellation_body(
            self.values, code=self.alias, cancelled=self.code, cups=self.cups, now=move.now
        )
        move.send(self.cancel_step, body, code=self.alias)

    def next_step(self, rules: Rulebook) -> Next:
        if self.state == ACCEPTED and self.date_differs:
            text = phrase(
                "The distributor foresees %(day)s, which is not what we asked for (%(reason)s). Keep "
                "that date, or cancel.",
                day=self.expected_date,
                reason=self._why_that_date,
            )
            if self._replanning:
                text = phrase(
                    "The distributor has moved the switch to %(day)s (%(reason)s). Keep that date, or "
                    "cancel.",
                    day=self.expected_date,
                    reason=self._why_that_date,
                )
            return Next(text, "keep_date", ours=True)
        return super().next_step(rules)

    @classmethod
    def candidates(cls, record: Record, same_code: Sequence[Case]) -> Sequence[Case]:
        """One that was filed elsewhere was cancelled from there too, under a code that we do not know."""
        if found := super().candidates(record, same_code):
            return found
        elsewhere = list(
            cls.all().filter(cups20=record.cups20, filed_elsewhere=True).order_by("opened_at", "pk")
        )
        if record.process == _cancellations.PROCESS:
            request = _cancellations.request_filed_elsewhere(record, elsewhere)
            return [request] if request else []
        return [case for case in elsewhere if case._is_only_the_cancellation_of(record)][:1]

    def _is_only_the_cancellation_of(self, record: Record) -> bool:
        assert record.issued_at
        is_only_that = set(self.received) <= set(_consequences.CANCELLATION_STEPS)
        return is_only_that and timedelta(0) <= self.opened_at - record.issued_at <= ONE_SWITCH

    @classmethod
    def disowns(cls, record: Record) -> bool:
        return _cancellations.is_of_another_process(record)


# The longest that one switch can take: a date 30 days ahead, and an incident of 30 more.
ONE_SWITCH = timedelta(days=60)

_DEPARTURE = flowchart(
    Arrow("announce", LEAVING),  # A2S
    Arrow("leave", ANY_STATE, to=LEFT),  # A3S
    Arrow("fall_through", LEAVING, to=KEPT),  # A4S
    Arrow("call_off", LEAVING, to=KEPT),  # A2S of process 03
    # A cancellation turns out to be about this switch, or about another: see `_cancellations`.
    Arrow("follow_cancellations", [LEAVING, KEPT], to=[LEAVING, KEPT]),
    # An A3S or an A4S turns out to be of a switch whose announcement came after it.
    Arrow("pass_ending", [LEFT, KEPT], to=LEAVING),
    Arrow("take_ending", [LEAVING, KEPT], to=[LEFT, KEPT]),
    # The switch that brought the supply to us came late, and named its holder.
    Arrow("take_holder"),
)


class GasDeparture(GasDepartureFacts):
    """Another retailer's request to take a gas supply of ours."""

    spec = Process(
        key="A1_42_out",
        name="A1_42",
        title=_("Gas switch away from us"),
        sector=GAS,
        code="42",
        steps=messages.DEPARTURE_STEPS,
        states={LEAVING: _("Leaving"), LEFT: _("Left"), KEPT: _("Kept")},
        initial=LEAVING,
        closed=(LEFT, KEPT),
        good=(KEPT,),
        bad=(LEFT,),
        events=_DEPARTURE,
        terms=terms.DEPARTURE_TERMS,
        consequences=_consequences.OF_DEPARTURE,
    )
    matches_by_cups = True

    class Meta:
        proxy = True
        default_permissions = ()

    @on_message(arrow=_DEPARTURE["announce"])
    def announce(self, move: Move, *, day: date | None) -> None:
        if move.is_newest:
            self.foreseen_date = day
        if self.state == LEAVING:
            self.review = self.next_step(move.rules).text

    @on_message(arrow=_DEPARTURE["leave"])
    def leave(self, move: Move, *, day: date, readings: list[Texts]) -> None:
        if move.is_newest:
            self.left_date = day
            self.readings = readings

    @on_message(arrow=_DEPARTURE["fall_through"])
    def fall_through(self, move: Move, *, reasons: Pairs) -> None:
        self.record_rejection(reasons)

    @on_message(arrow=_DEPARTURE["call_off"])
    def call_off(self, move: Move) -> None:
        """The state says it all."""

    @by_system(None, arrow=_DEPARTURE["follow_cancellations"])
    def _follow_cancellations(self, move: Move, *, is_off: bool) -> str:
        if is_off:
            move.headline = phrase("The switch was cancelled")
            return KEPT
        move.headline = phrase("The cancellation was of another switch")
        self.review = self._announced_for
        return LEAVING

    @by_system(None, arrow=_DEPARTURE["take_ending"])
    def _take_ending(self, move: Move, *, message: Message, holder: "GasDeparture") -> str:
        """`holder` is the case that had the message."""
        self.received = self.received | {_consequences.ENDINGS[message.step]: [message.issued_at.isoformat()]}
        self.steps = [*self.steps, message.step]
        self.left_date = holder.left_date
        self.readings = holder.readings
        self.record_rejection(holder.reasons)
        move.headline = phrase("Step %(step)s had come before its announcement", step=message.step)
        move.message = message
        return LEFT if self.left_date else KEPT

    @by_system(None, arrow=_DEPARTURE["pass_ending"])
    def _pass_ending(self, move: Move, *, message: Message) -> None:
        self.received = {
            key: at for key, at in self.received.items() if key != _consequences.ENDINGS[message.step]
        }
        self.steps = [step for step in self.steps if step != message.step]
        self.left_date = None
        self.readings = self.reasons = []
        self.rejection_code = ""
        self.review = self._announced_for
        move.headline = phrase("Step %(step)s was of switch %(code)s", step=message.step, code=message.code)
        if self.supply:
            self.supply.changes.filter(source=str(self)).delete()

    @by_system(None, arrow=_DEPARTURE["take_holder"], quiet=True)
    def _take_holder(self, move: Move, *, holder_id: int) -> None:
        self.contract_holder_id = holder_id

    @classmethod
    def disowns(cls, record: Record) -> bool:
        return _cancellations.is_of_another_process(record)

    @classmethod
    def candidates(cls, record: Record, same_code: Sequence[Case]) -> Sequence[Case]:
        """By request code, else by CUPS. A cancellation has a code of its own."""
        if any(case.cups20 == record.cups20 for case in same_code):
            return same_code
        if record.process == _cancellations.PROCESS:
            announcement = _cancellations.announcement_ended_by(record)
            if announcement or cls.disowns(record):
                return [announcement.case] if announcement and announcement.case else []
        for case in cls.all().filter(cups20=record.cups20).order_by("-is_open", "-opened_at"):
            if case._is_same_switch(record):
                return [case]
        return []

    def _is_same_switch(self, record: Record) -> bool:
        dated = record.issued_at
        assert dated
        announced_at = self.arrived("announce")
        is_announcement = (record.process, record.step) == ("42", "A2S")
        if is_announcement and (announced_at or dated > self.arrivals()[-1]):
            return False
        if announced_at and day_of(announced_at) > day_of(dated):
            return False  # it cannot end a switch that was asked for later
        if self.is_open:
            # A cancellation of this one would have been paired with its announcement.
            return record.process != _cancellations.PROCESS
        codes_say_nothing = (
            not (record.code and self.code) or record.process == "03" or set(self.received) == {"call_off"}
        )
        return codes_say_nothing and abs(dated - self.opened_at) <= ONE_SWITCH

    def next_step(self, rules: Rulebook) -> Next:
        if self.state == LEFT:
            return Next(phrase("Switched to another retailer on %(day)s.", day=self.left_date))
        if self.state == KEPT:
            return Next(phrase("The announced switch to another retailer was called off."))
        return Next(self._announced_for)

    @property
    def _announced_for(self) -> Phrase:
        if day := self.foreseen_date:
            return phrase("A switch to another retailer is announced for %(day)s.", day=day)
        return phrase("A switch to another retailer is announced, without a date.")

    def stages(self) -> list[str]:
        return [LEAVING, KEPT if self.state == KEPT else LEFT]
