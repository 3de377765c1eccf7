"""M1: our request to join, change or leave a self-consumption. It follows the shared contracting flow.

One that is filed from a D1 has it as its parent. It also accepts any other notice that asks for the same.
"""

from collections.abc import Collection, Sequence
from dataclasses import asdict
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.cases import facts, moves
from portal.cases.facts import Fact
from portal.cases.flow import (
    ANY_MESSAGE,
    ANY_STATE,
    Arrow,
    Body,
    Consequence,
    Next,
    Process,
    Term,
    by_system,
    flowchart,
)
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
from portal.text import Label
from selfconsumption import _changes, participation
from selfconsumption._changes import Effect, InForce
from selfconsumption._history import History
from selfconsumption.d1 import _outcomes
from selfconsumption.d1._settling import Asking
from selfconsumption.d1.flow import D1
from selfconsumption.m1 import _contract, _effects, checks, messages, terms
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
    # The activation of one that was filed elsewhere turns out to change a self-consumption, or not.
    Arrow("note_scope", ACTIVATED),
)


def _record_activation(request: "M1", move: Move) -> None:
    if day := request.activation_date:
        new_shares = request.topic == "shares"
        participation.record_activation(
            move, day, request._resulting_installations, request.contract, new_shares=new_shares
        )


def _flag_differences(request: "M1", move: Move) -> None:
    asked = request.values.get("installations", [])[:1]
    found = _changes.differences(asked, request.activated)
    if request.topic == "technical" and not request.activated:
        found = [phrase("It names no self-consumption.")]
    if found:
        difference = _changes.in_one_text(found)
        text = phrase("The activation is not what we asked for. %(difference)s", difference=difference)
        request.warn(text, review=True)


def _give_back_notices_of_another_cau(request: "M1", move: Move) -> None:
    if request._was_activated_elsewhere:
        text = phrase(
            "M1 %(code)s was activated for another CAU, so this notice is still to be settled.",
            code=request.code,
        )
        for notice in _notices_accepted_by(request):
            move.also(notice, "reopen", why=text)


def _settle_notices(request: "M1", move: Move) -> None:
    if request.state == ACTIVATED or move.action == "submit":
        _outcomes.match(move)


def _replace_failed_requests(request: "M1", move: Move) -> None:
    """Those for the same notice, or for the same change of that CAU, need no more attention."""
    for earlier in M1.all().filter(cups20=request.cups20):
        has_same_notice = request.parent_id and earlier.parent_id == request.parent_id
        has_same_change = (earlier.group, earlier.topic) == (request.group, request.topic)
        if earlier.needs_us and earlier.can_be_corrected and (has_same_notice or has_same_change):
            move.also(earlier, "note_correction", code=request.code)


def _notices_accepted_by(request: "M1") -> list[D1]:
    notices = D1.all().filter(cups20=request.cups20).order_by("pk")
    return [notice for notice in notices if request.is_ours and notice.request_code == request.code]


def _accept_its_notices(request: "M1", move: Move) -> None:
    if request.state not in (*UNDER_WAY, CANCEL_REQUESTED):
        return
    delivered_at = request.delivery(request.request_step)
    parents = [request.parent] if request.parent and move.action == "submit" else []
    for notice in [*parents, *_notices_accepted_by(request)]:
        move.also(notice, "accept", code=request.code, delivered_at=delivered_at)


def _give_up_its_notices(request: "M1", move: Move) -> None:
    for notice in _notices_accepted_by(request):
        # Any other notice may be of a later change, whose own 30 days still run.
        has_fallen = OTHERS_DID_NOT_ASK in dict(request.reasons) and notice.pk == request.parent_id
        if has_fallen and notice.collective_due(move.rules):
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
            Consequence(_flag_differences, after=["activate"]),
            Consequence(_give_back_notices_of_another_cau, after=["activate"]),
            Consequence(_replace_failed_requests, after=["submit"]),
            Consequence(_accept_its_notices, after=["submit", "mark_delivered", ANY_MESSAGE]),
            Consequence(_settle_notices, after=["submit", ANY_MESSAGE]),
            Consequence(
                _give_up_its_notices, after=["close_by_hand"], entering=[REJECTED, FIELD_REJECTED, CANCELLED]
            ),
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
    # Whether it leaves the self-consumption as it was.
    _only_repeats = facts.flag_fact("only_repeats")

    class Meta:
        proxy = True
        default_permissions = ()

    @property
    def installations(self) -> list[InstallationData]:
        """Those that were activated, else those that we asked for."""
        return self.activated or self.values.get("installations", [])

    @property
    def _resulting_installations(self) -> list[InstallationData]:
        """The activation of a leaving may name only the CAUs that remain."""
        named = {item["cau"] for item in self.installations}
        asked = self.values.get("installations", [])[:1]
        return self.installations + [
            item for item in asked if _changes.has_ended(item) and item["cau"] not in named
        ]

    @property
    def _was_activated_elsewhere(self) -> bool:
        """Whether the activation names other CAUs than the one that we asked to join or change."""
        named = {item["cau"] for item in self.activated}
        return bool(self.values and named) and self.topic != "leave" and self.group not in named

    @property
    def title(self) -> Label:
        """An M1 can change anything in a contract."""
        changes_one = bool(self.activated) and not self._only_repeats
        if self.is_ours or changes_one or _effects.shows_signs(self):
            return super().title
        return _("Change of contract")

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

    # Its part in `selfconsumption.d1._outcomes`.

    def _effect(self, before: InForce, rules: Rulebook) -> Effect:
        if self.values and not self._was_activated_elsewhere:
            return _effects.of_ours(self.values, before)
        return _effects.of_one_filed_elsewhere(self, self.activated, self.contract, before, rules)

    def _follow_notices(self, settled: Sequence[Asking], history: History, rules: Rulebook) -> None:
        before = history.before(self, self.activation_date)
        has_settled = any(not each.is_guess for each in settled)
        only_repeats = not (self.values or has_settled or self._shows_a_change(before, rules))
        if self.activated and only_repeats != self._only_repeats:
            moves.move(self, "note_scope", rules=rules, only_repeats=only_repeats)

    def _shows_a_change(self, before: InForce, rules: Rulebook) -> bool:
        """An installation that is new to us may only have been repeated beside new powers."""
        changed = _effects.changed_ones(self.activated, before)
        if any(item["cau"] in before for item in changed):
            return True
        return bool(changed) and not _effects.changes_the_terms(self, self.contract, rules)

    @by_system(None, arrow=_CHART["note_scope"], quiet=True)
    def _note_scope(self, move: Move, *, only_repeats: bool) -> None:
        self._only_repeats = only_repeats

    # Its messages, and where it differs from the usual flow.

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
