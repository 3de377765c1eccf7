"""Large sets of ids in little room: one bit each, in blocks of hexadecimal digits that SQL can look into."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

_IDS_IN_A_BLOCK = 1024
_IDS_IN_A_DIGIT = 4


class Place(NamedTuple):
    """Where an id is: a set has it if that block has one of `digits` at `position`, counted from 1."""

    block: int
    position: int
    digits: list[str]


def packed(ids: Iterable[int]) -> dict[int, str]:
    """The digits of each block that has any id. The lowest ids come first."""
    bits: dict[int, int] = defaultdict(int)
    for each in ids:
        block, offset = divmod(each, _IDS_IN_A_BLOCK)
        bits[block] |= 1 << offset
    return {block: f"{bits[block]:x}"[::-1] for block in sorted(bits)}


def unpacked(blocks: Mapping[int, str] | Mapping[str, str]) -> Iterator[int]:
    """It also takes blocks that have been through JSON, which turns their numbers into text."""
    for block, digits in blocks.items():
        bits = int(digits[::-1], 16)
        first = int(block) * _IDS_IN_A_BLOCK
        yield from (first + offset for offset in range(bits.bit_length()) if bits >> offset & 1)


def place_of(wanted: int) -> Place:
    block, offset = divmod(wanted, _IDS_IN_A_BLOCK)
    position, bit = divmod(offset, _IDS_IN_A_DIGIT)
    return Place(block, position + 1, [f"{digit:x}" for digit in range(16) if digit >> bit & 1])
