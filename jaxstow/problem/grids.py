"""The fixed boxes, folded once into the grids that the JAX rules add a plan's boxes to.

A GPU's work is mostly the bytes of these grids, so each has the narrowest type that holds its values.
Unless it says otherwise, 0 stands for no box.
"""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float32, Int32, Integer, UInt32

from jaxstow.model.cargo.box import STANDARD_HEIGHT_MM
from jaxstow.problem.boxes import Boxes
from jaxstow.problem.layout import AFT, FORE, LEVEL_BITS, LONG, Layout, Table, level_mask
from jaxstow.problem.reefer_power import spare_power
from jaxstow.problem.ship import NO_LIMIT, Ship

TAKEN = 2**15  # more than any height in mm
COUNT_FIELDS = {
    1: ((0, 0, 10), (0, 10, 10), (0, 20, 12)),
    2: ((0, 0, 16), (0, 16, 16), (1, 0, 16)),
}
"""By the number of words for a cell: the word, the first bit and the bits of each column's count."""


class Grids(NamedTuple):
    """`fitness.stowage.Stowage` has the same grids with a plan's boxes in them."""

    new_boxes: UInt32[Table, "words T S"]  # how many; see `COUNT_FIELDS`
    new_reefers: Integer[Table, "T S"]  # how many
    heaviest: Integer[Table, "T 3 S"]  # kg + 1
    tallest: Integer[Table, "T 2 S"]  # mm + `TAKEN`; an empty slot has the height of a standard box
    earliest: Integer[Table, "T 2 S"]  # `ports` less the earliest port
    latest: Integer[Table, "T S"]  # port
    column_kg: Int32[Table, "parts 3 S"]  # where there are corner limits, steps in the hull are a second part
    column_mm: Int32[Table, "3 S"]
    by_block: Integer[Table, "blocks ports"]  # how many boxes; the holds of all hatches, then their decks
    # No box of a plan changes the rest.
    fixed_kg: Float32[Table, "T 3 S"]
    fixed_moment: Float32[Table, ""]  # kg m above the keel; with stacked centres, less the boxes below
    block_bay: Int32[Table, " blocks"]
    on_board_by_bay: Int32[Table, " bays"]
    spare_plugs: Int32[Table, "T S"]  # those that the reefers on board leave
    no_reefer: UInt32[Table, " S"]  # the levels with a box on board that is none
    spare_power: Int32[Table, "bays 2 2"] | None  # see `reefer_power.py`; None where no bay has a limit


def build_grids(layout: Layout, ship: Ship, boxes: Boxes, ports: int) -> Grids:
    """From NumPy arrays. With `ports` at 0, as when no term needs them, all boxes are for one port."""
    levels, stacks, ports = layout.levels, layout.stacks, max(ports, 1)
    number = np.flatnonzero(boxes.fixed_place != layout.nowhere)
    level = boxes.fixed_place[number] & 31
    column, stack = np.divmod(boxes.fixed_place[number] >> LEVEL_BITS, stacks)
    kg, mm, port, reefer = (
        values[layout.boxes + number]
        for values in (boxes.weight_kg, boxes.height_mm, boxes.port, boxes.reefer)
    )
    port, new = port.clip(0, ports - 1), number < layout.pins
    sides = np.stack([column == AFT, column != FORE]).astype(int)  # the first and the last that each covers
    cell, spot, slots = (level, stack), (level, column, stack), (level, sides, stack)

    def fold(combine: np.ufunc, shape: tuple, index: Any, values: Any, dtype: Any = np.int32) -> Any:
        grid = np.zeros(shape, dtype)
        combine.at(grid, index, np.asarray(values).astype(dtype))
        return grid

    def greatest(shape: tuple, index: Any, values: Any, most: int) -> Any:
        return fold(np.maximum, (levels, *shape, stacks), index, values, _holding(most))

    twenties, forties, reefers = _most_in_a_cell(layout)
    (_, _, twenty_bits), _, (_, _, forty_bits) = COUNT_FIELDS[1]
    words = layout.size("count words", 1 if twenties < 2**twenty_bits and forties < 2**forty_bits else 2)
    word, shift, _ = np.array(COUNT_FIELDS[words]).T[:, column]
    parts = 1 + layout.has("corner limits", bool((ship.max_corner_kg[LONG] < NO_LIMIT).any()))
    part = (parts - 1) * ~np.asarray(layout.exists.all(1))[cell]
    block, real = ship.hatch + layout.hatches * ship.on_deck, slice(len(layout.vessel.stacks))
    centres = ship.lift[cell] + (mm / 2000 if layout.rules.box_centres == "stacked" else 0)
    return Grids(
        new_boxes=fold(np.add, (words, levels, stacks), (word, *cell), new << shift, np.uint32),
        new_reefers=fold(np.add, (levels, stacks), cell, new & reefer, _holding(reefers)),
        heaviest=greatest((3,), spot, kg + 1, max(boxes.weight_kg.max(initial=0) + 1, 2**8)),
        tallest=greatest((2,), slots, mm + TAKEN, TAKEN).clip(STANDARD_HEIGHT_MM),
        earliest=greatest((2,), slots, ports - port, ports),
        latest=greatest((), cell, port, ports),
        column_kg=fold(np.add, (parts, 3, stacks), (part, column, stack), kg),
        column_mm=fold(np.add, (3, stacks), (column, stack), mm),
        by_block=fold(np.add, (2 * layout.hatches, ports), (block[stack], port), 1, np.uint16),
        fixed_kg=fold(np.add, (levels, 3, stacks), spot, kg).astype(np.float32),
        fixed_moment=np.array(kg @ centres, np.float32),
        block_bay=fold(np.maximum, (2 * layout.hatches,), block[real], ship.bay[real]),
        on_board_by_bay=fold(np.add, (layout.bays,), ship.bay[stack], ~new),
        spare_plugs=np.maximum(ship.plugs - fold(np.add, (levels, stacks), cell, reefer & ~new), 0),
        no_reefer=level_mask(greatest((), cell, ~reefer & ~new, 1) > 0),
        spare_power=spare_power(layout)
        if layout.has("reefer limits", bool(layout.vessel.reefer_limits))
        else None,
    )


def _most_in_a_cell(layout: Layout) -> tuple[int, int, int]:
    """Of new 20's, 40's and reefers. Padded, any box may be any, so that problems share compiled code."""
    if layout.padded:
        return (layout.boxes + layout.pins,) * 3
    new = (*layout.new, *layout.instance.pinned)
    forties = sum(box.long for box in new)
    return len(new) - forties, forties, sum(box.reefer for box in new)


def _holding(most: int) -> type:
    return np.uint8 if most < 2**8 else np.uint16 if most < 2**16 else np.int32
