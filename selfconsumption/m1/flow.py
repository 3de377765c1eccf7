"""M1: our request to join, change or leave a self-consumption. It follows the shared contracting flow.

One that accepts a D1 has it as its parent, and moves it along.
"""

from collections.abc import Collection
from dataclasses import asdict
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.cases import facts
from portal.cases.facts import Fact
from portal.cases.flow import ANY_MESSAGE, ANY_STATE, Arrow, Body, Consequence, Next, Process, Term, flowchart
from portal.cases.moves import Move
from portal.cnmc import ELECTRICITY
from portal.contracts import reading
from portal.contracts._facts import CONTRACT_TYPE, ESSENTIAL, TERMS
from portal.phrases import phrase
from portal.requests import contracting
from portal.requests.contracting import (
    ACTIVATED,
    FIELD_REJECTED,
    INCIDENT,
    UNDER_WAY,
    ContractRequest,
    Incident,
)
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
)
from portal.supplies.rulebook import Rulebook
from selfconsumption import participation
from selfconsumption.d1 import _outcomes
from selfconsumption.d1.flow import D1
from selfconsumption.m1 import _contract, checks, messages, terms
from selfconsumption.messages import InstallationData, SupplyValues

CHANGES = {
    "technical": _("Join a self-consumption, or change it"),
    "shares": _("New sharing coefficients"),
    "data": _("Generator's owner or subsection"),
    "leave": _("Leave a self-consumption"),
}
# The rejection because the rest of the collective let its time pass.
OTHERS_DID_NOT_ASK = "E9"

_CHART = flowchart(
    # Step 01, and its answer, step 02.
    Arrow("submit", DRAFT, to=REQUESTED),
    Arrow("discard", DRAFT, to=DISCARDED),
    Arrow("accept", REQUESTED, to=ACCEPTED),
    Arrow("reject", [*UNDER_WAY, CANCEL_REQUESTED, CANCELLED], to=REJECTED),
    # In the field: steps 03, 13, 04 and 05.
    Arrow("report_incident", UNDER_WAY, to=INCIDENT),
    Arrow("answer_incident", INCIDENT, to=ACCEPTED),
    Arrow("reject_in_field", [*UNDER_WAY, CANCEL_REQUESTED, CANCELLED, REJECTED], to=FIELD_REJECTED),
    Arrow("activate", ANY_STATE, to=ACTIVATED),
    # Cancelling: steps 06 and 07. A request that has not left is cancelled at once.
    Arrow("request_cancellation", UNDER_WAY, to=[CANCEL_REQUESTED, CANCELLED]),
    Arrow("drop_unsent", CANCEL_REQUESTED, to=CANCELLED),
    Arrow("accept_cancellation", [*UNDER_WAY, CANCEL_REQUESTED], to=CANCELLED),
    Arrow("refuse_cancellation", CANCEL_REQUESTED, to=[*UNDER_WAY, CANCEL_REQUESTED]),
)


def _record_activation(request: "M1", move: Move) -> None:
    if day := request.activation_date:
        new_shares = request.topic == "shares"
        participation.record_activation(
            move, day, request.installations, request.contract, new_shares=new_shares
        )


def _settle_its_notice(request: "M1", move: Move) -> None:
    if request.state == ACTIVATED:
        _outcomes.match(move)


def _replace_failed_requests(request: "M1", move: Move) -> None:
    """Those for the same notice need no more attention."""
    if request.parent:
        for earlier in request.parent.children.filter(kind=request.kind, is_open=False, needs_us=True):
            move.also(earlier, "note_correction", code=request.code)


def _accept_its_notice(request: "M1", move: Move) -> None:
    if request.parent and request.state in (*UNDER_WAY, CANCEL_REQUESTED):
        delivered_at = request.delivery(request.request_step)
        move.also(request.parent, "accept", code=request.code, delivered_at=delivered_at)


def _give_up_its_notice(request: "M1", move: Move) -> None:
    notice = request.parent
    if not isinstance(notice, D1) or notice.request_code != request.code:
        return
    if OTHERS_DID_NOT_ASK in dict(request.reasons) and notice.collective_due(move.rules):
        move.also(notice, "fall_with_collective")
    else:
        move.also(notice, "reopen")


class M1(ContractRequest):
    """Its topic is one of `CHANGES`, and its group the CAU."""

    spec = Process(
        key="M1",
        name="M1",
        title=_("Self-consumption request"),
        sector=ELECTRICITY,
        code="M1",
        steps=messages.STEPS,
        states=contracting.STATES,
        initial=DRAFT,
        closed=contracting.CLOSED,
        good=(ACTIVATED,),
        bad=(REJECTED, FIELD_REJECTED),
        events=_CHART,
        terms=terms.TERMS,
        checks={"submit": checks.AT_SUBMISSION},
        guards={"01": checks.AT_DELIVERY},
        consequences=(
            Consequence(_record_activation, after=["activate", "link_supply"]),
            Consequence(_settle_its_notice, after=[ANY_MESSAGE]),
            Consequence(_replace_failed_requests, after=["submit"]),
            Consequence(_accept_its_notice, after=["submit", "mark_delivered", ANY_MESSAGE]),
            Consequence(_give_up_its_notice, entering=[REJECTED, FIELD_REJECTED, CANCELLED]),
        ),
        mails=(contracting.ACTIVATION,),
    )
    cancel_step = "06"
    reply_step = "13"
    topic_value = "change"
    basis = terms.BASIS
    late_answer_claim = "060"
    late_activation_claim = "061"
    late_cancellation_claim = "074"
    in_course_rejections = {"": "40"}
    in_customers_words = "el cambio en su autoconsumo"
    reads_facts = (*FACTS_READ, TERMS, CONTRACT_TYPE, ESSENTIAL)
    repeats_details = {"phone": "phone"}

    # What the activation says.
    activated: Fact[list[InstallationData]] = facts.list_fact("activated")
    contract: Fact[SupplyValues] = facts.dict_fact("contract")

    class Meta:
        proxy = True
        default_permissions = ()

    @property
    def installations(self) -> list[InstallationData]:
        """Those that were activated, else those that we asked for."""
        return self.activated or self.values.get("installations", [])

    @property
    def waits_for_collective(self) -> bool:
        return self.state == INCIDENT and all(map(terms.is_about_collective, self.open_incidents))

    def take(self, draft: Draft) -> None:
        super().take(draft)
        self.group = self.installations[0]["cau"]

    def take_contract(self, move: Move, **contract: Any) -> None:
        self.activated = contract["installations"]
        self.contract = contract["contract"]
        self.group = self.group or next((item["cau"] for item in self.activated), "")

    def request_body(self, rules: Rulebook) -> Body:
        assert self.supply
        schema = rules.outline(ELECTRICITY, messages.SCHEMA)
        contract = reading.standing(self.supply, rules)
        values = self.values | asdict(_contract.repeated(self.values, contract, rules))
        return messages.request_body(values, contract.supply, self.attachments, schema)

    def depends_on(self) -> Collection[str]:
        return {*super().depends_on(), *([TERMS] if self.state in UNDER_WAY else [])}

    def follow_facts(self, move: Move, changed: Collection[str]) -> None:
        """It repeats the tariff and the powers, so one that has left would put the former ones back."""
        super().follow_facts(move, changed)
        sent = self.messages.filter(step_key=self.request_step, released_at__isnull=False).last()
        if TERMS not in changed or not sent:
            return
        now = _contract.repeated(self.values, move.contract(), move.rules)
        if messages.terms_in(bytes(sent.content)) != (now.tariff, now.powers):
            text = phrase("The tariff or the powers changed after it left. Cancel it and send it again.")
            self.warn(text, review=True)

    def reply_body(self, **reply: str) -> Body:
        return electricity.reply_body(**reply)

    def incident_term(self, key: str, incident: Incident, rules: Rulebook) -> Term:
        usual = super().incident_term(key, incident, rules)
        return terms.of_waiting_for_collective(usual, self) if terms.is_about_collective(incident) else usual

    def next_step(self, rules: Rulebook) -> Next:
        if self.waits_for_collective:
            return Next(phrase("The distributor is waiting for the rest of the collective's requests."))
        return super().next_step(rules)

    @property
    def topic_label(self) -> str:
        return str(CHANGES.get(self.topic, ""))
