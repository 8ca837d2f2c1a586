"""A column of a stack as one word, with bit 0 at the bottom."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int, UInt32

Word = UInt32[Array, "..."]


def pack(levels: Bool[np.ndarray, "T ..."]) -> UInt32[np.ndarray, "..."]:
    bits = np.uint32(1) << np.arange(len(levels), dtype=np.uint32)
    return np.tensordot(bits, levels.astype(np.uint32), 1).astype(np.uint32)


def count(word: Word) -> Int[Array, "..."]:
    return lax.population_count(word).astype(jnp.int32)


def count_both(first: Word, second: Word, levels: int) -> Int[Array, "..."]:
    return count(first | second << 16) if levels <= 16 else count(first) + count(second)


def under_highest(word: Word, levels: int) -> Word:
    """The levels that have a set bit somewhere above them. Few CPUs count leading zeros in vectors."""
    for step in range((levels - 1).bit_length()):
        word |= word >> (1 << step)
    return word >> 1


def over_lowest(word: Word) -> Word:
    """The levels that have a set bit somewhere below them."""
    return ~(word ^ (word - 1))


def rising_from(sources: Word, stop: Word) -> Word:
    """The levels above a source, up to the next stop. It says nothing of the sources' own levels."""
    return (~stop + sources) ^ ~stop


def unequal_below(first: Word, second: Word, levels: int) -> Word:
    """The levels below which the two words have different numbers of bits."""
    # A running difference for all levels at once, one binary digit at a time.
    up, down = first & ~second, second & ~first
    unequal = jnp.zeros_like(first)
    steps = (levels - 1).bit_length()
    for _ in range(steps):
        digit = up | down
        for step in range(steps):
            digit ^= digit << (1 << step)
        unequal |= digit
        up, down = up & ~digit, down & digit
    return unequal << 1
