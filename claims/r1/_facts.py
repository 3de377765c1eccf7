"""What a claim remembers, and what follows from that."""

from collections.abc import Iterator
from datetime import date, datetime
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
from portal.cnmc.calendar import end_of
from portal.phrases import Phrase, phrase, verbatim
from portal.requests.flow import DISCARDED, Request
from portal.supplies.models import Customer
from portal.supplies.rulebook import Rulebook

CLOSED = "closed"
# Two results (table 80). A claim that was not manageable was never examined.
UPHELD = "01"
NOT_MANAGEABLE = "03"


class InformationRequest(TypedDict):
    """What one step 03 asks of us. Dates are in ISO form."""

    day: str
    # Its moment, which release 1.0 did not keep.
    at: NotRequired[str]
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
    # When the customer first had our final answer, and when they had each update short of it, in ISO form.
    customer_told_at = facts.moment_fact("customer_told_at")
    _customer_updates: Fact[list[str]] = facts.list_fact("customer_updates")
    # Whether the claim has ended, or ended anew, since they had that answer.
    _owes_new_answer = facts.flag_fact("owes_new_answer")
    # The code that the customer was given, where that is an earlier claim's.
    _first_code = facts.text_fact("first_code")
    _drafted_at = facts.moment_fact("drafted_at")
    # The date of the last step 03 that a clerk took for a postscript to the closure.
    _postscript_at = facts.moment_fact("postscript_at")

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
        return [request for request in self.information_requests if self._awaits_reply(request)]

    def _awaits_reply(self, request: InformationRequest) -> bool:
        """A closure ends the requests that came before it."""
        ended_at = self._ended_at
        asked_at = facts.as_moment(request.get("at")) or end_of(date.fromisoformat(request["day"]))
        return "reply" not in request and not (ended_at and asked_at <= ended_at)

    @property
    def _ended_at(self) -> datetime | None:
        """The date of the last closure, or of its postscript."""
        closures = self.arrivals("close")
        return max(filter(None, [closures[-1], self._postscript_at])) if closures else None

    @property
    def _taken_up_again_at(self) -> datetime | None:
        """The date of the first step 03 that is later than the last closure."""
        ended_at = self._ended_at
        later = [at for at in self.arrivals("communicate") if ended_at and at > ended_at]
        return min(later, default=None)

    @property
    def is_taken_up_again(self) -> bool:
        return bool(self._taken_up_again_at)

    @property
    def was_not_examined(self) -> bool:
        return self.state == CLOSED and self.outcome.get("result") == NOT_MANAGEABLE

    @property
    def is_upheld(self) -> bool:
        return self.outcome.get("result") == UPHELD

    @property
    def outcome_label(self) -> str:
        result = self.outcome.get("result", "")
        return labels.table("80").get(result, result)

    @property
    def outcome_reason(self) -> str:
        detail = self.outcome.get("detail", "")
        return labels.table("73").get(detail, detail)

    @property
    def compensation(self) -> str:
        """What the distributor says that it has paid, if anything."""
        paid = Decimal(self.outcome.get("compensation") or 0)
        return f"{paid:.2f} €".replace(".", ",") if paid else ""

    @property
    def _customer_updated_at(self) -> datetime | None:
        return max(map(datetime.fromisoformat, self._customer_updates), default=None)

    @property
    def _customer_first_heard_at(self) -> datetime | None:
        moments = [*map(datetime.fromisoformat, self._customer_updates), self.customer_told_at]
        return min(filter(None, moments), default=None)

    @property
    def customer_reference(self) -> str:
        """It stays the same when the claim is corrected or filed again."""
        return self._first_code or self.code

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
        has_answer = self.customer_told_at and not self._owes_new_answer
        is_dealt_with = has_answer or self.corrected or self.state == DISCARDED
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

    @property
    def _claimant_in_brief(self) -> str:
        """Blank unless it is a third party."""
        parts = [self.values.get(f"claimant_{part}", "") for part in ("name", "surname", "phone", "email")]
        name, surname, *contact = parts
        return " · ".join(filter(None, [f"{name} {surname}".strip(), *contact]))

    def summary(self) -> Iterator[SummaryRow]:
        values = self.values
        filed_as = values.get("subtype", self.topic)
        if filed_as != self.topic:
            yield _("Filed as"), labels.labelled("82", filed_as)
        yield _("Customer's reference"), self._first_code
        yield _("Claimant"), labels.labelled("83", values.get("claimant", ""))
        yield _("Whom to answer"), self._claimant_in_brief
        yield _("Date of the complaint"), self.complaint_date
        yield _("How"), CHANNELS.get(values.get("channel", ""))
        yield _("Comments"), values.get("comments")
        if outcome := self.outcome:
            yield _("Result"), labels.labelled("80", outcome["result"])
            yield _("Detail of the result"), labels.labelled("73", outcome["detail"])
            yield _("The distributor says"), outcome["text"]
            yield _("Compensation paid"), self.compensation
