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
    DISTRIBUTOR,
    RETAILER,
    FollowUp,
    Next,
    Notice,
    Process,
    Term,
    by_clerk,
    by_system,
    on_message,
)
from portal.cases.models import Case, Message
from portal.cases.moves import Move
from portal.cnmc import ELECTRICITY, labels
from portal.cnmc.calendar import Due, day_of
from portal.phrases import Phrase, phrase, verbatim
from portal.supplies.models import SupplyChange
from portal.supplies.rulebook import Rulebook
from selfconsumption import messages, motives
from selfconsumption.models.participation import ENDED
from selfconsumption.motives import Treatment

INFORMED, PENDING, REJECTED, ACCEPTED, TACIT = (
    "informed",
    "pending",
    "rejected",
    "accepted",
    "tacitly_accepted",
)
ACTIVATED, NOT_ACTIVATED, ANNULLED, LAPSED = "activated", "not_activated", "annulled", "lapsed"
UNSETTLED = (PENDING, REJECTED, ACCEPTED, TACIT)
COLLECTIVE_DAYS = 30
ANSWERS = {"agrees": phrase("The customer agrees"), "objects": phrase("The customer objects")}

NOTICE = Notice(
    "d1",
    _("A D1, with the last day to object"),
    "Su suministro $cups: aviso de cambio en el autoconsumo",
    "Hola, $cliente:\n\nLa distribuidora nos avisa de un cambio en su suministro $cups: $motivo.\n\n"
    "Díganos si está de acuerdo. Si no lo está, el último día para oponerse es el $fecha_limite.\n\n"
    "Un saludo,\n$comercializadora",
    ("motivo", "fecha_limite"),
)


class D1(Case):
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

    notices = facts.list_fact()
    treatments = facts.list_fact()
    discounted = facts.flag_fact()
    flawed = facts.flag_fact()
    let_through = facts.flag_fact()
    answer = facts.dict_fact()  # the customer's
    request_code = facts.text_fact()  # of the M1 that accepts it
    request_delivered_at = facts.moment_fact()
    settled_at = facts.moment_fact()  # by an M2 or by the activation of our M1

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
        self.review = dict(phrase("The collective's change has lapsed. Tell the customer."))

    @by_system(phrase("No M2 has followed the tacit acceptance"), source=TACIT)
    def miss_activation(self, move: Move) -> None:
        self.warn(
            phrase("No M2 has followed the tacit acceptance. Ask the distributor, or claim."), review=True
        )

    @by_system(phrase("Activated"), source=[*UNSETTLED, NOT_ACTIVATED, LAPSED, ANNULLED], target=ACTIVATED)
    def activate(self, move: Move, *, at: datetime) -> None:
        self.settled_at, self.review = at, {}
        if self.queued.get("02"):
            self.warn(phrase("It was activated although we rejected it."), review=True)

    @by_system(
        phrase("The distributor could not activate it"), source=[*UNSETTLED, LAPSED], target=NOT_ACTIVATED
    )
    def decline(self, move: Move, *, at: datetime) -> None:
        self.settled_at, self.review = at, {}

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
        if self.supply and move.action in ("notify", "link_supply") and self.dated:
            self._inform_supply(move)
            if self.supply.notified.get("M2", "") >= day_of(self.dated).isoformat():
                for early in Case.objects.filter(kind="M2", cups20=self.cups20, parent=None):
                    move.also(early, "recount")

    def _inform_supply(self, move: Move) -> None:
        assert self.supply and self.dated
        for notice in self.notices:
            if self._treatment(notice, move.rules) == Treatment.INFORM:
                tariff = motives.NEW_TARIFF.get(notice["motive"])
                day = day_of(self.dated)
                if self.supply.notify(day, **notice["supply"], **({"tariff": tariff} if tariff else {})):
                    text = verbatim(labels.labelled("109", notice["motive"]))
                    self.supply.record(SupplyChange.Kind.UPDATED, day=day, source=str(self), text=text)

    @staticmethod
    def _treatment(notice: dict[str, Any], rules: Rulebook) -> Treatment:
        collective = any(item["collective"] for item in notice["installations"])
        return motives.treatment(notice["motive"], collective=collective, rules=rules)

    @property
    def dated(self) -> datetime | None:
        return self.arrived("notify")

    @property
    def motives(self) -> list[str]:
        return sorted({notice["motive"] for notice in self.notices})

    @property
    def installations(self) -> list[dict[str, Any]]:
        return list(
            {item["cau"]: item for notice in self.notices for item in notice["installations"]}.values()
        )

    @property
    def is_about_leaving(self) -> bool:
        return bool(set(self.motives) & set(motives.LEAVING))

    @property
    def leaves(self) -> bool:
        """Members who stay also hear of a leaving, with their type unchanged (CNMC D1 §4.2)."""
        stays = any(item["collective"] and item["kind"] not in ENDED for item in self.installations)
        return self.is_about_leaving and not stays

    @property
    def asks_for_answer(self) -> bool:
        return bool(set(self.treatments) - {Treatment.INFORM})

    @property
    def silence_accepts(self) -> bool:
        return self.asks_for_answer and not {Treatment.COLLECTIVE, Treatment.REQUEST} & set(self.treatments)

    @property
    def fails_checks(self) -> bool:
        return self.flawed or not self.supply_id

    @property
    def may_fail_checks(self) -> bool:
        """Whether a format or content rejection is still on the table."""
        return self.fails_checks and not self.let_through and "format" not in self.expired

    @property
    def undelivered(self) -> bool:
        return super().undelivered or (self.state == ACCEPTED and not self.request_delivered_at)

    @property
    def topic_label(self) -> str:
        return " / ".join(labels.labelled("109", motive) for motive in self.motives)

    def objection_due(self, rules: Rulebook) -> Due:
        assert self.dated
        stated = min((notice["limit"] for notice in self.notices if notice["limit"]), default=None)
        return (
            rules.calendar.stated(date.fromisoformat(stated))
            if stated
            else rules.calendar.working_days(10, self.dated)
        )

    def last_chance(self, rules: Rulebook) -> Due:
        assert self.dated
        dues = [self.objection_due(rules)] if self.asks_for_answer else []
        dues += [rules.calendar.working_days(5, self.dated)] if self.fails_checks or not dues else []
        return max(dues, key=lambda due: due.at)

    def collective_due(self, rules: Rulebook) -> Due | None:
        dated = self.dated
        return (
            rules.calendar.calendar_days(COLLECTIVE_DAYS, dated)
            if dated and Treatment.COLLECTIVE in self.treatments
            else None
        )

    def terms(self, rules: Rulebook) -> Iterator[Term]:
        if not (dated := self.dated):
            return
        rejected_at = self.delivery("02")
        answered = rejected_at or self.request_delivered_at
        if self.asks_for_answer:
            due = self.objection_due(rules)
            done = None if answered and answered > due.at and not rejected_at else answered
            yield Term(
                "objection",
                phrase("Reject or accept the notice"),
                RETAILER,
                due,
                "CNMC D1 §6",
                done,
                "end_objection",
            )
            if (
                self.silence_accepts
                and "objection" in self.expired
                and self.state not in (ACCEPTED, REJECTED)
            ):
                wait = rules.calendar.working_days(rules[motives.M2_DAYS], due.day)
                name = phrase("Activate it with an M2")
                yield Term(
                    "m2",
                    name,
                    DISTRIBUTOR,
                    wait,
                    "CNMC M2 §6",
                    self.settled_at,
                    "miss_activation",
                    claim="077",
                )
        if self.fails_checks and not self.let_through:
            name, due = phrase("Reject it for its format or content"), rules.calendar.working_days(5, dated)
            yield Term(
                "format",
                name,
                RETAILER,
                due,
                "CNMC D1 §6",
                answered,
                "end_checks",
                outlives=self.state == INFORMED,
            )
        if (collective := self.collective_due(rules)) and self.state != REJECTED:
            name = phrase("Send the M1, or the collective's change lapses")
            yield Term(
                "collective", name, RETAILER, collective, "CNMC D1 §4.3", self.request_delivered_at, "lapse"
            )
        if rejected_at:
            due = rules.calendar.working_days(5, rejected_at)
            yield Term(
                "annulment",
                phrase("Annul the notice"),
                DISTRIBUTOR,
                due,
                "CNMC D1 §6",
                self.arrived("annul"),
                claim="074",
            )

    def silence(self, rules: Rulebook) -> Phrase:
        """What happens if we do nothing."""
        if collective := self.collective_due(rules):
            return phrase(
                "Silence does not accept it: without our M1 by %(day)s, the whole collective's "
                "change lapses.",
                day=collective.day,
            )
        if not self.silence_accepts:
            return phrase("Nothing changes until we send an M1.")
        return phrase(
            "If we send nothing by %(day)s, the change is accepted and the distributor applies it.",
            day=self.objection_due(rules).day,
        )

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
