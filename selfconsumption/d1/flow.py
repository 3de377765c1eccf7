"""D1: the distributor's notice of a change.

01 ─┬─ informed
    └─ pending ─┬─ our 02 ───── rejected ── 10 ── annulled
                ├─ our M1 ───── accepted ───────── its 05 ── activated
                ├─ silence ──── tacitly_accepted ─ M2 ────── activated, not_activated
                ├─ silence, where another member leaves ──── informed
                ├─ silence, in an active collective ──────── lapsed
                └─ the contract or the self-consumption ends  lapsed

Silence leaves pending a notice that waits for our M1, such as that of a new collective.
"""

from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from portal.cases.checks import Finding
from portal.cases.documents import Attachment
from portal.cases.facts import Pairs
from portal.cases.flow import (
    ANY_STATE,
    Arrow,
    CustomerMail,
    FollowUp,
    Next,
    Process,
    by_clerk,
    by_system,
    flowchart,
    on_message,
)
from portal.cases.moves import Move
from portal.cnmc import ELECTRICITY, labels
from portal.contracts._facts import HOLDER, STATUS
from portal.phrases import Phrase, phrase, verbatim
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.text import Label
from selfconsumption import _changes
from selfconsumption.d1 import _consequences, _guidance, checks, messages, terms
from selfconsumption.d1._facts import (
    ACCEPTED,
    ACTIVATED,
    ANNULLED,
    ANSWERS,
    INFORMED,
    LAPSED,
    NOT_ACTIVATED,
    PENDING,
    REJECTED,
    SIDES,
    TACIT,
    UNSETTLED,
    Answer,
    Moot,
    NoticeCase,
)
from selfconsumption.d1._wishes import Side
from selfconsumption.d1.messages import Notice
from selfconsumption.motives import Treatment

_CLOSED = (INFORMED, ACTIVATED, NOT_ACTIVATED, ANNULLED, LAPSED)

_CHART = flowchart(
    # The distributor's steps 01 and 10.
    Arrow("notify", [PENDING, INFORMED], to=[PENDING, INFORMED]),
    Arrow("annul", [INFORMED, *UNSETTLED, NOT_ACTIVATED, LAPSED], to=ANNULLED),
    # What a clerk does. Rejecting is step 02.
    Arrow("record_answer", [PENDING, TACIT]),
    Arrow("reject", [PENDING, INFORMED], to=REJECTED),
    Arrow("let_pass", INFORMED),
    Arrow("state_side", [PENDING, TACIT, INFORMED], to=[PENDING, TACIT, INFORMED, NOT_ACTIVATED]),
    Arrow("judge_guess", ACTIVATED),
    Arrow("give_up", [PENDING, NOT_ACTIVATED], to=NOT_ACTIVATED),
    # What silence does, when a term ends.
    Arrow("end_objection", [PENDING, REJECTED], to=[*UNSETTLED, INFORMED, LAPSED, NOT_ACTIVATED]),
    Arrow("lapse", [PENDING, ACCEPTED], to=LAPSED),
    Arrow("miss_activation", TACIT),
    Arrow("end_checks"),
    # What our M1 does to it: see the consequences in `selfconsumption.m1.flow`.
    Arrow("accept", [PENDING, TACIT, ACCEPTED, NOT_ACTIVATED], to=ACCEPTED),
    Arrow("reopen", [ACCEPTED, LAPSED], to=[PENDING, TACIT, INFORMED, NOT_ACTIVATED, LAPSED]),
    Arrow("fall_with_collective", ACCEPTED, to=LAPSED),
    # An M1 or an M2 settles it, or turns out to have settled another notice: see `_outcomes`.
    Arrow("follow_outcome", ANY_STATE, to=[*_CLOSED, *UNSETTLED]),
    # The supply point joins or leaves its CAU, or stops being ours.
    Arrow("follow_supply", ANY_STATE, to=[*_CLOSED, *UNSETTLED]),
    # An upgrade finds that it was misread: see `selfconsumption._upgrading`.
    Arrow("read_again", ANY_STATE, to=[*_CLOSED, *UNSETTLED]),
)

OUTCOMES = {
    ACTIVATED: phrase("Activated"),
    NOT_ACTIVATED: phrase("The distributor could not activate it"),
    "": phrase("Its M2 belongs to another notice"),
}
TELL_OF_LAPSE = phrase("The collective's change has lapsed. Tell the customer.")
_NO_M2 = phrase("No M2 has followed the tacit acceptance. Ask the distributor, or claim.")
ANNOUNCEMENT = CustomerMail(
    key="d1",
    label=_("A D1, with the last day to object"),
    subject="Su suministro $cups: aviso de cambio en el autoconsumo",
    body="Hola, $cliente:\n\nLa distribuidora nos avisa de un cambio en su suministro $cups: $motivo.\n\n"
    "Le rogamos que nos diga si está de acuerdo. Si no lo está, avísenos cuanto antes: el último día para "
    "comunicar su oposición a la distribuidora es el $fecha_limite.\n\n"
    "Un saludo,\n$comercializadora",
    placeholders=("motivo", "fecha_limite"),
)


def _as_when_rejecting(case: "D1", move: Move) -> Iterator[Finding]:
    return case.check_reject(move)


def _may_say_which_leaves(case: NoticeCase) -> bool:
    return case.asks_for_answer and case.is_about_leaving


def _may_be_given_up(case: NoticeCase) -> bool:
    """While it can still be rejected, that is the way: it tells the distributor."""
    waits_for_good = not case.silence_accepts and "objection" in case.expired
    return case._awaits_papers or (case.state == PENDING and waits_for_good)


class D1(NoticeCase):
    """The notices that came under one request code. Its topic is the motive that decides."""

    spec = Process(
        key="D1",
        name="D1",
        title=_("Notice from the distributor"),
        sector=ELECTRICITY,
        code="D1",
        steps=messages.STEPS,
        states={
            INFORMED: _("Informed"),
            PENDING: _("Pending"),
            REJECTED: pgettext_lazy("a notice", "Rejected"),
            ACCEPTED: pgettext_lazy("a notice", "Accepted"),
            TACIT: _("Tacitly accepted"),
            ACTIVATED: _("Activated"),
            NOT_ACTIVATED: pgettext_lazy("a notice", "Not activated"),
            ANNULLED: _("Annulled"),
            LAPSED: _("Lapsed"),
        },
        initial=PENDING,
        closed=_CLOSED,
        good=(INFORMED, ACTIVATED),
        bad=(REJECTED, NOT_ACTIVATED, LAPSED),
        events=_CHART,
        terms=terms.TERMS,
        missed_by_silence=("collective",),
        checks={"reject": checks.AT_REJECTION},
        guards={"02": [_as_when_rejecting]},
        consequences=_consequences.CONSEQUENCES,
        mails=(ANNOUNCEMENT,),
    )
    we_reject = True
    asks_present_holder = True

    class Meta:
        proxy = True
        default_permissions = ()

    # The distributor's steps.

    @on_message(arrow=_CHART["notify"])
    def notify(self, move: Move, *, notices: list[Notice], links: Pairs) -> str:
        is_first = not self.notices
        self._add_notices(notices)
        self._find_its_place()
        deciding = self._treat_notices(move.rules)
        self.record_links(links)
        assert move.incoming
        has_left_us = self.supply and not self.supply.is_ours
        if move.incoming.deviations or has_left_us:
            self.flawed = True
        if Treatment.UNKNOWN in self.treatments:
            unknown = phrase("The portal does not know this motive. Read the notice: silence may accept it.")
            self.warn(unknown, review=True)
        has_ended = self.supply and self.supply.status == SupplyPoint.Status.ENDED
        if deciding and is_first and self.state == PENDING and not has_ended:
            self._announce_to_customer(move)
        was_let_pass = self.state == INFORMED and self._only_another_leaves and "objection" in self.expired
        return PENDING if deciding and not was_let_pass else INFORMED

    def _announce_to_customer(self, move: Move) -> None:
        due = self.objection_due(move.rules)
        if due.at > move.now:
            motive = labels.table("109").get(self.topic, "Cambio en el autoconsumo")
            move.mail_customer(ANNOUNCEMENT, motivo=motive, fecha_limite=due.day)

    @on_message(arrow=_CHART["annul"])
    def annul(self, move: Move) -> None:
        self.review = None
        if not self.pk:
            return
        text = phrase("The D1 that this request accepts was annulled.")
        for request in self.children.filter(kind="M1", is_open=True):
            move.also(request, "take_note", text=text, review=True)

    # What a clerk does.

    @by_clerk(
        _("Reject"),
        phrase("Rejection queued"),
        arrow=_CHART["reject"],
        conditions=[lambda case: case.state == PENDING or case.may_fail_checks],
        danger=True,
    )
    def reject(self, move: Move, *, code: str, comment: str, attachments: Sequence[Attachment] = ()) -> None:
        self.record_rejection([[code, comment]])
        self.review = None
        body = messages.rejection_body(
            day=move.rules.today, code=code, comment=comment, attachments=list(attachments)
        )
        move.send("02", body)

    def check_reject(self, move: Move, **arguments: object) -> Iterator[Finding]:
        return move.listed_findings("reject", **arguments)

    @by_clerk(_("Record the customer's answer"), None, arrow=_CHART["record_answer"])
    def record_answer(self, move: Move, *, answer: str, channel: Phrase, day: date, note: str = "") -> None:
        self.answer = Answer(answer=answer, channel=channel, day=day.isoformat())
        move.headline = ANSWERS[answer]
        move.tell(phrase("%(channel)s, on %(day)s.", channel=channel, day=day))
        if note:
            move.tell(verbatim(note))

    @by_clerk(
        _("Let it pass"),
        phrase("Let through despite its faults"),
        arrow=_CHART["let_pass"],
        conditions=[lambda case: case.may_fail_checks],
    )
    def let_pass(self, move: Move) -> None:
        self.let_through = True

    @by_clerk(
        _("Say who leaves"),
        phrase("Said who leaves"),
        arrow=_CHART["state_side"],
        conditions=[_may_say_which_leaves],
    )
    def _state_side(self, move: Move, *, side: str) -> str:
        self._stated_side = side
        move.tell(phrase("Our supply point: %(side)s.", side=SIDES[Side(side)]))
        return self.standing()

    @by_clerk(
        _("Close without an M1"),
        phrase("Closed without an M1"),
        arrow=_CHART["give_up"],
        conditions=[_may_be_given_up],
        danger=True,
    )
    def _give_up(self, move: Move, *, reason: str) -> None:
        self._given_up = True
        self.review = None
        move.tell(verbatim(reason))

    @by_clerk(
        _("Say whether that M1 was this change"),
        None,
        arrow=_CHART["judge_guess"],
        conditions=[lambda case: case._guess],
    )
    def _judge_guess(self, move: Move, *, is_this_change: bool) -> None:
        self._verdicts = self._verdicts | {self._guess: is_this_change}
        if is_this_change:
            move.headline = phrase("M1 %(code)s was this change", code=self._guess)
        else:
            move.headline = phrase("M1 %(code)s was another change", code=self._guess)

    # What silence does.

    @by_system(phrase("The term to object has ended"), arrow=_CHART["end_objection"])
    def end_objection(self, move: Move) -> str:
        if self.state == REJECTED:
            if self._rejection_stands(move):
                return REJECTED
            move.withdraw()
            self.reasons = []
            self.rejection_code = ""
            self.warn(phrase("Our rejection did not leave in time. Tell the customer."), review=True)
        elif self.answer.get("answer") == "objects":
            self.warn(phrase("The customer objected, but no rejection was sent in time."), review=True)
        state = self.standing()
        if state == TACIT:
            move.headline = phrase("Accepted by silence")
        return state

    def _rejection_stands(self, move: Move) -> bool:
        """Our rejection is undelivered. It stands while it is still in time, or if it may have arrived."""
        if self.last_chance(move.rules).at >= move.now:
            return True
        if move.can_withdraw("02"):
            return False
        text = phrase("The term has ended, and nobody confirmed that our rejection was delivered.")
        self.warn(text, review=True)
        return True

    @by_system(phrase("Lapsed: the distributor had no M1 from us in 30 days"), arrow=_CHART["lapse"])
    def lapse(self, move: Move) -> None:
        self.review = TELL_OF_LAPSE

    @by_system(phrase("No M2 has followed the tacit acceptance"), arrow=_CHART["miss_activation"])
    def miss_activation(self, move: Move) -> None:
        self.warn(_NO_M2, review=True)

    @by_system(
        phrase("The term for a format or content rejection has ended"), arrow=_CHART["end_checks"], quiet=True
    )
    def end_checks(self, move: Move) -> None:
        """The move itself notes it."""

    # What an M1 or an M2 does to it.

    @by_system(phrase("Accepted with an M1"), arrow=_CHART["accept"])
    def accept(self, move: Move, *, code: str, delivered_at: datetime | None) -> None:
        self.request_code = code
        self.request_delivered_at = delivered_at
        self._given_up = False
        if move.source == ACCEPTED:
            move.headline = None
        else:
            self.review = None

    @by_system(phrase("Its M1 did not go through"), arrow=_CHART["reopen"])
    def reopen(self, move: Move, *, why: Phrase | None = None) -> str:
        if move.source == ACCEPTED:
            self.review = why or phrase(
                "M1 %(code)s was rejected or cancelled, so this notice needs an answer again.",
                code=self.request_code,
            )
        self.request_code = ""
        self.request_delivered_at = None
        self.answer = None
        return self.standing()

    @by_system(
        phrase("Lapsed: the rest of the collective did not ask in time"), arrow=_CHART["fall_with_collective"]
    )
    def fall_with_collective(self, move: Move) -> None:
        self.collective_fell = True
        self.review = TELL_OF_LAPSE

    @by_system(None, arrow=_CHART["follow_outcome"])
    def follow_outcome(
        self,
        move: Move,
        *,
        outcome: str,
        at: datetime | None,
        missing: Pairs = (),
        continued_in: str = "",
        guess: str = "",
        doubts: Sequence[Phrase] = (),
    ) -> str:
        """`outcome` is the state of the M1 or M2 that settled it. With none, it was another notice's."""
        move.headline = OUTCOMES[outcome]
        if guess:
            move.headline = phrase("M1 %(code)s may have activated it", code=guess)
        elif not outcome and self._guess:
            move.headline = phrase("It was not activated after all")
        elif continued_in and outcome == self.outcome:
            move.headline = phrase("It goes on in notice %(code)s", code=continued_in)
        self.outcome = outcome
        self.settled_at = at
        self._missing = [list(reason) for reason in missing]
        self._continued_in = continued_in
        self._guess = guess
        if outcome == ACTIVATED or self._present_state() != move.source:
            self.review = None
        if outcome:
            self.warnings = [warning for warning in self.warnings if warning != _NO_M2]
        if doubts:
            doubt = _changes.in_one_text(doubts)
            self.warn(
                phrase("The activation may not be what the notice said. %(doubt)s", doubt=doubt), review=True
            )
        if outcome == ACTIVATED and self.queued.get("02"):
            self.warn(phrase("It was activated although we rejected it."), review=True)
        return self._present_state()

    @by_system(None, arrow=_CHART["follow_supply"])
    def _follow_supply(self, move: Move, *, membership: str, cau: str, moot: Moot | None) -> str:
        self._membership = membership
        self.group = cau or self.group
        self._moot = moot
        return self._treated_again(move)

    @by_system(None, arrow=_CHART["read_again"])
    def _read_again(self, move: Move) -> str:
        self.closed_by_hand = False  # whoever closed it was told that silence had settled it
        self._add_notices([])
        self._find_its_place()
        if self.outcome == NOT_ACTIVATED:
            declines = self.children.filter(kind="M2", state=NOT_ACTIVATED)
            self._missing = [reason for decline in declines for reason in decline.reasons]
        return self._treated_again(move)

    def _treated_again(self, move: Move) -> str:
        self._treat_notices(move.rules)
        state = self._present_state()
        if state == LAPSED and self._moot and move.source != LAPSED:
            move.headline = _guidance.why_moot(self._moot)
            self.review = None
        elif state == PENDING and move.source in (TACIT, LAPSED, NOT_ACTIVATED):
            move.headline = phrase("Pending again")
            self.review = phrase(
                "It had been taken as settled, but the distributor is waiting for our M1. Ask the customer "
                "whether they still want it."
            )
        return state

    def _present_state(self) -> str:
        if self.outcome == ACTIVATED:
            return ACTIVATED
        if self.arrived("annul"):
            return ANNULLED
        return self.standing() if self.asks_for_answer else self.state

    def _was_accepted_by_silence(self) -> bool:
        return self.silence_accepts and "objection" in self.expired

    # What the contract does to it.

    @property
    def outlasts_closing(self) -> bool:
        """The supply may turn out to be ours after all."""
        return self.state == LAPSED and bool(self._moot)

    def depends_on(self) -> Collection[str]:
        return [HOLDER, STATUS] if self.state in (PENDING, TACIT) else [STATUS]

    def follow_facts(self, move: Move, changed: Collection[str]) -> None:
        """The change will bind whoever holds the contract, so the former holder's answer does not count."""
        if HOLDER in changed and self.is_of_former_holder:
            self.answer = None
            self.warn(phrase("The holder has changed since this notice came. Ask the new one."), review=True)

    # Whose turn it is in each state.

    def next_step(self, rules: Rulebook) -> Next:
        return _guidance.next_step(self, rules) or super().next_step(rules)

    @property
    def state_label(self) -> Label:
        if self.state == ACTIVATED and self.is_open:
            return _("Perhaps activated")
        if self.state == LAPSED and self._moot and not self.closed_by_hand:
            return _("No longer applies")
        return super().state_label

    def why_not(self, action: str, rules: Rulebook) -> Phrase:
        too_late = checks.why_too_late(self, rules) if action == "reject" and self.dated else None
        return too_late or super().why_not(action, rules)

    def _bearing_of_departure(self) -> Phrase:
        return phrase(
            "No M1 can accept it while the switch is announced, but its term runs and it can be rejected. "
            "It ends with our contract."
        )

    def follow_ups(self) -> dict[str, FollowUp]:
        if not (self.state in (PENDING, TACIT, NOT_ACTIVATED) and self.supply_id and self.is_open):
            return {}
        label = _("Send new coefficients") if self._only_another_leaves else _("Accept with an M1")
        return {"send_m1": FollowUp("M1", label)}

    def stages(self) -> list[str]:
        if self.reasons or self.state == REJECTED:
            return [PENDING, REJECTED, ANNULLED]
        if self.state == INFORMED:
            return [INFORMED]
        if self._only_another_leaves and not self.request_code:
            return [PENDING, ACTIVATED if self.state == ACTIVATED else INFORMED]
        if self.state == NOT_ACTIVATED and (self._missing or self._given_up):
            return [PENDING, NOT_ACTIVATED]
        is_tacit = self.state == TACIT or (self._was_accepted_by_silence() and not self.request_code)
        return [PENDING, TACIT if is_tacit else ACCEPTED, ACTIVATED]
