"""What a D1 remembers, and what follows from that."""

from collections.abc import Collection, Iterator
from datetime import date, datetime
from typing import TypedDict

from django.utils.translation import gettext_lazy as _

from portal.cases import facts
from portal.cases.facts import Fact
from portal.cases.models import Case
from portal.cases.models.case import SummaryRow
from portal.cases.moves import Move
from portal.cnmc import labels
from portal.cnmc.calendar import Due
from portal.contracts._facts import HOLDER
from portal.phrases import Phrase, phrase
from portal.supplies.rulebook import Rulebook
from selfconsumption import motives
from selfconsumption.d1.messages import Notice
from selfconsumption.messages import InstallationData
from selfconsumption.motives import Treatment
from selfconsumption.participation import ENDED

# The states. `flow` shows how one leads to another.
INFORMED = "informed"
PENDING = "pending"
REJECTED = "rejected"
ACCEPTED = "accepted"
TACIT = "tacitly_accepted"
ACTIVATED = "activated"
NOT_ACTIVATED = "not_activated"
ANNULLED = "annulled"
LAPSED = "lapsed"
UNSETTLED = (PENDING, REJECTED, ACCEPTED, TACIT)

# Working days to reject a notice, on its merits or for its format; calendar days for a collective's M1s.
OBJECTION_DAYS = 10
FORMAT_DAYS = 5
COLLECTIVE_DAYS = 30

ANSWERS = {"agrees": phrase("The customer agrees"), "objects": phrase("The customer objects")}


class Answer(TypedDict):
    """What the customer told us."""

    # One of `ANSWERS`.
    answer: str
    channel: Phrase
    # In ISO form.
    day: str


def treatment_of(notice: Notice, rules: Rulebook) -> Treatment:
    collective = any(item["collective"] for item in notice["installations"])
    return motives.treatment(notice["motive"], collective=collective, rules=rules)


class NoticeCase(Case):
    notices: Fact[list[Notice]] = facts.list_fact("notices")
    # What its motives ask of us, as the settings stood when it came.
    treatments: Fact[list[str]] = facts.list_fact("treatments")
    # Whether it gives a delay discount.
    discounted = facts.flag_fact("discounted")
    # Whether it departs from the schema or is about a supply that has left.
    flawed = facts.flag_fact("flawed")
    # Whether a clerk chose to overlook that.
    let_through = facts.flag_fact("let_through")
    # Empty until the customer has answered.
    answer: Fact[Answer] = facts.dict_fact("answer")
    # The M1 that accepts it.
    request_code = facts.text_fact("request_code")
    request_delivered_at = facts.moment_fact("request_delivered_at")
    # Whether that M1 was rejected because the rest of the collective did not ask.
    collective_fell = facts.flag_fact("collective_fell")
    # The state and date of the M1 or M2 that settled it.
    outcome = facts.text_fact("outcome")
    settled_at = facts.moment_fact("settled_at")
    # Only in a notice stored by release 1.0: the supply point's values before it, by field.
    replaced: Fact[dict[str, object]] = facts.dict_fact("replaced")

    class Meta:
        proxy = True
        default_permissions = ()

    # What it says.

    @property
    def dated(self) -> datetime | None:
        """None while only its annulment has come."""
        return self.arrived("notify")

    @property
    def motives(self) -> list[str]:
        return sorted({notice["motive"] for notice in self.notices})

    @property
    def installations(self) -> list[InstallationData]:
        """One for each CAU."""
        by_cau = {item["cau"]: item for notice in self.notices for item in notice["installations"]}
        return list(by_cau.values())

    @property
    def is_about_leaving(self) -> bool:
        return bool(set(self.motives) & set(motives.LEAVING))

    @property
    def leaves(self) -> bool:
        """Members who stay also hear of a leaving, with their type unchanged (CNMC D1 §4.2)."""
        stays = any(item["collective"] and item["kind"] not in ENDED for item in self.installations)
        return self.is_about_leaving and not stays

    # What it asks of us.

    @property
    def asks_for_answer(self) -> bool:
        return bool(set(self.treatments) - {Treatment.INFORM})

    @property
    def silence_accepts(self) -> bool:
        needs_our_request = {Treatment.COLLECTIVE, Treatment.REQUEST} & set(self.treatments)
        return self.asks_for_answer and not needs_our_request

    @property
    def fails_checks(self) -> bool:
        return self.flawed or not self.supply_id

    @property
    def may_fail_checks(self) -> bool:
        """Whether a format or content rejection is still on the table."""
        return self.fails_checks and not self.let_through and "format" not in self.expired

    @property
    def undelivered(self) -> bool:
        """The M1 that accepts it counts as a message of its own."""
        return super().undelivered or (self.state == ACCEPTED and not self.request_delivered_at)

    def standing(self) -> str:
        """The state that the facts give a notice that nothing has settled or annulled."""
        if self.reasons:
            return REJECTED
        if self.collective_fell or "collective" in self.expired:
            return LAPSED
        if self.request_code:
            return ACCEPTED
        return TACIT if self.silence_accepts and "objection" in self.expired else PENDING

    def depends_on(self) -> Collection[str]:
        return [HOLDER] if self.state in (PENDING, TACIT) else []

    def follow_facts(self, move: Move, changed: Collection[str]) -> None:
        """The change will bind whoever holds the contract, so the former holder's answer does not count."""
        if self.is_of_former_holder:
            self.answer = None
            self.warn(phrase("The holder has changed since this notice came. Ask the new one."), review=True)

    # The dates that its terms, checks and pages share.

    def objection_due(self, rules: Rulebook) -> Due:
        """The earliest date that it states, if it states any."""
        assert self.dated
        stated = [notice["limit"] for notice in self.notices if notice["limit"]]
        if stated:
            return rules.calendar.stated(date.fromisoformat(min(stated)))
        return rules.calendar.working_days(OBJECTION_DAYS, self.dated)

    def last_chance(self, rules: Rulebook) -> Due:
        """To reject it, on any ground."""
        assert self.dated
        for_its_format = rules.calendar.working_days(FORMAT_DAYS, self.dated)
        if not self.asks_for_answer:
            return for_its_format
        if not self.fails_checks:
            return self.objection_due(rules)
        return max(self.objection_due(rules), for_its_format, key=lambda due: due.at)

    def collective_due(self, rules: Rulebook) -> Due | None:
        """For our M1, where the change falls without it."""
        if Treatment.COLLECTIVE in self.treatments and self.dated:
            return rules.calendar.calendar_days(COLLECTIVE_DAYS, self.dated)
        return None

    # In words.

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

    @property
    def topic_label(self) -> str:
        return " / ".join(labels.labelled("109", motive) for motive in self.motives)

    def summary(self) -> Iterator[SummaryRow]:
        foreseen = [notice["day"] for notice in self.notices if notice["day"]]
        yield _("Date foreseen"), facts.as_date(min(foreseen, default=None))
        if answer := self.answer:
            said = phrase(
                "%(answer)s (%(channel)s, %(day)s)",
                answer=ANSWERS[answer["answer"]],
                channel=answer["channel"],
                day=facts.as_date(answer["day"]),
            )
            yield _("Customer's answer"), said
