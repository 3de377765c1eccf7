"""What to tell a customer on the phone: one sentence for each matter of theirs that is not over."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from portal import _memo
from portal.cases import _profiles, _surroundings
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
    cases_on = _surroundings._cases([supply.cups20 for supply in supplies])
    found = []
    with _memo.while_unchanged():
        _memo.keep("cases", cases_on)  # a cut's sentence asks what else is open on its supply point
        for supply in supplies:
            newest_first = cases_on[supply.cups20][::-1]
            for case in newest_first:
                case.supply = supply
            theirs = [case for case in newest_first if not case.is_of_former_holder]
            found.append((supply, of_cases(theirs, rules)))
    return found
