"""R1: a claim.

    draft ── requested ── 02 ─┬─ rejected
                              └─ accepted ⇄ info_requested ── 05 ── closed

with a cancellation (08, 09) along the way. A closure wins over everything but a step 03 with a later date,
with which the distributor takes the claim up again.
"""

import hashlib
import json
from collections.abc import Iterator
from datetime import date
from typing import Unpack

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from claims.r1 import _letters, _occurrences, _repeating, checks, messages, terms
from claims.r1 import _subtypes as subtypes
from claims.r1._consequences import CONSEQUENCES
from claims.r1._facts import CLOSED, NOT_MANAGEABLE, InformationRequest, R1Facts, lines_of
from claims.r1._letters import ACKNOWLEDGEMENT, OUTCOME
from claims.r1.messages import News, Outcome
from portal.cases import facts
from portal.cases.checks import Finding
from portal.cases.documents import attachments_in
from portal.cases.facts import FormValues, Pairs
from portal.cases.flow import (
    ANY_STATE,
    Arrow,
    Body,
    Next,
    Process,
    Step,
    by_clerk,
    by_system,
    flowchart,
    on_message,
)
from portal.cases.moves import Move
from portal.cnmc import ELECTRICITY, labels
from portal.cnmc.calendar import Due, day_of
from portal.contracts._facts import CUSTOMERS_FACTS, HOLDER, STATUS
from portal.phrases import Phrase, phrase, verbatim
from portal.requests import _following
from portal.requests.flow import (
    ACCEPTED,
    CANCEL_REQUESTED,
    CANCELLED,
    CORRECT,
    DISCARDED,
    DRAFT,
    REJECTED,
    REQUESTED,
    STATES,
    Draft,
)
from portal.supplies.models import Customer
from portal.supplies.rulebook import Rulebook
from portal.text import Label

INFO_REQUESTED = "info_requested"
UNDER_WAY = (REQUESTED, ACCEPTED, INFO_REQUESTED)

# The kinds of step 03 that want an answer, and the one that changes the subtype.
ASKING = ("01", "04")
RETYPING = "03"

# Where the dates of its messages can leave a claim that has been closed once.
_BY_DATES = (ACCEPTED, INFO_REQUESTED, CANCEL_REQUESTED, CANCELLED, REJECTED, CLOSED)
_TAKEN_UP_AGAIN = phrase("The distributor has taken the claim up again after closing it. Read why.")
_NOT_EXAMINED = phrase(
    "The distributor closed the claim without examining it, for lack of something from us. File it again "
    "with what was missing, or mark it as reviewed."
)

_CHART = flowchart(
    # Step 01, and its answer, step 02.
    Arrow("submit", DRAFT, to=REQUESTED),
    Arrow("discard", DRAFT, to=DISCARDED),
    Arrow("accept", REQUESTED, to=ACCEPTED),
    Arrow("reject", [*UNDER_WAY, CANCEL_REQUESTED, CANCELLED], to=_BY_DATES),
    # Steps 03 and 04, any number of times, and then 05.
    Arrow("communicate", [*UNDER_WAY, CLOSED], to=_BY_DATES),
    Arrow("send_information", [ACCEPTED, INFO_REQUESTED], to=ACCEPTED),
    Arrow("close", ANY_STATE, to=_BY_DATES),
    Arrow("reopen", CLOSED, to=_BY_DATES),
    Arrow("keep_closed", ACCEPTED, to=CLOSED),
    # Cancelling: steps 08 and 09. A claim that has not left is cancelled at once.
    Arrow("request_cancellation", UNDER_WAY, to=[CANCEL_REQUESTED, CANCELLED]),
    Arrow("drop_unsent", CANCEL_REQUESTED, to=CANCELLED),
    Arrow("accept_cancellation", [*UNDER_WAY, CANCEL_REQUESTED], to=_BY_DATES),
    Arrow("refuse_cancellation", CANCEL_REQUESTED, to=[*UNDER_WAY, CANCEL_REQUESTED]),
    # Our answer to the customer: by a clerk, or by e-mail.
    Arrow("answer_customer"),
    Arrow("note_customer_written"),
)


class R1(R1Facts):
    """A claim, a customer's or our own. Its topic is its subtype."""

    spec = Process(
        key="R1",
        name="R1",
        title=_("Claim"),
        sector=ELECTRICITY,
        code="R1",
        steps=messages.STEPS,
        states={
            **STATES,
            INFO_REQUESTED: _("Information requested"),
            CLOSED: pgettext_lazy("a claim", "Closed"),
        },
        initial=DRAFT,
        closed=(DISCARDED, REJECTED, CANCELLED, CLOSED),
        good=(CLOSED,),
        bad=(REJECTED,),
        events=_CHART,
        terms=terms.TERMS,
        checks={
            "submit": checks.AT_SUBMISSION,
            "send_information": checks.AT_SENDING_INFORMATION,
        },
        guards={"01": checks.AT_DELIVERY},
        consequences=CONSEQUENCES,
        mails=(ACKNOWLEDGEMENT, OUTCOME),
    )
    cancel_step = "08"
    topic_value = "subtype"
    basis = terms.BASIS
    late_cancellation_claim = "074"
    needs_cups = False
    reads_facts = (STATUS, HOLDER, *CUSTOMERS_FACTS)
    repeats_details = {
        "name": "first_name",
        "surname": "surname",
        "second_surname": "second_surname",
        "contact": "name",
        "phone": "phone",
        "email": "email",
    }

    class Meta:
        proxy = True
        default_permissions = ()

    @on_message(arrow=_CHART["accept"])
    def accept(self, move: Move, *, reference: str) -> None:
        self.reference = reference or self.reference

    @on_message(arrow=_CHART["reject"])
    def reject(self, move: Move, *, reasons: Pairs, links: Pairs) -> str:
        self.note_rejection(move, reasons, links)
        return self._state_by_dates(otherwise=REJECTED)

    @on_message(arrow=_CHART["communicate"])
    def communicate(
        self, move: Move, *, kind: str, reference: str, links: Pairs, **news: Unpack[News]
    ) -> str:
        self.reference = self.reference or reference
        self.record_links(links)
        for visit in news["visits"]:
            move.tell(phrase("Visit: %(visit)s", visit=visit))
        for text in news["texts"]:
            move.tell(verbatim(text))
        if kind in ASKING:
            self._note_information_request(move, news)
        elif kind == RETYPING and news["new_subtype"]:
            self._note_retyping(move, news["new_subtype"])
        if move.source == CLOSED and self.is_taken_up_again:
            self.review = _TAKEN_UP_AGAIN
        return self._state_by_dates(otherwise=self.standing())

    def _state_by_dates(self, *, otherwise: str) -> str:
        """Once there is a closure, only what is dated after it counts."""
        ended_at = self._ended_at
        if not ended_at:
            return otherwise
        if not self.is_taken_up_again:
            return CLOSED
        for action, state in (("reject", REJECTED), ("accept_cancellation", CANCELLED)):
            if any(at > ended_at for at in self.arrivals(action)):
                return state
        return CANCEL_REQUESTED if self.awaits_cancellation else self.standing()

    def _note_information_request(self, move: Move, news: News) -> None:
        request = InformationRequest(
            day=day_of(move.dated).isoformat(),
            at=move.dated.isoformat(),
            limit=news["limit"],
            asked=news["asked"],
            subtype=news["wanted_subtype"],
            text=" ".join(news["texts"]),
        )
        requests = [*self.information_requests, request]
        self.information_requests = sorted(requests, key=lambda each: (each["day"], each["text"]))
        move.headline = phrase("The distributor asks for information")
        move.details += lines_of(request)

    def _note_retyping(self, move: Move, subtype: str) -> None:
        """The closure's subtype counts, else that of the newest retyping."""
        self.retypings = facts.union(self.retypings, [[move.dated.isoformat(), subtype]])
        _dated, newest = self.retypings[-1]
        self.topic = newest if self.is_taken_up_again else self.outcome.get("subtype") or newest
        move.headline = phrase("Retyped as %(subtype)s", subtype=labels.labelled("82", subtype))

    @by_clerk(_("Send information"), phrase("Information queued"), arrow=_CHART["send_information"])
    def send_information(self, move: Move, *, values: FormValues) -> None:
        """One step 04 answers all the requests that are open."""
        body = messages.information_body(
            self._with_its_customer(values),
            day=move.rules.today,
            asked=self.asked_kinds,
            attachments=attachments_in(values),
        )
        position = len(self.queued.get("04", ()))
        self.information_requests = [
            {"reply": position, **request} if self._awaits_reply(request) else request
            for request in self.information_requests
        ]
        if self.review == _TAKEN_UP_AGAIN:
            self.review = None
        self.supplied = self.supplied | values
        move.tell(verbatim(messages.information_comment(values)))
        move.send("04", body)

    def check_send_information(self, move: Move, **arguments: object) -> Iterator[Finding]:
        return move.listed_findings("send_information", **arguments)

    @on_message(arrow=_CHART["close"])
    def close(self, move: Move, *, reference: str, outcome: Outcome, links: Pairs) -> str:
        self.reference = self.reference or reference
        self.record_links(links)
        former = self.outcome
        if move.is_newest:
            self.outcome = outcome
            self.topic = outcome["subtype"] or self.topic
        move.tell(verbatim(labels.labelled("80", outcome["result"])))
        if outcome["text"]:
            move.tell(verbatim(outcome["text"]))
        if self.is_taken_up_again:
            self.review = self.review or _TAKEN_UP_AGAIN
        elif move.source != CLOSED or self.outcome["result"] != former.get("result"):
            self._announce_outcome(move)
        if move.is_newest and (move.source != CLOSED or self.outcome != former):
            _occurrences.publish_outcome(self, move)
        return self._state_by_dates(otherwise=CLOSED)

    def _announce_outcome(self, move: Move) -> None:
        if self.review in (_TAKEN_UP_AGAIN, _NOT_EXAMINED):
            self.review = None
        if self.outcome["result"] == NOT_MANAGEABLE and self.is_ours and not self.corrected:
            self.review = _NOT_EXAMINED
        if not self.complaint_date:
            return
        self._owes_new_answer = bool(self.customer_told_at)
        closures = len(self.arrivals("close"))
        move.mail_customer(
            OUTCOME,
            resultado=self.outcome_label,
            detalle=_letters.details_of_outcome(self),
            occasion=closures if closures > 1 else "",
            **_letters.footer_values(self, move.rules),
        )

    @by_system(_TAKEN_UP_AGAIN, arrow=_CHART["reopen"])
    def reopen(self, move: Move) -> str:
        """For one that release 1.0 left closed although a later step 03 had come."""
        self.review = _TAKEN_UP_AGAIN
        return self._state_by_dates(otherwise=CLOSED)

    @by_clerk(
        _("It stays closed"),
        phrase("It stays closed: the message was only a postscript"),
        arrow=_CHART["keep_closed"],
        conditions=[lambda case: case.is_taken_up_again],
    )
    def keep_closed(self, move: Move) -> None:
        self._postscript_at = self.arrivals("communicate")[-1]
        self.review = None

    def expects_again(self, step: Step) -> bool:
        return step.action == "close" and self.is_taken_up_again

    @by_clerk(
        _("Cancel the request"),
        phrase("Cancellation requested"),
        arrow=_CHART["request_cancellation"],
        danger=True,
    )
    def request_cancellation(self, move: Move) -> str:
        return self.ask_to_cancel(move)

    @on_message(arrow=_CHART["accept_cancellation"])
    def accept_cancellation(self, move: Move, *, day: date | None = None) -> str:
        return self._state_by_dates(otherwise=CANCELLED)

    @by_clerk(
        pgettext_lazy("a button", "The customer has our answer"),
        phrase("The customer has our answer"),
        arrow=_CHART["answer_customer"],
        conditions=[lambda case: case.owes_customer],
    )
    def answer_customer(self, move: Move, *, channel: Phrase, is_final: bool = False, said: str = "") -> None:
        """While the claim is open it is only an update, unless the clerk says that it is our final answer."""
        if is_final or not self.is_open:
            self._note_answer(move)
        else:
            self._customer_updates = [*self._customer_updates, move.now.isoformat()]
            move.headline = phrase("The customer has had an update")
        move.tell(channel)
        if said:
            move.tell(verbatim(said))

    @by_system(None, arrow=_CHART["note_customer_written"], quiet=True)
    def note_customer_written(self, move: Move) -> None:
        self._note_answer(move)

    def _note_answer(self, move: Move) -> None:
        self.customer_told_at = self.customer_told_at or move.now
        self._owes_new_answer = False

    def standing(self) -> str:
        return INFO_REQUESTED if self.open_requests else super().standing()

    # Its request.

    def request_body(self, rules: Rulebook) -> Body:
        subtype = subtypes.known()[self.values["subtype"]]
        return messages.request_body(self.values, kind=subtype.type, attachments=self.attachments)

    def take(self, draft: Draft) -> None:
        super().take(draft)
        self.group = self.clash_key(draft)[0]
        named = Customer.objects.filter(nif=draft.values.get("nif", "")).first() if draft.supply else None
        if named:  # a former holder can still claim about their own time
            self.contract_holder = named

    def values_to_edit(self) -> FormValues:
        """The copy of a claim that named the wrong holder starts from today's."""
        if self.names_wrong_holder:
            return _following.without(self.values, ["nif", "passport", *self.repeats_details])
        values = super().values_to_edit()
        return _repeating.with_all_since(self, values) if self.was_not_examined else values

    @property
    def can_be_corrected(self) -> bool:
        may_be_filed_again = self.was_not_examined and bool(self.values) and not self.corrected
        return may_be_filed_again or super().can_be_corrected

    @property
    def correction_label(self) -> Label:
        return _("File it again") if self.was_not_examined else super().correction_label

    @property
    def blocks_repeats(self) -> bool:
        return checks._is_a_precedent(self)

    def is_asked_again_by(self, draft: Draft) -> bool:
        return self.group == self.clash_key(draft)[0]

    def is_mended_by(self, draft: Draft) -> bool:
        return _repeating.is_mended_by(self, draft)

    @property
    def asked_by(self) -> str:
        kind = self.values.get("claimant", messages.HOLDER)
        named = [labels.labelled("83", kind), self._claimant_in_brief]
        return "" if kind == messages.HOLDER else ": ".join(filter(None, named))

    @property
    def date_in_brief(self) -> date | None:
        return self.complaint_date

    @classmethod
    def clash_key(cls, draft: Draft) -> tuple[str, ...]:
        """Equal for claims that the distributor would see as identical, origin included (CNMC R1 §2).

        It is stored as the case's group, so the order of the body's elements must not change.
        """
        body = messages.substance(draft.values, attachments_in(draft.values))
        content = json.dumps([draft.cups[:20], draft.distributor.pk, body])
        return (hashlib.sha256(content.encode()).hexdigest()[:30],)

    # Whose turn it is in each state.

    def customer_due(self, rules: Rulebook) -> Due | None:
        """When we must have answered the customer, if one complained."""
        term = terms._towards_the_customer(self, rules)
        return term.due if term else None

    def action_label(self, action: str) -> Label:
        if action == "answer_customer" and self.is_open:
            return _("Update the customer")
        return super().action_label(action)

    def next_step(self, rules: Rulebook) -> Next:
        if self.state != DRAFT and terms._owes_word_on_supply(self, rules):
            text = phrase("The customer has no supply. Tell them within two hours what is being done.")
            return Next(text, "answer_customer", ours=True)
        if self.state == INFO_REQUESTED:
            return Next(phrase("The distributor asks for information."), "send_information", ours=True)
        if self.review == _NOT_EXAMINED and self.can_be_corrected:
            return Next(self.review, CORRECT, ours=True)
        if self.owes_customer and not self.is_open and not self.review:
            return Next(phrase("Tell the customer how the claim ended."), "answer_customer", ours=True)
        if self.is_open and self.state != DRAFT and self._has_left_customer_waiting:
            text = phrase("Our term towards the customer has run out. Tell them where the claim stands.")
            return Next(text, "answer_customer", ours=True)
        if self.state == ACCEPTED and not self.undelivered:
            return Next(phrase("The distributor must resolve the claim."))
        return super().next_step(rules)

    @property
    def _has_left_customer_waiting(self) -> bool:
        ran_out_at = self.expired.get("customer")
        if not (ran_out_at and self.owes_customer):
            return False
        return not self._customer_updated_at or self._customer_updated_at.timestamp() <= ran_out_at

    def stages(self) -> list[str]:
        return [DRAFT, REQUESTED, ACCEPTED, CLOSED]
