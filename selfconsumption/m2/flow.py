"""M2: the distributor changes the contract by itself, or says why it cannot. It has no step 01."""

from collections.abc import Iterator, Sequence
from datetime import date

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from portal.cases import facts, moves
from portal.cases.facts import Fact, Pairs
from portal.cases.flow import (
    ANY_MESSAGE,
    ANY_STATE,
    Arrow,
    Consequence,
    FollowUp,
    Next,
    Process,
    by_clerk,
    by_system,
    flowchart,
    on_message,
)
from portal.cases.models import Case
from portal.cases.models.case import SummaryRow
from portal.cases.moves import Move
from portal.cnmc import ELECTRICITY, labels
from portal.phrases import phrase
from portal.requests.contracting import ACTIVATION
from portal.supplies.models import SupplyChange
from portal.supplies.rulebook import Rulebook
from selfconsumption._changes import Change, Effect, InForce
from selfconsumption._history import History
from selfconsumption.d1 import _guidance, _outcomes
from selfconsumption.d1._settling import Asking
from selfconsumption.d1.flow import ACTIVATED, NOT_ACTIVATED
from selfconsumption.m2 import _reading, messages
from selfconsumption.messages import InstallationData, SupplyValues

_CHART = flowchart(
    Arrow("decline", NOT_ACTIVATED),  # step 02
    Arrow("activate", ANY_STATE, to=ACTIVATED),  # step 05
    # A notice, or something that came later, carries on what step 02 left to do.
    Arrow("hand_over", NOT_ACTIVATED),
    # Step 05 tells of a leaving, and not whose.
    Arrow("ask_what_ended", ACTIVATED),
    Arrow("state_what_ended", ACTIVATED),
    # An upgrade reads what release 1.0 did not.
    Arrow("read_motives", ACTIVATED),
)
_DECLINED = phrase("The distributor could not activate the self-consumption. Tell the customer why.")


def _settle_its_notices(case: "M2", move: Move) -> None:
    """That also writes what it activates into the supply point's history: see `_follow_notices`."""
    _outcomes.match(move)


def _note_milestone(case: "M2", move: Move) -> None:
    if case.supply and case.activation_date:
        text = phrase("Self-consumption updated.")
        case.supply._note(SupplyChange.Kind.UPDATED, day=case.activation_date, source=str(case), text=text)


class M2(Case):
    """It is closed from the start. Its parent is the newest of the notices that it settles."""

    spec = Process(
        key="M2",
        name="M2",
        title=_("Change made by the distributor"),
        sector=ELECTRICITY,
        code="M2",
        steps=messages.STEPS,
        states={ACTIVATED: pgettext_lazy("a request", "Activated"), NOT_ACTIVATED: _("Not activated")},
        initial=NOT_ACTIVATED,
        closed=(ACTIVATED, NOT_ACTIVATED),
        good=(ACTIVATED,),
        bad=(NOT_ACTIVATED,),
        events=_CHART,
        consequences=(
            Consequence(_settle_its_notices, after=[ANY_MESSAGE, "link_supply", "state_what_ended"]),
            Consequence(_note_milestone, after=["activate", "link_supply"]),
        ),
        mails=(ACTIVATION,),
    )
    # The usual advice on a rejection is to correct our request, and here there is none.
    we_reject = True

    activation_date = facts.date_fact("activation_date")
    installations: Fact[list[InstallationData]] = facts.list_fact("installations")
    contract: Fact[SupplyValues] = facts.dict_fact("contract")
    # Table 136.
    _motives: Fact[list[str]] = facts.list_fact("motives")
    # The CAUs that the supply point may have left, and a clerk's answer.
    _undecided: Fact[list[str]] = facts.list_fact("undecided")
    _ended_cau = facts.text_fact("ended_cau")

    class Meta:
        proxy = True
        default_permissions = ()

    @on_message(arrow=_CHART["decline"])
    def decline(self, move: Move, *, reasons: Pairs, links: Pairs) -> None:
        self.record_rejection(reasons)
        self.record_links(links)
        if self.state == NOT_ACTIVATED:
            self.review = _DECLINED

    @on_message(arrow=_CHART["activate"])
    def activate(
        self,
        move: Move,
        *,
        day: date,
        contract: SupplyValues,
        installations: list[InstallationData],
        motives: Sequence[str] = (),
    ) -> None:
        if move.is_newest:
            self.activation_date = day
            self.contract = contract
            self.installations = installations
            self._motives = list(motives)
            self.review = None
            self.group = next((item["cau"] for item in installations), "")
        if move.source != ACTIVATED:
            move.mail_customer(ACTIVATION, tramite="el cambio en su autoconsumo", fecha=day)

    @by_system(None, arrow=_CHART["hand_over"])
    def _hand_over(self, move: Move) -> None:
        self.review = None

    @by_system(None, arrow=_CHART["ask_what_ended"])
    def _ask_what_ended(self, move: Move, *, caus: list[str]) -> None:
        self._undecided = caus

    @by_clerk(
        _("Say who leaves"),
        phrase("Said who leaves"),
        arrow=_CHART["state_what_ended"],
        conditions=[lambda case: case._undecided],
    )
    def _state_what_ended(self, move: Move, *, cau: str) -> None:
        self._ended_cau = cau
        self._undecided = []
        if cau == _reading.NONE_ENDED:
            move.tell(phrase("It stays: another member leaves"))
        else:
            move.tell(phrase("It left CAU %(cau)s", cau=cau))

    @by_system(None, arrow=_CHART["read_motives"], quiet=True)
    def _read_motives(self, move: Move, *, motives: list[str]) -> None:
        self._motives = motives

    # Its part in `selfconsumption.d1._outcomes`.

    def _effect(self, before: InForce, rules: Rulebook) -> Effect:
        return _reading.effect_of(self._motives, self.installations)

    def _follow_notices(self, settled: Sequence[Asking], history: History, rules: Rulebook) -> None:
        day = self.activation_date
        assert day
        result = _reading.result_of(
            self._motives,
            self.installations,
            settled=settled,
            before=history.before(self, day),
            ended_cau=self._ended_cau,
        )
        was_asked_for_shares = any(each.wish.changes == {Change.SHARES} for each in settled)
        new_shares = _reading.SHARES in self._motives or was_asked_for_shares
        history.write(self, day, result.installations, new_shares=new_shares)
        if result.undecided != self._undecided:
            moves.move(self, "ask_what_ended", rules=rules, caus=result.undecided)

    # What its page says.

    def next_step(self, rules: Rulebook) -> Next:
        if self._undecided:
            text = phrase(
                "A self-consumption lost a member, and the message does not say whether it is ours."
            )
            return Next(text, "state_what_ended", ours=True)
        if self.state == ACTIVATED:
            return Next(phrase("Activated on %(day)s. Nothing is pending.", day=self.activation_date))
        if self.review == _DECLINED and self.follow_ups():
            return Next(_guidance.what_to_do_about(self.reasons), "send_m1", ours=True)
        if self.parent_id and not self.review:
            return Next(phrase("Nothing was activated. Its notice says what to do next."))
        return super().next_step(rules)

    def follow_ups(self) -> dict[str, FollowUp]:
        if self.state == NOT_ACTIVATED and self.supply_id and not self.parent_id:
            return {"send_m1": FollowUp("M1", _("Ask for it with an M1"))}
        return {}

    @property
    def topic_label(self) -> str:
        return " / ".join(labels.labelled("136", motive) for motive in self._motives)

    def summary(self) -> Iterator[SummaryRow]:
        yield _("Date of activation"), self.activation_date
