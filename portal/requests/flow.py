"""What every request that we file has in common: draft, answer and cancellation."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Any, ClassVar

from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django_fsm import RETURN_VALUE

from portal.cases import _surroundings, facts
from portal.cases.checks import OWN_RULE, Finding, Level, confirm
from portal.cases.documents import Attachment, attachments_in
from portal.cases.facts import Fact, FormValues, Pairs
from portal.cases.flow import (
    ANY_MESSAGE,
    DISTRIBUTOR,
    Arrow,
    Consequence,
    Next,
    Term,
    by_clerk,
    by_system,
    on_message,
)
from portal.cases.models import Case, Message
from portal.cases.moves import Move
from portal.cases.roles import _is_program
from portal.cnmc import labels
from portal.cnmc.calendar import Due, day_of
from portal.cnmc.reader import Record
from portal.cnmc.writer import InvalidMessage
from portal.phrases import Phrase, phrase, verbatim
from portal.requests import _following
from portal.requests.rejections import _NO_SUCH_REQUEST, NOT_THE_HOLDER, _explained
from portal.supplies.models import Distributor, SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.text import Label

DRAFT = "draft"
DISCARDED = "discarded"
REQUESTED = "requested"
ACCEPTED = "accepted"
REJECTED = "rejected"
CANCEL_REQUESTED = "cancel_requested"
CANCELLED = "cancelled"
STATES: dict[str, Label] = {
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
# As the action of a `Next`: file a corrected copy.
CORRECT = "correct"
# For this long, neither a list that is uploaded again nor a program undoes a cancellation by itself.
_CANCELLATION_HOLDS = timedelta(days=7)
_ANSWERS_TO_CANCELLATION = ("accept_cancellation", "refuse_cancellation")


@dataclass
class Draft:
    """What a request's form produces."""

    values: FormValues
    distributor: Distributor
    cups: str = ""
    supply: SupplyPoint | None = None
    parent: Case | None = None

    @classmethod
    def about(cls, supply: SupplyPoint, values: FormValues, *, parent: Case | None = None) -> "Draft":
        """The holder's NIF and details are kept, so that a change of either before sending is noticed."""
        holder = {"holder": supply.customer.nif, "holder_details": _following.details_of(supply.customer)}
        return cls(holder | values, supply.distributor, supply.cups, supply, parent)


@dataclass(frozen=True)
class Grievance:
    """A claim that a request offers to file against the distributor."""

    subtype: str
    label: Label
    # In Spanish, since the distributor reads it.
    comments: str


def _denies_the_request(reasons: Pairs) -> bool:
    return any(code == _NO_SUCH_REQUEST for code, _comment in reasons)


class Request(Case):
    """A case that we open with a message. It starts as a draft, is answered, and may be cancelled.

    A process adds the transitions `accept`, `reject`, `request_cancellation` and `accept_cancellation`.
    """

    request_step: ClassVar[str] = "01"
    cancel_step: ClassVar[str]
    # The working days in which the distributor must answer, and the rule that says so.
    answer_days: ClassVar[int] = 5
    basis: ClassVar[str]
    # The subtypes with which to claim when the answer, or the answer to a cancellation, is late.
    late_answer_claim: ClassVar[str] = ""
    late_cancellation_claim: ClassVar[str] = ""
    # The field of its form that holds the motive or subtype.
    topic_value: ClassVar[str] = ""
    # The code with which the distributor rejects another request while this one is under way: by topic,
    # or under "" for any. Kinds that share a process's name need to say it only once.
    in_course_rejections: ClassVar[Mapping[str, str]] = {}
    # The facts of the contract record that its checks or its request read.
    reads_facts: ClassVar[Collection[str]] = ()
    # The fields of its form that start as a detail of the holder's, and follow it unless a clerk types over
    # them. The details are those of `_following.details_of`.
    repeats_details: ClassVar[Mapping[str, str]] = {}

    values: Fact[FormValues] = facts.dict_fact("values")
    # The ids of the users who wrote or edited the draft.
    editors: Fact[list[int]] = facts.list_fact("editors")
    # Whether the draft waits for a supervisor.
    referred = facts.flag_fact("referred")
    # Whether a corrected copy has been sent.
    corrected = facts.flag_fact("corrected")

    class Meta:
        app_label = "cases"
        proxy = True
        default_permissions = ()

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """The guards that it inherits follow the request, if it gives that step another code."""
        super().__init_subclass__(**kwargs)
        former_step = getattr(super(cls, cls), "request_step", "")
        guards = cls.spec.guards if hasattr(cls, "spec") else {}
        if former_step != cls.request_step and former_step in guards and cls.request_step not in guards:
            renamed = {cls.request_step if step == former_step else step: guards[step] for step in guards}
            cls.spec = replace(cls.spec, guards=renamed)

    # What each process says for itself.

    def request_body(self, rules: Rulebook) -> Mapping[str, Any]:
        """The content of the request, from `values` and from the supply point as it is now."""
        raise NotImplementedError

    def request_checks(self, move: Move) -> Iterator[Finding]:
        """What must pass before it is sent: the checks that its `Process` lists for `submit`."""
        return move.listed_findings("submit")

    def standing(self) -> str:
        """The state that the facts give a request that is neither over nor being cancelled."""
        has_been_taken_up = set(self.received) - {"refuse_cancellation"}
        return ACCEPTED if has_been_taken_up else REQUESTED

    def send_cancellation(self, move: Move, *, urgent: bool = False) -> None:
        """Queue the cancellation. Override it where that message has a body."""
        move.send(self.cancel_step, {}, urgent=urgent)

    def take(self, draft: Draft) -> None:
        """Become what the draft says. Extend it to fill more columns, such as `group`."""
        self.values = draft.values
        self.topic = draft.values.get(self.topic_value, "")
        self.cups = draft.cups
        self.cups20 = draft.cups[:20]
        self.supply = draft.supply
        self.contract_holder_id = draft.supply.customer_id if draft.supply else None
        self.parent = draft.parent
        self.distributor = draft.distributor
        self.counterpart = draft.distributor.code_for(self.spec.sector, draft.cups)

    @classmethod
    def clash_key(cls, draft: Draft) -> tuple[str, ...]:
        """Two rows of one spreadsheet with the same key cannot both be sent."""
        return (draft.cups[:20],)

    def is_asked_again_by(self, draft: Draft) -> bool:
        """Whether a list's row, about the same CUPS, asks for this same thing."""
        return self.topic == draft.values.get(self.topic_value, "")

    def is_mended_by(self, draft: Draft) -> bool:
        """For a draft that a list made: whether a row that asks for something else is its correction."""
        return False

    def values_kept_under(self, draft: Draft) -> FormValues:
        """For a draft that a list's row updates: what still holds, unless the row says otherwise."""
        return {} if self.is_of_former_holder else self.values_to_edit()

    @property
    def blocks_repeats(self) -> bool:
        """Whether asking for the same thing again would be a duplicate of this request."""
        return self.is_open and self.state != DRAFT

    def hear_of_claim(self, claim: "Request", move: Move) -> None:
        """A customer's claim has been filed on its supply point. `move` is the claim's: use its `also`."""

    def grievances(self) -> Iterator[Grievance]:
        """What the distributor has done wrong in it, other than being late or rejecting it."""
        return iter(())

    def answer_term(self, delivered: datetime, rules: Rulebook) -> Term:
        """The distributor's term to answer the request."""
        return Term(
            key="answer",
            name=phrase("Accept or reject the request"),
            party=DISTRIBUTOR,
            due=rules.calendar.working_days(self.answer_days, delivered),
            basis=self.basis,
            done=self.arrived(),
            claim=self.late_answer_claim,
        )

    def cancellation_term(self, delivered: datetime, rules: Rulebook) -> tuple[Phrase, Due, str]:
        """The name, end and claim subtype of the distributor's term to answer one cancellation."""
        due = rules.calendar.working_days(self.answer_days, delivered)
        return phrase("Answer the cancellation"), due, self.late_cancellation_claim

    @property
    def is_refused(self) -> bool:
        """Whether it ended in a rejection that is a failure, to be corrected or disputed."""
        return self.state == REJECTED

    # What the engine asks.

    @classmethod
    def opened_by(cls, record: Record, **fields: object) -> Case:
        case = super().opened_by(record, state=REQUESTED, filed_elsewhere=True, **fields)
        case.warn(phrase("This request was filed from another system."))
        return case

    @classmethod
    def candidates(cls, record: Record, same_code: Sequence[Case]) -> Sequence[Case]:
        """A request that never left cannot be the one that is answered."""
        return [case for case in same_code if case.filed_elsewhere or case.queued.get(cls.request_step)]

    def _bearing_of_departure(self) -> Phrase:
        return phrase("It goes on after the customer has left, and its deadlines still count.")

    def is_moot(self, message: Message) -> bool:
        return self.state == CANCEL_REQUESTED and message.step_key == self.request_step

    def depends_on(self) -> Collection[str]:
        return self.reads_facts if self.state == DRAFT or self._is_unsent else ()

    def follow_facts(self, move: Move, changed: Collection[str]) -> None:
        """A draft takes the new details. So does a request that has not left, or else it is stopped."""
        if self.state == DRAFT:
            self.values = self._values_now
        elif self._is_unsent and move.can_withdraw(self.request_step):
            _following.write_again(self, move, self.request_step, self._renewed_body, changed=changed)
        elif self._is_unsent:  # it is in a zip, and may yet come back to the queue
            self.unheeded = sorted(changed)

    def _renewed_body(self, rules: Rulebook) -> Mapping[str, Any]:
        self.values = self._values_now
        return self.request_body(rules)

    @property
    def _is_unsent(self) -> bool:
        return self.state == REQUESTED and self.undelivered and not self.deliveries(self.request_step)

    @property
    def _is_in_doubt(self) -> bool:
        """For one that could not be withdrawn: whether nobody knows yet that the distributor has it."""
        return bool(self.queued.get(self.request_step)) and not self.deliveries(self.request_step)

    @property
    def _values_now(self) -> FormValues:
        return _following.refreshed(self.values, self.repeats_details, self.its_customer)

    def values_to_edit(self) -> FormValues:
        """What its form starts with. Override it to leave out what must be filled in afresh."""
        return self._values_now

    def next_step(self, rules: Rulebook) -> Next:
        if self.state == DRAFT and self.referred:
            waits = phrase("A supervisor must approve this request before it is sent.")
            return Next(waits, "submit", ours=True)
        if self.state == DRAFT:
            return Next(phrase("This is a draft. Check it and send it."), "submit", ours=True)
        if self.state == CANCEL_REQUESTED and self._is_in_doubt:
            text = phrase(
                "The distributor may not have the request yet, so its cancellation waits. If it is in a zip, "
                "do not upload that now: say in the outbox whether it was uploaded."
            )
            return Next(text, ours=True)
        if self.is_open and self.undelivered:
            return Next(phrase("Our message is in the outbox."))
        if self.state == REQUESTED:
            return Next(phrase("The distributor must accept or reject the request."))
        if self.state == CANCEL_REQUESTED:
            return Next(phrase("The distributor must answer the cancellation."))
        return super().next_step(rules)

    @property
    def is_ours(self) -> bool:
        return not self.filed_elsewhere

    # The draft.

    @property
    def attachments(self) -> list[Attachment]:
        return attachments_in(self.values)

    @property
    def can_be_corrected(self) -> bool:
        """Whether a corrected copy is on offer."""
        has_failed = self.state == CANCELLED or self.is_refused
        return bool(self.values) and has_failed and not self.corrected

    @property
    def was_called_off(self) -> bool:
        """Whether it was cancelled, or we asked for that."""
        return self.state == CANCELLED or bool(self.queued.get(self.cancel_step))

    def _day_lately_called_off(self, rules: Rulebook) -> date | None:
        """None unless it was so lately that neither a list nor a program may repeat it unasked."""
        if self.closed_at and self.was_called_off and rules.now - self.closed_at < _CANCELLATION_HOLDS:
            return day_of(self.closed_at)
        return None

    @property
    def correction_label(self) -> Label:
        return _("Correct and send again")

    @property
    def names_wrong_holder(self) -> bool:
        """Whether it was rejected because the distributor has another holder, and can be sent again."""
        is_about_holder = self.rejection_code and NOT_THE_HOLDER in dict(self.reasons)
        return bool(is_about_holder and self.supply_id) and self.can_be_corrected

    @property
    def date_in_brief(self) -> date | Label | None:
        """The date that matters most in it, or words in its place, for the preview of a list."""
        return None

    @property
    def asked_by(self) -> str:
        """For the same preview: who asks for it, where that is not simply the holder or we."""
        return ""

    def as_draft(self) -> Draft:
        return Draft(self.values, self.distributor, self.cups, self.supply, self.parent)

    def siblings(self) -> list["Request"]:
        """The other requests on this CUPS that are under way."""
        if not self.cups20:
            return []
        others = [case for case in _surroundings.cases_on(self.cups20) if case.pk != self.pk]
        return [case for case in others if isinstance(case, Request) and case.is_open and case.state != DRAFT]

    def _rivals(self) -> list["Request"]:
        """The siblings that stand in its way. Once it is queued, only those that the distributor has."""
        if self.state == DRAFT:
            return self.siblings()
        others = [other for other in self.siblings() if other.state not in other.spec.closed]
        return [other for other in others if other.filed_elsewhere or other.deliveries(other.request_step)]

    @by_clerk("", phrase("Draft saved"), arrow=Arrow("prepare", DRAFT))
    def prepare(self, move: Move) -> None:
        self.editors = [move.by.pk] if move.by else []

    @by_clerk("", phrase("Draft edited"), arrow=Arrow("edit", DRAFT))
    def edit(self, move: Move, *, draft: Draft) -> None:
        self.take(draft)
        self.referred = False
        if move.by:
            self.editors = sorted({*self.editors, move.by.pk})

    @by_clerk(_("Send"), phrase("Request queued"), arrow=Arrow("submit", DRAFT, to=REQUESTED))
    def submit(self, move: Move) -> None:
        self.referred = False
        self.opened_at = move.now
        move.send(self.request_step, self.request_body(move.rules))
        if original := self.values.get("corrects"):
            move.also(Case.objects.get(pk=original), "note_correction", code=self.code)

    def check_submit(self, move: Move) -> Iterator[Finding]:
        """The process's checks and then, unless one of them refuses it, the schema."""
        findings = [*self.request_checks(move), *self._undoes_a_cancellation(move)]
        yield from findings
        if any(finding.level == Level.REFUSE for finding in findings):
            return
        try:
            move.compose(self.request_step, self.request_body(move.rules))
        except InvalidMessage as error:
            yield _following.unfit_for_schema(error)

    def _undoes_a_cancellation(self, move: Move) -> Iterator[Finding]:
        """A clerk sees that it was just called off. A nightly run would send it again, unseen."""
        if not (move.by and _is_program(move.by) and self.cups20):
            return
        requests = [case for case in _surroundings.cases_on(self.cups20) if isinstance(case, Request)]
        for other in reversed(requests):
            day = other._day_lately_called_off(move.rules)
            if day and other.kind == self.kind and other.is_asked_again_by(self.as_draft()):
                text = phrase(
                    "A request like this, %(code)s, was cancelled on %(day)s.", code=other.code, day=day
                )
                remedy = phrase("Go ahead only if the reason for that no longer holds.")
                yield confirm(f"cancelled {other.code}", text, remedy, basis=OWN_RULE)
                return

    @by_system(None, arrow=Arrow("note_correction"))
    def note_correction(self, move: Move, *, code: str) -> None:
        self.corrected = True
        self.review = None
        move.headline = phrase("A corrected copy was sent as %(code)s", code=code)

    @by_clerk("", phrase("Passed to a supervisor"), arrow=Arrow("refer", DRAFT))
    def refer(self, move: Move, *, findings: Sequence[Finding], note: str) -> None:
        self.referred = True
        self.assignee = None
        for finding in findings:
            move.tell(finding.summary)
        if note:
            move.tell(verbatim(note))

    @by_clerk(
        _("Discard"), phrase("Draft discarded"), arrow=Arrow("discard", DRAFT, to=DISCARDED), danger=True
    )
    def discard(self, move: Move) -> None:
        self.token = ""

    # The distributor's answer, and cancelling. Each process gives the first two their place in its flow.

    def note_rejection(self, move: Move, reasons: Pairs, links: Pairs) -> None:
        self.record_rejection(reasons)
        self.record_links(links)
        if self.is_ours:
            self.review = self._review_of_rejection

    @property
    def _review_of_rejection(self) -> Phrase:
        return REVIEW_REJECTION

    def ask_to_cancel(self, move: Move, *, urgent: bool = False) -> str:
        """Returns the new state. One that has not left is withdrawn: its cancellation would be rejected."""
        if move.can_withdraw(self.request_step):
            move.withdraw()
            return CANCELLED
        if self.held:  # it may have arrived, so it must go again for its cancellation to follow
            self.held = False
            move.requeue_held()
        self.send_cancellation(move, urgent=urgent)
        return CANCEL_REQUESTED

    @by_system(
        phrase("Withdrawn: it was cancelled before it left"),
        arrow=Arrow("drop_unsent", CANCEL_REQUESTED, to=CANCELLED),
    )
    def drop_unsent(self, move: Move) -> None:
        move.withdraw()

    # Where it leads depends on the process's `standing`, so each flowchart says it.
    @on_message(arrow=Arrow("refuse_cancellation", CANCEL_REQUESTED), target=RETURN_VALUE())
    def refuse_cancellation(self, move: Move, *, reasons: Pairs, links: Pairs = ()) -> str:
        table = labels.REJECTIONS[self.spec.sector]
        codes = "; ".join(labels.labelled(table, code).rstrip(".") for code, _comment in reasons)
        self.warn(
            phrase(
                "The distributor refused the cancellation (%(codes)s), so the request goes on.", codes=codes
            )
        )
        self.review = phrase("The distributor refused the cancellation. Read why.")
        for code, comment in reasons:
            move.tell(_explained(table, code, comment))
        if self._has_overtaken_its_request(reasons):
            self.review = None
            self.send_cancellation(move, urgent=True)
            move.tell(phrase("It will be sent again, once the request has been delivered."))
        return CANCEL_REQUESTED if self.awaits_cancellation else self.standing()

    def _has_overtaken_its_request(self, reasons: Pairs) -> bool:
        is_still_here = self.is_ours and not self.deliveries(self.request_step)
        return self.state == CANCEL_REQUESTED and is_still_here and _denies_the_request(reasons)

    @property
    def awaits_cancellation(self) -> bool:
        """Whether a cancellation of ours has had no answer yet."""
        return len(self.queued.get(self.cancel_step, ())) > len(self.arrivals(*_ANSWERS_TO_CANCELLATION))

    # What follows from any message of the distributor's.

    def _confirm_answered_messages(self, move: Move) -> None:
        """An answer proves that our message arrived, even if nobody confirmed its upload."""
        if not (self.pk and self.undelivered):
            return
        is_denied = _denies_the_request(move.arguments.get("reasons", ()))
        answered = Q(pk=None) if is_denied else Q(step_key=self.request_step)
        if move.action in _ANSWERS_TO_CANCELLATION:
            answered |= Q(step_key=self.cancel_step, released_at__isnull=False)
        for message in self.messages.filter(answered, waiting=True):
            move.mark_delivered(message, min(message.released_at or message.issued_at, move.now))

    def _withdraw_once_over(self, move: Move) -> None:
        if self.pk and self.undelivered and self.state in self.spec.closed and not self.stays_open:
            move.withdraw()

    def _flag_contradicted_rejection(self, move: Move) -> None:
        if self.review in (REVIEW_REJECTION, self._review_of_rejection) and not self.is_refused:
            self.review = phrase("The distributor both rejected and completed it. Compare its messages.")

    _shared_consequences = (
        Consequence(_confirm_answered_messages, after=[ANY_MESSAGE]),
        Consequence(_withdraw_once_over, after=[ANY_MESSAGE]),
        Consequence(_flag_contradicted_rejection, after=[ANY_MESSAGE]),
    )

    # The terms that a `Process` can list. To change one, override `answer_term` or `cancellation_term`.

    def terms_of_answer(self, rules: Rulebook) -> Iterator[Term]:
        if delivered := self.delivery(self.request_step):
            yield self.answer_term(delivered, rules)

    def terms_of_cancellations(self, rules: Rulebook) -> Iterator[Term]:
        answers = iter(self.arrivals(*_ANSWERS_TO_CANCELLATION))
        for number, delivered in enumerate(self.deliveries(self.cancel_step), start=1):
            name, due, claim = self.cancellation_term(delivered, rules)
            yield Term(
                key=f"cancellation {number}",
                name=name,
                party=DISTRIBUTOR,
                due=due,
                basis=self.basis,
                done=next(answers, None),
                claim=claim,
            )

    _usual_terms: ClassVar[Sequence[Callable[..., Iterable[Term]]]] = (
        terms_of_answer,
        terms_of_cancellations,
    )
