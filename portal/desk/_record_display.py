"""The contract record, arranged for pages."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from django.db.models import Count, Max, prefetch_related_objects
from django.urls import reverse
from django.utils.http import urlencode

from portal.contracts import _facts, _record, _timeline, _wording
from portal.contracts._weighing import Verdict
from portal.contracts._words import Role, Source
from portal.contracts.models import Conflict, Statement
from portal.phrases import Phrase, phrase
from portal.supplies.models import Customer, Sector, SupplyPoint
from portal.supplies.rulebook import Rulebook
from portal.text import Label

LONGEST_HISTORY = 100
_ALWAYS_SHOWN = (
    _facts.HOLDER,
    _facts.STATUS,
    _facts.TERMS,
    _facts.ESSENTIAL,
    _facts.VULNERABLE,
    _facts.MAIN_HOME,
    _facts.ADDRESS,
    _facts.DISTRIBUTOR,
)
_EFFECTS = {
    Role.ANNULS: phrase("The notice is annulled, and what it said is taken back."),
    Role.CHANGES: phrase("A change was activated."),
    Role.WITHDRAWS: phrase("The last activation was withdrawn."),
}


@dataclass
class FactRow:
    """A fact as it stands, and the statement that gives it."""

    name: Phrase
    value: Phrase
    statement: Statement | None
    is_disputed: bool


@dataclass
class Entry:
    """A statement in a history."""

    statement: Statement
    facts: list[tuple[Phrase, Phrase]]
    effect: Phrase | None
    is_to_come: bool
    is_taken_back: bool


@dataclass
class ContractRow:
    holder: Customer | None
    start_date: date | None
    end_date: date | None


@dataclass
class ConflictRow:
    conflict: Conflict
    name: Phrase
    holding: Phrase
    rival: Phrase

    @property
    def settle_url(self) -> str:
        """The page that settles this conflict alone, and then leads back to its supply point."""
        supply = self.conflict.supply
        query = {"kind": self.conflict.kind, "supply": str(supply.pk), "next": supply.get_absolute_url()}
        return f"{reverse('conflicts')}?{urlencode(query)}"


@dataclass
class ConflictGroup:
    """The conflicts of one kind. The values are given only where all of them share those."""

    kind: str
    count: int
    last_id: int
    name: Phrase
    holding_source: Label
    rival_source: Label
    holding: Phrase | None
    rival: Phrase | None


class SupplyRecord:
    """All that a supply point's page shows of it."""

    def __init__(self, supply: SupplyPoint, rules: Rulebook) -> None:
        [self.record] = _record.read([supply], rules)
        # What most statements name, which then needs no query.
        self.known = {
            (_facts.HOLDER, supply.customer_id): _wording.holder(supply.customer),
            (_facts.DISTRIBUTOR, supply.distributor_id): str(supply.distributor),
        }
        prefetch_related_objects([each for each in self.record.statements if each.user_id], "user")

    def facts(self) -> list[FactRow]:
        verdicts = self.record.sum.verdicts(self.record.day)
        rows = []
        for fact, name in _wording.NAMES.items():
            verdict = verdicts.get(fact)
            if verdict and (fact in _ALWAYS_SHOWN or self._is_worth_showing(fact, verdict)):
                statement = verdict.word.statement if verdict.word else None
                rows.append(
                    FactRow(
                        name,
                        _wording.value_of(fact, verdict.value, self.known),
                        statement,
                        bool(verdict.rival),
                    )
                )
        return rows

    def _is_worth_showing(self, fact: str, verdict: Verdict) -> bool:
        if fact == _facts.CONTRACT_TYPE and self.record.supply.sector == Sector.GAS:
            return False
        return bool(verdict.rival) or verdict.value != _facts.UNSAID.get(fact)

    def contracts(self) -> list[ContractRow]:
        """The newest first."""
        found = _timeline.contracts(self.record.sum)
        present = self.record.supply.customer
        others = {contract.holder_id for contract in found} - {present.pk}
        holders = Customer.objects.in_bulk(others) | {present.pk: present}
        return [
            ContractRow(holders.get(each.holder_id), each.start_date, each.end_date) for each in found[::-1]
        ]

    def history(self) -> list[Entry]:
        standing = {id(word.statement) for words in self.record.sum.words.values() for word in words}
        statements = self.record.statements
        taken_back = [
            each
            for each in statements
            if each.source == Source.DISTRIBUTOR and each.facts and id(each) not in standing
        ]
        return history(statements, today=self.record.day, taken_back=taken_back, known=self.known)


def history(
    statements: Iterable[Statement],
    *,
    today: date,
    taken_back: Sequence[Statement] = (),
    known: _wording.Known | None = None,
) -> list[Entry]:
    """What we learnt last comes first."""
    entries = []
    for statement in sorted(statements, key=lambda each: each.learnt_at, reverse=True)[:LONGEST_HISTORY]:
        facts = [
            (name, _wording.value_of(fact, statement.facts[fact], known))
            for fact, name in _wording.NAMES.items()
            if _is_told(fact, statement)
        ]
        entries.append(
            Entry(
                statement=statement,
                facts=facts,
                effect=_EFFECTS.get(statement.role),  # type: ignore[call-overload]
                is_to_come=bool(statement.start_date and statement.start_date > today),
                is_taken_back=any(statement is each for each in taken_back),
            )
        )
    return entries


def _is_told(fact: str, statement: Statement) -> bool:
    """An end also calls off any announcement, and a first statement may give blanks. Neither is news."""
    if fact not in statement.facts:
        return False
    if fact == _facts.LEAVING and _facts.STATUS in statement.facts:
        return bool(statement.facts[fact])
    return bool(statement.start_date or statement.facts[fact] or statement.source == Source.DISTRIBUTOR)


def conflict_rows(conflicts: Iterable[Conflict]) -> list[ConflictRow]:
    return [
        ConflictRow(
            conflict=conflict,
            name=_wording.NAMES[conflict.fact],
            holding=_wording.value_of(conflict.fact, conflict.holding_value),
            rival=_wording.value_of(conflict.fact, conflict.rival_value),
        )
        for conflict in conflicts
    ]


def conflict_groups() -> list[ConflictGroup]:
    """Those about the holder and the protections first."""
    counted = Conflict.objects.values("kind").annotate(count=Count("pk"), last_id=Max("pk")).order_by("kind")
    order = list(_wording.NAMES)
    by_fact = sorted(counted, key=lambda row: order.index(row["kind"].split("-")[0]))
    return [_group(row["kind"], row["count"], row["last_id"]) for row in by_fact]


def _group(kind: str, count: int, last_id: int) -> ConflictGroup:
    fact, holding_source, rival_source, *direction = kind.split("-")
    holding = rival = None
    if direction:
        values = [_facts.ACTIVE, _facts.ENDED] if fact == _facts.STATUS else [True, False]
        in_order = values if direction == ["yes"] else values[::-1]
        holding, rival = (_wording.value_of(fact, value) for value in in_order)
    return ConflictGroup(
        kind=kind,
        count=count,
        last_id=last_id,
        name=_wording.NAMES[fact],
        holding_source=Source(holding_source).label,
        rival_source=Source(rival_source).label,
        holding=holding,
        rival=rival,
    )
