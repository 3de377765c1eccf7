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
from typing import Any

from django.utils.translation import gettext_lazy as _
from django_fsm import RETURN_VALUE

from portal.cases import facts
from portal.cases.checks import Finding, refuse
from portal.cases.flow import (
    FollowUp,
    Next,
    Notice,
    Process,
    by_clerk,
    by_system,
    on_message,
)
from portal.cases.models import Message
from portal.cases.moves import Move
from portal.cnmc import ELECTRICITY, labels
from portal.cnmc.calendar import DAY, Due, day_of
from portal.phrases import Phrase, phrase, verbatim
from portal.supplies.models import SupplyChange, SupplyPoint
from portal.supplies.rulebook import Rulebook
from selfconsumption import messages, motives
from selfconsumption.models import outcomes
from selfconsumption.models.notice import (
    ACCEPTED,
    ACTIVATED,
    ANNULLED,
    INFORMED,
    LAPSED,
    NOT_ACTIVATED,
    PENDING,
    REJECTED,
    TACIT,
    UNSETTLED,
    NoticeCase,
)
from selfconsumption.motives import Treatment

ANSWERS = {"agrees": phrase("The customer agrees"), "objects": phrase("The customer objects")}

OUTCOMES = {
    ACTIVATED: phrase("Activated"),
    NOT_ACTIVATED: phrase("The distributor could not activate it"),
    "": phrase("Its M2 belongs to another notice"),
}
TELL_OF_LAPSE = phrase("The collective's change has lapsed. Tell the customer.")
NOTICE = Notice(
    "d1",
    _("A D1, with the last day to object"),
    "Su suministro $cups: aviso de cambio en el autoconsumo",
    "Hola, $cliente:\n\nLa distribuidora nos avisa de un cambio en su suministro $cups: $motivo.\n\n"
    "Díganos si está de acuerdo. Si no lo está, el último día para oponerse es el $fecha_limite.\n\n"
    "Un saludo,\n$comercializadora",
    ("motivo", "fecha_limite"),
)


class D1(NoticeCase):
    spec = Process(
        key="D1",
        name="D1",
        title=_("Notice from the distributor"),
        sector=ELECTRICITY,
        code="D1",
        steps=messages.D1_STEPS,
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
        closed=(INFORMED, ACTIVATED, NOT_ACTIVATED, ANNULLED, LAPSED),
    )

    class Meta:
        proxy = True
        default_permissions = ()

    @on_message(source=[PENDING, INFORMED], target=RETURN_VALUE(PENDING, INFORMED))
    def notify(self, move: Move, *, notices: list[dict[str, Any]], links: Sequence[Sequence[str]]) -> str:
        known = self.notices
        self.notices = (
            sorted(known + [new for new in notices if new not in known], key=json.dumps) if known else notices
        )
        kinds = [self._treatment(notice, move.rules) for notice in self.notices]
        self.treatments = sorted(set(map(str, kinds)))
        deciding = [
            notice for notice, kind in zip(self.notices, kinds, strict=True) if kind != Treatment.INFORM
        ]
        self.topic = min(notice["motive"] for notice in deciding or self.notices)
        self.group = next((item["cau"] for item in self.installations), "")
        self.discounted = bool(set(self.motives) & set(motives.DISCOUNTS))
        self.record_links(links)
        assert move.incoming
        self.flawed = (
            self.flawed or bool(move.incoming.deviations) or bool(self.supply and not self.supply.is_ours)
        )
        if Treatment.UNKNOWN in kinds:
            self.warn(
                phrase("The portal does not know this motive. Read the notice: silence may accept it."),
                review=True,
            )
        if (
            deciding
            and not known
            and self.state == PENDING
            and (due := self.objection_due(move.rules)).at > move.now
        ):
            move.notify(NOTICE, motivo=labels.table("109").get(self.topic, self.topic), fecha_limite=due.day)
        return PENDING if deciding else INFORMED

    @by_clerk(
        _("Reject"),
        phrase("Rejection queued"),
        source=[PENDING, INFORMED],
        target=REJECTED,
        conditions=[lambda case: case.state == PENDING or case.may_fail_checks],
        danger=True,
    )
    def reject(
        self, move: Move, *, code: str, comment: str, attachments: Sequence[dict[str, str]] = ()
    ) -> None:
        self.record_rejection([[code, comment]])
        self.review = {}
        move.send(
            "02",
            messages.rejection_body(
                day=move.rules.today, code=code, comment=comment, attachments=list(attachments)
            ),
        )

    def check_reject(self, move: Move, **arguments: Any) -> Iterator[Finding]:
        if (due := self.last_chance(move.rules)).at < move.now:
            remedy = phrase("If the customer disagrees, file an M1 or a claim.")
            yield refuse("term", _too_late(due), remedy, basis="CNMC D1 §6")

    def guards(self, move: Move, message: Message) -> Iterator[Finding]:
        return self.check_reject(move)

    @by_clerk(_("Record the customer's answer"), None, source=[PENDING, TACIT])
    def record_answer(self, move: Move, *, answer: str, channel: Phrase, day: date, note: str = "") -> None:
        self.answer = {"answer": answer, "channel": channel, "day": day}
        move.headline = ANSWERS[answer]
        move.details += [phrase("%(channel)s, on %(day)s.", channel=channel, day=day)] + (
            [verbatim(note)] if note else []
        )

    @by_clerk(
        _("Let it pass"),
        phrase("Let through despite its faults"),
        source=INFORMED,
        conditions=[lambda case: case.may_fail_checks],
    )
    def let_pass(self, move: Move) -> None:
        self.let_through = True

    @by_system(phrase("Accepted with an M1"), source=[PENDING, TACIT, ACCEPTED], target=ACCEPTED)
    def accept(self, move: Move, *, code: str, delivered_at: datetime | None) -> None:
        self.request_code, self.request_delivered_at, self.review = code, delivered_at, {}
        if move.source == ACCEPTED:
            move.headline = None

    @by_system(phrase("Its M1 did not go through"), source=ACCEPTED, target=RETURN_VALUE(PENDING, TACIT))
    def reopen(self, move: Move) -> str:
        self.review = dict(
            phrase(
                "M1 %(code)s was rejected or cancelled, so this notice needs an answer again.",
                code=self.request_code,
            )
        )
        self.request_code, self.request_delivered_at, self.answer = "", None, {}
        return TACIT if self.silence_accepts and "objection" in self.expired else PENDING

    @by_system(
        phrase("The term to object has ended"),
        source=[PENDING, REJECTED],
        target=RETURN_VALUE(PENDING, REJECTED, TACIT),
    )
    def end_objection(self, move: Move) -> str:
        if self.state == REJECTED and self.last_chance(move.rules).at >= move.now:
            return REJECTED
        if self.state == REJECTED and not move.can_withdraw("02"):
            self.warn(
                phrase("The term has ended, and nobody confirmed that our rejection was delivered."),
                review=True,
            )
            return REJECTED
        if self.state == REJECTED:
            move.withdraw()
            self.reasons, self.rejection_code = [], ""
            self.warn(phrase("Our rejection did not leave in time. Tell the customer."), review=True)
        elif self.answer.get("answer") == "objects":
            self.warn(phrase("The customer objected, but no rejection was sent in time."), review=True)
        if self.silence_accepts:
            move.headline = phrase("Accepted by silence")
        return TACIT if self.silence_accepts else PENDING

    @by_system(phrase("The term for a format or content rejection has ended"), quiet=True)
    def end_checks(self, move: Move) -> None:
        """The move itself notes it."""

    @by_system(
        phrase("Lapsed: the distributor had no M1 from us in 30 days"),
        source=[PENDING, ACCEPTED],
        target=LAPSED,
    )
    def lapse(self, move: Move) -> None:
        self.review = dict(TELL_OF_LAPSE)

    @by_system(phrase("No M2 has followed the tacit acceptance"), source=TACIT)
    def miss_activation(self, move: Move) -> None:
        self.warn(
            phrase("No M2 has followed the tacit acceptance. Ask the distributor, or claim."), review=True
        )

    @by_system(
        phrase("Lapsed: the rest of the collective did not ask in time"), source=ACCEPTED, target=LAPSED
    )
    def fall_with_collective(self, move: Move) -> None:
        self.collective_fell, self.review = True, dict(TELL_OF_LAPSE)

    @by_system(None, target=RETURN_VALUE())
    def follow_outcome(self, move: Move, *, outcome: str, at: datetime | None) -> str:
        """`outcomes` says which M1 or M2 settled it. With none, one turned out to be another notice's."""
        self.outcome, self.settled_at, self.review = outcome, at, {}
        move.headline = OUTCOMES[outcome]
        if outcome == ACTIVATED and self.queued.get("02"):
            self.warn(phrase("It was activated although we rejected it."), review=True)
        if outcome != ACTIVATED and self.arrived("annul"):
            return ANNULLED
        return outcome or self.standing()

    @on_message(source=[INFORMED, *UNSETTLED, NOT_ACTIVATED, LAPSED], target=ANNULLED)
    def annul(self, move: Move) -> None:
        self.review = {}
        for request in self.children.filter(kind="M1", is_open=True) if self.pk else ():
            move.also(
                request,
                "take_note",
                text=phrase("The D1 that this request accepts was annulled."),
                review=True,
            )

    def settle(self, move: Move) -> None:
        if self.state in self.spec.closed and self.queued.get("02") and self.undelivered:
            move.withdraw()
        if move.incoming:
            outcomes.match(move)
        if self.supply and self.dated and move.action in ("notify", "annul", "link_supply"):
            self._inform_supply(self.supply, day_of(self.dated), move.rules)

    def _inform_supply(self, supply: SupplyPoint, day: date, rules: Rulebook) -> None:
        if self.state == ANNULLED:
            if supply.notify(day, **{name: _restored(name, value) for name, value in self.replaced.items()}):
                supply.record(
                    SupplyChange.Kind.UPDATED, day=day, source=str(self), text=phrase("Notice annulled")
                )
            return
        for notice in self.notices:
            if self._treatment(notice, rules) != Treatment.INFORM:
                continue
            tariff = motives.NEW_TARIFF.get(notice["motive"])
            values = notice["supply"] | ({"tariff": tariff} if tariff else {})
            if supply.essential and values.get("essential") is False and notice["day"]:
                values["essential_until"] = date.fromisoformat(notice["day"]) - DAY
            self.replaced = {name: getattr(supply, name) for name in values} | self.replaced
            if supply.notify(day, **values):
                text = verbatim(labels.labelled("109", notice["motive"]))
                supply.record(SupplyChange.Kind.UPDATED, day=day, source=str(self), text=text)

    def next_step(self, rules: Rulebook) -> Next:
        answer = self.answer.get("answer")
        if self.state == PENDING and self.dated:
            may_reject = "objection" not in self.expired
            if may_reject and not self.supply_id:
                return Next(
                    phrase("The CUPS is not ours. Reject the notice, or import the supply point."),
                    "reject",
                    ours=True,
                )
            if may_reject and answer == "objects":
                return Next(phrase("The customer objects. Send the rejection."), "reject", ours=True)
            if answer == "agrees" and self.silence_accepts:
                return Next(
                    phrase("The customer agrees. %(silence)s", silence=self.silence(rules)), "send_m1"
                )
            action = "record_answer" if not answer and Treatment.REQUEST not in self.treatments else "send_m1"
            return Next(self.silence(rules), action, ours=True)
        if self.state == INFORMED and self.may_fail_checks:
            return Next(
                phrase("The notice fails our checks. Reject it, or let it pass."), "reject", ours=True
            )
        waiting = {
            REJECTED: phrase("The distributor must annul the notice."),
            ACCEPTED: phrase(
                "M1 %(code)s accepts it. The distributor must activate it.", code=self.request_code
            ),
            TACIT: phrase("Silence accepted it. The distributor must activate it with an M2."),
            NOT_ACTIVATED: phrase(
                "It was not activated. A new notice will come once the supply can be contracted."
            ),
        }
        return Next(waiting[self.state]) if self.state in waiting else super().next_step(rules)

    def why_not(self, action: str, rules: Rulebook) -> Phrase:
        if action == "reject" and self.dated and (due := self.last_chance(rules)).at < rules.now:
            return _too_late(due)
        return super().why_not(action, rules)

    def follow_ups(self) -> dict[str, FollowUp]:
        offered = self.state in (PENDING, TACIT) and self.supply_id and self.is_open
        return {"send_m1": FollowUp("M1", _("Accept with an M1"))} if offered else {}

    def stages(self) -> list[str]:
        roads = {INFORMED: [INFORMED], REJECTED: [PENDING, REJECTED, ANNULLED]}
        tacit = self.state == TACIT or (
            "objection" in self.expired and self.silence_accepts and not self.request_code
        )
        return roads.get(
            REJECTED if self.reasons else self.state, [PENDING, TACIT if tacit else ACCEPTED, ACTIVATED]
        )

    def summary(self) -> Iterator[tuple[Any, Any]]:
        yield (
            _("Date foreseen"),
            facts.as_date(min((notice["day"] for notice in self.notices if notice["day"]), default=None)),
        )
        if answer := self.answer:
            day = facts.as_date(answer["day"])
            yield (
                _("Customer's answer"),
                phrase(
                    "%(answer)s (%(channel)s, %(day)s)",
                    answer=ANSWERS[answer["answer"]],
                    channel=answer["channel"],
                    day=day,
                ),
            )


def _too_late(due: Due) -> Phrase:
    return phrase(
        "The term to reject this notice ended on %(day)s (%(working)s).", day=due.day, working=due.working
    )


def _restored(name: str, stored: Any) -> Any:
    return SupplyPoint._meta.get_field(name).to_python(stored)  # type: ignore[union-attr]
