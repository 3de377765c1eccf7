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
    """A closed case counts while it needs us, as a rejected request does."""
    pending = [case for case in cases if (case.is_open or case.needs_us) and not case.erased_at]
    return [Matter(case, _profiles.of(case).sentence(rules)) for case in pending]


def by_supply(supplies: Sequence[SupplyPoint], rules: Rulebook) -> list[tuple[SupplyPoint, list[Matter]]]:
    """Only the present holder's: a former holder's debt is not to be read to them."""
    by_id = {supply.pk: supply for supply in supplies}
    theirs = defaultdict(list)
    for case in Case.objects.filter(Q(is_open=True) | Q(needs_us=True), supply__in=by_id).order_by("-pk"):
        case.supply = by_id[case.supply_id or 0]
        if not case.is_of_former_holder:
            theirs[case.supply_id].append(case)
    return [(supply, of_cases(theirs[supply.pk], rules)) for supply in supplies]
