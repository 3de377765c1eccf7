"""M1: our request to join, change or leave a self-consumption. It follows the shared contracting flow."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.cases import contracting, electricity, facts
from portal.cases.checks import Finding
from portal.cases.contracting import ACTIVATED, INCIDENT, ContractRequest
from portal.cases.flow import DISTRIBUTOR, Next, Process, Term
from portal.cases.models import Message
from portal.cases.moves import Move
from portal.cases.requests import DISCARDED, DRAFT, Draft
from portal.cnmc import ELECTRICITY
from portal.phrases import phrase
from portal.supplies.rulebook import Rulebook
from selfconsumption import checks, messages
from selfconsumption.models import outcomes, participation

CHANGES = {
    "technical": _("Join a self-consumption, or change it"),
    "shares": _("New sharing coefficients"),
    "data": _("Generator's owner or subsection"),
    "leave": _("Leave a self-consumption"),
}
WAITS_FOR_COLLECTIVE, OTHERS_DID_NOT_ASK = "14", "E9"


class M1(ContractRequest):
    spec = Process(
        key="M1",
        name="M1",
        title=_("Self-consumption request"),
        sector=ELECTRICITY,
        code="M1",
        steps=messages.M1_STEPS,
        states=contracting.STATES,
        initial=DRAFT,
        closed=contracting.CLOSED,
    )
    cancel_step, reply_step, basis, topic_value = "06", "13", "CNMC M1", "change"
    late_answer_claim, late_activation_claim, late_cancellation_claim = "060", "061", "074"
    in_customers_words = "el cambio en su autoconsumo"

    activated = facts.list_fact()
    contract = facts.dict_fact()

    class Meta:
        proxy = True
        default_permissions = ()

    @property
    def installations(self) -> list[dict[str, Any]]:
        return self.activated or self.values.get("installations", [])

    @property
    def topic_label(self) -> str:
        return str(CHANGES.get(self.topic, ""))

    def take(self, draft: Draft) -> None:
        super().take(draft)
        self.group = self.installations[0]["cau"]

    def request_body(self, rules: Rulebook) -> Mapping[str, Any]:
        assert self.supply
        return messages.request_body(
            self.values, self.supply, self.attachments, rules.outline(ELECTRICITY, "ModificacionDeATR")
        )

    def request_checks(self, move: Move) -> Iterator[Finding]:
        yield from self._changing_checks(move.rules)
        yield from electricity.phone_checks(self)
        yield from (
            electricity.in_course(other) for other in self.siblings() if isinstance(other, ContractRequest)
        )
        yield from checks.findings(self, move.rules)

    def guards(self, move: Move, message: Message) -> Iterator[Finding]:
        return self._changing_checks(move.rules) if message.step_key == self.request_step else iter(())

    def _changing_checks(self, rules: Rulebook) -> Iterator[Finding]:
        """Those whose answer can change while the request waits in the outbox."""
        yield from electricity.supply_checks(self)
        yield from electricity.holder_checks(self)
        yield from electricity.date_checks(self.requested_date, rules)
        yield from checks.cut_checks(self)
        yield from checks.notice_checks(self)

    def reply_body(self, **reply: Any) -> dict[str, Any]:
        return electricity.reply_body(**reply)

    def take_contract(self, move: Move, **contract: Any) -> None:
        self.activated, self.contract = contract["installations"], contract["contract"]
        self.group = self.group or next((item["cau"] for item in self.activated), "")

    def settle(self, move: Move) -> None:
        super().settle(move)
        if (day := self.activation_date) and move.action in ("activate", "link_supply"):
            shares = self.topic == "shares"
            participation.record_activation(move, day, self.installations, self.contract, new_shares=shares)
        if move.incoming and self.state == ACTIVATED:
            outcomes.match(move)
        notice: Any = self.parent
        if not notice or self.state in (DRAFT, DISCARDED, ACTIVATED):
            return
        if move.action == "submit":
            for earlier in notice.children.filter(kind=self.kind, is_open=False, needs_us=True):
                move.also(earlier, "note_correction", code=self.code)
        if move.entered(*self.spec.closed) and notice.request_code == self.code:
            fell = OTHERS_DID_NOT_ASK in dict(self.reasons) and notice.collective_due(move.rules)
            move.also(notice, "fall_with_collective" if fell else "reopen")
        elif self.state not in self.spec.closed and (
            move.action in ("submit", "mark_delivered") or move.incoming
        ):
            move.also(notice, "accept", code=self.code, delivered_at=self.delivery(self.request_step))

    @property
    def waits_for_collective(self) -> bool:
        return self.state == INCIDENT and all(map(_is_about_collective, self.open_incidents))

    def incident_term(self, key: str, incident: dict[str, Any], rules: Rulebook) -> Term:
        term = super().incident_term(key, incident, rules)
        if not _is_about_collective(incident):
            return term
        name, ended = (
            phrase("Activate it once the rest of the collective has asked"),
            self.arrived("activate", "reject_in_field"),
        )
        return replace(
            term,
            name=name,
            party=DISTRIBUTOR,
            basis="CNMC D1 §4.3",
            done=ended,
            claim=self.late_activation_claim,
        )

    def next_step(self, rules: Rulebook) -> Next:
        if self.waits_for_collective:
            return Next(phrase("The distributor is waiting for the rest of the collective's requests."))
        return super().next_step(rules)


def _is_about_collective(incident: Mapping[str, Any]) -> bool:
    return {code for code, _comment in incident["reasons"]} == {WAITS_FOR_COLLECTIVE}
