"""Boxes that do not move, folded into the stacks. The evaluator and every search start from this."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int32, UInt32

from jaxstow.model.cargo.box import STANDARD_HEIGHT_MM
from jaxstow.model.stack_rules import LEVEL_BASE_MM
from jaxstow.problem.boxes import Boxes
from jaxstow.problem.layout import AFT, FORE, LEVEL_BITS, LONG, Layout, Table, level_mask
from jaxstow.problem.reefer_power import powered_cells
from jaxstow.problem.ship import Ship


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
        """A value of the boxes, by level and column; 0 where there is none."""
        grid = np.zeros((self.layout.levels, 3 * self.layout.stacks), np.int32)
        placed = self._places != self.layout.nowhere
        places = self._places[placed]
        combine.at(grid, (places & 31, places >> LEVEL_BITS), values[placed].astype(np.int32))
        return grid.reshape(self.layout.levels, 3, -1)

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
