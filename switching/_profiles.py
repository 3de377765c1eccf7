"""How the desk speaks of switches, cuts and changes of contract, and finds them."""

from collections.abc import Mapping
from datetime import date

from django.db.models import Q
from django.utils.translation import gettext as _

from portal.cases._profiles import Profile, describes, spoken, their_term
from portal.cnmc import labels
from portal.cnmc.calendar import add_months
from portal.requests._profiles import ContractRequestProfile
from portal.requests.contracting import ACTIVATED
from portal.requests.flow import ACCEPTED, CANCEL_REQUESTED, REQUESTED
from portal.supplies.rulebook import Rulebook
from portal.text import Label
from switching import models
from switching._electricity import asked
from switching._electricity._facts import TOPICS
from switching.b1._facts import CUT, END_OF_CONTRACT, MOVED_ON, SUPERSEDED, SUSPENDED, UNPAID
from switching.e1.flow import RETURNED

_MONTHS_TO_THE_END = 2


@describes(models.B1)
class TerminationProfile(ContractRequestProfile[models.B1]):
    @classmethod
    def topics(cls) -> Mapping[str, Label]:
        return {code: labels.labelled("10", code) for code in labels.table("10")}

    @classmethod
    def no_failure(cls) -> Q:
        return Q(topic=END_OF_CONTRACT, rejection_code=MOVED_ON) | Q(state=SUPERSEDED)

    def invoices(self) -> list[str]:
        return [self.case.debt_reference]

    def subject(self) -> str:
        if self.case.topic == CUT:
            return _("the cut for non-payment")
        if self.case.topic == UNPAID:
            return _("the end of your contract for non-payment")
        return _("the end of your contract") if self.case.topic else _("the termination or cut")

    def standing(self) -> str:
        case = self.case
        if case.state == ACTIVATED:
            return _("the distributor has ended the contract and we are reviewing it")
        if self._is_being_reconnected and case.undelivered:
            return _("we are asking the distributor to reconnect you")
        if self._is_being_reconnected:
            return _("we have asked the distributor to reconnect you")
        if case.is_owed_power:
            return _("your supply is cut and must be reconnected, and we are dealing with it urgently")
        if case._open_doubts:
            return _("we have had a payment and are checking whether it settles this debt")
        if case.is_dark and case.is_open and case.cut_date:
            text = _("your supply has been cut since %(day)s and we will ask to reconnect it once you pay")
            return text % {"day": spoken(case.cut_date)}
        if case.is_for_non_payment and case.is_refused and not case.paid_at:
            return _("it has no date at present, but we have no record of the payment")
        if self._may_be_cut and case.paid_at:
            return _("we have your payment and are trying to have the distributor stop it")
        if self._may_be_cut:
            return _("we have asked the distributor for it and it can be stopped by paying")
        return super().standing()

    def term(self, rules: Rulebook) -> str:
        """The term to answer a cut is no day until which the home is safe."""
        case = self.case
        if self._may_be_cut and not (case._open_doubts or case.paid_at):
            if case.requested_date and case.requested_date > rules.today:
                return _("it is asked for %(day)s") % {"day": spoken(case.requested_date)}
            return _("it may happen at any moment")
        if self._is_being_reconnected and case.owed_at and not case.undelivered:
            return their_term(case.owed_at, rules)
        if case.is_dark and case.urgent:  # our own 12 hours would be taken for the time of the reconnection
            return _("the distributor has 24 hours from when we ask it to reconnect you")
        if case.state == SUSPENDED and case.cut_date and not case.urgent:
            if case.terminations_over_it():  # that one has its own sentence, and an earlier date
                return ""
            last_day = add_months(case.cut_date, _MONTHS_TO_THE_END)
            return _("without that, the contract ends from %(day)s on") % {"day": spoken(last_day)}
        return super().term(rules)

    @property
    def _is_being_reconnected(self) -> bool:
        return self.case.is_dark and self.case.state == CANCEL_REQUESTED

    @property
    def _may_be_cut(self) -> bool:
        case = self.case
        return case.is_cut and case.state in (REQUESTED, ACCEPTED) and not case._is_unsent


@describes(models.GasArrival)
class GasArrivalProfile(ContractRequestProfile[models.GasArrival]):
    def standing(self) -> str:
        day = self.case.expected_date
        if self.case.state == ACCEPTED and self.case.date_differs and day:
            text = _("the distributor proposes %(day)s, which is not the date that we asked for")
            return text % {"day": spoken(day)}
        return super().standing()

    def subject(self) -> str:
        return _("the switch of your gas to us")


@describes(models.C1)
class ArrivalProfile(ContractRequestProfile):
    def subject(self) -> str:
        return _("your switch to us")


@describes(models.C2)
class ArrivalWithChangesProfile(ArrivalProfile):
    @classmethod
    def topics(cls) -> Mapping[str, Label]:
        return {topic: TOPICS[topic] for topic in (asked.HOLDER, asked.TERMS, asked.HOLDER_AND_TERMS)}


@describes(models.A3)
class NewSupplyProfile(ContractRequestProfile):
    def subject(self) -> str:
        return _("the connection of your new supply")


@describes(models.ContractChange)
class ContractChangeProfile(ContractRequestProfile):
    @classmethod
    def topics(cls) -> Mapping[str, Label]:
        of_arrivals = (asked.NOTHING, asked.NEW_SUPPLY)
        return {topic: label for topic, label in TOPICS.items() if topic not in of_arrivals}

    def subject(self) -> str:
        if self.case.topic == asked.HOLDER:
            return _("the change of holder")
        if self.case.topic == asked.TERMS:
            return _("the change of power or tariff")
        return _("the change to your contract")


@describes(models.E1)
class WithdrawalProfile(ContractRequestProfile):
    @classmethod
    def topics(cls) -> Mapping[str, Label]:
        return labels.table("122")

    def subject(self) -> str:
        return _("your withdrawal")


@describes(models.C1Departure, models.C2Departure, models.GasDeparture)
class DepartureProfile(Profile):
    def subject(self) -> str:
        return _("your switch to another retailer")

    def standing(self) -> str:
        if not self.case.is_open:
            return super().standing()
        return _foreseen(self.case.foreseen_date)

    def term(self, rules: Rulebook) -> str:
        return "" if self.case.foreseen_date else super().term(rules)


@describes(models.E1Return)
class ReturnProfile(Profile):
    def subject(self) -> str:
        return _("your return to us")

    def standing(self) -> str:
        if self.case.state == RETURNED:
            return _("the distributor has confirmed that you are our customer again")
        return super().standing()


@describes(models.E2)
class ReinstatementProfile(Profile[models.E2]):
    @classmethod
    def topics(cls) -> Mapping[str, Label]:
        return labels.table("135")

    def subject(self) -> str:
        return _("the request to undo your switch of retailer")

    def standing(self) -> str:
        if self.case.is_open and not self.case._answered_at:
            return _("we must tell the distributor whether we agree")
        return super().standing()


def _foreseen(day: date | None) -> str:
    if not day:
        return _("the distributor has announced it")
    return _("the distributor has announced it for %(day)s") % {"day": spoken(day)}
