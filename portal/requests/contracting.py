"""Requests that change an access contract. They share one flow:

    draft → requested → accepted ⇄ incident → activated

with a rejection at the desk or in the field, and a cancellation, along the way.
"""

from collections.abc import Collection, Iterator
from datetime import date
from typing import Any, ClassVar, NamedTuple, NotRequired, TypedDict

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy
from django_fsm import RETURN_VALUE

from portal.cases import facts
from portal.cases.facts import Fact, FormValues, Pairs, Texts
from portal.cases.flow import (
    DISTRIBUTOR,
    RETAILER,
    Arrow,
    Body,
    CustomerMail,
    Next,
    Term,
    by_clerk,
    on_message,
)
from portal.cases.models.case import SummaryRow
from portal.cases.moves import Move
from portal.cnmc import labels
from portal.cnmc.calendar import Due, day_of
from portal.contracts import _facts, _wording
from portal.phrases import Phrase, phrase
from portal.requests import _following, flow
from portal.requests.flow import (
    ACCEPTED,
    CANCEL_REQUESTED,
    CANCELLED,
    DISCARDED,
    DRAFT,
    REJECTED,
    REQUESTED,
    Request,
)
from portal.requests.rejections import _explained
from portal.supplies.rulebook import Rulebook
from portal.text import Label

INCIDENT = "incident"
ACTIVATED = "activated"
FIELD_REJECTED = "field_rejected"
STATES: dict[str, Label] = flow.STATES | {
    INCIDENT: _("Incident"),
    ACTIVATED: pgettext_lazy("a request", "Activated"),
    FIELD_REJECTED: _("Rejected in the field"),
}
CLOSED = (DISCARDED, REJECTED, CANCELLED, ACTIVATED, FIELD_REJECTED)
UNDER_WAY = (REQUESTED, ACCEPTED, INCIDENT)
INCIDENT_DAYS = 30

ACTIVATION = CustomerMail(
    key="activation",
    label=_("An activation"),
    subject="Su suministro $cups: trámite completado",
    body="Hola, $cliente:\n\nLa distribuidora ha completado $tramite en su suministro $cups, "
    "con efecto desde el $fecha.\n\nUn saludo,\n$comercializadora",
    placeholders=("tramite", "fecha"),
)


class Incident(TypedDict):
    """Something that the distributor found in the field. Dates are in ISO form."""

    day: str
    reasons: list[Texts]
    # The date that it now foresees.
    planned: str | None
    # Which of our replies answered it, counting from 0.
    reply: NotRequired[int]


class Contact(NamedTuple):
    """Whom the distributor should call about a request. Any part may be empty."""

    name: str
    phone: str
    email: str


class ContractRequest(Request):
    """A request that ends in an activation.

    When endings contradict each other, activation wins, then the rejections, then the cancellation.
    """

    # Our step that answers an incident. Blank in a process that has none.
    reply_step: ClassVar[str]
    # The code tables of incidents, and of the reasons for a foreseen date.
    incident_table: ClassVar[str] = "28"
    date_reason_table: ClassVar[str] = "55"
    # The subtype with which to claim when the activation is late.
    late_activation_claim: ClassVar[str] = ""
    # What was activated, in Spanish, for the e-mail to the customer.
    in_customers_words: ClassVar[str]
    # The fields of its form, besides `repeats_details`, that belong to one holder.
    personal_fields: ClassVar[Collection[str]] = ()

    planned_date = facts.date_fact("planned_date")
    date_reason = facts.text_fact("date_reason")
    activation_date = facts.date_fact("activation_date")
    incidents: Fact[list[Incident]] = facts.list_fact("incidents")

    class Meta:
        app_label = "cases"
        proxy = True
        default_permissions = ()

    # Transitions.

    @on_message(arrow=Arrow("accept", REQUESTED, to=ACCEPTED))
    def accept(self, move: Move, *, planned_date: date | None, date_reason: str) -> None:
        if move.is_newest:
            self.planned_date = planned_date
            self.date_reason = date_reason

    @on_message(arrow=Arrow("reject", [*UNDER_WAY, CANCEL_REQUESTED, CANCELLED], to=REJECTED))
    def reject(self, move: Move, *, reasons: Pairs, links: Pairs = ()) -> None:
        self.note_rejection(move, reasons, links)

    @on_message(arrow=Arrow("report_incident", UNDER_WAY, to=INCIDENT))
    def report_incident(self, move: Move, **incident: Any) -> None:
        """Takes the arguments of `note_incident`."""
        self.note_incident(move, **incident)

    @by_clerk(
        _("Answer the incident"),
        phrase("Incident answered"),
        arrow=Arrow("answer_incident", INCIDENT),
        target=RETURN_VALUE(),
    )
    def answer_incident(self, move: Move, **reply: str) -> str:
        """Takes the arguments of `reply_body`. One reply answers all the incidents that are open."""
        position = len(self.queued.get(self.reply_step, ()))
        self.incidents = [{"reply": position, **incident} for incident in self.incidents]
        move.send(self.reply_step, self.reply_body(**reply))
        return self.standing()

    @by_clerk(
        _("Cancel the request"),
        phrase("Cancellation requested"),
        arrow=Arrow("request_cancellation", UNDER_WAY, to=[CANCEL_REQUESTED, CANCELLED]),
        danger=True,
    )
    def request_cancellation(self, move: Move) -> str:
        return self.ask_to_cancel(move)

    @on_message(arrow=Arrow("accept_cancellation", [*UNDER_WAY, CANCEL_REQUESTED], to=CANCELLED))
    def accept_cancellation(self, move: Move, *, day: date | None = None) -> None:
        """The state says it all."""

    @on_message(
        arrow=Arrow("reject_in_field", [*UNDER_WAY, CANCEL_REQUESTED, CANCELLED, REJECTED], to=FIELD_REJECTED)
    )
    def reject_in_field(self, move: Move, *, reasons: Pairs, links: Pairs = ()) -> None:
        self.note_rejection(move, reasons, links)

    @on_message(arrow=Arrow("activate", to=ACTIVATED))
    def activate(self, move: Move, *, day: date, **contract: Any) -> None:
        """Besides the day, it takes the arguments of `take_contract`."""
        if move.is_newest:
            self.activation_date = day
            self.take_contract(move, **contract)
        if self.is_ours and move.source != ACTIVATED:
            move.mail_customer(ACTIVATION, tramite=self.in_customers_words, fecha=day)
        if self.queued.get(self.cancel_step):
            self.warn(phrase("It was activated although we asked to cancel it."), review=True)

    def note_incident(
        self, move: Move, *, day: date | None, reasons: Pairs, planned_date: date | None = None
    ) -> None:
        for code, comment in reasons:
            move.tell(_explained(self.incident_table, code, comment))
        incident = Incident(
            day=(day or day_of(move.dated)).isoformat(),
            reasons=[list(reason) for reason in reasons],
            planned=planned_date.isoformat() if planned_date else None,
        )
        self.incidents = sorted([*self.incidents, incident], key=lambda each: (each["day"], each["reasons"]))

    # What each process says for itself.

    def take_contract(self, move: Move, **contract: Any) -> None:
        """Keep, as facts, what the activation's step reads besides its date."""

    def reply_body(self, **reply: str) -> Body:
        """The content of our reply to an incident, from the fields of that action's form."""
        raise NotImplementedError

    @property
    def contact(self) -> Contact:
        """The one that the request gave, else its holder."""
        values = self._values_now
        phone = values.get("phone") or (self.its_customer.phone if self.its_customer else "")
        return Contact(values.get("contact") or self.customer_name, phone, self.customer_email)

    @property
    def timing_label(self) -> Label:
        """What was asked for instead of a date."""
        return _("As soon as possible")

    @property
    def expected_date(self) -> date | None:
        """The date that the distributor last foresaw."""
        replanned = [facts.as_date(incident.get("planned")) for incident in self.incidents]
        return max(filter(None, [self.planned_date, *replanned]), default=None)

    def incident_term(self, key: str, incident: Incident, rules: Rulebook) -> Term:
        """The term that one incident starts."""
        return Term(
            key=key,
            name=phrase("Answer the incident"),
            party=RETAILER,
            due=self.incident_due(incident, rules),
            basis=self.basis,
            done=self.delivery(self.reply_step, incident["reply"]) if "reply" in incident else None,
        )

    def incident_due(self, incident: Incident, rules: Rulebook) -> Due:
        """When that term ends."""
        return _end_of_incident(incident, rules)

    def activation_due(self, rules: Rulebook) -> Due | None:
        """When the distributor must have reported the activation, if a date is known."""
        if self.activation_date:
            return rules.calendar.working_days(1, self.activation_date)
        day = self.expected_date
        if not day:
            return None
        if replies := self.deliveries(self.reply_step):
            # The foreseen date was lost to the incident, which the distributor may keep open this long.
            day = max(day, _end_of_incident(self.incidents[-1], rules).day, day_of(replies[-1]))
        return rules.calendar.working_days(1, day)

    # What follows from the facts.

    @property
    def open_incidents(self) -> list[Incident]:
        return [incident for incident in self.incidents if "reply" not in incident]

    @property
    def incident_reasons(self) -> list[tuple[str, str]]:
        """The label and comment of each reason that is still unanswered."""
        return [
            (labels.labelled(self.incident_table, code), comment)
            for incident in self.open_incidents
            for code, comment in incident["reasons"]
        ]

    @property
    def requested_date(self) -> date | None:
        return facts.as_date(self.values.get("day"))

    @property
    def date_in_brief(self) -> date | Label:
        return self.requested_date or self.timing_label

    @property
    def is_refused(self) -> bool:
        return self.state in (REJECTED, FIELD_REJECTED)

    def standing(self) -> str:
        return INCIDENT if self.open_incidents else super().standing()

    def depends_on(self) -> Collection[str]:
        watched = {_facts.HOLDER} & set(self.reads_facts) if self.state != CANCEL_REQUESTED else set()
        return {*super().depends_on(), *watched}

    def follow_facts(self, move: Move, changed: Collection[str]) -> None:
        """Once it has left, only a person can stop it from acting on someone else's home."""
        super().follow_facts(move, changed)
        if _facts.HOLDER in changed and self.is_of_former_holder and self.state != DRAFT and not self.held:
            assert self.supply
            text = phrase(
                "The holder is now %(holder)s, and this request is about the former holder's contract. "
                "Cancel it, unless it should go on.",
                holder=_wording.holder(self.supply.customer),
            )
            self.warn(text, review=True)

    def values_to_edit(self) -> FormValues:
        """Nothing of a former holder's goes into a request in the new one's name."""
        if self.is_of_former_holder and _facts.HOLDER in self.reads_facts:
            impersonal = _following.without(self.values, [*self.repeats_details, *self.personal_fields])
            return impersonal | {"prepared_for": _wording.holder(self.its_customer)}
        return super().values_to_edit()

    def _bearing_of_departure(self) -> Phrase:
        if self.state == DRAFT or self._is_unsent:
            return phrase("It cannot be sent while the switch is announced. Discard or cancel it, or wait.")
        return phrase(
            "The distributor may reject it, or activate it before the switch. Cancel it if it is moot."
        )

    def stages(self) -> list[str]:
        return [DRAFT, REQUESTED, ACCEPTED, ACTIVATED]

    def next_step(self, rules: Rulebook) -> Next:
        if self.state == INCIDENT:
            causes = "; ".join(label for label, _comment in self.incident_reasons)
            found = phrase("The distributor found an incident: %(causes)s.", causes=causes)
            return Next(found, "answer_incident", ours=True)
        if self.state == ACCEPTED and not self.undelivered:
            if day := self.expected_date:
                return Next(phrase("The distributor plans to activate it on %(day)s.", day=day))
            return Next(phrase("The distributor must activate it."))
        if self.state == ACTIVATED:
            return Next(phrase("Activated on %(day)s. Nothing is pending.", day=self.activation_date))
        return super().next_step(rules)

    def summary(self) -> Iterator[SummaryRow]:
        timing = self.timing_label if self.values else ""
        yield _("Date requested"), self.requested_date or timing
        yield _("Date foreseen"), self.expected_date
        yield _("Reason for that date"), labels.labelled(self.date_reason_table, self.date_reason)
        yield _("Date of activation"), self.activation_date

    # The terms that a `Process` can list. To change one, override `incident_term` or `activation_due`.

    def terms_of_incidents(self, rules: Rulebook) -> Iterator[Term]:
        """An unanswered incident does not bind us while we are cancelling."""
        for number, incident in enumerate(self.incidents, start=1):
            if "reply" in incident or self.state != CANCEL_REQUESTED:
                yield self.incident_term(f"incident {number}", incident, rules)

    def terms_of_activation(self, rules: Rulebook) -> Iterator[Term]:
        is_paused = self.state in (INCIDENT, CANCEL_REQUESTED)
        due = None if is_paused else self.activation_due(rules)
        if due:
            yield Term(
                key="activation",
                name=phrase("Report the activation"),
                party=DISTRIBUTOR,
                due=due,
                basis=self.basis,
                done=self.arrived("activate", "reject_in_field"),
                claim=self.late_activation_claim,
            )

    _usual_terms = (*Request._usual_terms, terms_of_incidents, terms_of_activation)


def _end_of_incident(incident: Incident, rules: Rulebook) -> Due:
    return rules.calendar.calendar_days(INCIDENT_DAYS, date.fromisoformat(incident["day"]))
