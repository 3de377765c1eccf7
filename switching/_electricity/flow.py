"""The flow that C1, C2, A3, M1 and E1 share. It is the usual one, and a withdrawal can undo it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Any, ClassVar

from django.utils.translation import gettext_lazy as _

from portal.cases.checks import Finding
from portal.cases.flow import (
    ANY_STATE,
    Arrow,
    Body,
    Consequence,
    CustomerMail,
    FollowUp,
    Next,
    Process,
    Step,
    Term,
    by_system,
    flowchart,
    on_message,
)
from portal.cases.models import Case
from portal.cases.moves import Move
from portal.cnmc import ELECTRICITY
from portal.cnmc.calendar import Due
from portal.cnmc.reader import Record
from portal.contracts import _facts as record
from portal.contracts import _wording
from portal.phrases import Phrase, phrase
from portal.requests import contracting
from portal.requests.contracting import ACTIVATED, FIELD_REJECTED, INCIDENT, UNDER_WAY, Incident
from portal.requests.electricity import messages as electricity
from portal.requests.flow import (
    ACCEPTED,
    CANCEL_REQUESTED,
    CANCELLED,
    DISCARDED,
    DRAFT,
    REJECTED,
    REQUESTED,
    Draft,
)
from portal.supplies.rulebook import Rulebook
from portal.text import Label
from switching._electricity import advice, contract, options, terms
from switching._electricity._facts import SwitchingFacts

CHART = flowchart(
    # Step 01, and its answer, step 02.
    Arrow("submit", DRAFT, to=REQUESTED),
    Arrow("discard", DRAFT, to=DISCARDED),
    Arrow("accept", REQUESTED, to=ACCEPTED),
    Arrow("reject", [*UNDER_WAY, CANCEL_REQUESTED, CANCELLED], to=REJECTED),
    # In the field: steps 03, 13, 04 and 05.
    Arrow("report_incident", UNDER_WAY, to=INCIDENT),
    Arrow("answer_incident", INCIDENT, to=ACCEPTED),
    Arrow("reject_in_field", [*UNDER_WAY, CANCEL_REQUESTED, CANCELLED, REJECTED], to=FIELD_REJECTED),
    Arrow("activate", ANY_STATE, to=ACTIVATED),
    # Cancelling: steps 08 and 09, or 06 and 07. A request that has not left is cancelled at once.
    Arrow("request_cancellation", UNDER_WAY, to=[CANCEL_REQUESTED, CANCELLED]),
    Arrow("drop_unsent", CANCEL_REQUESTED, to=CANCELLED),
    Arrow("accept_cancellation", [*UNDER_WAY, CANCEL_REQUESTED], to=CANCELLED),
    Arrow("refuse_cancellation", CANCEL_REQUESTED, to=[*UNDER_WAY, CANCEL_REQUESTED]),
    # An E1 of ours has undone it, before or after its activation.
    Arrow("end_by_withdrawal", [*UNDER_WAY, CANCEL_REQUESTED], to=CANCELLED),
    Arrow("note_withdrawal"),
)

ACCEPTANCE = CustomerMail(
    key="contract_accepted",
    label=_("The distributor accepted a switch, a new supply or a change of contract"),
    subject="Su suministro $cups: solicitud aceptada",
    body="Hola, $cliente:\n\nLa distribuidora ha aceptado $tramite para su suministro $cups. "
    "La fecha de activación prevista es el $fecha.\n\nUn saludo,\n$comercializadora",
    placeholders=("tramite", "fecha"),
)

# With these alike, a request only repeats one that was activated.
_WHAT_WAS_ASKED = (
    *("change", "nif", "consent_date", "tariff", "p1", "p2", "p3", "p4", "p5", "p6", "contract_type"),
    *("contact_phone", "contact_email", "cnae", "right_nif", "right_name", "right_surname", "billing_period"),
)

_Check = Callable[..., Iterable[Finding]]


def _flag_other_terms(request: SwitchingFacts, move: Move) -> None:
    activated = request._activated_terms
    if request._changes_terms and activated and record.disputed_terms(request._asked_terms, activated):
        text = phrase(
            "We asked for %(asked)s, and the distributor activated %(activated)s.",
            asked=_wording.value_of(record.TERMS, request._asked_terms),
            activated=_wording.value_of(record.TERMS, activated),
        )
        request.warn(text, review=True)


def _replace_failed_requests(request: SwitchingFacts, move: Move) -> None:
    """An earlier attempt at the same thing, in this process or another, needs no more attention."""
    for earlier in request.supply.cases.filter(needs_us=True) if request.supply else ():
        if not (isinstance(earlier, SwitchingFacts) and earlier.can_be_corrected):
            continue
        is_the_same = (earlier.kind, earlier.topic) == (request.kind, request.topic)
        both_bring_it = isinstance(earlier, Arrival) and isinstance(request, Arrival)
        if (is_the_same or both_bring_it) and earlier.pk != request.values.get("corrects"):
            move.also(earlier, "note_correction", code=request.code)


def _discard_replaced_draft(request: SwitchingFacts, move: Move) -> None:
    """A draft cannot change its process, so the clerk wrote it again."""
    if replaced := request.values.get("replaces"):
        move.also(Case.objects.get(pk=replaced), "discard")


def process(
    code: str,
    title: Label,
    *,
    key: str = "",
    steps: Sequence[Step],
    terms: Sequence[Callable[..., Iterable[Term]]],
    at_submission: Sequence[_Check],
    at_delivery: Sequence[_Check],
    consequences: Sequence[Consequence] = (),
) -> Process:
    """The declaration of one that follows `CHART`."""
    return Process(
        key=key or code,
        name=code,
        title=title,
        sector=ELECTRICITY,
        code=code,
        steps=steps,
        states=contracting.STATES,
        initial=DRAFT,
        closed=contracting.CLOSED,
        good=(ACTIVATED,),
        bad=(REJECTED, FIELD_REJECTED),
        events=CHART,
        terms=terms,
        checks={"submit": at_submission},
        guards={"01": at_delivery},
        consequences=(
            Consequence(contract.expect, after=["prepare", "edit", "submit"]),
            Consequence(contract.keep_proof, after=["prepare", "edit"]),
            Consequence(contract.protect, after=["submit"]),
            Consequence(contract.hand_over, after=["activate"]),
            Consequence(_flag_other_terms, after=["activate"]),
            Consequence(_replace_failed_requests, after=["submit"]),
            *consequences,
        ),
        mails=(ACCEPTANCE, contracting.ACTIVATION),
        is_inferred=True,
    )


class SwitchingRequest(SwitchingFacts):
    """Its topic says what changes."""

    reply_step = "13"
    topic_value = "change"
    late_cancellation_claim = "074"
    _own_advice = advice.USUAL
    _is_told_by_the_record = True

    class Meta:
        proxy = True
        default_permissions = ()

    @on_message(arrow=CHART["accept"])
    def accept(
        self, move: Move, *, planned_date: date | None, date_reason: str, needs_field_work: bool = True
    ) -> None:
        if move.is_newest:
            self.planned_date = planned_date
            self.date_reason = date_reason
            self._needs_field_work = needs_field_work
        if self.is_ours and move.source == REQUESTED and planned_date:
            move.mail_customer(ACCEPTANCE, tramite=self.in_customers_words, fecha=planned_date)

    @by_system(None, arrow=CHART["note_withdrawal"])
    def _note_withdrawal(self, move: Move, *, code: str, day: date) -> None:
        self._withdrawal_date = day
        self.review = None
        move.headline = phrase("Undone by the customer's withdrawal %(code)s", code=code)

    @by_system(None, arrow=CHART["end_by_withdrawal"])
    def _end_by_withdrawal(self, move: Move) -> None:
        move.headline = phrase("It ended without being activated")
        move.withdraw()

    def take_contract(self, move: Move, **contract: Any) -> None:
        self._activated_terms = contract.get("terms")
        if not contract["is_dated"]:
            self.warn(phrase("The activation has no date, so its message's stands for it."), review=True)

    def reply_body(self, **reply: str) -> Body:
        return electricity.reply_body(**reply)

    @classmethod
    def may_open(cls, record: Record) -> bool | None:
        """Another kind with the same process, such as the self-consumption M1, opens the unknown ones."""
        return False

    @property
    def blocks_repeats(self) -> bool:
        """A list is often imported again after its requests have been activated."""
        return super().blocks_repeats or (self.state == ACTIVATED and bool(self.values))

    def is_asked_again_by(self, draft: Draft) -> bool:
        compared = _WHAT_WAS_ASKED if self.state == ACTIVATED else ("change", "nif")
        return all(self.values.get(name) == draft.values.get(name) for name in compared)

    def is_mended_by(self, draft: Draft) -> bool:
        return True

    # Its terms are settings.

    def answer_term(self, delivered: datetime, rules: Rulebook) -> Term:
        due = rules.calendar.working_days(rules[options.ANSWER_DAYS], delivered)
        return replace(super().answer_term(delivered, rules), due=due)

    def cancellation_term(self, delivered: datetime, rules: Rulebook) -> tuple[Phrase, Due, str]:
        name, _usual, claim = super().cancellation_term(delivered, rules)
        return name, rules.calendar.working_days(rules[options.ANSWER_DAYS], delivered), claim

    def incident_due(self, incident: Incident, rules: Rulebook) -> Due:
        return rules.calendar.calendar_days(rules[options.INCIDENT_DAYS], date.fromisoformat(incident["day"]))

    def activation_due(self, rules: Rulebook) -> Due | None:
        day = self.activation_date or self.expected_date
        if self.deliveries(self.reply_step) and not self.activation_date:
            # The foreseen date was lost to the incident, which the distributor may keep open this long.
            day = max(filter(None, [day, self.incident_due(self.incidents[-1], rules).day]))
        return terms.report_due(self, day, rules)

    # What the clerk sees.

    @property
    def can_be_corrected(self) -> bool:
        return super().can_be_corrected and not self._withdrawal_date

    @property
    def _can_be_withdrawn(self) -> bool:
        """As far as the case itself tells. The E1's checks say the rest."""
        is_of_a_company = self._newcomer and self._newcomer.is_company
        return (
            self.state == ACTIVATED
            and bool(self.supply_id)
            and not (self._withdrawal_date or is_of_a_company)
        )

    def follow_ups(self) -> dict[str, FollowUp]:
        if self._can_be_withdrawn:
            return {"withdraw": FollowUp("E1", _("The customer withdraws"))}
        return {}

    def next_step(self, rules: Rulebook) -> Next:
        if self._withdrawal_date and not self.is_open:
            return Next(
                phrase("The customer's withdrawal took effect on %(day)s.", day=self._withdrawal_date)
            )
        return super().next_step(rules)


class Arrival(SwitchingRequest):
    """A request that makes a supply point ours: C1, C2 or A3."""

    expects_our_supply = False
    reads_facts = (record.STATUS,)
    # By rejection: the process that gets round it, and the label of that button.
    _ways_round: ClassVar[dict[str, FollowUp]] = {}

    class Meta:
        proxy = True
        default_permissions = ()

    def follow_ups(self) -> dict[str, FollowUp]:
        ways_round = [self._ways_round[code] for code in dict(self.reasons) if code in self._ways_round]
        if ways_round and self.can_be_corrected:
            return {"ask_otherwise": ways_round[0]}
        return super().follow_ups()

    @property
    def _review_of_rejection(self) -> Phrase:
        if self._ways_round.keys() & dict(self.reasons):
            return phrase(
                "The distributor rejected it. If its data are right, it needs another kind of request."
            )
        return super()._review_of_rejection

    def next_step(self, rules: Rulebook) -> Next:
        if self.review and self.is_refused and "ask_otherwise" in self.follow_ups():
            return Next(self.review, "ask_otherwise", ours=True)
        return super().next_step(rules)

    def _bearing_of_departure(self) -> Phrase:
        return phrase("It should have been activated first. Check with the distributor how it stands.")


OF_ARRIVAL = (
    Consequence(contract.ask_for_the_holder, entering=[ACTIVATED]),
    Consequence(_discard_replaced_draft, after=["prepare"]),
)
AS_A_NEW_SUPPLY = FollowUp("A3", _("Ask for a new supply instead"))
