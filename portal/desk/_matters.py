"""What to tell a customer on the phone: one sentence for each matter of theirs that is not over."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from django.db.models import Q

from portal.cases import _profiles
from portal.cases.models import Case
from portal.supplies.models import SupplyPoint
from portal.supplies.rulebook import Rulebook


class Matter(NamedTuple):
    case: Case
    sentence: str


def of_cases(cases: Iterable[Case], rules: Rulebook) -> list[Matter]:
    return [Matter(case, _profiles.of(case).sentence(rules)) for case in cases if _is_pending(case, rules)]


def _is_pending(case: Case, rules: Rulebook) -> bool:
    """A closed case counts while it needs us, as a rejected request does, but not for a reminder alone."""
    if case.erased_at:
        return False
    return case.is_open or (case.needs_us and bool(case.review or case.next_step(rules).ours))


def by_supply(supplies: Sequence[SupplyPoint], rules: Rulebook) -> list[tuple[SupplyPoint, list[Matter]]]:
    """Only the present holder's: a former holder's debt is not to be read to them."""
    by_id = {supply.pk: supply for supply in supplies}
    theirs = defaultdict(list)
    for case in Case.objects.filter(Q(is_open=True) | Q(needs_us=True), supply__in=by_id).order_by("-pk"):
        case.supply = by_id[case.supply_id or 0]
        if not case.is_of_former_holder:
            theirs[case.supply_id].append(case)
    return [(supply, of_cases(theirs[supply.pk], rules)) for supply in supplies]
