"""What an M2 activates. It gives its motives (table 136), and may leave the installation out."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from selfconsumption._changes import (
    ANY_CHANGE,
    ANY_LEAVING,
    Change,
    Changes,
    Effect,
    InForce,
    has_ended,
    only,
    powers_differ,
)
from selfconsumption.d1._settling import Asking
from selfconsumption.d1._wishes import Side
from selfconsumption.messages import InstallationData
from selfconsumption.participation import ended

TYPE = "01"
SHARES = "02"
POWER = "03"
JOINING = "04"
COLLECTIVE_ENDS = "05"
MEMBER_LEAVES = "06"
OTHER_DATA = "07"
INDIVIDUAL = "08"

_PLAIN = {
    TYPE: Change.TYPE,
    SHARES: Change.SHARES,
    POWER: Change.POWER,
    JOINING: Change.JOIN,
    OTHER_DATA: Change.DATA,
}
_KNOWN = {*_PLAIN, COLLECTIVE_ENDS, MEMBER_LEAVES, INDIVIDUAL}
_INDIVIDUAL_CHANGES = only(Change.JOIN, Change.TYPE, Change.POWER, Change.DATA)
# A clerk's answer where our supply point left no CAU.
NONE_ENDED = "none"


def effect_of(motives: Sequence[str], installations: Sequence[InstallationData]) -> Effect:
    known = [motive for motive in motives if motive in _KNOWN]
    return Effect(
        parts=[_changes_of(motive, installations) for motive in known],
        installations=installations,
        is_stated=True,
        is_unspecific=not known,
        is_only_individual=known == [INDIVIDUAL],
    )


def _changes_of(motive: str, installations: Sequence[InstallationData]) -> Changes:
    ours_leaves = any(map(has_ended, installations))
    is_individual = bool(installations) and not any(item["collective"] for item in installations)
    if motive == COLLECTIVE_ENDS:
        return ANY_LEAVING
    if motive == MEMBER_LEAVES:
        return ANY_LEAVING if ours_leaves or not installations else only(Change.OTHER_LEAVES)
    if motive == INDIVIDUAL and not installations:
        return ANY_CHANGE
    if motive == INDIVIDUAL:
        return only(Change.LEAVE) if ours_leaves else _INDIVIDUAL_CHANGES
    if motive == TYPE and is_individual:  # its type goes from none to some, or back
        return only(Change.LEAVE) if ours_leaves else only(Change.TYPE, Change.JOIN)
    return only(_PLAIN[motive])


@dataclass
class Result:
    """What goes into the supply point's history."""

    installations: list[InstallationData] = field(default_factory=list)
    # The CAUs that the supply point may have left, where only the customer can say.
    undecided: list[str] = field(default_factory=list)


def result_of(
    motives: Sequence[str],
    named: Sequence[InstallationData],
    *,
    settled: Sequence[Asking],
    before: InForce,
    ended_cau: str,
) -> Result:
    """`ended_cau` is a clerk's answer to an earlier `undecided`."""
    if named:
        return Result(_with_its_end(named, before) if COLLECTIVE_ENDS in motives else list(named))
    leavings = [each for each in settled if each.wish.changes <= ANY_LEAVING]
    if leavings or {COLLECTIVE_ENDS, MEMBER_LEAVES} & set(motives):
        return _of_leaving(motives, leavings, before, ended_cau)
    by_date = sorted(settled, key=lambda each: each.dated)
    announced: dict[str, InstallationData] = {}
    for each in by_date:
        for item in each.wish.installations:
            current = announced.get(item["cau"]) or before.get(item["cau"])
            announced[item["cau"]] = _changed(current, item, each.wish.changes) if current else item
    collectives = [item for item in before.values() if item["collective"]]
    if not announced and SHARES in motives and len(collectives) == 1:
        return Result(collectives)
    return Result(list(announced.values()))


def _changed(current: InstallationData, announced: InstallationData, changes: Changes) -> InstallationData:
    """A notice repeats the data of its own day, of which another change may since have replaced some."""
    changed = current.copy()
    if Change.TYPE in changes:
        changed["kind"] = announced["kind"]
        changed["subsection"] = announced["subsection"]
        changed["collective"] = announced["collective"]
    if changes & {Change.POWER, Change.DATA} and announced["generators"]:
        is_only_the_owner = Change.POWER not in changes and powers_differ(current, announced)
        changed["generators"] = current["generators"] if is_only_the_owner else announced["generators"]
    return changed


def _with_its_end(named: Sequence[InstallationData], before: InForce) -> list[InstallationData]:
    """The end of a collective may come with the data that it had."""
    collectives = [
        item for item in named if before.get(item["cau"], item)["collective"] or item["collective"]
    ]
    ending = collectives or named
    if any(map(has_ended, named)) or len(ending) != 1:
        return list(named)
    return [ended(item) if item in ending else item for item in named]


def _of_leaving(
    motives: Sequence[str], leavings: Sequence[Asking], before: InForce, ended_cau: str
) -> Result:
    is_about_a_collective = bool({COLLECTIVE_ENDS, MEMBER_LEAVES} & set(motives))
    possible = {cau: item for cau, item in before.items() if item["collective"] or not is_about_a_collective}
    announced = {item["cau"]: item for each in leavings for item in each.wish.installations}
    possible = announced or possible or dict(before)
    if ended_cau:
        return Result([ended(item) for cau, item in possible.items() if cau == ended_cau])
    sides = {each.notice._side for each in leavings}
    is_for_everyone = COLLECTIVE_ENDS in motives or list(motives) == [INDIVIDUAL]
    if not is_for_everyone and sides == {Side.STAYS}:
        return Result()
    if (is_for_everyone or Side.LEAVES in sides) and len(possible) == 1:
        return Result([ended(item) for item in possible.values()])
    return Result(undecided=sorted(possible))
