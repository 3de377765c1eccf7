"""D1: the distributor's notice of a change.

01 ─┬─ informed
    └─ pending ─┬─ our 02 ───── rejected ── 10 ── annulled
                ├─ our M1 ───── accepted ───────── its 05 ── activated
                ├─ silence ──── tacitly_accepted ─ M2 ────── activated, not_activated
                └─ silence, in a collective ────── lapsed
"""

import json
from collections.abc import Iterator, Sequence
from datetime import date, datetime

from django.utils.translation import gettext_lazy as _

from portal.cases.checks import Finding
from portal.cases.documents import Attachment
from portal.cases.facts import Pairs
from portal.cases.flow import (
    ANY_MESSAGE,
    ANY_MOVE,
    ANY_STATE,
    Arrow,
    Consequence,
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
from portal.phrases import Phrase, phrase, verbatim
from portal.supplies.rulebook import Rulebook
from selfconsumption import motives
from selfconsumption.d1 import _outcomes, _supply, checks, messages, terms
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
    TACIT,
    UNSETTLED,
    Answer,
    NoticeCase,
    treatment_of,
)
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
    # What silence does, when a term ends.
    Arrow("end_objection", [PENDING, REJECTED], to=[PENDING, REJECTED, TACIT]),
    Arrow("lapse", [PENDING, ACCEPTED], to=LAPSED),
    Arrow("miss_activation", TACIT),
    Arrow("end_checks"),
    # What our M1 does to it: see the consequences in `selfconsumption.m1.flow`.
    Arrow("accept", [PENDING, TACIT, ACCEPTED], to=ACCEPTED),
    Arrow("reopen", ACCEPTED, to=[PENDING, TACIT]),
    Arrow("fall_with_collective", ACCEPTED, to=LAPSED),
    # An M1 or an M2 settles it, or turns out to have settled another notice: see `_outcomes`.
    Arrow("follow_outcome", ANY_STATE, to=[ACTIVATED, NOT_ACTIVATED, ANNULLED, LAPSED, *UNSETTLED]),
)

OUTCOMES = {
    ACTIVATED: phrase("Activated"),
    NOT_ACTIVATED: phrase("The distributor could not activate it"),
    "": phrase("Its M2 belongs to another notice"),
}
TELL_OF_LAPSE = phrase("The collective's change has lapsed. Tell the customer.")
ANNOUNCEMENT = CustomerMail(
    key="d1",
    label=_("A D1, with the last day to object"),
    subject="Su suministro $cups: aviso de cambio en el autoconsumo",
    body="Hola, $cliente:\n\nLa distribuidora nos avisa de un cambio en su suministro $cups: $motivo.\n\n"
    "Díganos si está de acuerdo. Si no lo está, el último día para oponerse es el $fecha_limite.\n\n"
    "Un saludo,\n$comercializadora",
    placeholders=("motivo", "fecha_limite"),
)


def _as_when_rejecting(case: "D1", move: Move) -> Iterator[Finding]:
    return case.check_reject(move)


def _withdraw_our_rejection(case: NoticeCase, move: Move) -> None:
    """After any move, since one that was in a zip when the notice closed can come back to the queue."""
    if case.state in _CLOSED and case.queued.get("02") and case.undelivered:
        move.withdraw()


def _find_outcomes(case: NoticeCase, move: Move) -> None:
    _outcomes.match(move)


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
            REJECTED: _("Rejected"),
            ACCEPTED: _("Accepted"),
            TACIT: _("Tacitly accepted"),
            ACTIVATED: _("Activated"),
            NOT_ACTIVATED: _("Not activated"),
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
        consequences=(
            Consequence(_withdraw_our_rejection, after=[ANY_MOVE]),
            Consequence(_find_outcomes, after=[ANY_MESSAGE]),
            Consequence(_supply.update, after=[ANY_MESSAGE, "link_supply"]),
        ),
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
        deciding = self._treat_notices(move.rules)
        self.record_links(links)
        assert move.incoming
        has_left_us = self.supply and not self.supply.is_ours
        if move.incoming.deviations or has_left_us:
            self.flawed = True
        if Treatment.UNKNOWN in self.treatments:
            unknown = phrase("The portal does not know this motive. Read the notice: silence may accept it.")
            self.warn(unknown, review=True)
        if deciding and is_first and self.state == PENDING:
            self._announce_to_customer(move)
        return PENDING if deciding else INFORMED

    def _add_notices(self, notices: list[Notice]) -> None:
        """The result does not depend on the order in which two steps 01 came."""
        known = self.notices
        if known:
            notices = sorted(known + [new for new in notices if new not in known], key=json.dumps)
        self.notices = notices
        self.group = next((item["cau"] for item in self.installations), "")
        self.discounted = bool(set(self.motives) & set(motives.DISCOUNTS))

    def _treat_notices(self, rules: Rulebook) -> list[str]:
        """Work out what they ask of us. Returns the motives that do more than inform."""
        treated = [(notice["motive"], treatment_of(notice, rules)) for notice in self.notices]
        self.treatments = sorted({str(treatment) for _motive, treatment in treated})
        deciding = [motive for motive, treatment in treated if treatment != Treatment.INFORM]
        self.topic = min(deciding or self.motives)
        return deciding

    def _announce_to_customer(self, move: Move) -> None:
        due = self.objection_due(move.rules)
        if due.at > move.now:
            motive = labels.table("109").get(self.topic, self.topic)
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
        if not self.silence_accepts:
            return PENDING
        move.headline = phrase("Accepted by silence")
        return TACIT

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
        text = phrase("No M2 has followed the tacit acceptance. Ask the distributor, or claim.")
        self.warn(text, review=True)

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
        self.review = None
        if move.source == ACCEPTED:
            move.headline = None

    @by_system(phrase("Its M1 did not go through"), arrow=_CHART["reopen"])
    def reopen(self, move: Move) -> str:
        self.review = phrase(
            "M1 %(code)s was rejected or cancelled, so this notice needs an answer again.",
            code=self.request_code,
        )
        self.request_code = ""
        self.request_delivered_at = None
        self.answer = None
        return TACIT if self._was_accepted_by_silence() else PENDING

    @by_system(
        phrase("Lapsed: the rest of the collective did not ask in time"), arrow=_CHART["fall_with_collective"]
    )
    def fall_with_collective(self, move: Move) -> None:
        self.collective_fell = True
        self.review = TELL_OF_LAPSE

    @by_system(None, arrow=_CHART["follow_outcome"])
    def follow_outcome(self, move: Move, *, outcome: str, at: datetime | None) -> str:
        """`outcome` is the state of the M1 or M2 that settled it. With none, it was another notice's."""
        self.outcome = outcome
        self.settled_at = at
        self.review = None
        move.headline = OUTCOMES[outcome]
        if outcome == ACTIVATED and self.queued.get("02"):
            self.warn(phrase("It was activated although we rejected it."), review=True)
        if outcome != ACTIVATED and self.arrived("annul"):
            return ANNULLED
        return outcome or self.standing()

    def _was_accepted_by_silence(self) -> bool:
        return self.silence_accepts and "objection" in self.expired

    # Whose turn it is in each state.

    def next_step(self, rules: Rulebook) -> Next:
        if self.state == PENDING and self.dated:
            return self._next_while_pending(rules)
        if self.state == INFORMED and self.may_fail_checks:
            text = phrase("The notice fails our checks. Reject it, or let it pass.")
            return Next(text, "reject", ours=True)
        if self.state == REJECTED:
            return Next(phrase("The distributor must annul the notice."))
        if self.state == ACCEPTED:
            text = phrase("M1 %(code)s accepts it. The distributor must activate it.", code=self.request_code)
            return Next(text)
        if self.state == TACIT:
            return Next(phrase("Silence accepted it. The distributor must activate it with an M2."))
        if self.state == NOT_ACTIVATED:
            text = phrase("It was not activated. A new notice will come once the supply can be contracted.")
            return Next(text)
        return super().next_step(rules)

    def _next_while_pending(self, rules: Rulebook) -> Next:
        answer = self.answer.get("answer")
        may_reject = "objection" not in self.expired
        if may_reject and not self.supply_id:
            text = phrase("The CUPS is not ours. Reject the notice, or import the supply point.")
            return Next(text, "reject", ours=True)
        if may_reject and answer == "objects":
            return Next(phrase("The customer objects. Send the rejection."), "reject", ours=True)
        if answer == "agrees" and self.silence_accepts:
            return Next(phrase("The customer agrees. %(silence)s", silence=self.silence(rules)), "send_m1")
        must_ask_customer = not answer and Treatment.REQUEST not in self.treatments
        return Next(self.silence(rules), "record_answer" if must_ask_customer else "send_m1", ours=True)

    def why_not(self, action: str, rules: Rulebook) -> Phrase:
        too_late = checks.why_too_late(self, rules) if action == "reject" and self.dated else None
        return too_late or super().why_not(action, rules)

    def follow_ups(self) -> dict[str, FollowUp]:
        if self.state in (PENDING, TACIT) and self.supply_id and self.is_open:
            return {"send_m1": FollowUp("M1", _("Accept with an M1"))}
        return {}

    def stages(self) -> list[str]:
        if self.reasons or self.state == REJECTED:
            return [PENDING, REJECTED, ANNULLED]
        if self.state == INFORMED:
            return [INFORMED]
        is_tacit = self.state == TACIT or (self._was_accepted_by_silence() and not self.request_code)
        return [PENDING, TACIT if is_tacit else ACCEPTED, ACTIVATED]
