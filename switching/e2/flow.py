"""E2. The distributor asks us about another retailer's wish to undo a switch:

14 ── pending ─┬─ our 15, yes ─ accepted ─┬─ 05 or 06 ─ activated
               └─ our 15, no ── rejected  └─ 10 or 12 ─ not_activated

With a 05 the supply is ours again, and with a 06 it has left us. Either wins over any other state.
"""

from collections.abc import Sequence
from datetime import date

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from portal.cases import _surroundings
from portal.cases.documents import Attachment
from portal.cases.facts import Pairs
from portal.cases.flow import (
    ANY_MESSAGE,
    ANY_STATE,
    Arrow,
    Consequence,
    Next,
    Process,
    by_clerk,
    flowchart,
    on_message,
)
from portal.cases.models import Case
from portal.cases.moves import Move
from portal.cnmc import ELECTRICITY, labels
from portal.cnmc.calendar import day_of
from portal.cnmc.outline import outline
from portal.cnmc.reader import Record
from portal.phrases import Phrase, phrase
from portal.requests import contracting
from portal.requests.rejections import _explained
from portal.supplies.rulebook import Rulebook
from switching.e2 import checks, messages, terms
from switching.e2._facts import ACCEPTED, ACTIVATED, NOT_ACTIVATED, PENDING, REJECTED, E2Facts

# The results (table 134) that put the former contract back, and none.
_AS_BEFORE = ("01", "02", "")
_UNDECIDED = [PENDING, ACCEPTED, REJECTED]
_CHART = flowchart(
    Arrow("enquire", PENDING),  # 14
    Arrow("agree", PENDING, to=ACCEPTED),  # our 15
    Arrow("refuse", PENDING, to=REJECTED),
    Arrow("hear_yes", PENDING, to=ACCEPTED),  # 02, of one that we asked for elsewhere
    Arrow("take_back", ANY_STATE, to=ACTIVATED),  # 05
    Arrow("give_back", ANY_STATE, to=ACTIVATED),  # 06
    Arrow("call_off", _UNDECIDED, to=NOT_ACTIVATED),  # 10
    Arrow("fail", _UNDECIDED, to=NOT_ACTIVATED),  # 12
)


def _link_to_its_switch(case: "E2", move: Move) -> None:
    switches = [other for other in _surroundings.cases_on(case.cups20) if other.process in ("C1", "C2")]
    case.parent = next((other for other in switches if other.code == case.original), None)


def _withdraw_once_over(case: "E2", move: Move) -> None:
    if case.pk and case.undelivered and case.state in (ACTIVATED, NOT_ACTIVATED):
        move.withdraw()


def _tell_of_the_outcome(case: "E2", move: Move) -> None:
    """A contract has begun or ended, and nobody here asked for that."""
    if case._result not in _AS_BEFORE:
        outcome = labels.labelled("134", case._result)
        case.warn(phrase("Things are not simply as before: %(outcome)s.", outcome=outcome), review=True)
    elif case.queued.get(messages._NO):
        case.warn(phrase("It was activated although we refused it."), review=True)
    elif move.action == "take_back":
        case.review = phrase("The customer is ours again, without our asking. Check that billing resumes.")
    if case.queued.get(messages._YES) and case._result in _AS_BEFORE:
        words = "la reposición de su contrato anterior"
        move.mail_customer(contracting.ACTIVATION, tramite=words, fecha=case.activation_date)


class E2(E2Facts):
    """Its topic says who asks for it, and its parent is the switch that it undoes, if we have that."""

    spec = Process(
        key="E2",
        name="E2",
        title=_("Reinstatement"),
        sector=ELECTRICITY,
        code="E2",
        steps=messages.STEPS,
        states={
            PENDING: _("Pending"),
            ACCEPTED: _("Accepted"),
            REJECTED: _("Rejected"),
            ACTIVATED: pgettext_lazy("a request", "Activated"),
            NOT_ACTIVATED: _("Not activated"),
        },
        initial=PENDING,
        closed=(REJECTED, ACTIVATED, NOT_ACTIVATED),
        good=(ACTIVATED,),
        bad=(NOT_ACTIVATED,),
        events=_CHART,
        terms=terms.TERMS,
        checks={"agree": checks.AT_AGREEING, "refuse": checks.AT_REFUSING},
        consequences=(
            Consequence(_link_to_its_switch, after=["enquire"]),
            Consequence(_withdraw_once_over, after=[ANY_MESSAGE]),
            Consequence(_tell_of_the_outcome, entering=[ACTIVATED]),
        ),
        mails=(contracting.ACTIVATION,),
        is_inferred=True,
    )
    we_reject = True
    _is_told_by_the_record = True

    class Meta:
        proxy = True
        default_permissions = ()

    @on_message(arrow=_CHART["enquire"])
    def enquire(
        self, move: Move, *, original: str, kind: str, day: date | None, needs_field_work: bool, links: Pairs
    ) -> None:
        self.record_links(links)
        if move.is_newest:
            self.original = original
            self.topic = kind
            self.foreseen_date = day
            self._needs_field_work = needs_field_work

    @by_clerk(_("Agree to the reinstatement"), phrase("Our agreement was queued"), arrow=_CHART["agree"])
    def agree(self, move: Move) -> None:
        pack = move.rules._pack_to_write(ELECTRICITY, messages._AGREEMENT_SCHEMA, messages._YES)
        body = messages._agreement_body(
            outline(pack, messages._AGREEMENT_SCHEMA),
            today=move.rules.today,
            needs_field_work=self._needs_field_work,
            day=self.foreseen_date,
        )
        move.send(messages._YES, body)

    @by_clerk(
        _("Refuse the reinstatement"), phrase("Our refusal was queued"), arrow=_CHART["refuse"], danger=True
    )
    def refuse(
        self, move: Move, *, reason: str, comments: str, attachments: Sequence[Attachment] = ()
    ) -> None:
        body = messages._refusal_body(
            today=move.rules.today, reason=reason, comments=comments, attachments=attachments
        )
        move.send(messages._NO, body)
        move.tell(_explained("27", reason, comments))
        self.record_rejection([[reason, comments]])

    @on_message(arrow=_CHART["hear_yes"])
    def hear_yes(self, move: Move, *, day: date | None) -> None:
        self.foreseen_date = self.foreseen_date or day

    @on_message(arrow=_CHART["take_back"])
    def take_back(self, move: Move, *, day: date | None, result: str) -> None:
        self._note_activation(move, day, result)

    @on_message(arrow=_CHART["give_back"])
    def give_back(self, move: Move, *, day: date | None, result: str) -> None:
        self._note_activation(move, day, result)

    def _note_activation(self, move: Move, day: date | None, result: str) -> None:
        if move.is_newest:
            self.activation_date = day or day_of(move.dated)
            self._result = result

    @on_message(arrow=_CHART["call_off"])
    def call_off(self, move: Move) -> None:
        """The state says it all."""

    @on_message(arrow=_CHART["fail"])
    def fail(self, move: Move, *, reasons: Pairs, links: Pairs) -> None:
        self.record_rejection(reasons)
        self.record_links(links)

    @classmethod
    def opened_by(cls, record: Record, **fields: object) -> Case:
        """Only the retailer that asks gets these steps."""
        return super().opened_by(record, filed_elsewhere=record.step in ("02", "04", "09"), **fields)

    @property
    def stays_open(self) -> bool:
        """Our refusal has yet to arrive."""
        return self.state == REJECTED and self.undelivered

    def _rejects_others_with(self) -> str:
        return "I8" if self.state != REJECTED else ""

    def next_step(self, rules: Rulebook) -> Next:
        if self.state == PENDING:
            return Next(self._question, ours=True)  # neither answer is the default
        if self.is_open and self.undelivered:
            return Next(phrase("Our message is in the outbox."))
        if self.state == ACCEPTED:
            return Next(phrase("The distributor must activate it."))
        if self.state == ACTIVATED:
            return Next(phrase("Activated on %(day)s. Nothing is pending.", day=self.activation_date))
        if self.state == REJECTED:
            return Next(phrase("We refused it. The contract stays as it is."))
        return Next(phrase("It did not go through. The contract stays as it is."))

    @property
    def _question(self) -> Phrase:
        if self._takes_it_from_us:
            return phrase(
                "The former retailer says that this customer came to us wrongly, and wants them back. "
                "Agree, or refuse."
            )
        return phrase(
            "The retailer that took this customer says that it was a mistake, and would give them back. "
            "Agree, or refuse."
        )

    def stages(self) -> list[str]:
        return [PENDING, REJECTED] if self.state == REJECTED else [PENDING, ACCEPTED, ACTIVATED]
