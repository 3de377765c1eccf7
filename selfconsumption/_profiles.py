"""How the desk speaks of self-consumption's cases, and finds them."""

from collections.abc import Iterator, Mapping
from datetime import date

from django.utils.translation import gettext as _

from portal.cases._profiles import Profile, describes, spoken
from portal.cnmc import labels
from portal.phrases import say, show_date
from portal.requests._profiles import ContractRequestProfile
from portal.supplies.rulebook import Rulebook
from portal.text import Label
from selfconsumption._changes import Change
from selfconsumption.d1._facts import ACCEPTED, ANSWERS, LAPSED, NOT_ACTIVATED, PENDING, REJECTED, TACIT
from selfconsumption.m1.flow import CHANGES
from selfconsumption.models import D1, M1, M2, Participation


def supplies_with_cau(code: str, most: int) -> list[int]:
    """Some joined with another retailer, and so have no case that names the CAU."""
    return list(Participation.objects.filter(cau=code).order_by().values_list("supply", flat=True)[:most])


@describes(D1)
class NoticeProfile(Profile[D1]):
    @classmethod
    def topics(cls) -> Mapping[str, Label]:
        return {code: labels.labelled("109", code) for code in labels.table("109")}

    def invoices(self) -> Iterator[str]:
        for notice in self.case.notices:
            for discount in notice["discounts"]:
                yield discount["invoice"]

    def remark(self) -> str:
        answer = self.case.answer
        if not answer:
            return ""
        return f"{say(ANSWERS[answer['answer']])} ({show_date(date.fromisoformat(answer['day']))})."

    def subject(self) -> str:
        case = self.case
        if not case.asks_for_answer:
            return _("the distributor's notice")
        if case.leaves:
            return _("your leaving the self-consumption")
        if case.is_about_leaving:
            return _("the notice that someone is leaving your self-consumption")
        if all(wish.changes == {Change.JOIN} for wish in case._wishes):
            return _("your joining a self-consumption")
        return _("the change in your self-consumption")

    def standing(self) -> str:
        state = self.case.state
        if state == PENDING:
            return self._while_pending()
        if state == REJECTED and self.case.undelivered:
            return _("we have rejected it and have yet to tell the distributor")
        if state == REJECTED:
            return _("we have rejected it and the distributor has yet to annul it")
        if state == ACCEPTED and not self.case.request_delivered_at:
            return _("we have accepted it and have yet to tell the distributor")
        if state in (ACCEPTED, TACIT):
            return _("it is accepted and the distributor has yet to activate it")
        if state == NOT_ACTIVATED:
            return _("the distributor could not activate it, since something is missing")
        if state == LAPSED:
            return _("it has lapsed and will not be made")
        return super().standing()

    def _while_pending(self) -> str:
        answer = self.case.answer.get("answer")
        if self.case._needs_side:
            return _("we need to know whether it is you")
        if answer == "objects":
            return _("we have noted that you object")
        if answer == "agrees":
            return _("we have noted that you agree")
        return _("we need to know whether you agree")

    def term(self, rules: Rulebook) -> str:
        case = self.case
        is_left_to_silence = case.silence_accepts and case.answer.get("answer") != "objects"
        if case.state == PENDING and case.dated and is_left_to_silence:
            day = spoken(case.objection_due(rules).day)
            return _("unless you object by %(day)s, it is taken as accepted") % {"day": day}
        return super().term(rules)


@describes(M2)
class ActivationProfile(Profile[M2]):
    def subject(self) -> str:
        return _("the change in your self-consumption")

    def standing(self) -> str:
        if self.case.state == NOT_ACTIVATED:
            return _("the distributor could not activate it, since something is missing")
        return _("the distributor has activated it")


@describes(M1)
class ChangeProfile(ContractRequestProfile[M1]):
    @classmethod
    def topics(cls) -> Mapping[str, Label]:
        return CHANGES

    def subject(self) -> str:
        return _("the change in your self-consumption")

    def standing(self) -> str:
        if self.case.waits_for_collective:
            return _("the distributor is waiting for the other members of the collective")
        return super().standing()
