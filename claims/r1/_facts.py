"""What a claim remembers, and what follows from that."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NotRequired, TypedDict

from django.utils.translation import gettext_lazy as _

from claims.r1.messages import Outcome
from portal.cases import facts
from portal.cases.facts import Fact, FormValues, Texts
from portal.cases.forms import CHANNELS
from portal.cases.models import Deadline
from portal.cases.models.case import SummaryRow
from portal.cnmc import labels
from portal.phrases import Phrase, phrase, verbatim
from portal.requests.flow import DISCARDED, Request
from portal.supplies.models import Customer
from portal.supplies.rulebook import Rulebook


class InformationRequest(TypedDict):
    """What one step 03 asks of us. Dates are in ISO form."""

    day: str
    limit: str | None
    # Each is a kind of information (table 85) and its description.
    asked: list[Texts]
    # The subtype whose fields it wants, in order to retype the claim.
    subtype: str
    text: str
    # Which of our steps 04 answered it, counting from 0.
    reply: NotRequired[int]


def lines_of(request: InformationRequest) -> list[Phrase]:
    """What it asks for, in words."""
    lines = [verbatim(f"{labels.labelled('85', kind)}. {text}") for kind, text in request["asked"]]
    if request["subtype"]:
        subtype = labels.labelled("82", request["subtype"])
        lines.append(phrase("What is needed to retype it as %(subtype)s.", subtype=subtype))
    return lines


class R1Facts(Request):
    information_requests: Fact[list[InformationRequest]] = facts.list_fact("information_requests")
    # Each is the date of a message and the subtype that it gave.
    retypings: Fact[list[Texts]] = facts.list_fact("retypings")
    # The values sent in steps 04.
    supplied: Fact[FormValues] = facts.dict_fact("supplied")
    # Empty until the claim is closed.
    outcome: Fact[Outcome] = facts.dict_fact("outcome")
    customer_told_at = facts.moment_fact("customer_told_at")

    class Meta:
        proxy = True
        default_permissions = ()

    @property
    def given(self) -> FormValues:
        """All that the distributor has had from us."""
        return self.values | self.supplied

    def _with_its_customer(self, values: FormValues) -> FormValues:
        """A step 04 that names the customer does so whole, and with the right kind of document."""
        if not (values.get("nif") or values.get("name")):
            return values
        given = self.given
        nif = values.get("nif") or given.get("nif")
        whole = {"nif": nif}
        if nif == given.get("nif"):
            whole["passport"] = given.get("passport")
            if not values.get("name"):
                whole |= {part: given.get(part, "") for part in ("name", "surname", "second_surname")}
        if Customer.objects.filter(nif=nif or "", other_document=True).exists():
            whole["passport"] = True
        return values | whole

    @property
    def open_requests(self) -> list[InformationRequest]:
        return [request for request in self.information_requests if "reply" not in request]

    @property
    def asked_kinds(self) -> list[str]:
        return sorted({kind for request in self.open_requests for kind, _text in request["asked"]})

    @property
    def asked_for(self) -> list[Phrase]:
        lines = []
        for request in self.open_requests:
            lines += lines_of(request)
            lines.append(verbatim(request["text"]))
        return lines

    @property
    def complaint_date(self) -> date | None:
        """None for a claim of our own."""
        return facts.as_date(self.values.get("complaint_date"))

    @property
    def owes_customer(self) -> bool:
        """Whether someone complained and is still waiting for this claim's answer."""
        is_dealt_with = self.customer_told_at or self.corrected or self.state == DISCARDED
        return bool(self.complaint_date) and not is_dealt_with

    @property
    def is_breached(self) -> bool:
        """Whether a consumer's claim was resolved late, or is overdue."""
        if not self.complaint_date:
            return False
        deadline = self.deadlines.filter(key="resolution").first()
        if not deadline:
            return False
        return deadline.outcome == Deadline.Outcome.LATE or deadline.is_overdue(Rulebook.current().now)

    @property
    def topic_label(self) -> str:
        return labels.labelled("82", self.topic)

    @property
    def customer_name(self) -> str:
        typed = [self.values.get("name"), self.values.get("surname")]
        return super().customer_name or " ".join(filter(None, typed))

    @property
    def customer_email(self) -> str:
        if self.values.get("claimant_nif"):
            return self.values.get("claimant_email", "")
        values = self._values_now
        is_for_someone_else = self.its_customer and values.get("nif", self.its_customer.nif) not in (
            self.its_customer.nif,
            values.get("holder"),
        )
        return values.get("email") or ("" if is_for_someone_else else super().customer_email)

    def summary(self) -> Iterator[SummaryRow]:
        values = self.values
        filed_as = values.get("subtype", self.topic)
        if filed_as != self.topic:
            yield _("Filed as"), labels.labelled("82", filed_as)
        yield _("Claimant"), labels.labelled("83", values.get("claimant", ""))
        yield _("Date of the complaint"), self.complaint_date
        yield _("How"), CHANNELS.get(values.get("channel", ""))
        yield _("Comments"), values.get("comments")
        if outcome := self.outcome:
            yield _("Result"), labels.labelled("80", outcome["result"])
            yield _("Detail of the result"), labels.labelled("73", outcome["detail"])
            yield _("The distributor says"), outcome["text"]
            if paid := Decimal(outcome["compensation"] or 0):
                yield _("Compensation paid"), f"{paid:.2f} €".replace(".", ",")
