"""What a D1 says, and the terms that follow from it. Its flow is in `d1`."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

from portal.cases import facts
from portal.cases.flow import (
    DISTRIBUTOR,
    RETAILER,
    Term,
)
from portal.cases.models import Case
from portal.cnmc import labels
from portal.cnmc.calendar import Due
from portal.phrases import Phrase, phrase
from portal.supplies.rulebook import Rulebook
from selfconsumption import motives
from selfconsumption.models.participation import ENDED
from selfconsumption.motives import Treatment

INFORMED, PENDING, REJECTED, ACCEPTED, TACIT = (
    "informed",
    "pending",
    "rejected",
    "accepted",
    "tacitly_accepted",
)
ACTIVATED, NOT_ACTIVATED, ANNULLED, LAPSED = "activated", "not_activated", "annulled", "lapsed"
UNSETTLED = (PENDING, REJECTED, ACCEPTED, TACIT)
COLLECTIVE_DAYS = 30


class NoticeCase(Case):
    notices = facts.list_fact()
    treatments = facts.list_fact()
    discounted = facts.flag_fact()
    flawed = facts.flag_fact()
    let_through = facts.flag_fact()
    answer = facts.dict_fact()  # the customer's
    request_code = facts.text_fact()  # of the M1 that accepts it
    request_delivered_at = facts.moment_fact()
    collective_fell = facts.flag_fact()
    outcome = facts.text_fact()  # the state of the M1 or M2 that settled it
    settled_at = facts.moment_fact()
    replaced = facts.dict_fact()  # the supply point's values before it, for an annulment to restore

    class Meta:
        proxy = True
        default_permissions = ()

    @staticmethod
    def _treatment(notice: dict[str, Any], rules: Rulebook) -> Treatment:
        collective = any(item["collective"] for item in notice["installations"])
        return motives.treatment(notice["motive"], collective=collective, rules=rules)

    @property
    def dated(self) -> datetime | None:
        return self.arrived("notify")

    @property
    def motives(self) -> list[str]:
        return sorted({notice["motive"] for notice in self.notices})

    @property
    def installations(self) -> list[dict[str, Any]]:
        return list(
            {item["cau"]: item for notice in self.notices for item in notice["installations"]}.values()
        )

    @property
    def is_about_leaving(self) -> bool:
        return bool(set(self.motives) & set(motives.LEAVING))

    @property
    def leaves(self) -> bool:
        """Members who stay also hear of a leaving, with their type unchanged (CNMC D1 §4.2)."""
        stays = any(item["collective"] and item["kind"] not in ENDED for item in self.installations)
        return self.is_about_leaving and not stays

    @property
    def asks_for_answer(self) -> bool:
        return bool(set(self.treatments) - {Treatment.INFORM})

    @property
    def silence_accepts(self) -> bool:
        return self.asks_for_answer and not {Treatment.COLLECTIVE, Treatment.REQUEST} & set(self.treatments)

    @property
    def fails_checks(self) -> bool:
        return self.flawed or not self.supply_id

    @property
    def may_fail_checks(self) -> bool:
        """Whether a format or content rejection is still on the table."""
        return self.fails_checks and not self.let_through and "format" not in self.expired

    @property
    def undelivered(self) -> bool:
        return super().undelivered or (self.state == ACCEPTED and not self.request_delivered_at)

    @property
    def topic_label(self) -> str:
        return " / ".join(labels.labelled("109", motive) for motive in self.motives)

    def standing(self) -> str:
        """The state that the facts give a notice that nothing has settled or annulled."""
        if self.reasons:
            return REJECTED
        if self.collective_fell or "collective" in self.expired:
            return LAPSED
        if self.request_code:
            return ACCEPTED
        return TACIT if self.silence_accepts and "objection" in self.expired else PENDING

    def objection_due(self, rules: Rulebook) -> Due:
        assert self.dated
        stated = min((notice["limit"] for notice in self.notices if notice["limit"]), default=None)
        return (
            rules.calendar.stated(date.fromisoformat(stated))
            if stated
            else rules.calendar.working_days(10, self.dated)
        )

    def last_chance(self, rules: Rulebook) -> Due:
        assert self.dated
        dues = [self.objection_due(rules)] if self.asks_for_answer else []
        dues += [rules.calendar.working_days(5, self.dated)] if self.fails_checks or not dues else []
        return max(dues, key=lambda due: due.at)

    def collective_due(self, rules: Rulebook) -> Due | None:
        dated = self.dated
        return (
            rules.calendar.calendar_days(COLLECTIVE_DAYS, dated)
            if dated and Treatment.COLLECTIVE in self.treatments
            else None
        )

    def terms(self, rules: Rulebook) -> Iterator[Term]:
        if not (dated := self.dated):
            return
        rejected_at = self.delivery("02")
        answered = rejected_at or self.request_delivered_at
        if self.asks_for_answer:
            due = self.objection_due(rules)
            done = None if answered and answered > due.at and not rejected_at else answered
            yield Term(
                "objection",
                phrase("Reject or accept the notice"),
                RETAILER,
                due,
                "CNMC D1 §6",
                done,
                "end_objection",
            )
            if (
                self.silence_accepts
                and "objection" in self.expired
                and self.state not in (ACCEPTED, REJECTED)
            ):
                wait = rules.calendar.working_days(rules[motives.M2_DAYS], due.day)
                name = phrase("Activate it with an M2")
                yield Term(
                    "m2",
                    name,
                    DISTRIBUTOR,
                    wait,
                    "CNMC M2 §6",
                    self.settled_at,
                    "miss_activation",
                    claim="077",
                )
        if self.fails_checks and not self.let_through:
            name, due = phrase("Reject it for its format or content"), rules.calendar.working_days(5, dated)
            yield Term(
                "format",
                name,
                RETAILER,
                due,
                "CNMC D1 §6",
                answered,
                "end_checks",
                outlives=self.state == INFORMED,
            )
        if (collective := self.collective_due(rules)) and self.state != REJECTED:
            name = phrase("Send the M1, or the collective's change lapses")
            yield Term(
                "collective", name, RETAILER, collective, "CNMC D1 §4.3", self.request_delivered_at, "lapse"
            )
        if rejected_at:
            due = rules.calendar.working_days(5, rejected_at)
            yield Term(
                "annulment",
                phrase("Annul the notice"),
                DISTRIBUTOR,
                due,
                "CNMC D1 §6",
                self.arrived("annul"),
                claim="074",
            )

    def silence(self, rules: Rulebook) -> Phrase:
        """What happens if we do nothing."""
        if collective := self.collective_due(rules):
            return phrase(
                "Silence does not accept it: without our M1 by %(day)s, the whole collective's "
                "change lapses.",
                day=collective.day,
            )
        if not self.silence_accepts:
            return phrase("Nothing changes until we send an M1.")
        return phrase(
            "If we send nothing by %(day)s, the change is accepted and the distributor applies it.",
            day=self.objection_due(rules).day,
        )
