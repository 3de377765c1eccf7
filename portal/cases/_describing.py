"""Cases and supply points as JSON, which the exports and the API give alike."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from portal.cases import _occurrences, registry
from portal.cases.models import Case, Deadline
from portal.contracts import _facts, _record
from portal.contracts._weighing import Verdict
from portal.phrases import say
from portal.supplies import _powers
from portal.supplies.models import Customer, SupplyPoint
from portal.supplies.rulebook import Rulebook

# The key of a supply point that a conflict is about, where that is not the fact's own.
_KEYS = {_facts.HOLDER: "nif", _facts.CUT: "status"}


def deadlines_of(cases: Sequence[Case]) -> dict[int, list[Deadline]]:
    """By the id of each case, in one query."""
    deadlines: dict[int, list[Deadline]] = {case.pk: [] for case in cases}
    for deadline in Deadline.objects.filter(case__in=list(deadlines)):
        deadlines[deadline.case_id].append(deadline)
    return deadlines


def of_case(case: Case, deadlines: Sequence[Deadline]) -> dict[str, object]:
    return {
        "process": case.process,
        "code": case.code,
        "cups": case.cups,
        "state": case.state,
        "is_open": case.is_open,
        "steps": case.steps,
        "warnings": [say(warning) for warning in case.warnings],
        "deadlines": [_of_deadline(deadline) for deadline in deadlines],
    }


def _of_deadline(deadline: Deadline) -> dict[str, object]:
    return {
        "name": say(deadline.name),
        "party": deadline.party,
        "due": _occurrences.due_of(deadline),
        "met": deadline.done_at is not None,
    }


@dataclass
class DatedSupply:
    """A supply point as it stood on one day."""

    supply: SupplyPoint
    holder: Customer
    is_essential: bool
    caus: list[str]
    conflicts: list[str]

    @property
    def powers(self) -> dict[int, int]:
        return _powers.without_padding(self.supply.tariff, self.supply.powers)

    @property
    def nif(self) -> str | None:
        """An erased customer's column holds only a placeholder."""
        return None if self.holder.erased_at else self.holder.nif

    def as_json(self) -> dict[str, object]:
        return {
            "cups": self.supply.cups,
            "sector": self.supply.sector,
            "nif": self.nif,
            "status": self.supply.status,
            "tariff": self.supply.tariff,
            "powers": self.powers,
            "essential": self.is_essential,
            "vulnerable": self.supply.vulnerable,
            "self_consumption": self.caus,
            "conflicts": self.conflicts,
        }


def dated_supplies(
    supplies: Sequence[SupplyPoint], on: date | None, rules: Rulebook
) -> Iterator[DatedSupply]:
    """In their order, on that day or today."""
    records = _record.read(supplies, rules)
    rows = [record.row(record.sum.facts(on or record.day)) for record in records]
    holders = Customer.objects.in_bulk([row.customer_id for row in rows])
    caus = defaultdict(list)
    for supply_id, cau in registry.self_consumptions([row.pk for row in rows], on or rules.today):
        caus[supply_id].append(cau)
    for record, row in zip(records, rows, strict=True):
        day = on or record.day
        is_essential = row.essential or bool(row.essential_until and day <= row.essential_until)
        conflicts = _disputed_keys(record.sum.verdicts(day))
        yield DatedSupply(row, holders[row.customer_id], is_essential, sorted(caus[row.pk]), conflicts)


def _disputed_keys(verdicts: dict[str, Verdict]) -> list[str]:
    keys = set()
    for fact, verdict in verdicts.items():
        if verdict.rival and fact == _facts.TERMS:
            keys.update(_facts.disputed_terms(verdict.value, verdict.rival.value) or ["powers"])
        elif verdict.rival:
            keys.add(_KEYS.get(fact, fact))
    return sorted(keys)
