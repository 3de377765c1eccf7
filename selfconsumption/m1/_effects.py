"""What an M1 does to a self-consumption. One that was filed elsewhere shows it only in its activation."""

from collections.abc import Sequence

from portal.cases.facts import FormValues
from portal.cnmc.calendar import DAY
from portal.contracts import _facts, reading
from portal.requests.contracting import ContractRequest
from portal.supplies.rulebook import Rulebook
from selfconsumption import _changes
from selfconsumption._changes import Change, Effect, InForce, only
from selfconsumption.m1 import terms
from selfconsumption.messages import InstallationData, SupplyValues

_ADMINISTRATIVE = {"shares": [Change.SHARES], "data": [Change.DATA, Change.TYPE]}
# The changes that leave an installation's data as they were.
_UNSEEN = only(Change.SHARES, Change.DATA)
# The rejections (table 27), and the reason for a date (table 55), that only a self-consumption gets.
_REJECTIONS = {"E6", "E7", "E8", "E9", "F1", "G6", "G7", "G8", "G9", "H1", "H2", "H3", "H4", "H7", "H9"}
_WITH_THE_LAST_MEMBER = "C1"


def of_ours(values: FormValues, before: InForce) -> Effect:
    """Its first installation is the one that changes."""
    wanted = values["installations"][0]
    changes = _ADMINISTRATIVE.get(values["change"]) or _changes.between(before.get(wanted["cau"]), wanted)
    return Effect([only(change) for change in changes or [Change.DATA]], [wanted])


def of_one_filed_elsewhere(
    request: ContractRequest,
    activated: Sequence[InstallationData],
    contract: SupplyValues,
    before: InForce,
    rules: Rulebook,
) -> Effect:
    """Any activation repeats the self-consumption, also that of a new power or holder."""
    changed = changed_ones(activated, before)
    parts = [only(change) for item in changed for change in _changes.between(before.get(item["cau"]), item)]
    is_new_to_us = any(item["cau"] not in before for item in changed)
    may_hide_a_change = bool(activated) and (is_new_to_us or not changed)
    if not may_hide_a_change or changes_the_terms(request, contract, rules):
        return Effect(parts, changed)
    if shows_signs(request):
        return Effect([*parts, _UNSEEN], changed or activated)
    return Effect(parts, changed or activated, guessed=_UNSEEN)


def changed_ones(activated: Sequence[InstallationData], before: InForce) -> list[InstallationData]:
    """To say that there is no self-consumption is a change only where there was one."""

    def has_changed(item: InstallationData) -> bool:
        former = before.get(item["cau"])
        is_still_none = not former and item["kind"] == "00"
        return not is_still_none and bool(_changes.between(former, item))

    return list(filter(has_changed, activated))


def shows_signs(request: ContractRequest) -> bool:
    """Whether the distributor's other steps say that it is about a self-consumption."""
    waited = request.date_reason == _WITH_THE_LAST_MEMBER or any(
        map(terms.is_about_collective, request.incidents)
    )
    return waited or not _REJECTIONS.isdisjoint(dict(request.reasons))


def changes_the_terms(request: ContractRequest, contract: SupplyValues, rules: Rulebook) -> bool:
    """New shares cannot come with that (rejection G9)."""
    if not (request.supply and request.activation_date):
        return False
    former = reading._terms_on(request.supply, request.activation_date - DAY, rules)
    watts = {period: contract.get(f"power_p{period}") for period in range(1, 7)}
    powers = {period: int(value) for period, value in watts.items() if value is not None}
    return bool(_facts.disputed_terms(former, _facts.terms(str(contract.get("tariff", "")), powers)))
