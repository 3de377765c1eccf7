"""What a D1 remembers, and what follows from that."""

import json
from collections.abc import Iterator
from datetime import date, datetime
from typing import TypedDict

from django.utils.translation import gettext_lazy as _

from portal.cases import facts
from portal.cases.facts import Fact, Texts
from portal.cases.models import Case
from portal.cases.models.case import SummaryRow
from portal.cnmc import labels
from portal.cnmc.calendar import Due
from portal.contracts import _meanings
from portal.phrases import Phrase, phrase
from portal.supplies.rulebook import Rulebook
from selfconsumption import motives
from selfconsumption._history import History
from selfconsumption.d1 import _wishes
from selfconsumption.d1._wishes import Membership, Side, Wish
from selfconsumption.d1.messages import Notice
from selfconsumption.messages import InstallationData
from selfconsumption.motives import Treatment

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
_NEW_INSTALLATION = "04"
_JOINING_BY_A_MEMBER = "19"

ANSWERS = {"agrees": phrase("The customer agrees"), "objects": phrase("The customer objects")}
SIDES = {Side.STAYS: phrase("It stays: another member leaves"), Side.LEAVES: phrase("It leaves")}


class Answer(TypedDict):
    """What the customer told us."""

    # One of `ANSWERS`.
    answer: str
    channel: Phrase
    # In ISO form.
    day: str


class Moot(TypedDict):
    """Why nothing can come of a notice any more."""

    # One of the two below.
    cause: str
    # In ISO form.
    day: str


CONTRACT_ENDED = "contract"
SELF_CONSUMPTION_ENDED = "self-consumption"


def treatment_of(notice: Notice, rules: Rulebook, membership: str = Membership.NONE) -> Treatment:
    is_member = membership == Membership.COLLECTIVE
    collective = is_member or _wishes.says_collective(notice)
    return motives.treatment(notice["motive"], collective=collective, is_member=is_member, rules=rules)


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
    # What that M2 said was missing, and the code of the later notice that took the change up again.
    _missing: Fact[list[Texts]] = facts.list_fact("missing")
    _continued_in = facts.text_fact("continued_in")
    # The code of an M1 filed elsewhere that may have settled it, and a clerk's yes or no to each such M1.
    _guess = facts.text_fact("guess")
    _verdicts: Fact[dict[str, bool]] = facts.dict_fact("verdicts")
    # A `Membership`, on the day of the notice.
    _membership = facts.text_fact("membership")
    # The `Side` that a clerk gave.
    _stated_side = facts.text_fact("side")
    # The motives that do more than inform, where others came with them that do not.
    _deciding: Fact[list[str]] = facts.list_fact("deciding")
    # The CAUs that it names besides its group.
    _other_caus: Fact[list[str]] = facts.list_fact("other_caus")
    _moot: Fact[Moot] = facts.dict_fact("moot")
    # Whether a clerk said that no M1 will be sent.
    _given_up = facts.flag_fact("given_up")
    # Only in a notice stored by release 1.0: the supply point's values before it, by field.
    replaced: Fact[dict[str, object]] = facts.dict_fact("replaced")

    class Meta:
        proxy = True
        default_permissions = ()

    # Taking in what it says.

    def _add_notices(self, notices: list[Notice]) -> None:
        """The result does not depend on the order in which two steps 01 came."""
        known = self.notices
        if known:
            notices = sorted(known + [new for new in notices if new not in known], key=json.dumps)
        self.notices = notices
        self.group, *self._other_caus = [item["cau"] for item in self.installations] or [""]
        self.discounted = bool(set(self.motives) & set(motives.DISCOUNTS))

    def _find_its_place(self) -> None:
        """Those that come by the thousand, news and new installations, need no look at the history."""
        assert self.dated
        if not _meanings.PROPOSALS.isdisjoint(set(self.motives) - {_NEW_INSTALLATION}):
            in_force = History(self.supply).at(self.dated)
            self._membership, self.group = _wishes.place_in(in_force, self.notices)

    def _treat_notices(self, rules: Rulebook) -> list[str]:
        """Work out what they ask of us. Returns the motives that do more than inform."""
        treated = [
            (notice["motive"], treatment_of(notice, rules, self._membership)) for notice in self.notices
        ]
        self.treatments = sorted({str(treatment) for _motive, treatment in treated})
        deciding = [motive for motive, treatment in treated if treatment != Treatment.INFORM]
        self.topic = min(deciding or self.motives)
        self._deciding = sorted(set(deciding)) if Treatment.INFORM in self.treatments else []
        return deciding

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
    def _side(self) -> Side:
        """In a notice of a leaving: a clerk's word, else the message's."""
        if self._stated_side:
            return Side(self._stated_side)
        leavings = [notice for notice in self.notices if notice["motive"] in motives.LEAVING]
        sides = {_wishes.side_of(notice, Membership(self._membership)) for notice in leavings}
        return sides.pop() if len(sides) == 1 else Side.UNKNOWN

    @property
    def leaves(self) -> bool:
        """Whether it is known that our supply point leaves. Those who stay hear of it too (CNMC D1 §4.2)."""
        return self.is_about_leaving and self._side == Side.LEAVES

    @property
    def _needs_side(self) -> bool:
        return self.is_about_leaving and self._side == Side.UNKNOWN

    # What it asks of us.

    @property
    def _wishes(self) -> list[Wish]:
        if not self.asks_for_answer:
            return []
        deciding = self._deciding or self.motives
        membership = Membership(self._membership)
        return [
            _wishes.wish_of(notice, membership=membership, side=self._side, cau=self.group)
            for notice in self.notices
            if notice["motive"] in deciding
        ]

    @property
    def _only_another_leaves(self) -> bool:
        """Then no M2 is owed to us: those who stay may only ask for new shares (CNMC D1 §4.2)."""
        is_all = set(self._deciding or self.motives) <= set(motives.LEAVING)
        return self.is_about_leaving and is_all and self._side == Side.STAYS

    @property
    def _awaits_m2(self) -> bool:
        is_accepted = self.silence_accepts and "objection" in self.expired
        return is_accepted and not (self._only_another_leaves or self._needs_side)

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

    @property
    def _has_lapsed(self) -> bool:
        has_run_out = Treatment.COLLECTIVE in self.treatments and "collective" in self.expired
        return self.collective_fell or has_run_out

    @property
    def stays_open(self) -> bool:
        return self._awaits_papers or (self.state == ACTIVATED and bool(self._guess))

    @property
    def _awaits_papers(self) -> bool:
        """The customer still wants what an M2 could not activate, until someone takes that up."""
        is_taken_up = self._continued_in or self._given_up or self.reasons
        return self.state == NOT_ACTIVATED and bool(self._missing) and not is_taken_up

    def standing(self) -> str:
        """The state that the facts give a notice that nothing has activated or annulled."""
        was_declined = self.outcome == NOT_ACTIVATED
        if self.reasons:
            return NOT_ACTIVATED if was_declined else REJECTED
        had_ended = self._given_up or (self._only_another_leaves and "objection" in self.expired)
        if self._has_lapsed or (self._moot and (self.request_code or not had_ended)):
            return LAPSED
        if self.request_code:
            return ACCEPTED
        if self._given_up or (was_declined and self.silence_accepts):
            return NOT_ACTIVATED
        if not (self.silence_accepts and "objection" in self.expired):
            return PENDING
        if self._continued_in:
            return NOT_ACTIVATED
        return INFORMED if self._only_another_leaves else TACIT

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
            return self._silence_while_it_waits(rules)
        if self._only_another_leaves:
            return phrase(
                "The notice shows our supply point as staying, so another member leaves. Check that with the "
                "customer by %(day)s. An M1 is needed only for new coefficients.",
                day=self.objection_due(rules).day,
            )
        return phrase(
            "If we send nothing by %(day)s, the change is accepted and the distributor applies it.",
            day=self.objection_due(rules).day,
        )

    def _silence_while_it_waits(self, rules: Rulebook) -> Phrase:
        wishes = self._wishes
        if all(wish.motive == motives._CONTRACTABLE and not wish.is_collective for wish in wishes):
            return phrase(
                "The supply can now be contracted. Send the M1: the distributor may activate it by itself "
                "with an M2, but need not."
            )
        if self.dated and any(wish.motive == _JOINING_BY_A_MEMBER for wish in wishes):
            return phrase(
                "The supply point joins only with our M1. If it was a member already, the M1 is due by "
                "%(day)s.",
                day=rules.calendar.calendar_days(COLLECTIVE_DAYS, self.dated).day,
            )
        return phrase("Nothing changes until we send an M1.")

    @property
    def topic_label(self) -> str:
        return " / ".join(labels.labelled("109", motive) for motive in self.motives)

    def summary(self) -> Iterator[SummaryRow]:
        foreseen = [notice["day"] for notice in self.notices if notice["day"]]
        yield _("Date foreseen"), facts.as_date(min(foreseen, default=None))
        if self.is_about_leaving and self._side:
            yield _("Our supply point"), SIDES[self._side]
        if answer := self.answer:
            said = phrase(
                "%(answer)s (%(channel)s, %(day)s)",
                answer=ANSWERS[answer["answer"]],
                channel=answer["channel"],
                day=facts.as_date(answer["day"]),
            )
            yield _("Customer's answer"), said
