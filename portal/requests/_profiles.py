"""How the desk speaks of any request, and of one that ends in an activation."""

from collections.abc import Iterator
from typing import TypeVar

from django.utils.translation import gettext as _

from portal.cases._profiles import Profile, describes, spoken
from portal.cnmc import labels
from portal.requests.contracting import INCIDENT, ContractRequest
from portal.requests.flow import ACCEPTED, CANCEL_REQUESTED, DRAFT, REQUESTED, Request
from portal.supplies.rulebook import Rulebook

_R = TypeVar("_R", bound=Request)
_C = TypeVar("_C", bound=ContractRequest)


@describes(Request)
class RequestProfile(Profile[_R]):
    def contacts(self) -> Iterator[str]:
        for name, value in self.case.values.items():
            if name.endswith(("phone", "email")) and isinstance(value, str):
                yield value

    def standing(self) -> str:
        case = self.case
        if case.state == DRAFT:
            return _("we have not sent the request to the distributor yet")
        if case.is_refused:
            return _("the distributor has rejected the request and we are reviewing why")
        if case.state == CANCEL_REQUESTED:
            return _("we have decided to cancel the request and the distributor has yet to confirm it")
        if case.state == REQUESTED and case.held:
            return _("we have stopped the request to check it before it goes to the distributor")
        if case.state == REQUESTED and case.undelivered:
            return _("the request is ready and has yet to reach the distributor")
        if case.state == REQUESTED:
            return _("the distributor has our request and has yet to answer")
        return super().standing()


@describes(ContractRequest)
class ContractRequestProfile(RequestProfile[_C]):
    def standing(self) -> str:
        case = self.case
        if case.state == INCIDENT:
            return self._incident()
        if case.state == ACCEPTED and case.planned_date:
            day = spoken(case.planned_date)
            return _("the distributor has accepted the request and gave %(day)s as the date") % {"day": day}
        if case.state == ACCEPTED:
            return _("the distributor has accepted the request and has yet to carry it out")
        return super().standing()

    def _incident(self) -> str:
        """In the distributor's words, since the customer can often clear it."""
        table = labels.table(self.case.incident_table)
        codes = [code for incident in self.case.open_incidents for code, _comment in incident["reasons"]]
        causes = ", ".join(dict.fromkeys(table[code].rstrip(".") for code in codes if code in table))
        if not causes:
            return _("the distributor could not finish the work and we are looking into it")
        text = _("the technician could not finish the work, with the reason “%(causes)s”, and we must reply")
        return text % {"causes": causes}

    def term(self, rules: Rulebook) -> str:
        planned = self.case.planned_date
        if self.case.state == ACCEPTED and planned:
            return "" if planned >= rules.today else _("it has yet to confirm that it is done")
        return super().term(rules)
