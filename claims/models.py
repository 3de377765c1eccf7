"""R1: a claim.

    draft ── requested ── 02 ─┬─ rejected
                              └─ accepted ⇄ info_requested ── 05 ── closed

with a cancellation (08, 09) along the way. A closure wins over everything else.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy
from django_fsm import RETURN_VALUE

from claims import checks, messages, subtypes
from portal.cases import facts, requests
from portal.cases.checks import Finding
from portal.cases.flow import (
    DISTRIBUTOR,
    RETAILER,
    Next,
    Notice,
    Process,
    Term,
    by_clerk,
    by_system,
    on_message,
)
from portal.cases.forms import CHANNELS
from portal.cases.moves import Move
from portal.cases.requests import (
    ACCEPTED,
    CANCEL_REQUESTED,
    CANCELLED,
    DISCARDED,
    DRAFT,
    REJECTED,
    REQUESTED,
    Draft,
    Request,
    attachments_in,
)
from portal.cnmc import ELECTRICITY, labels
from portal.cnmc.calendar import Due, day_of
from portal.phrases import Phrase, phrase, verbatim
from portal.supplies.models import SupplyPoint
from portal.supplies.options import codes_option
from portal.supplies.rulebook import Rulebook

INFO_REQUESTED, CLOSED = "info_requested", "closed"
UNDER_WAY = (REQUESTED, ACCEPTED, INFO_REQUESTED)
ASKING, RETYPING = ("01", "04"), "03"
SHORT_TERM_WATTS = 15_000
SHORT_TERM_TYPES = codes_option(
    "r1_short_types", "02", label=_("Claim types resolved in 5 working days under 15 kW")
)
SHORT_TERM_SUBTYPES = codes_option(
    "r1_short_subtypes", "028", label=_("Claim subtypes resolved in 5 working days under 15 kW")
)

ACKNOWLEDGEMENT = Notice(
    "claim_received",
    _("A claim's acknowledgement"),
    "Hemos recibido su reclamación $codigo",
    "Hola, $cliente:\n\nHemos tramitado su reclamación ($asunto) con la referencia $codigo.\n\n"
    "Le responderemos, como tarde, el $fecha_limite.\n\nUn saludo,\n$comercializadora",
    ("asunto", "fecha_limite"),
)
OUTCOME = Notice(
    "claim_closed",
    _("A claim's outcome"),
    "Resultado de su reclamación $codigo",
    "Hola, $cliente:\n\nLa distribuidora ha cerrado su reclamación $codigo con este resultado: "
    "$resultado.\n\n"
    "$detalle\n\nUn saludo,\n$comercializadora",
    ("resultado", "detalle"),
    once_sent="note_customer_written",
)


def resolution_days(subtype: str, supply: SupplyPoint | None, rules: Rulebook) -> int:
    kind = subtypes.known()[subtype].type if subtype in subtypes.known() else ""
    is_short = kind in rules[SHORT_TERM_TYPES].split() or subtype in rules[SHORT_TERM_SUBTYPES].split()
    return (
        5 if is_short and supply and supply.powers and max(supply.powers.values()) < SHORT_TERM_WATTS else 15
    )


class R1(Request):
    spec = Process(
        key="R1",
        name="R1",
        title=_("Claim"),
        sector=ELECTRICITY,
        code="R1",
        steps=messages.STEPS,
        states=requests.STATES
        | {INFO_REQUESTED: _("Information requested"), CLOSED: pgettext_lazy("a claim", "Closed")},
        initial=DRAFT,
        closed=(DISCARDED, REJECTED, CANCELLED, CLOSED),
    )
    cancel_step, basis, topic_value, needs_cups = "08", "CNMC R1 §6", "subtype", False
    late_cancellation_claim = "074"

    information_requests = (
        facts.list_fact()
    )  # {"day", "limit", "asked", "subtype", "text", and "reply" once answered}
    retypings = facts.list_fact()  # [the message's date, subtype]
    supplied = facts.dict_fact()  # the values sent in steps 04
    outcome = facts.dict_fact()
    customer_told_at = facts.moment_fact()

    class Meta:
        proxy = True
        default_permissions = ()

    @on_message(source=REQUESTED, target=ACCEPTED)
    def accept(self, move: Move, *, reference: str) -> None:
        self.reference = reference or self.reference

    @on_message(source=[*UNDER_WAY, CANCEL_REQUESTED, CANCELLED], target=REJECTED)
    def reject(self, move: Move, *, reasons: Sequence[Sequence[str]], links: Sequence[Sequence[str]]) -> None:
        self.note_rejection(move, reasons, links)

    @on_message(source=UNDER_WAY, target=RETURN_VALUE(ACCEPTED, INFO_REQUESTED))
    def communicate(
        self, move: Move, *, kind: str, reference: str, links: Sequence[Sequence[str]], **news: Any
    ) -> str:
        self.reference = self.reference or reference
        self.record_links(links)
        move.details += [phrase("Visit: %(visit)s", visit=visit) for visit in news["visits"]] + [
            *map(verbatim, news["texts"])
        ]
        if kind in ASKING:
            request = {"day": day_of(move.dated).isoformat(), "limit": news["limit"], "asked": news["asked"]}
            request |= {"subtype": news["wanted_subtype"], "text": " ".join(news["texts"])}
            self.information_requests = sorted(
                [*self.information_requests, request], key=lambda item: (item["day"], item["text"])
            )
            move.headline = phrase("The distributor asks for information")
            move.details += _asked_for(request)
        elif kind == RETYPING and news["new_subtype"]:
            self.retypings = facts.union(self.retypings, [[move.dated.isoformat(), news["new_subtype"]]])
            self.topic = self.outcome.get("subtype") or self.retypings[-1][1]
            move.headline = phrase(
                "Retyped as %(subtype)s", subtype=labels.labelled("82", news["new_subtype"])
            )
        return self.standing()

    @by_clerk(
        _("Send information"),
        phrase("Information queued"),
        source=[ACCEPTED, INFO_REQUESTED],
        target=ACCEPTED,
    )
    def send_information(self, move: Move, *, values: dict[str, Any]) -> None:
        body = messages.information_body(
            values, day=move.rules.today, asked=self.asked_kinds, attachments=attachments_in(values)
        )
        position = len(self.queued.get("04", ()))
        self.information_requests = [{"reply": position} | request for request in self.information_requests]
        self.supplied = self.supplied | values
        move.tell(verbatim(body["EnvioInformacionReclamacion"]["Comentarios"]))
        move.send("04", body)

    def check_send_information(self, move: Move, **arguments: Any) -> Iterator[Finding]:
        return checks.account_checks(arguments.get("values", {}))

    @on_message(target=CLOSED)
    def close(
        self, move: Move, *, reference: str, outcome: dict[str, Any], links: Sequence[Sequence[str]]
    ) -> None:
        self.reference = self.reference or reference
        self.record_links(links)
        if move.is_newest:
            self.outcome, self.topic = outcome, outcome["subtype"] or self.topic
        move.details += [
            verbatim(text) for text in (labels.labelled("80", outcome["result"]), outcome["text"]) if text
        ]
        if self.complaint_date and move.source != CLOSED:
            move.notify(
                OUTCOME, resultado=labels.table("80").get(outcome["result"], ""), detalle=outcome["text"]
            )

    @by_clerk(
        _("Cancel the request"),
        phrase("Cancellation requested"),
        source=UNDER_WAY,
        target=RETURN_VALUE(CANCEL_REQUESTED, CANCELLED),
        danger=True,
    )
    def request_cancellation(self, move: Move) -> str:
        return self.ask_to_cancel(move)

    @on_message(source=[*UNDER_WAY, CANCEL_REQUESTED], target=CANCELLED)
    def accept_cancellation(self, move: Move, *, day: date | None = None) -> None:
        """The state says it all."""

    @by_clerk(
        _("The customer has our answer"),
        phrase("The customer has our answer"),
        conditions=[lambda case: case.owes_customer],
    )
    def answer_customer(self, move: Move, *, channel: Phrase) -> None:
        self.customer_told_at = move.now
        move.tell(channel)

    @by_system(None, quiet=True)
    def note_customer_written(self, move: Move) -> None:
        self.customer_told_at = self.customer_told_at or move.now

    def settle(self, move: Move) -> None:
        super().settle(move)
        if (
            move.action == "submit"
            and (due := self.customer_due(move.rules))
            and not self.values.get("corrects")
        ):
            move.notify(ACKNOWLEDGEMENT, asunto=labels.table("82").get(self.topic, ""), fecha_limite=due.day)

    def standing(self) -> str:
        return INFO_REQUESTED if self.open_requests else super().standing()

    def take(self, draft: Draft) -> None:
        super().take(draft)
        self.group = self.clash_key(draft)[0]

    @classmethod
    def clash_key(cls, draft: Draft) -> tuple[str, ...]:
        """Equal for claims that the distributor would see as identical, origin included (CNMC R1 §2)."""
        body = messages.request_body(draft.values, kind="", attachments=attachments_in(draft.values))
        return (
            hashlib.sha256(json.dumps([draft.cups[:20], draft.distributor.pk, body]).encode()).hexdigest()[
                :30
            ],
        )

    def request_body(self, rules: Rulebook) -> Mapping[str, Any]:
        return messages.request_body(
            self.values, kind=subtypes.known()[self.values["subtype"]].type, attachments=self.attachments
        )

    def request_checks(self, move: Move) -> Iterator[Finding]:
        return checks.findings(self, move.rules)

    @property
    def given(self) -> dict[str, Any]:
        return self.values | self.supplied

    @property
    def open_requests(self) -> list[dict[str, Any]]:
        return [request for request in self.information_requests if "reply" not in request]

    @property
    def asked_kinds(self) -> list[str]:
        return sorted({kind for request in self.open_requests for kind, _text in request["asked"]})

    @property
    def asked_for(self) -> list[Phrase]:
        return [
            line
            for request in self.open_requests
            for line in (*_asked_for(request), verbatim(request["text"]))
        ]

    @property
    def complaint_date(self) -> date | None:
        return facts.as_date(self.values.get("complaint_date"))

    @property
    def owes_customer(self) -> bool:
        return bool(self.complaint_date) and not (
            self.customer_told_at or self.corrected or self.state == DISCARDED
        )

    @property
    def topic_label(self) -> str:
        return labels.labelled("82", self.topic)

    @property
    def customer_name(self) -> str:
        return super().customer_name or " ".join(filter(None, map(self.values.get, ("name", "surname"))))

    @property
    def customer_email(self) -> str:
        if self.values.get("claimant_nif"):
            return self.values.get("claimant_email", "")
        return self.values.get("email") or super().customer_email

    def customer_due(self, rules: Rulebook) -> Due | None:
        return rules.calendar.working_days(15, self.complaint_date) if self.complaint_date else None

    def terms(self, rules: Rulebook) -> Iterator[Term]:
        # The law's terms protect consumers, so our own claims have no regulated one.
        late = "070" if self.values.get("claimant") == messages.RETAILER else "029"
        for term in super().terms(rules):
            yield replace(term, claim=term.claim or late)
        if delivered := self.delivery(self.request_step):
            days = resolution_days(self.topic, self.supply, rules)
            basis = "RD 1955/2000 art. 103.2.D" if days == 5 else "RD 88/2026 art. 55.3"
            due = rules.calendar.working_days(days, delivered)
            yield Term(
                "resolution",
                phrase("Resolve the claim"),
                DISTRIBUTOR,
                due,
                basis,
                self.arrived("close"),
                claim=late,
            )
        for number, request in enumerate(self.information_requests, start=1):
            limit, day = facts.as_date(request["limit"]), date.fromisoformat(request["day"])
            due = rules.calendar.stated(limit) if limit else rules.calendar.calendar_days(20, day)
            done = self.delivery("04", request["reply"]) if "reply" in request else None
            if done or self.state != CANCEL_REQUESTED:
                yield Term(
                    f"information {number}", phrase("Send the information"), RETAILER, due, self.basis, done
                )
        if (ours := self.customer_due(rules)) and (self.owes_customer or self.customer_told_at):
            yield Term(
                "customer",
                phrase("Answer the customer"),
                RETAILER,
                ours,
                "RD 88/2026 art. 55.3",
                self.customer_told_at,
                outlives=True,
            )

    def next_step(self, rules: Rulebook) -> Next:
        if self.state == INFO_REQUESTED:
            return Next(phrase("The distributor asks for information."), "send_information", ours=True)
        if self.owes_customer and not self.is_open and not self.review:
            return Next(phrase("Tell the customer how the claim ended."), "answer_customer", ours=True)
        if self.owes_customer and self.state != DRAFT and "customer" in self.expired:
            return Next(
                phrase("Our term towards the customer has run out. Tell them where the claim stands."),
                "answer_customer",
                ours=True,
            )
        if self.state == ACCEPTED and not self.undelivered:
            return Next(phrase("The distributor must resolve the claim."))
        return super().next_step(rules)

    def stages(self) -> list[str]:
        return [DRAFT, REQUESTED, ACCEPTED, CLOSED]

    @property
    def is_breached(self) -> bool:
        """Whether a consumer's claim was resolved late, or is overdue."""
        late = self.deadlines.filter(key="resolution").first() if self.complaint_date else None
        return bool(late and (late.outcome == "late" or late.is_overdue(Rulebook.current().now)))

    def summary(self) -> Iterator[tuple[Any, Any]]:
        values, outcome = self.values, self.outcome
        yield (
            _("Filed as"),
            values.get("subtype", self.topic) != self.topic and labels.labelled("82", values["subtype"]),
        )
        yield _("Claimant"), labels.labelled("83", values.get("claimant", ""))
        yield _("Date of the complaint"), self.complaint_date
        yield _("How"), CHANNELS.get(values.get("channel", ""))
        yield _("Comments"), values.get("comments")
        if outcome:
            yield _("Result"), labels.labelled("80", outcome["result"])
            yield _("Detail of the result"), labels.labelled("73", outcome["detail"])
            yield _("The distributor says"), outcome["text"]
            paid = Decimal(outcome["compensation"] or 0)
            yield _("Compensation paid"), paid and f"{paid:.2f} €".replace(".", ",")


def _asked_for(request: Mapping[str, Any]) -> list[Phrase]:
    lines = [verbatim(f"{labels.labelled('85', kind)}. {text}") for kind, text in request["asked"]]
    if request["subtype"]:
        lines.append(
            phrase(
                "What is needed to retype it as %(subtype)s.",
                subtype=labels.labelled("82", request["subtype"]),
            )
        )
    return lines
