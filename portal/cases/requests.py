"""What every request that we file has in common: draft, answer and cancellation."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, ClassVar

from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django_fsm import RETURN_VALUE

from portal.cases import facts
from portal.cases.checks import Finding, refuse
from portal.cases.flow import DISTRIBUTOR, Next, Term, by_clerk, by_system, on_message
from portal.cases.models import Case, Message
from portal.cnmc import labels
from portal.cnmc.calendar import Due
from portal.cnmc.reader import Record
from portal.cnmc.writer import InvalidMessage
from portal.phrases import Phrase, phrase, verbatim
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook

if TYPE_CHECKING:
    from portal.cases.moves import Move

DRAFT, DISCARDED, REQUESTED, ACCEPTED, REJECTED = "draft", "discarded", "requested", "accepted", "rejected"
CANCEL_REQUESTED, CANCELLED = "cancel_requested", "cancelled"
STATES = {
    DRAFT: _("Draft"),
    REQUESTED: _("Requested"),
    ACCEPTED: _("Accepted"),
    REJECTED: _("Rejected"),
    CANCEL_REQUESTED: _("Cancellation requested"),
    CANCELLED: _("Cancelled"),
    DISCARDED: _("Discarded"),
}


REVIEW_REJECTION = phrase(
    "The distributor rejected the request. Correct it and send it again, or mark it as reviewed."
)


@dataclass
class Draft:
    """What a request's form produces."""

    values: dict[str, Any]
    distributor: Distributor
    cups: str = ""
    supply: SupplyPoint | None = None
    parent: Case | None = None

    @classmethod
    def about(cls, supply: SupplyPoint, values: dict[str, Any], *, parent: Case | None = None) -> "Draft":
        """The holder's NIF is kept, so that a change of holder before sending is noticed."""
        return cls({"holder": supply.customer.nif} | values, supply.distributor, supply.cups, supply, parent)


class Request(Case):
    request_step: ClassVar[str] = "01"
    cancel_step: ClassVar[str]
    answer_days: ClassVar[int] = 5
    basis: ClassVar[str]
    # The subtypes with which to claim when the answer, or the answer to a cancellation, is late.
    late_answer_claim: ClassVar[str] = ""
    late_cancellation_claim: ClassVar[str] = ""
    # The value that holds the motive or subtype.
    topic_value: ClassVar[str] = ""

    values = facts.dict_fact()
    editors = facts.list_fact()
    referred = facts.flag_fact()
    corrected = facts.flag_fact()

    class Meta:
        proxy = True
        default_permissions = ()

    # What each process says for itself.

    def request_body(self, rules: Rulebook) -> Mapping[str, Any]:
        raise NotImplementedError

    def request_checks(self, move: "Move") -> Iterator[Finding]:
        return iter(())

    def standing(self) -> str:
        """The state that the facts give a request that is neither over nor being cancelled."""
        return ACCEPTED if set(self.received) - {"refuse_cancellation"} else REQUESTED

    def send_cancellation(self, move: "Move", *, urgent: bool = False) -> None:
        move.send(self.cancel_step, {}, urgent=urgent)

    @classmethod
    def clash_key(cls, draft: Draft) -> tuple[str, ...]:
        """Two rows of one spreadsheet with the same key cannot both be sent."""
        return (draft.cups[:20],)

    # The draft.

    @classmethod
    def opened_by(cls, record: Record, **fields: Any) -> Case:
        case = super().opened_by(record, state=REQUESTED, filed_elsewhere=True, **fields)
        case.warn(phrase("This request was filed from another system."))
        return case

    @classmethod
    def candidates(cls, record: Record, same_code: Sequence[Case]) -> Sequence[Case]:
        """A request that never left cannot be the one that is answered."""
        return [case for case in same_code if case.filed_elsewhere or case.queued.get(cls.request_step)]

    @property
    def is_ours(self) -> bool:
        return not self.filed_elsewhere

    @property
    def attachments(self) -> list[dict[str, str]]:
        return attachments_in(self.values)

    def take(self, draft: Draft) -> None:
        self.values, self.topic = draft.values, draft.values.get(self.topic_value, "")
        self.cups, self.cups20, self.supply, self.parent = (
            draft.cups,
            draft.cups[:20],
            draft.supply,
            draft.parent,
        )
        self.distributor, self.counterpart = (
            draft.distributor,
            draft.distributor.code_for(self.spec.sector, draft.cups),
        )

    def as_draft(self) -> Draft:
        return Draft(self.values, self.distributor, self.cups, self.supply, self.parent)

    def siblings(self) -> list[Any]:
        """The other requests on this CUPS that are under way."""
        others = Case.objects.filter(cups20=self.cups20).exclude(pk=self.pk) if self.cups20 else []
        return [case for case in others if isinstance(case, Request) and case.is_open and case.state != DRAFT]

    @by_clerk("", phrase("Draft saved"), source=DRAFT)
    def prepare(self, move: "Move") -> None:
        self.editors = [move.by.pk] if move.by else []

    @by_clerk("", phrase("Draft edited"), source=DRAFT)
    def edit(self, move: "Move", *, draft: Draft) -> None:
        self.take(draft)
        self.editors, self.referred = sorted({*self.editors, *([move.by.pk] if move.by else [])}), False

    @by_clerk(_("Send"), phrase("Request queued"), source=DRAFT, target=REQUESTED)
    def submit(self, move: "Move") -> None:
        self.referred, self.opened_at = False, move.now
        move.send(self.request_step, self.request_body(move.rules))
        if original := self.values.get("corrects"):
            move.also(Case.objects.get(pk=original), "note_correction", code=self.code)

    @by_system(None)
    def note_correction(self, move: "Move", *, code: str) -> None:
        self.corrected, self.review = True, {}
        move.headline = phrase("A corrected copy was sent as %(code)s", code=code)

    def check_submit(self, move: "Move") -> Iterator[Finding]:
        findings = list(self.request_checks(move))
        yield from findings
        if not any(finding.level == finding.level.REFUSE for finding in findings):
            try:
                move.compose(self.request_step, self.request_body(move.rules))
            except InvalidMessage as error:
                yield refuse(
                    "XSD", error.cause, phrase("Correct that value in the request or in the supply point.")
                )

    @by_clerk("", phrase("Passed to a supervisor"), source=DRAFT)
    def refer(self, move: "Move", *, findings: Sequence[Finding], note: str) -> None:
        self.referred, self.assignee = True, None
        move.details += [finding.summary for finding in findings] + ([verbatim(note)] if note else [])

    @by_clerk(_("Discard"), phrase("Draft discarded"), source=DRAFT, target=DISCARDED, danger=True)
    def discard(self, move: "Move") -> None:
        self.token = ""

    # The distributor's answer, and cancelling. Each process gives these their place in its flow.

    def note_rejection(
        self, move: "Move", reasons: Sequence[Sequence[str]], links: Sequence[Sequence[str]]
    ) -> None:
        self.record_rejection(reasons)
        self.record_links(links)
        if self.is_ours:
            self.review = dict(REVIEW_REJECTION)

    def ask_to_cancel(self, move: "Move", *, urgent: bool = False) -> str:
        """A request that has not left is withdrawn, since its cancellation would be rejected (D2)."""
        if move.can_withdraw(self.request_step):
            move.withdraw()
            return CANCELLED
        self.send_cancellation(move, urgent=urgent)
        return CANCEL_REQUESTED

    @by_system(
        phrase("Withdrawn: it was cancelled before it left"), source=CANCEL_REQUESTED, target=CANCELLED
    )
    def drop_unsent(self, move: "Move") -> None:
        move.withdraw()

    @on_message(source=CANCEL_REQUESTED, target=RETURN_VALUE())
    def refuse_cancellation(self, move: "Move", *, reasons: Sequence[Sequence[str]], links: Any = ()) -> str:
        codes = ", ".join(code for code, _comment in reasons)
        self.warn(
            phrase(
                "The distributor refused the cancellation (%(codes)s), so the request goes on.", codes=codes
            )
        )
        self.review = dict(phrase("The distributor refused the cancellation. Read why."))
        move.details += [
            verbatim(f"{labels.labelled(labels.REJECTIONS[self.spec.sector], code)}. {text}")
            for code, text in reasons
        ]
        still_asked = len(self.queued.get(self.cancel_step, ())) > len(self.arrivals("refuse_cancellation"))
        return CANCEL_REQUESTED if still_asked else self.standing()

    def settle(self, move: "Move") -> None:
        """An answer proves that our message arrived, even if nobody confirmed its upload."""
        if move.incoming and self.pk and self.undelivered:
            answered = Q(step_key=self.request_step)
            if move.action in ("accept_cancellation", "refuse_cancellation"):
                answered |= Q(step_key=self.cancel_step, released_at__isnull=False)
            for message in self.messages.filter(answered, waiting=True):
                move.mark_delivered(message, min(message.released_at or message.issued_at, move.now))
        if move.incoming and self.pk and self.undelivered and self.state in self.spec.closed:
            move.withdraw()
        if self.review == REVIEW_REJECTION and not self.is_refused:
            self.review = dict(
                phrase("The distributor both rejected and completed it. Compare its messages.")
            )

    def is_moot(self, message: Message) -> bool:
        return self.state == CANCEL_REQUESTED and message.step_key == self.request_step

    # Terms and what comes next.

    def terms(self, rules: Rulebook) -> Iterator[Term]:
        if delivered := self.delivery(self.request_step):
            yield self.answer_term(delivered, rules)
        answers = self.arrivals("accept_cancellation", "refuse_cancellation")
        for position, delivered in enumerate(self.deliveries(self.cancel_step)):
            done = answers[position] if position < len(answers) else None
            name, due, claim = self.cancellation_term(delivered, rules)
            yield Term(f"cancellation {position + 1}", name, DISTRIBUTOR, due, self.basis, done, claim=claim)

    def answer_term(self, delivered: datetime, rules: Rulebook) -> Term:
        due = rules.calendar.working_days(self.answer_days, delivered)
        name = phrase("Accept or reject the request")
        return Term(
            "answer", name, DISTRIBUTOR, due, self.basis, self.arrived(), claim=self.late_answer_claim
        )

    def cancellation_term(self, delivered: datetime, rules: Rulebook) -> tuple[Phrase, Due, str]:
        due = rules.calendar.working_days(self.answer_days, delivered)
        return phrase("Answer the cancellation"), due, self.late_cancellation_claim

    def next_step(self, rules: Rulebook) -> Next:
        if self.state == DRAFT and self.referred:
            return Next(
                phrase("A supervisor must approve this request before it is sent."), "submit", ours=True
            )
        if self.state == DRAFT:
            return Next(phrase("This is a draft. Check it and send it."), "submit", ours=True)
        if self.is_open and self.undelivered:
            return Next(phrase("Our message is in the outbox."))
        if self.state == REQUESTED:
            return Next(phrase("The distributor must accept or reject the request."))
        if self.state == CANCEL_REQUESTED:
            return Next(phrase("The distributor must answer the cancellation."))
        return super().next_step(rules)

    @property
    def can_be_corrected(self) -> bool:
        return bool(self.values) and not self.corrected and (self.state == CANCELLED or self.is_refused)

    @property
    def is_refused(self) -> bool:
        return self.state == REJECTED


def attachments_in(values: Mapping[str, Any]) -> list[dict[str, str]]:
    return [value for _name, value in sorted(values.items()) if isinstance(value, dict) and value.get("url")]
