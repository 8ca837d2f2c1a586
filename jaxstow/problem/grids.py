"""The fixed boxes, as the grids that the JAX rules add a plan's boxes to.

A GPU's work is mostly the bytes of these grids, so each has the narrowest type that holds its values.
Unless it says otherwise, 0 stands for no box.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float32, Int32, Integer, UInt32

from jaxstow.model.cargo.box import STANDARD_HEIGHT_MM
from jaxstow.problem.boxes import Boxes
from jaxstow.problem.layout import LEVEL_BITS, LONG, Layout, Table, level_mask
from jaxstow.problem.reefer_power import spare_power
from jaxstow.problem.ship import NO_LIMIT, Ship
from jaxstow.problem.starting_state import StartingState, by_side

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
    fixed, ports = StartingState.of_fixed(layout, ship, boxes), max(ports, 1)
    port, new = boxes.port.clip(0, ports - 1), np.arange(len(boxes.port)) < layout.boxes + layout.pins
    twenties, forties, reefers = _most_in_a_cell(layout)
    (_, _, twenty_bits), _, (_, _, forty_bits) = COUNT_FIELDS[1]
    words = layout.size("count words", 1 if twenties < 2**twenty_bits and forties < 2**forty_bits else 2)
    new_boxes = np.zeros((words, layout.levels, layout.stacks), np.uint32)
    for counts, (word, shift, _) in zip(fixed.grid(new).swapaxes(0, 1), COUNT_FIELDS[words], strict=True):
        new_boxes[word] += counts.astype(np.uint32) << shift
    parts = 1 + layout.has("corner limits", bool((ship.max_corner_kg[LONG] < NO_LIMIT).any()))
    column_kg, in_steps = fixed.stacks.kg, (fixed.kg * ~fixed.whole[:, None]).sum(0, np.int32)

    block = ship.hatch + layout.hatches * ship.on_deck
    by_block, block_bay = (
        np.zeros((2 * layout.hatches, ports), np.uint16),
        np.zeros(2 * layout.hatches, np.int32),
    )
    np.maximum.at(block_bay, block, ship.bay)
    number = np.flatnonzero(boxes.fixed_place != layout.nowhere)
    place, number = boxes.fixed_place[number], layout.boxes + number
    stack = (place >> LEVEL_BITS) % layout.stacks
    np.add.at(by_block, (block[stack], port[number]), 1)
    centres = ship.lift[place & 31, stack] + boxes.height_mm[number] / 2000 * (
        layout.rules.box_centres == "stacked"
    )

    def greatest(values: np.ndarray, most: int) -> Integer[np.ndarray, "T 3 S"]:
        return fixed.grid(values, np.maximum).astype(_holding(most))

    return Grids(
        new_boxes=new_boxes,
        new_reefers=fixed.grid(new & boxes.reefer).sum(1).astype(_holding(reefers)),
        heaviest=greatest(boxes.weight_kg + 1, max(boxes.weight_kg.max(initial=0) + 1, 2**8)),
        tallest=np.where(fixed.covered, fixed.tallest_mm + TAKEN, STANDARD_HEIGHT_MM).astype(np.uint16),
        earliest=by_side(greatest(ports - port, ports)),
        latest=greatest(port, ports).max(1),
        column_kg=np.stack([column_kg - in_steps, in_steps] if parts > 1 else [column_kg]),
        column_mm=fixed.grid(boxes.height_mm).sum(0, np.int32),
        by_block=by_block,
        fixed_kg=fixed.kg.astype(np.float32),
        fixed_moment=np.array(boxes.weight_kg[number] @ centres, np.float32),
        block_bay=block_bay,
        on_board_by_bay=np.bincount(ship.bay[stack], ~new[number], layout.bays).astype(np.int32),
        spare_plugs=np.maximum(ship.plugs - fixed.grid(boxes.reefer & ~new).sum(1, np.int32), 0),
        no_reefer=level_mask(fixed.grid(~boxes.reefer & ~new).any(1)),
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
