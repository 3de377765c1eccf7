"""E1. Ours follows the flow in `switching._electricity`. When another retailer's gives us a supply back:

11 ── returning ─┬─ 06 ─────── returned
                 └─ 10 or 12 ─ not_returned
"""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.cases import facts
from portal.cases.flow import (
    ANY_STATE,
    DISTRIBUTOR,
    Arrow,
    Body,
    Consequence,
    Next,
    Process,
    Term,
    flowchart,
    on_message,
)
from portal.cases.models import Case
from portal.cases.models.case import SummaryRow
from portal.cases.moves import Move
from portal.cnmc import ELECTRICITY, labels
from portal.cnmc.calendar import day_of
from portal.cnmc.reader import Record
from portal.contracts import _facts as record
from portal.phrases import phrase
from portal.requests.contracting import ACTIVATED
from portal.requests.flow import Draft
from portal.supplies.rulebook import Rulebook
from switching._electricity import asked, contract, flow, terms
from switching._electricity._facts import DepartureFacts, SwitchingFacts
from switching._electricity.asked import Person
from switching.e1 import checks, messages
from switching.e1._facts import origin_of, request_with

# The result (table 118) with which all is as it was.
_AS_BEFORE = "01"


def _undo_the_original(withdrawal: "E1", move: Move) -> None:
    """The distributor's message does not say what it undoes, so the record must hear that from us."""
    code = withdrawal.values.get("original")
    day = withdrawal.activation_date
    origin = origin_of(code, withdrawal.supply, move.rules) if code and withdrawal.supply else ""
    if not (code and origin and day):
        return
    contract.state(withdrawal, {record.UNDOES: origin}, move, day=day)
    original = request_with(code, withdrawal.cups20)
    if isinstance(original, SwitchingFacts):
        move.also(original, "note_withdrawal", code=withdrawal.code, day=day)
        move.also(original, "end_by_withdrawal")
    if original and not _is_put_back_by_the_record(original, day):
        text = phrase(
            "The portal cannot put back all that %(request)s changed. Check the contract.", request=original
        )
        withdrawal.warn(text, review=True)


def _is_put_back_by_the_record(original: Case, day: date) -> bool:
    """Not a self-consumption, nor a customer's details, nor what is activated after its withdrawal."""
    if not isinstance(original, SwitchingFacts) or original.topic in (asked.CONTACT, asked.IDENTITY):
        return False
    return not original.activation_date or original.activation_date <= day


def _flag_other_result(withdrawal: "E1", move: Move) -> None:
    if withdrawal.is_ours and withdrawal._result not in ("", _AS_BEFORE):
        outcome = labels.labelled("118", withdrawal._result)
        withdrawal.warn(phrase("Things are not simply as before: %(outcome)s.", outcome=outcome), review=True)


class E1(flow.SwitchingRequest):
    """Our request to undo another. Its topic is its grounds, and its parent that request, if we have it."""

    spec = flow.process(
        "E1",
        _("Customer's withdrawal"),
        steps=messages.STEPS,
        terms=terms.OF_CHANGE,
        at_submission=checks.AT_SUBMISSION,
        at_delivery=checks.AT_DELIVERY,
        consequences=(
            Consequence(_undo_the_original, after=["activate"]),
            Consequence(_flag_other_result, after=["activate"]),
        ),
    )
    cancel_step = "08"
    topic_value = "grounds"
    basis = terms.inferred("E1")
    late_answer_claim = "071"
    late_activation_claim = "072"
    in_course_rejections = {"": "D7"}
    in_customers_words = "su desistimiento"
    reads_facts = (record.STATUS, record.LEAVING, *record.CUSTOMERS_FACTS)

    # How it ended (table 118).
    _result = facts.text_fact("result")

    class Meta:
        proxy = True
        default_permissions = ()

    @on_message(arrow=Arrow("take_back"))
    def take_back(self, move: Move, *, day: date | None) -> None:
        """The record takes the contract from the message."""

    def take(self, draft: Draft) -> None:
        """It is the customer's of that request, who may not be the holder yet."""
        super().take(draft)
        if draft.parent and draft.parent.contract_holder_id:
            self.contract_holder_id = draft.parent.contract_holder_id

    def take_contract(self, move: Move, **contract: Any) -> None:
        super().take_contract(move, **contract)
        self._result = contract["result"]

    def request_body(self, rules: Rulebook) -> Body:
        assert self.its_customer
        return messages._request_body(self.values, Person.of(self.its_customer), self.attachments)

    def is_asked_again_by(self, draft: Draft) -> bool:
        return self.values.get("original") == draft.values["original"]

    @property
    def is_of_former_holder(self) -> bool:
        """Its own checks say whether the holder has changed since the request that it undoes."""
        return self.state == ACTIVATED and super().is_of_former_holder

    @property
    def names_wrong_holder(self) -> bool:
        return False

    @property
    def _can_be_withdrawn(self) -> bool:
        return False

    @property
    def topic_label(self) -> str:
        return labels.table("122").get(self.topic, "")

    def summary(self) -> Iterator[SummaryRow]:
        yield _("Request withdrawn"), self.values.get("original")
        yield _("The customer told us on"), asked.day_in(self.values, "told_on")
        yield from super().summary()
        yield _("Result"), labels.labelled("118", self._result)


RETURNING = "returning"
RETURNED = "returned"
NOT_RETURNED = "not_returned"

_RETURN = flowchart(
    Arrow("announce", RETURNING),  # 11
    Arrow("take_back", ANY_STATE, to=RETURNED),  # 06
    Arrow("call_off", RETURNING, to=NOT_RETURNED),  # 10
    Arrow("fall_through", RETURNING, to=NOT_RETURNED),  # 12
)


def _of_reporting_the_return(case: "E1Return", rules: Rulebook) -> Iterator[Term]:
    if due := terms.report_due(case, case.return_date or case.foreseen_date, rules):
        yield Term(
            key="activation",
            name=phrase("Report the activation"),
            party=DISTRIBUTOR,
            due=due,
            basis=terms.inferred("E1"),
            done=case.arrived("take_back"),
            claim="072",
        )


def _ask_about_departures(case: "E1Return", move: Move) -> None:
    """No message that we know of says that a withdrawal has called off a switch which was only announced."""
    text = phrase(
        "The customer has withdrawn from a switch (%(case)s). Ask the distributor whether this one stands.",
        case=case,
    )
    for other in case.supply.cases.filter(is_open=True) if case.supply else ():
        if isinstance(other, DepartureFacts) and other.opened_at <= move.dated:
            move.also(other, "take_note", text=text, review=True)


class E1Return(Case):
    """A customer who had left us withdraws from that switch."""

    spec = Process(
        key="E1_back",
        name="E1",
        title=_("A customer comes back by withdrawal"),
        sector=ELECTRICITY,
        code="E1",
        steps=messages.RETURN_STEPS,
        states={
            RETURNING: _("Coming back"),
            RETURNED: _("Back with us"),
            NOT_RETURNED: _("Did not come back"),
        },
        initial=RETURNING,
        closed=(RETURNED, NOT_RETURNED),
        good=(RETURNED,),
        events=_RETURN,
        terms=(_of_reporting_the_return,),
        consequences=(Consequence(_ask_about_departures, after=["take_back", "call_off"]),),
        is_inferred=True,
    )
    _is_told_by_the_record = True

    foreseen_date = facts.date_fact("foreseen_date")
    return_date = facts.date_fact("return_date")

    class Meta:
        proxy = True
        default_permissions = ()

    @on_message(arrow=_RETURN["announce"])
    def announce(self, move: Move, *, day: date | None) -> None:
        if move.is_newest:
            self.foreseen_date = day

    @on_message(arrow=_RETURN["take_back"])
    def take_back(self, move: Move, *, day: date | None) -> None:
        if move.is_newest:
            self.return_date = day or day_of(move.dated)
        self.review = phrase("The customer is ours again, without our asking. Check that billing resumes.")

    @on_message(arrow=_RETURN["call_off"])
    def call_off(self, move: Move) -> None:
        """The state says it all."""

    @on_message(arrow=_RETURN["fall_through"])
    def fall_through(self, move: Move) -> None:
        """The state says it all."""

    @classmethod
    def may_open(cls, record: Record) -> bool | None:
        return True

    def _rejects_others_with(self) -> str:
        return "D7"

    def next_step(self, rules: Rulebook) -> Next:
        if self.state == RETURNED:
            return Next(phrase("It became ours on %(day)s.", day=self.return_date))
        if self.state == NOT_RETURNED:
            return Next(phrase("The withdrawal did not go through."))
        return Next(
            phrase("The customer has withdrawn from their switch. The distributor must give it back.")
        )

    def stages(self) -> list[str]:
        return [RETURNING, NOT_RETURNED if self.state == NOT_RETURNED else RETURNED]

    def summary(self) -> Iterator[SummaryRow]:
        yield _("Date foreseen"), self.foreseen_date
        yield _("Date of activation"), self.return_date
