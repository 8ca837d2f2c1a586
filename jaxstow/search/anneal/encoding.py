"""A box packed into 32-bit words, so that moving it needs no look-up. An empty slot is all zeros.

ORDER holds length, weight, port and reefer, laid out so that the larger word belongs lower in a stack.
IDENTITY holds the box's number, its height and its overhang to the sides. Where some boxes may not stand
everywhere, a third word REFUSED has a bit for each level that is closed to the box in its present column.
A 40' has its words in both columns of its stack.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float32, Int32

from jaxstow.model.cargo.box import Box
from jaxstow.problem.layout import Layout, weight_kg

Words = Int32[Array, "..."]

ORDER, IDENTITY, REFUSED = range(3)
TWENTY, FORTY, FORTY_FIVE = 3, 2, 1  # so that shorter boxes sort lower in a stack
ACTIVE = 1  # in ORDER: a dangerous box that may move, and pays for its conflicts
BEARS = 1 << 28  # in ORDER: other boxes may stand above it
FROZEN = -(1 << 31)  # in IDENTITY: a dangerous box that stays in its stack, for this child
FILL, SHORT_KG, LONG_KG = range(3)  # the rows of `totals`

MAX_KG = 2**18 - 1
MAX_PORT = 255

_LENGTH = 29
_MAX_MM = 2**13 - 1
_WIDE = 29  # in IDENTITY: over-wide to port, and in the next bit to starboard
_WIDE_SUMS, _SLOTS = (18, 21), 24  # in FILL, above the millimetres


class Fields(NamedTuple):
    """The lowest bit of each field in the ORDER word."""

    kg_at: int
    port_at: int
    reefer_at: int

    def kg(self, word: Words) -> Words:
        return word >> self.kg_at & MAX_KG

    def port(self, word: Words) -> Words:
        return word >> self.port_at & MAX_PORT

    def tonnes(self, word: Words) -> Float32[Array, "..."]:
        """In the slot, which holds half of a 40'."""
        return halves(word) * self.kg(word) / 2000

    def reefer(self, word: Words) -> Words:
        return word >> self.reefer_at & 1


def fields_for(rules: tuple[str, ...]) -> Fields:
    """Heavy boxes go lowest where that is a rule, else those for far ports."""
    return Fields(10, 2, 1) if "weight_order" in rules else Fields(1, 20, 19)


def box_words(layout: Layout) -> Int32[np.ndarray, "2 B"]:
    """ORDER and IDENTITY of each box. A fixed one has no number."""
    fields, gauged = fields_for(layout.rules.rules), "out_of_gauge" in layout.rules.rules

    def order(box: Box) -> int:
        size = {20: TWENTY, 40: FORTY, 45: FORTY_FIVE}[box.length] << _LENGTH | BEARS * bears(layout, box)
        kg, port = min(weight_kg(box), MAX_KG), min(layout.port(box), MAX_PORT)
        return size | kg << fields.kg_at | port << fields.port_at | box.reefer << fields.reefer_at

    def outline(box: Box) -> int:
        port, starboard = box.overhang.wide
        wide = gauged * (port | starboard << 1)
        return wide << _WIDE | min(max(box.height_mm, 1), _MAX_MM) << 16

    outlines, numbers = layout.by_box(outline), np.arange(layout.boxes, dtype=np.int32)
    outlines[: layout.boxes] |= numbers * (outlines[: layout.boxes] != 0)
    return np.stack([layout.by_box(order), outlines])


def bears(layout: Layout, box: Box) -> bool:
    """Whether the search stacks boxes on it. Its own over-wide boxes stay on top, at a known tier."""
    rules, wide = layout.rules.rules, box.pin is None and box.slot is None and any(box.overhang.wide)
    return not (
        "out_of_gauge" in rules and (box.bears_nothing or wide) or "stow_place" in rules and "top" in box.stow
    )


def length(word: Words) -> Words:
    """TWENTY, FORTY or FORTY_FIVE, or 0 for an empty slot, from an ORDER word."""
    return word >> _LENGTH & 3


def is_long(word: Words) -> Bool[Array, "..."]:
    return (length(word) != TWENTY) & (word != 0)


def box_number(identity: Words) -> Words:
    """The box's row in a plan, or -1 for an empty slot."""
    return jnp.where(identity != 0, identity & 0xFFFF, -1)


def box_mm(identity: Words) -> Words:
    return identity >> 16 & _MAX_MM


def totals(fields: Fields, cell: Int32[Array, "*T words 2 L"]) -> Int32[Array, "*T 3 2 L"]:
    """Each slot's part in its column's sums: FILL (which the next three read), SHORT_KG (20's), LONG_KG."""
    order, identity = cell[..., ORDER, None, :, :], cell[..., IDENTITY, None, :, :]
    row = jnp.arange(3)[:, None, None]
    wide = sum((identity >> _WIDE + way & 1) << bit for way, bit in enumerate(_WIDE_SUMS))
    fill = jnp.where(identity != 0, (1 << _SLOTS) + wide + box_mm(identity), 0)
    return jnp.where(row == FILL, fill, jnp.where((row == LONG_KG) == is_long(order), fields.kg(order), 0))


def slots_used(totals: Int32[Array, "3 2 L"]) -> Int32[Array, "2 L"]:
    return totals[FILL] >> _SLOTS


def height_mm(totals: Int32[Array, "3 2 L"]) -> Int32[Array, "2 L"]:
    return totals[FILL] & (1 << _WIDE_SUMS[0]) - 1


def over_wide(totals: Int32[Array, "3 2 L"]) -> list[Bool[Array, "2 L"]]:
    """Whether each column has a box that is over-wide to port, and to starboard."""
    return [totals[FILL] >> bit & 7 != 0 for bit in _WIDE_SUMS]


def halves(order: Words) -> Words:
    """How many halves of a box a slot holds: 2 for a 20', 1 for a 40', which lies in two slots."""
    return jnp.where(length(order) == TWENTY, 2, (order != 0).astype(jnp.int32))
