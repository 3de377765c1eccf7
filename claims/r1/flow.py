"""R1: a claim.

    draft ── requested ── 02 ─┬─ rejected
                              └─ accepted ⇄ info_requested ── 05 ── closed

with a cancellation (08, 09) along the way. A closure wins over everything else.
"""

import hashlib
import json
from collections.abc import Iterator
from datetime import date
from typing import Unpack

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from claims.r1 import _subtypes as subtypes
from claims.r1 import checks, messages, terms
from claims.r1._facts import InformationRequest, R1Facts, lines_of
from claims.r1.messages import News, Outcome
from portal.cases import facts
from portal.cases.checks import Finding
from portal.cases.documents import attachments_in
from portal.cases.facts import FormValues, Pairs
from portal.cases.flow import (
    ANY_STATE,
    Arrow,
    Body,
    Consequence,
    CustomerMail,
    Next,
    Process,
    by_clerk,
    by_system,
    flowchart,
    on_message,
)
from portal.cases.moves import Move
from portal.cnmc import ELECTRICITY, labels
from portal.cnmc.calendar import Due, day_of
from portal.contracts._facts import CUSTOMERS_FACTS, HOLDER
from portal.phrases import Phrase, phrase, verbatim
from portal.requests import _following
from portal.requests.flow import (
    ACCEPTED,
    CANCEL_REQUESTED,
    CANCELLED,
    DISCARDED,
    DRAFT,
    REJECTED,
    REQUESTED,
    STATES,
    Draft,
)
from portal.supplies.models import Customer
from portal.supplies.rulebook import Rulebook

INFO_REQUESTED = "info_requested"
CLOSED = "closed"
UNDER_WAY = (REQUESTED, ACCEPTED, INFO_REQUESTED)

# The kinds of step 03 that want an answer, and the one that changes the subtype.
ASKING = ("01", "04")
RETYPING = "03"

_CHART = flowchart(
    # Step 01, and its answer, step 02.
    Arrow("submit", DRAFT, to=REQUESTED),
    Arrow("discard", DRAFT, to=DISCARDED),
    Arrow("accept", REQUESTED, to=ACCEPTED),
    Arrow("reject", [*UNDER_WAY, CANCEL_REQUESTED, CANCELLED], to=REJECTED),
    # Steps 03 and 04, any number of times, and then 05.
    Arrow("communicate", UNDER_WAY, to=[ACCEPTED, INFO_REQUESTED]),
    Arrow("send_information", [ACCEPTED, INFO_REQUESTED], to=ACCEPTED),
    Arrow("close", ANY_STATE, to=CLOSED),
    # Cancelling: steps 08 and 09. A claim that has not left is cancelled at once.
    Arrow("request_cancellation", UNDER_WAY, to=[CANCEL_REQUESTED, CANCELLED]),
    Arrow("drop_unsent", CANCEL_REQUESTED, to=CANCELLED),
    Arrow("accept_cancellation", [*UNDER_WAY, CANCEL_REQUESTED], to=CANCELLED),
    Arrow("refuse_cancellation", CANCEL_REQUESTED, to=[*UNDER_WAY, CANCEL_REQUESTED]),
    # Our answer to the customer: by a clerk, or by e-mail.
    Arrow("answer_customer"),
    Arrow("note_customer_written"),
)

ACKNOWLEDGEMENT = CustomerMail(
    key="claim_received",
    label=_("A claim's acknowledgement"),
    subject="Hemos recibido su reclamación $codigo",
    body="Hola, $cliente:\n\nHemos tramitado su reclamación ($asunto) con la referencia $codigo.\n\n"
    "Le responderemos, como tarde, el $fecha_limite.\n\nUn saludo,\n$comercializadora",
    placeholders=("asunto", "fecha_limite"),
)
OUTCOME = CustomerMail(
    key="claim_closed",
    label=_("A claim's outcome"),
    subject="Resultado de su reclamación $codigo",
    body="Hola, $cliente:\n\nLa distribuidora ha cerrado su reclamación $codigo con este resultado: "
    "$resultado.\n\n$detalle\n\nUn saludo,\n$comercializadora",
    placeholders=("resultado", "detalle"),
    once_sent="note_customer_written",
)


def _acknowledge_to_customer(claim: "R1", move: Move) -> None:
    """A corrected copy is the same complaint, which they have already heard of."""
    due = claim.customer_due(move.rules)
    if due and not claim.values.get("corrects"):
        subject = labels.table("82").get(claim.topic, "")
        move.mail_customer(ACKNOWLEDGEMENT, asunto=subject, fecha_limite=due.day)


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
        consequences=(Consequence(_acknowledge_to_customer, after=["submit"]),),
        mails=(ACKNOWLEDGEMENT, OUTCOME),
    )
    cancel_step = "08"
    topic_value = "subtype"
    basis = terms.BASIS
    late_cancellation_claim = "074"
    needs_cups = False
    reads_facts = (HOLDER, *CUSTOMERS_FACTS)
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
    def reject(self, move: Move, *, reasons: Pairs, links: Pairs) -> None:
        self.note_rejection(move, reasons, links)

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
        return self.standing()

    def _note_information_request(self, move: Move, news: News) -> None:
        request = InformationRequest(
            day=day_of(move.dated).isoformat(),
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
        self.topic = self.outcome.get("subtype") or newest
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
        self.information_requests = [{"reply": position, **request} for request in self.information_requests]
        self.supplied = self.supplied | values
        move.tell(verbatim(messages.information_comment(values)))
        move.send("04", body)

    def check_send_information(self, move: Move, **arguments: object) -> Iterator[Finding]:
        return move.listed_findings("send_information", **arguments)

    @on_message(arrow=_CHART["close"])
    def close(self, move: Move, *, reference: str, outcome: Outcome, links: Pairs) -> None:
        self.reference = self.reference or reference
        self.record_links(links)
        if move.is_newest:
            self.outcome = outcome
            self.topic = outcome["subtype"] or self.topic
        move.tell(verbatim(labels.labelled("80", outcome["result"])))
        if outcome["text"]:
            move.tell(verbatim(outcome["text"]))
        if self.complaint_date and move.source != CLOSED:
            result = labels.table("80").get(outcome["result"], "")
            move.mail_customer(OUTCOME, resultado=result, detalle=outcome["text"])

    @by_clerk(
        _("Cancel the request"),
        phrase("Cancellation requested"),
        arrow=_CHART["request_cancellation"],
        danger=True,
    )
    def request_cancellation(self, move: Move) -> str:
        return self.ask_to_cancel(move)

    @on_message(arrow=_CHART["accept_cancellation"])
    def accept_cancellation(self, move: Move, *, day: date | None = None) -> None:
        """The state says it all."""

    @by_clerk(
        _("The customer has our answer"),
        phrase("The customer has our answer"),
        arrow=_CHART["answer_customer"],
        conditions=[lambda case: case.owes_customer],
    )
    def answer_customer(self, move: Move, *, channel: Phrase) -> None:
        self.customer_told_at = move.now
        move.tell(channel)

    @by_system(None, arrow=_CHART["note_customer_written"], quiet=True)
    def note_customer_written(self, move: Move) -> None:
        self.customer_told_at = self.customer_told_at or move.now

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
        return super().values_to_edit()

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
        return terms.customer_due(self.complaint_date, rules)

    def next_step(self, rules: Rulebook) -> Next:
        if self.state == INFO_REQUESTED:
            return Next(phrase("The distributor asks for information."), "send_information", ours=True)
        if self.owes_customer and not self.is_open and not self.review:
            return Next(phrase("Tell the customer how the claim ended."), "answer_customer", ours=True)
        if self.owes_customer and self.state != DRAFT and "customer" in self.expired:
            text = phrase("Our term towards the customer has run out. Tell them where the claim stands.")
            return Next(text, "answer_customer", ours=True)
        if self.state == ACCEPTED and not self.undelivered:
            return Next(phrase("The distributor must resolve the claim."))
        return super().next_step(rules)

    def stages(self) -> list[str]:
        return [DRAFT, REQUESTED, ACCEPTED, CLOSED]
