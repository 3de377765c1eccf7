"""What billing must hear of a change in a contract's record."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal.contracts import _facts, feed
from portal.contracts._facts import ACTIVE, CUT, ENDED, HOLDER, LEAVING, START, STATUS, TERMS, Facts
from portal.contracts._summing import Sum
from portal.contracts._words import Source
from portal.contracts.feed import DAY, DAY_OR_NULL, FLAG, TEXT, EventType, Occurrence
from portal.contracts.models import Statement
from portal.supplies import _powers
from portal.supplies.models import SupplyChange, SupplyPoint

_CONTRACT_FIELDS = {
    "status": TEXT,
    "tariff": TEXT,
    "powers": {"type": "object", "additionalProperties": feed.NUMBER},
    "billing_period": TEXT,
    "essential": FLAG,
    "vulnerable": FLAG,
    "leaving_date": DAY_OR_NULL,
}
SUPPLY_ADDED = EventType(
    "supply.added", _("A supply point was added"), _CONTRACT_FIELDS, personal=_facts.PROTECTIONS
)
CONTRACT_BEGAN = EventType(
    "contract.began",
    _("A contract began"),
    {"date": DAY, "holder_changed": FLAG, **_CONTRACT_FIELDS},
    personal=_facts.PROTECTIONS,
)
CONTRACT_ENDED = EventType(
    "contract.ended", _("A contract ended"), {"date": DAY, "holder_changed": FLAG, "status": TEXT}
)
CONTRACT_CHANGED = EventType(
    "contract.changed",
    _("A contract changed"),
    {"date": DAY, "changed": {"type": "array", "items": TEXT}, **_CONTRACT_FIELDS},
    personal=("changed", *_facts.PROTECTIONS),
)
SUPPLY_CUT = EventType("supply.cut", _("A supply was cut"), {"date": DAY, "status": TEXT})
SUPPLY_RECONNECTED = EventType(
    "supply.reconnected", _("A supply was reconnected"), {"date": DAY, "status": TEXT}
)

# The field of `contract.changed` for each fact, apart from the terms, which are two.
_FIELD_OF = {
    _facts.BILLING_PERIOD: "billing_period",
    _facts.ESSENTIAL: "essential",
    _facts.VULNERABLE: "vulnerable",
    LEAVING: "leaving_date",
}


def _contract_fields(supply: SupplyPoint) -> dict[str, object]:
    powers = _powers.without_padding(supply.tariff, supply.powers)
    return {
        "status": supply.status,
        "tariff": supply.tariff,
        "powers": {str(period): watts for period, watts in powers.items()},
        "billing_period": supply.billing_period,
        "essential": supply.essential,
        "vulnerable": supply.vulnerable,
        "leaving_date": str(supply.leaving_date) if supply.leaving_date else None,
    }


def publish_new_supplies(sender: object, *, supplies: Sequence[SupplyPoint], **kwargs: object) -> None:
    """Receives `supplies_created`. Their contracts may be years old, so none is said to begin."""
    now = timezone.now()
    feed.publish(
        [
            Occurrence(SUPPLY_ADDED, now, _contract_fields(supply), supply.pk, supply.customer_id)
            for supply in supplies
        ]
    )


def publish_new_row(sender: object, *, supply: SupplyPoint, is_new: bool, **kwargs: object) -> None:
    """Receives a program's save."""
    if is_new:
        publish_new_supplies(sender, supplies=[supply])


class Comparison:
    """One supply point before and after some statements took effect."""

    def __init__(
        self,
        supply: SupplyPoint,
        *,
        before: Facts,
        after: Facts,
        total: Sum,
        statements: Sequence[Statement],
        news: Sequence[Statement],
        day: date,
        at: datetime,
    ) -> None:
        """`total` is the sum of all the `statements`, and `news` are those that have just taken effect."""
        self.supply = supply
        self.before = before
        self.after = after
        self.total = total
        self.statements = statements
        self.news = news
        self.day = day
        self.at = at

    def occurrences(self) -> Iterator[Occurrence]:
        was_ours = self.before[STATUS] == ACTIVE
        is_ours = self.after[STATUS] == ACTIVE
        if was_ours and not is_ours:
            yield from self._overtaken_cuts()
            yield self._ended(self.before[HOLDER], self._day_of(STATUS, START))
        elif is_ours and not was_ours:
            yield self._began(self.after[HOLDER], self._day_of(STATUS, START))
            yield from self._cuts()
        elif is_ours:
            yield from self._while_ours()
        else:
            yield from self._late_word_on_status()
            yield from self._overtaken_cuts()

    def _while_ours(self) -> Iterator[Occurrence]:
        if self.before[HOLDER] != self.after[HOLDER]:
            day = self._day_of(HOLDER)
            yield self._ended(self.before[HOLDER], day, holder_changed=True)
            yield self._began(self.after[HOLDER], day, holder_changed=True)
        else:
            yield from self._late_word_on_status()
            yield from self._changes()
        yield from self._cuts()

    def _changes(self) -> Iterator[Occurrence]:
        facts = [fact for fact in (TERMS, *_FIELD_OF) if self.before[fact] != self.after[fact]]
        if not facts:
            return
        changed = [
            part for part in ("tariff", "powers") if self.before[TERMS][part] != self.after[TERMS][part]
        ]
        changed += [_FIELD_OF[fact] for fact in facts if fact != TERMS]
        data = {"date": self._day_of(*facts).isoformat(), "changed": changed, **_contract_fields(self.supply)}
        yield self._occurrence(CONTRACT_CHANGED, data, self.after[HOLDER])

    def _cuts(self) -> Iterator[Occurrence]:
        if self.before[CUT] == self.after[CUT]:
            yield from self._overtaken_cuts()
        else:
            yield self._of_power(SUPPLY_CUT if self.after[CUT] else SUPPLY_RECONNECTED, self._day_of(CUT))

    def _overtaken_cuts(self) -> Iterator[Occurrence]:
        """One that we learn of only once it is over changes no row, and is billed all the same."""
        if self.before[CUT] or self.after[CUT]:
            return
        for statement in self.news:
            if statement.step != SupplyChange.Kind.CUT or not statement.start_date:
                continue
            yield self._of_power(SUPPLY_CUT, statement.start_date)
            later = [day for day in self.total.days(CUT) if statement.start_date <= day <= self.day]
            if with_power := [day for day in later if not self.total.verdict(CUT, day).value]:
                yield self._of_power(SUPPLY_RECONNECTED, with_power[0])

    def _late_word_on_status(self) -> Iterator[Occurrence]:
        """The distributor dates what we already held, or tells of a start or an end that is undone."""
        said = [each for each in self.news if each.source == Source.DISTRIBUTOR and STATUS in each.facts]
        if not said:
            return
        earlier = Sum(each for each in self.statements if each not in self.news)
        for day in sorted({each.start_date for each in said if each.start_date}):
            word = self.total.verdict(STATUS, day).word
            known = earlier.verdict(STATUS, day).word
            if not word or word.statement not in said:
                continue
            is_repeated = known and known.source == Source.DISTRIBUTOR and known.value == word.value
            if is_repeated and known and known.start == day:
                continue
            yield from self._of_status(word.value, day)
            if (word.value == ACTIVE) != (self.after[STATUS] == ACTIVE):
                yield from self._of_status(self.after[STATUS], self._last_day_of(STATUS, START))

    def _of_status(self, status: str, day: date) -> Iterator[Occurrence]:
        if status == ACTIVE:
            yield self._began(self.total.verdict(HOLDER, day).value, day)
        elif status == ENDED:
            yield self._ended(self.total.verdict(HOLDER, day).value, day)

    def _day_of(self, *facts: str) -> date:
        """Since when these facts are as they are now."""
        words = [self.total.verdict(fact, self.day).word for fact in facts if fact != START]
        days = [word.statement.start_date for word in words if word and word.statement in self.news]
        return max(filter(None, days), default=None) or self._last_day_of(*facts)

    def _last_day_of(self, *facts: str) -> date:
        return max((day for day in self.total.days(*facts) if day <= self.day), default=self.day)

    def _began(self, holder_id: int, day: date, *, holder_changed: bool = False) -> Occurrence:
        data = {"date": day.isoformat(), "holder_changed": holder_changed, **_contract_fields(self.supply)}
        return self._occurrence(CONTRACT_BEGAN, data, holder_id)

    def _ended(self, holder_id: int, day: date, *, holder_changed: bool = False) -> Occurrence:
        data = {"date": day.isoformat(), "holder_changed": holder_changed, "status": self.supply.status}
        return self._occurrence(CONTRACT_ENDED, data, holder_id)

    def _of_power(self, kind: EventType, day: date) -> Occurrence:
        data: dict[str, object] = {"date": day.isoformat(), "status": self.supply.status}
        return self._occurrence(kind, data, self.total.verdict(HOLDER, day).value)

    def _occurrence(self, kind: EventType, data: dict[str, object], holder_id: int) -> Occurrence:
        return Occurrence(kind, self.at, data, self.supply.pk, holder_id)
