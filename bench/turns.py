"""Timing two sides in turns, so that a change in the machine's speed falls on both."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import median

from bench.installation import Sample

# The addresses are templates, which the probe fills in with a case.
PAGES = {
    "Today": "/",
    "Today, mine": "/?show=mine",
    "List": "/cases/",
    "List, filtered": "/cases/?process=B1&situation=open",
    "Search by name": "/search/?q=marta+ejemplo",
    "Search by CUPS": "/search/?q={case.cups}",
    "Case page": "/cases/{case.pk}/",
    "Dashboard": "/dashboard/",
}
# Those that a release may lack, or show far less on. They are only compared between sizes.
RECORD_PAGES = {
    "Supply page": "/supplies/{case.supply_id}/",
    "Customer page": "/customers/{case.supply.customer_id}/",
    "Supplies": "/supplies/",
    "Supplies, filtered": "/supplies/?status=cut&sector=electricity",
    "Supplies in conflict": "/supplies/?mark=conflict",
    "Collectives": "/self-consumption/",
    "Delay discounts": "/self-consumption/discounts/",
    "Conflicts": "/conflicts/",
    "Search by phone": "/search/?q={case.supply.customer.phone}",
    "Search by e-mail": "/search/?q={case.supply.customer.email}",
    "Search by address": "/search/?q={case.supply.address}",
    "Search by a common address": "/search/?q=calle+mayor+12",
    "Search by invoice": "/search/?q={invoice}",
    "Search by CAU": "/search/?q={cau}",
    "Search by part of a CUPS": "/search/?q={end_of_cups}",
    "Search by part of a NIF": "/search/?q={end_of_nif}",
    "Search by a common part": "/search/?q=0012",
    "Search by common names": "/search/?q=hugo+ejemplo",
    "Search, nothing found": "/search/?q=marta+jordi",
    "List, by motive": "/cases/?topic=B1:03",
    "List, by person": "/cases/?assignee={case.assignee_id}",
}
# They read every row that they count or sort, so their time is given and not compared.
WHOLE_TABLE_PAGES = {
    "List, sorted by customer": "/cases/?sort=customer",
    "List, open cases sorted by deadline": "/cases/?situation=open&sort=deadline",
    "List, unassigned and needing us": "/cases/?assignee=none&situation=ours",
    "Dashboard, another period": "/dashboard/?first={month_ago}",
}
API_PAGES = {
    "API cases": "/api/v1/cases/?cursor={cursor}",
    "API cases, filtered": "/api/v1/cases/?process=B1&situation=open",
    "API events": "/api/v1/events/?after={after}",
    "API events, filtered": "/api/v1/events/?after={after}&type=supply.cut,contract.ended",
}
VISITS = 100


@dataclass
class Side:
    samples: list[Sample]

    @property
    def times(self) -> list[float]:
        return [sample.seconds for sample in self.samples]

    @property
    def median(self) -> float:
        return median(self.times)

    @property
    def count(self) -> int:
        return self.samples[0].count


def in_turns(
    first: Callable[[str], Sample],
    second: Callable[[str], Sample],
    question: str,
    *,
    turns: int,
    warm_up: bool = True,
) -> tuple[Side, Side]:
    """Asks both the same question, one after the other, `turns` times."""
    if warm_up:
        first(question)
        second(question)
    first_side = Side([])
    second_side = Side([])
    for _turn in range(turns):
        first_side.samples.append(first(question))
        second_side.samples.append(second(question))
    return first_side, second_side
