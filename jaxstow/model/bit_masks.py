"""Operations on a column of a stack as a bit mask, with a bit for each level and bit 0 at the bottom."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jaxtyping import Array, Bool, Int32, UInt32

    Mask = UInt32[Array, "..."]


def to_mask(levels: Iterable[Bool[Array, "..."]] | Bool[Array, "T ..."]) -> Mask:
    return reduce(or_, (flag.astype("uint32") << level for level, flag in enumerate(levels)))


def count(mask: Mask) -> Int32[Array, "..."]:
    """The set bits of each mask."""
    return mask.__array_namespace__().bitwise_count(mask).astype("int32")


def count_both(first: Mask, second: Mask, levels: int) -> Int32[Array, "..."]:
    """The set bits of two masks together, in one count where they fit one word."""
    return count(first | second << 16) if levels <= 16 else count(first) + count(second)


def under_highest(mask: Mask, levels: int) -> Mask:
    """The levels that have a set bit somewhere above them."""
    for step in range((levels - 1).bit_length()):
        mask |= mask >> (1 << step)
    return mask >> 1


def over_lowest(mask: Mask) -> Mask:
    """The levels that have a set bit somewhere below them."""
    return ~(mask ^ (mask - 1))


def rising_from(sources: Mask, stop: Mask) -> Mask:
    """The levels above a source, up to the next stop. The bits of the sources' own levels mean nothing.

    Adding a source's bit to a run of ones flips the whole run, by the carry.
    """
    return (~stop + sources) ^ ~stop


def unequal_below(first: Mask, second: Mask, levels: int) -> Mask:
    """The levels below which the two masks have different numbers of bits.

    It counts the difference at all levels at once, one binary digit at a time. A digit is the running
    parity of the steps up and down, and the steps that flip it back carry to the next.
    """
    up, down = first & ~second, second & ~first
    unequal = first & 0
    digits = (levels - 1).bit_length()
    for _ in range(digits):
        digit = up | down
        for step in range(digits):
            digit ^= digit << (1 << step)
        unequal |= digit
        up, down = up & ~digit, down & digit
    return unequal << 1
