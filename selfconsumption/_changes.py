"""The changes that a self-consumption can have: which a notice asks for, and which an M1 or M2 brings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum
from typing import TypeAlias

from portal.cnmc import labels
from portal.phrases import Phrase, phrase
from selfconsumption.messages import InstallationData, watts_of
from selfconsumption.participation import ENDED


class Change(Enum):
    JOIN = "join"
    TYPE = "type"
    SHARES = "shares"
    POWER = "power"
    DATA = "data"
    # Our supply point leaves, and some other member does.
    LEAVE = "leave"
    OTHER_LEAVES = "other leaves"


Changes: TypeAlias = frozenset[Change]
# A supply point's installations in force, by CAU.
InForce: TypeAlias = Mapping[str, InstallationData]

ANY_CHANGE = frozenset(Change)
ANY_LEAVING = frozenset({Change.LEAVE, Change.OTHER_LEAVES})
ANY_STAYING = ANY_CHANGE - ANY_LEAVING


def only(*changes: Change) -> Changes:
    return frozenset(changes)


@dataclass(frozen=True)
class Effect:
    """What an M1 or an M2 does to a supply point's self-consumption."""

    # Each item is something that it does, which is at least one of those changes.
    parts: Sequence[Changes]
    # Those that it names. With none, it may be about any.
    installations: Sequence[InstallationData]
    # Whether its motives say so. Else the changes are inferred, and count only where the data agree.
    is_stated: bool = False
    # An M2 whose motives are missing or unknown.
    is_unspecific: bool = False
    is_only_individual: bool = False
    # Changes that it does not show, but which would explain it.
    guessed: Changes = frozenset()


def has_ended(installation: InstallationData) -> bool:
    return installation["kind"] in ENDED


def watts_in(installation: InstallationData) -> int:
    """0 where it gives none."""
    return sum(map(watts_of, installation["generators"]))


def _differ(one: object, other: object) -> bool:
    """What only one of them gives is no difference."""
    return bool(one and other) and one != other


def types_differ(one: InstallationData, other: InstallationData) -> bool:
    return _differ(one["kind"], other["kind"]) or _differ(one["subsection"], other["subsection"])


def powers_differ(one: InstallationData, other: InstallationData) -> bool:
    return _differ(watts_in(one), watts_in(other))


def between(before: InstallationData | None, after: InstallationData) -> list[Change]:
    """The changes that show in the data. With nothing `before`, it may have joined before we knew."""
    if has_ended(after):
        return [Change.LEAVE]
    if not before:
        return [Change.JOIN, Change.TYPE, Change.POWER]
    found = [Change.TYPE] if types_differ(before, after) else []
    return [*found, Change.POWER] if powers_differ(before, after) else found


def differences(asked: Sequence[InstallationData], activated: Sequence[InstallationData]) -> list[Phrase]:
    """How an activation departs from what was asked for. It may name other CAUs besides."""
    by_cau = {item["cau"]: item for item in activated}
    found: list[Phrase] = []
    for wanted in asked:
        if given := by_cau.get(wanted["cau"]):
            found += _differences_of(wanted, given)
        elif by_cau and not has_ended(wanted):
            found.append(
                phrase(
                    "It names CAU %(given)s instead of %(asked)s.",
                    given=", ".join(by_cau),
                    asked=wanted["cau"],
                )
            )
    return found


def _differences_of(asked: InstallationData, given: InstallationData) -> Iterator[Phrase]:
    if has_ended(asked) and has_ended(given):
        return
    if _differ(asked["kind"], given["kind"]):
        yield phrase(
            "Its type is %(given)s instead of %(asked)s.",
            given=labels.labelled("113", given["kind"]),
            asked=labels.labelled("113", asked["kind"]),
        )
    if _differ(asked["subsection"], given["subsection"]):
        yield phrase(
            "Its subsection is %(given)s instead of %(asked)s.",
            given=labels.labelled("SUBSECCION", given["subsection"]),
            asked=labels.labelled("SUBSECCION", asked["subsection"]),
        )
    if powers_differ(asked, given):
        yield phrase(
            "Its installed power is %(given)s kW instead of %(asked)s kW.",
            given=_kilowatts(given),
            asked=_kilowatts(asked),
        )


def _kilowatts(installation: InstallationData) -> str:
    return f"{Decimal(watts_in(installation)) / 1000:f}".replace(".", ",")


def in_one_text(sentences: Sequence[Phrase]) -> Phrase:
    first, *rest = sentences
    return phrase("%(first)s %(rest)s", first=first, rest=in_one_text(rest)) if rest else first
