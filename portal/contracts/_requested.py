"""What an activation means that only its request says, such as the new holder, and what past ones changed."""

from dataclasses import dataclass
from datetime import date, datetime

from django.contrib.auth.models import User

from portal.cnmc.calendar import DAY, day_of
from portal.contracts import _facts, _record
from portal.contracts._facts import HOLDER, TERMS, Facts
from portal.contracts._words import Role, Source
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook

# It differs from the activation's own step, whose statement it would otherwise correct.
_STEP = "01"


def state(
    supply: SupplyPoint,
    facts: Facts,
    *,
    source: str,
    origin: str,
    day: date,
    said_at: datetime,
    rules: Rulebook,
) -> None:
    """Under the request's origin, so that a withdrawal undoes it with the rest."""
    [record] = _record.locked([supply.pk], rules)
    earlier = [each for each in record.statements if (each.origin, each.step) == (origin, _STEP)]
    if any((each.facts, each.start_date) == (facts, day) for each in earlier):
        return
    record.say(source, facts, start_date=day, origin=origin, step=_STEP, said_at=said_at)
    _record.store([record])
    _record.refresh(supply, record)


def declare_essential(supply: SupplyPoint, *, rules: Rulebook, by: User | None) -> None:
    [record] = _record.locked([supply.pk], rules)
    record.say(Source.CLERK, {_facts.ESSENTIAL: True}, user=by)
    _record.store([record])
    _record.refresh(supply, record)


@dataclass(frozen=True)
class TermsChange:
    day: date
    # Of "tariff" and "powers".
    changed: list[str]
    # Whether the distributor gave the former terms too. A list of ours may only have been out of date.
    is_certain: bool


@dataclass(frozen=True)
class Movement:
    """An activation or an end, as the distributor told it."""

    day: date
    # The process and code of its request.
    origin: str
    # False for an end.
    is_activation: bool


class Past:
    """One supply point's record, for the checks that look back."""

    def __init__(self, supply: SupplyPoint, rules: Rulebook) -> None:
        [self.record] = _record.read([SupplyPoint.objects.get(pk=supply.pk)], rules)

    def holder_id_on(self, day: date) -> int:
        return self.record.sum.verdict(HOLDER, day).value

    def start_of_another_holder(self, holder_id: int, *, known_at: datetime) -> date:
        """The last day on which, as we knew at that moment, someone else became the holder."""
        words = self.record.sum.words.get(HOLDER, ())
        known = [word for word in words if word.learnt_at <= known_at and word.start <= day_of(known_at)]
        return max((word.start for word in known if word.value != holder_id), default=date.min)

    def changes_of_terms(self) -> list[TermsChange]:
        """Those that a retailer asked for and that were not withdrawn, oldest first."""
        total = self.record.sum
        found = []
        for word in total.words.get(TERMS, ()):
            statement = word.statement
            if statement.role != Role.CHANGES or word.undone_on != date.max or not statement.start_date:
                continue
            former = total.verdict(TERMS, word.start - DAY)
            if changed := _facts.disputed_terms(former.value, word.value):
                is_certain = bool(former.word and former.word.source == Source.DISTRIBUTOR)
                found.append(TermsChange(word.start, changed, is_certain))
        return sorted(found, key=lambda change: change.day)

    def movements(self) -> list[Movement]:
        """Oldest first."""
        moving = [
            each
            for each in self.record.statements
            if each.source == Source.DISTRIBUTOR
            and each.start_date
            and (each.role == Role.CHANGES or _facts.STATUS in each.facts)
        ]
        moving.sort(key=lambda each: (each.start_date, each.said_at or each.learnt_at))
        return [
            Movement(each.start_date, each.origin, each.role in (Role.BEGINS, Role.CHANGES))
            for each in moving
            if each.start_date
        ]

    @property
    def holder_is_only_our_word(self) -> bool:
        """Whether we changed the holder here, and no activation has confirmed that."""
        word = self.record.verdict(HOLDER).word
        holders = {each.value for each in self.record.sum.words.get(HOLDER, ())}
        return bool(word and word.source != Source.DISTRIBUTOR and len(holders) > 1)
