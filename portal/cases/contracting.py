"""Requests that change an access contract. They share one flow:

    draft → requested → accepted ⇄ incident → activated

with a rejection at the desk or in the field, and a cancellation, along the way.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any, ClassVar

from django.utils.translation import gettext_lazy as _
from django_fsm import RETURN_VALUE

from portal.cases import facts, requests
from portal.cases.flow import DISTRIBUTOR, RETAILER, Next, Notice, Term, by_clerk, on_message
from portal.cases.requests import (
    ACCEPTED,
    CANCEL_REQUESTED,
    CANCELLED,
    DISCARDED,
    DRAFT,
    REJECTED,
    REQUESTED,
    Request,
)
from portal.cnmc import labels
from portal.cnmc.calendar import Due, day_of
from portal.phrases import phrase, verbatim
from portal.supplies.rulebook import Rulebook

if TYPE_CHECKING:
    from portal.cases.moves import Move

INCIDENT, ACTIVATED, FIELD_REJECTED = "incident", "activated", "field_rejected"
STATES = requests.STATES | {
    INCIDENT: _("Incident"),
    ACTIVATED: _("Activated"),
    FIELD_REJECTED: _("Rejected in the field"),
}
CLOSED = (DISCARDED, REJECTED, CANCELLED, ACTIVATED, FIELD_REJECTED)
UNDER_WAY = (REQUESTED, ACCEPTED, INCIDENT)
INCIDENT_DAYS = 30

Pairs = Sequence[Sequence[str]]

ACTIVATION = Notice(
    "activation",
    _("An activation"),
    "Su suministro $cups: cambio activado",
    "Hola, $cliente:\n\nLa distribuidora ha activado $tramite en su suministro $cups, con fecha $fecha.\n\n"
    "Un saludo,\n$comercializadora",
    ("tramite", "fecha"),
)


class ContractRequest(Request):
    """When endings contradict each other, activation wins, then the rejections, then the cancellation."""

    reply_step: ClassVar[str]
    incident_table: ClassVar[str] = "28"
    date_reason_table: ClassVar[str] = "55"
    late_activation_claim: ClassVar[str] = ""
    # What was activated, in Spanish, for the e-mail to the customer.
    in_customers_words: ClassVar[str]

    planned_date = facts.date_fact()
    date_reason = facts.text_fact()
    activation_date = facts.date_fact()
    incidents = facts.list_fact()  # {"day", "reasons", and "reply": which of our replies answered it}

    class Meta:
        proxy = True
        default_permissions = ()

    @on_message(source=REQUESTED, target=ACCEPTED)
    def accept(self, move: "Move", *, planned_date: date | None, date_reason: str) -> None:
        if move.is_newest:
            self.planned_date, self.date_reason = planned_date, date_reason

    @on_message(source=[*UNDER_WAY, CANCEL_REQUESTED, CANCELLED], target=REJECTED)
    def reject(self, move: "Move", *, reasons: Pairs, links: Pairs = ()) -> None:
        self.note_rejection(move, reasons, links)

    @on_message(source=UNDER_WAY, target=INCIDENT)
    def report_incident(self, move: "Move", **incident: Any) -> None:
        self.note_incident(move, **incident)

    def note_incident(
        self, move: "Move", *, day: date | None, reasons: Pairs, planned_date: date | None = None
    ) -> None:
        move.details += [
            verbatim(f"{labels.labelled(self.incident_table, code)}. {text}") for code, text in reasons
        ]
        incident = facts.storable(
            {"day": day or day_of(move.dated), "reasons": reasons, "planned": planned_date}
        )
        self.incidents = sorted([*self.incidents, incident], key=lambda item: (item["day"], item["reasons"]))

    @by_clerk(_("Answer the incident"), phrase("Incident answered"), source=INCIDENT, target=RETURN_VALUE())
    def answer_incident(self, move: "Move", **reply: Any) -> str:
        position = len(self.queued.get(self.reply_step, ()))
        self.incidents = [{"reply": position} | incident for incident in self.incidents]
        move.send(self.reply_step, self.reply_body(**reply))
        return self.standing()

    @by_clerk(
        _("Cancel the request"),
        phrase("Cancellation requested"),
        source=UNDER_WAY,
        target=RETURN_VALUE(CANCEL_REQUESTED, CANCELLED),
        danger=True,
    )
    def request_cancellation(self, move: "Move") -> str:
        return self.ask_to_cancel(move)

    @on_message(source=[*UNDER_WAY, CANCEL_REQUESTED], target=CANCELLED)
    def accept_cancellation(self, move: "Move", *, day: date | None = None) -> None:
        """The state says it all."""

    @on_message(source=[*UNDER_WAY, CANCEL_REQUESTED, CANCELLED, REJECTED], target=FIELD_REJECTED)
    def reject_in_field(self, move: "Move", *, reasons: Pairs, links: Pairs = ()) -> None:
        self.note_rejection(move, reasons, links)

    @on_message(target=ACTIVATED)
    def activate(self, move: "Move", *, day: date, **contract: Any) -> None:
        if move.is_newest:
            self.activation_date = day
            self.take_contract(move, **contract)
        if self.is_ours and move.source != ACTIVATED:
            move.notify(ACTIVATION, tramite=self.in_customers_words, fecha=day)
        if self.queued.get(self.cancel_step):
            self.warn(phrase("It was activated although we asked to cancel it."), review=True)

    def take_contract(self, move: "Move", **contract: Any) -> None:
        """Keep what an activation says besides its date."""

    def reply_body(self, **reply: Any) -> dict[str, Any]:
        raise NotImplementedError

    @property
    def open_incidents(self) -> list[dict[str, Any]]:
        return [incident for incident in self.incidents if "reply" not in incident]

    @property
    def incident_reasons(self) -> list[tuple[str, str]]:
        pairs = [pair for incident in self.open_incidents for pair in incident["reasons"]]
        return [(labels.labelled(self.incident_table, code), comment) for code, comment in pairs]

    @property
    def requested_date(self) -> date | None:
        return facts.as_date(self.values.get("day"))

    @property
    def timing_label(self) -> Any:
        """What was asked for instead of a date."""
        return _("As soon as possible")

    @property
    def expected_date(self) -> date | None:
        """The date that the distributor last foresaw."""
        replanned = [facts.as_date(incident.get("planned")) for incident in self.incidents]
        return max(filter(None, [self.planned_date, *replanned]), default=None)

    @property
    def is_refused(self) -> bool:
        return self.state in (REJECTED, FIELD_REJECTED)

    def standing(self) -> str:
        return INCIDENT if self.open_incidents else super().standing()

    def stages(self) -> list[str]:
        return [DRAFT, REQUESTED, ACCEPTED, ACTIVATED]

    def terms(self, rules: Rulebook) -> Iterator[Term]:
        yield from super().terms(rules)
        for number, incident in enumerate(self.incidents, start=1):
            if self.state != CANCEL_REQUESTED or "reply" in incident:
                yield self.incident_term(f"incident {number}", incident, rules)
        ended = self.arrived("activate", "reject_in_field")
        paused = self.state in (INCIDENT, CANCEL_REQUESTED)
        if (due := self.activation_due(rules)) and not paused:
            name = phrase("Report the activation")
            yield Term(
                "activation", name, DISTRIBUTOR, due, self.basis, ended, claim=self.late_activation_claim
            )

    def incident_term(self, key: str, incident: dict[str, Any], rules: Rulebook) -> Term:
        done = self.delivery(self.reply_step, incident["reply"]) if "reply" in incident else None
        return Term(
            key, phrase("Answer the incident"), RETAILER, self.incident_due(incident, rules), self.basis, done
        )

    def incident_due(self, incident: dict[str, Any], rules: Rulebook) -> Due:
        return rules.calendar.calendar_days(INCIDENT_DAYS, date.fromisoformat(incident["day"]))

    def activation_due(self, rules: Rulebook) -> Due | None:
        day = self.activation_date or self.expected_date
        if day and not self.activation_date and (replies := self.deliveries(self.reply_step)):
            # The foreseen date was lost to the incident, which the distributor may keep open this long.
            day = max(
                day,
                rules.calendar.calendar_days(
                    INCIDENT_DAYS, date.fromisoformat(self.incidents[-1]["day"])
                ).day,
                day_of(replies[-1]),
            )
        return rules.calendar.working_days(1, day) if day else None

    def next_step(self, rules: Rulebook) -> Next:
        if self.state == INCIDENT:
            causes = "; ".join(label for label, _comment in self.incident_reasons)
            return Next(
                phrase("The distributor found an incident: %(causes)s.", causes=causes),
                "answer_incident",
                ours=True,
            )
        if self.state == ACCEPTED and not self.undelivered:
            if self.expected_date:
                return Next(
                    phrase("The distributor plans to activate it on %(day)s.", day=self.expected_date)
                )
            return Next(phrase("The distributor must activate it."))
        if self.state == ACTIVATED:
            return Next(phrase("Activated on %(day)s. Nothing is pending.", day=self.activation_date))
        return super().next_step(rules)

    def summary(self) -> Iterator[tuple[Any, Any]]:
        yield _("Date requested"), self.requested_date or (self.values and self.timing_label)
        yield _("Date foreseen"), self.expected_date
        yield (
            _("Reason for that date"),
            self.date_reason and labels.labelled(self.date_reason_table, self.date_reason),
        )
        yield _("Date of activation"), self.activation_date
