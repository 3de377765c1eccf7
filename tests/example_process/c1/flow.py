from portal.cases import facts
from portal.cases.flow import ANY_STATE, Arrow, Process, by_clerk, flowchart, on_message
from portal.cnmc import ELECTRICITY
from portal.phrases import phrase
from portal.requests.flow import (
    ACCEPTED,
    CANCEL_REQUESTED,
    CANCELLED,
    DISCARDED,
    DRAFT,
    REJECTED,
    REQUESTED,
    STATES,
    Request,
)
from tests.example_process.c1 import checks, messages, terms

ACTIVATED = "activated"
UNDER_WAY = (REQUESTED, ACCEPTED)

_CHART = flowchart(
    Arrow("submit", DRAFT, to=REQUESTED),
    Arrow("discard", DRAFT, to=DISCARDED),
    Arrow("accept", REQUESTED, to=ACCEPTED),
    Arrow("reject", [*UNDER_WAY, CANCEL_REQUESTED, CANCELLED], to=REJECTED),
    Arrow("activate", ANY_STATE, to=ACTIVATED),
    Arrow("request_cancellation", UNDER_WAY, to=[CANCEL_REQUESTED, CANCELLED]),
    Arrow("drop_unsent", CANCEL_REQUESTED, to=CANCELLED),
    Arrow("accept_cancellation", [*UNDER_WAY, CANCEL_REQUESTED], to=CANCELLED),
    Arrow("refuse_cancellation", CANCEL_REQUESTED, to=[*UNDER_WAY, CANCEL_REQUESTED]),
)


class C1(Request):
    spec = Process(
        key="C1",
        name="C1",
        title="Change of retailer",
        sector=ELECTRICITY,
        code="C1",
        steps=messages.STEPS,
        states={**STATES, ACTIVATED: "Activated"},
        initial=DRAFT,
        closed=(DISCARDED, REJECTED, CANCELLED, ACTIVATED),
        good=(ACTIVATED,),
        bad=(REJECTED,),
        events=_CHART,
        terms=terms.TERMS,
        checks={"submit": checks.AT_SUBMISSION},
        guards={"01": checks.AT_DELIVERY},
    )
    cancel_step = "08"
    basis = terms.BASIS

    planned_date = facts.date_fact("planned_date")
    activation_date = facts.date_fact("activation_date")

    class Meta:
        proxy = True

    @on_message(arrow=_CHART["accept"])
    def accept(self, move, *, planned_date, date_reason):
        self.planned_date = planned_date

    @on_message(arrow=_CHART["reject"])
    def reject(self, move, *, reasons, links):
        self.note_rejection(move, reasons, links)

    @on_message(arrow=_CHART["activate"])
    def activate(self, move, *, day):
        self.activation_date = day

    @by_clerk("Cancel", phrase("Cancellation requested"), arrow=_CHART["request_cancellation"], danger=True)
    def request_cancellation(self, move):
        return self.ask_to_cancel(move)

    @on_message(arrow=_CHART["accept_cancellation"])
    def accept_cancellation(self, move, *, day):
        """The state says it all."""

    def request_body(self, rules):
        return messages.request_body(self.values, self.supply.customer)

    def summary(self):
        yield "Date foreseen", self.planned_date
        yield "Date of activation", self.activation_date
