"""How the desk speaks of a claim, and finds it."""

from collections.abc import Iterator, Mapping

from django.utils.translation import gettext as _

from claims.r1 import messages
from claims.r1._facts import CLOSED, NOT_MANAGEABLE, UPHELD
from claims.r1.flow import R1
from portal.cases._profiles import describes, our_term, spoken, their_term
from portal.cases.flow import DISTRIBUTOR
from portal.cnmc import labels
from portal.requests._profiles import RequestProfile
from portal.requests.flow import ACCEPTED, DRAFT, REQUESTED
from portal.supplies.rulebook import Rulebook

# A result of table 80.
_DISMISSED = "02"


@describes(R1)
class ClaimProfile(RequestProfile[R1]):
    @classmethod
    def topics(cls) -> Mapping[str, str]:
        return {code: labels.labelled("82", code) for code in labels.table("82")}

    def invoices(self) -> Iterator[str]:
        """Further details repeat the field, with a number after its name."""
        for name, value in self.case.given.items():
            if name.partition("__")[0] == "invoice":
                yield value

    def subject(self) -> str:
        if self.case.values.get("claimant") == messages.RETAILER:
            return _("our claim to the distributor")
        return _("your claim")

    def standing(self) -> str:
        case = self.case
        if case.open_requests and case.is_open:
            return _("the distributor has asked for more information and we must send it")
        if case.state == ACCEPTED:
            return _("the distributor is studying it")
        if case.state == CLOSED:
            return self._verdict()
        return super().standing()

    def _verdict(self) -> str:
        result = self.case.outcome.get("result")
        if result == UPHELD:
            return _("the distributor has upheld it")
        if result == NOT_MANAGEABLE:
            return _("the distributor has closed it without examining it")
        if result == _DISMISSED:
            return _("the distributor has dismissed it")
        return _("the distributor has closed it")

    def term(self, rules: Rulebook) -> str:
        """The customer wants to know when it will be resolved, not when it will be admitted."""
        case = self.case
        if case.state == CLOSED:
            return ""
        if case.state in (REQUESTED, ACCEPTED):
            running = [term for term in case.terms(rules) if term.party == DISTRIBUTOR and not term.done]
            if running:
                return their_term(max(term.due.at for term in running), rules)
        if case.due_at and (case.undelivered or case.state == DRAFT) and not case.open_requests:
            return _("we owe you an answer by %(day)s") % {"day": spoken(case.due_at)}
        if case.due_at:
            return our_term(case.due_at, rules)
        return super().term(rules)
