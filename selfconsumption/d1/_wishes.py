"""What each notice of a D1 asks for, given where its supply point stood on that day."""

from dataclasses import dataclass
from enum import StrEnum

from selfconsumption import motives
from selfconsumption._changes import (
    ANY_CHANGE,
    ANY_LEAVING,
    ANY_STAYING,
    Change,
    Changes,
    InForce,
    has_ended,
    only,
)
from selfconsumption.d1.messages import Notice
from selfconsumption.messages import InstallationData

# By motive (table 109). Those of a leaving, and 20, depend on more than that.
_ASKS = {
    "04": Change.JOIN,
    "15": Change.JOIN,
    "19": Change.JOIN,
    "05": Change.TYPE,
    "06": Change.SHARES,
    "11": Change.SHARES,
    "22": Change.SHARES,
    "07": Change.POWER,
    "12": Change.POWER,
    "18": Change.DATA,
}
_ONLY_IN_A_COLLECTIVE = ("06", "11", "16", "17", "19", "22")
# The one leaving that is not told to the members who stay.
_OWN_LEAVING = "08"


class Membership(StrEnum):
    """The supply point's place in a notice's CAU. The values are stored."""

    # It is outside, or it joined before we knew.
    NONE = ""
    INDIVIDUAL = "individual"
    COLLECTIVE = "collective"


class Side(StrEnum):
    """Which our supply point is, in a notice of a leaving (CNMC D1 §4.2). The values are stored."""

    UNKNOWN = ""
    LEAVES = "leaves"
    STAYS = "stays"


@dataclass(frozen=True)
class Wish:
    """One notice that does more than inform. Any of `changes` fulfils it."""

    motive: str
    changes: Changes
    installations: list[InstallationData]
    # With none, it may be about any.
    caus: frozenset[str]
    is_collective: bool


def place_in(in_force: InForce, notices: list[Notice]) -> tuple[Membership, str]:
    """The membership, and the CAU. One that names no CAU is about the only one that it can be."""
    named = [item["cau"] for notice in notices for item in notice["installations"]]
    if named:
        possible = [in_force[cau] for cau in named if cau in in_force][:1]
    elif any(notice["motive"] in _ONLY_IN_A_COLLECTIVE for notice in notices):
        possible = [item for item in in_force.values() if item["collective"]]
    elif any(notice["motive"] in (*_ASKS, *motives.LEAVING) and not _joins(notice) for notice in notices):
        possible = list(in_force.values())
    else:
        possible = []
    if len(possible) != 1:
        return Membership.NONE, next(iter(named), "")
    [installation] = possible
    membership = Membership.COLLECTIVE if installation["collective"] else Membership.INDIVIDUAL
    return membership, next(iter(named), installation["cau"])


def _joins(notice: Notice) -> bool:
    return _ASKS.get(notice["motive"]) == Change.JOIN


def says_collective(notice: Notice) -> bool:
    return any(item["collective"] for item in notice["installations"])


def side_of(notice: Notice, membership: Membership) -> Side:
    """As far as the message shows it. Those who stay get it with their type unchanged."""
    if any(map(has_ended, notice["installations"])):
        return Side.LEAVES
    is_in_a_collective = says_collective(notice) or membership == Membership.COLLECTIVE
    shows_it_inside = bool(notice["installations"]) and is_in_a_collective
    if notice["motive"] == _OWN_LEAVING:
        return Side.UNKNOWN if shows_it_inside else Side.LEAVES
    if shows_it_inside:
        return Side.STAYS
    return Side.LEAVES if membership == Membership.INDIVIDUAL else Side.UNKNOWN


def wish_of(notice: Notice, *, membership: Membership, side: Side, cau: str) -> Wish:
    motive = notice["motive"]
    named = [item["cau"] for item in notice["installations"]]
    is_collective = says_collective(notice) or membership == Membership.COLLECTIVE
    return Wish(
        motive=motive,
        changes=_changes_asked(motive, membership, side, names_cau=bool(named)),
        installations=notice["installations"],
        caus=frozenset(named or filter(None, [cau])),
        is_collective=is_collective or motive in _ONLY_IN_A_COLLECTIVE,
    )


def _changes_asked(motive: str, membership: Membership, side: Side, *, names_cau: bool) -> Changes:
    if motive in motives.LEAVING:
        return only(Change.LEAVE) if side == Side.LEAVES else ANY_LEAVING
    if motive == motives._CONTRACTABLE:
        return only(Change.JOIN) if names_cau and not membership else ANY_STAYING
    if motive not in _ASKS:
        return ANY_CHANGE
    if _ASKS[motive] == Change.JOIN and membership == Membership.COLLECTIVE:
        return only(Change.JOIN, Change.SHARES)  # it is someone else who joins
    return only(_ASKS[motive])
