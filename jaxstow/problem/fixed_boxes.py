"""The boxes that do not move, folded into the stacks. The evaluator and every search start from this."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float32, Int32, Integer, UInt32

from jaxstow.model.cargo.box import STANDARD_HEIGHT_MM
from jaxstow.model.stack_rules import LEVEL_BASE_MM
from jaxstow.problem.boxes import Boxes
from jaxstow.problem.layout import AFT, FORE, LEVEL_BITS, LONG, MAX_BOXES, Layout, Table, level_mask
from jaxstow.problem.ship import NO_LIMIT, Ship

TAKEN = 2**15  # more than any height in mm
COUNT_FIELDS = {
    1: ((0, 0, 10), (0, 10, 10), (0, 20, 12)),
    2: ((0, 0, 16), (0, 16, 16), (1, 0, 16)),
}
"""By the number of words for a cell: the word, the first bit and the bits of each column's count."""


def spare_power(layout: Layout, pins: bool = False) -> Int32[np.ndarray, "bays 2 2"]:
    """By 40' bay, hold or deck, and side: the power that the reefers on board, and the `pins`, leave."""
    spare = np.full((layout.bays, 2, 2), MAX_BOXES, np.int32)
    for i, on_deck, reefers in layout.vessel.reefer_limits:
        spare[i // 2, int(on_deck), i % 2] = reefers
    fixed = layout.fixed_grid(lambda box: box.reefer and (pins or box.slot is not None)).sum(0)
    block = layout.by_stack(lambda stack: stack.bay), layout.on_deck.astype(np.int32)
    np.subtract.at(spare, block, (fixed[[FORE, AFT]] + fixed[LONG]).T.astype(np.int32))
    return spare.clip(0)


def powered_cells(layout: Layout) -> Bool[np.ndarray, "T S"]:
    """The cells whose plugs a search may use and never pass a limit: in each bay, the lowest free ones.

    So the limit needs no case in the search, at the price of choosing the cells beforehand.
    """
    powered = np.ones((layout.levels, layout.stacks), bool)
    if layout.vessel.reefer_limits:
        spare, stacks = spare_power(layout, pins=True), layout.vessel.stacks
        taken = layout.fixed_grid(lambda box: True) > 0
        free = layout.exists & ~(taken[:, [FORE, AFT]] | taken[:, [LONG]])
        for level, number in np.argwhere((layout.by_cell(lambda cell: cell.plugs) > 0) & free.any(1)):
            left, need = spare[stacks[number].bay, int(stacks[number].on_deck)], free[level, :, number]
            powered[level, number] = (left >= need).all()
            left -= need & powered[level, number]
    return powered


class StackState(NamedTuple):
    """What changes as a stack is filled. The first axis is the side, fore and aft, or the column."""

    free: UInt32[Table, "2 S"]  # the slots above the highest box, a bit for each level
    plugs: UInt32[Table, "2 S"]  # where a reefer finds a plug
    kg: Int32[Table, "3 S"]
    corner_kg: Int32[Table, "2 S"]  # of the 20's that are not in steps
    mm: Int32[Table, "2 S"]
    uneven_mm: Int32[Table, " S"]  # fore less aft, over the cells with both slots
    top_kg: Int32[Table, "2 S"]  # of the highest box, twice for a 20': a 40' bears with half on each side
    has_long: Bool[Table, " S"]


class StackLimits(NamedTuple):
    """Each UInt32 is a bit mask of levels. The limit of a rule that is off is wide open."""

    allowed: UInt32[Table, "kinds 2 S"]  # for each kind of box, on each side
    whole: UInt32[Table, " S"]  # cells with both slots
    two_plugs: UInt32[Table, " S"]
    rests: UInt32[Table, "2 S"]  # where a box may not outweigh the one before
    alone: UInt32[Table, "2 S"]  # where a 20' needs no new one beside it
    height_mm: Int32[Table, "2 S"]
    weight_kg: Int32[Table, "3 S"]
    corner_kg: Int32[Table, "3 S"]
    uneven_mm: Int32[Table, " S"]


class StartingState:
    """Of the boxes at `places`; all others have `Layout.nowhere`."""

    def __init__(self, layout: Layout, ship: Ship, boxes: Boxes, places: Int32[np.ndarray, " B"]) -> None:
        self.layout, self.ship, self.boxes, self._places = layout, ship, boxes, places
        self.whole: Table = layout.exists.all(1)
        self.taken = self.grid(np.ones_like(places)) > 0
        self.covered = by_side(self.taken)
        self.at_or_under_top = np.logical_or.accumulate(self.covered[::-1])[::-1]
        self.top = self.covered & (np.cumsum(self.covered[::-1], 0)[::-1] == 1)
        # No box goes on a 20' and a 40' that are in one another.
        sound = ~(self.top & self.taken[:, :LONG] & self.taken[:, LONG:]).any((0, 1))
        self.free = layout.exists & ~self.at_or_under_top & sound

    @staticmethod
    def of_fixed(layout: Layout, ship: Ship, boxes: Boxes) -> "StartingState":
        """Of the pinned boxes and those on board."""
        loose = np.full(layout.boxes, layout.nowhere, np.int32)
        return StartingState(layout, ship, boxes, np.concatenate([loose, boxes.fixed_place]))

    def grid(self, values: np.ndarray, combine: np.ufunc = np.add) -> Int32[np.ndarray, "T 3 S"]:
        return self.layout.grid(self._places, values, combine)

    @cached_property
    def kg(self) -> Int32[np.ndarray, "T 3 S"]:
        return self.grid(self.boxes.weight_kg)

    @cached_property
    def base_mm(self) -> Int32[np.ndarray, "T 2 S"]:
        """How far each slot is above the foot of its column. An empty one counts as 8'6"."""
        rise = np.where(self.covered, self.tallest_mm, STANDARD_HEIGHT_MM)
        return (rise.cumsum(0) - rise).astype(np.int32)

    @cached_property
    def tallest_mm(self) -> Int32[np.ndarray, "T 2 S"]:
        return by_side(self.grid(self.boxes.height_mm, np.maximum))

    @cached_property
    def heaviest_kg(self) -> Int32[np.ndarray, "T 2 S"]:
        return by_side(self.grid(self.boxes.weight_kg, np.maximum))

    @cached_property
    def takes(self) -> Bool[np.ndarray, "4 T S"]:
        """`Layout.takes` in the free slots, where no 20' would be on a 40', and no 40' on an uneven base."""
        twenties = ((self.taken[:, :LONG] | self.free) & self.whole[:, None]).sum(0)
        even, no_long = twenties[FORE] == twenties[AFT], ~self.taken[:, LONG].any(0)
        long = self.free.all(1) & even
        return self.layout.takes & np.stack([*(self.free & no_long).swapaxes(0, 1), long, long])

    @cached_property
    def rests(self) -> UInt32[np.ndarray, "2 S"]:
        """The slots that have a slot directly under them."""
        return level_mask(self.layout.exists) << 1 & level_mask(self.ship.on_cell)

    @cached_property
    def spare_plugs(self) -> Int32[np.ndarray, "T S"]:
        """In a cell whose plugs are given by slot, reefers do not compete."""
        left = np.maximum(self.ship.plugs - self.grid(self.boxes.reefer).sum(1), 0)
        return np.where(self.ship.plugs_by_slot, 2, left) * powered_cells(self.layout)

    @cached_property
    def stacks(self) -> StackState:
        kg, mm = self.kg, self.grid(self.boxes.height_mm).sum(0)
        fore_mm, aft_mm = (self.tallest_mm * self.whole[:, None]).sum(0)
        borne = self.heaviest_kg * (1 + self.taken[:, :LONG])
        return StackState(
            free=level_mask(self.free),
            plugs=level_mask(self.ship.plugged[:, :LONG] & (self.spare_plugs > 0)[:, None]),
            kg=kg.sum(0, np.int32),
            corner_kg=(kg[:, :LONG] * self.whole[:, None]).sum(0, np.int32),
            mm=(mm[:LONG] + mm[LONG]).astype(np.int32),
            uneven_mm=(fore_mm - aft_mm).astype(np.int32),
            top_kg=(borne * self.top).sum(0, np.int32),
            has_long=self.taken[:, LONG].any(0),
        )

    @cached_property
    def limits(self) -> StackLimits:
        """With every rule on. The kinds of box are the three lengths."""
        fore, aft, forty, forty_five = level_mask(self.takes.swapaxes(0, 1))
        return StackLimits(
            allowed=np.array([[fore, aft], [forty, forty], [forty_five, forty_five]]),
            whole=level_mask(self.whole),
            two_plugs=level_mask(self.spare_plugs > 1),
            rests=self.rests,
            alone=level_mask(self.covered[:, ::-1] | ~self.whole[:, None]),
            height_mm=self.ship.max_height_mm,
            weight_kg=self.ship.max_weight_kg,
            corner_kg=self.ship.max_corner_kg,
            uneven_mm=np.full(self.layout.stacks, LEVEL_BASE_MM, np.int32),
        )


def by_side(grid: np.ndarray) -> np.ndarray:
    """From `[T, 3, S]` to `[T, 2, S]`: the greater of each side's 20' and the 40'."""
    return np.maximum(grid[:, :LONG], grid[:, LONG:])


class Grids(NamedTuple):
    """`fitness.stowage.Stowage` has the same grids with a plan's boxes in them.

    A GPU's work is mostly the bytes of these grids, so each has the narrowest type that holds its values.
    Unless it says otherwise, 0 stands for no box.
    """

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
    spare_power: Int32[Table, "bays 2 2"] | None  # see `spare_power`; None where no bay has a limit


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
    has_limits = layout.has("reefer limits", bool(layout.vessel.reefer_limits))

    by_block = np.zeros((2 * layout.hatches, ports), np.uint16)
    block_bay = np.zeros(2 * layout.hatches, np.int32)
    np.maximum.at(block_bay, layout.block, ship.bay)
    number = np.flatnonzero(boxes.fixed_place != layout.nowhere)
    place, number = boxes.fixed_place[number], layout.boxes + number
    stack = (place >> LEVEL_BITS) % layout.stacks
    np.add.at(by_block, (layout.block[stack], port[number]), 1)
    stacked = layout.rules.box_centres == "stacked"
    centres = ship.lift[place & 31, stack] + boxes.height_mm[number] / 2000 * stacked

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
        spare_power=spare_power(layout) if has_limits else None,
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
