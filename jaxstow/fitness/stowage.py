"""One plan laid out on the ship: what every rule takes. `problem/layout.py` explains the axes."""

# mypy: disable-error-code=override
# The views' fields are properties here, so that only those that a rule reads are computed.

from collections.abc import Callable
from functools import cached_property
from operator import or_
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float32, Int, Int32, Integer, Shaped, UInt32

from jaxstow.fitness.arrays import (
    add_at,
    barrier,
    default_numerics,
    look_up,
    max_at,
    over_levels_below,
    total,
)
from jaxstow.model.bit_masks import to_mask
from jaxstow.model.stack_view import BoxView, Levels, StackFunction, StackView, maximum, over_boxes
from jaxstow.problem.fixed_boxes import COUNT_FIELDS, TAKEN
from jaxstow.problem.layout import AFT, FORE, LEVEL_BITS, LONG
from jaxstow.problem.problem import Problem


def places_of(problem: Problem, plan: Int[Array, "*P N 3"]) -> Int32[Array, "*P N"]:
    """Each box's place; `Layout.nowhere` for one that is ashore, or at coordinates that are not for it."""
    return look_up(problem.ship.places, _entries(problem, plan))


def _entries(problem: Problem, plan: Int[Array, "*P N 3"]) -> Int32[Array, "*P N"]:
    """Indices into the flattened `Ship.places`. A box ashore has -1, and so reads the border."""
    i, j, k = (plan[..., axis].astype(jnp.int32) for axis in range(3))
    index = jnp.broadcast_to(problem.boxes.length, i.shape)
    for coordinate, size in zip((i, j, k), problem.ship.places.shape[1:], strict=True):
        index = index * size + jnp.clip(coordinate, -1, size - 2) + 1
    return jnp.where(i & j & k == -1, -1, index)


class Places(NamedTuple):
    """Places taken apart. For a box with no place, the last four are past their arrays' ends."""

    placed: Bool[Array, "*n"]
    level: Int32[Array, "*n"]
    column: Int32[Array, "*n"]
    stack: Int32[Array, "*n"]
    stack_column: Int32[Array, "*n"]  # an index into a flattened `[3, S]`
    cell: Int32[Array, "*n"]  # into a flattened `[T, S]`
    spot: Int32[Array, "*n"]  # into a flattened `[T, 3, S]`

    @staticmethod
    def of(problem: Problem, place: Int32[Array, "*n"]) -> "Places":
        """From places as `places_of` gives them."""
        stacks = problem.shape.stacks
        level, across = place & 31, place >> LEVEL_BITS
        column = jnp.minimum(lax.div(across, np.int32(stacks)), LONG)
        stack = jnp.where(across < 3 * stacks, lax.rem(across, np.int32(stacks)), across)
        cell, spot = level * stacks + stack, level * 3 * stacks + across
        return Places(across < 3 * stacks, level, column, stack, across, cell, spot)


class Cargo(BoxView):
    """Some of the boxes, and where they stand."""

    def __init__(self, stowage: "Stowage", place: Int32[Array, " n"], first: int) -> None:
        """They are those of all `B` boxes from the `first` on."""
        problem, self._stowage, self.ship = stowage.problem, stowage, stowage.ship
        boxes, some = problem.boxes, slice(first, first + len(place))
        self.place, self.at, self._stacks = place, Places.of(problem, place), problem.shape.stacks
        self.weight_kg, self.height_mm = boxes.weight_kg[some], boxes.height_mm[some]
        self.reefer, self.kept_place = boxes.reefer[some], boxes.kept_place[some]
        self.port = boxes.port[some] if problem.shape.ports else jnp.zeros_like(place)
        self.is_new = jnp.arange(first, some.stop, dtype=jnp.int32) < problem.size + problem.shape.pins
        if some.stop <= problem.size:  # as a constant, it lets XLA drop what only a box on board needs
            self.is_new = jnp.ones_like(self.is_new)
        self.long = self.at.column == LONG

    def slot(self, side: Any) -> Int32[Array, "*n"]:
        """Each one's slot, and for a 40' that on this `side`, as an index into a flattened `[T, 2, S]`."""
        at, stacks = self.at, self._stacks
        fore, column, side = jnp.broadcast_arrays(at.cell + at.level * stacks, at.column, side)
        return fore + jnp.where(column == LONG, side, column) * stacks

    @property
    def slots(self) -> Int32[Array, "2 n"]:
        """Both. A 20' has its own twice."""
        return self.slot(lax.broadcasted_iota(jnp.int32, (2, 1), 0))

    @cached_property
    def on_deck(self) -> Bool[Array, " n"]:
        """False for a box with no place."""
        return self.at.placed & look_up(self.ship.on_deck, self.at.stack)

    def over_slots(self, grid: Shaped[Array, "T 2 S"]) -> Shaped[Array, " n"]:
        """The greatest entry among the slots that each covers."""
        return jnp.maximum(*(look_up(grid, self.slot(np.int32(side))) for side in (FORE, AFT)))

    def in_mask(self, masks: UInt32[Array, " n"]) -> Bool[Array, " n"]:
        """Whether each has a place, at a level of its own bit mask."""
        return self.at.placed & (masks >> self.at.level.astype(jnp.uint32) & 1 == 1)

    def is_at(self, levels: UInt32[Array, " S"]) -> Bool[Array, " n"]:
        return self.in_mask(look_up(barrier(levels), self.at.stack))

    @property
    def on_new(self) -> Bool[Array, " n"]:
        fore, aft = self._stowage.new.sides
        return self.in_mask(look_up(barrier(jnp.stack([fore, aft, fore | aft]) << 1), self.at.stack_column))

    @property
    def earliest_below(self) -> Int32[Array, " n"]:
        return self._stowage.shape.ports - self.over_slots(self._stowage.earliest_below).astype(jnp.int32)

    @property
    def base_kg(self) -> Int32[Array, " n"]:
        at, stacks = self.at, self._stacks
        rests, below = at.placed & look_up(self.ship.on_cell, at.cell), (at.level - 1) * 3 * stacks + at.stack
        under = (look_up(self._stowage.heaviest, below + column * stacks) for column in (FORE, AFT, LONG))
        fore, aft, long = (kg.astype(jnp.int32) - 1 for kg in under)
        fore, aft = jnp.where(at.column == AFT, -1, fore), jnp.where(at.column == FORE, -1, aft)
        return jnp.where(rests, maximum(fore + aft, fore, aft, long), -1)

    @cached_property
    def excess_kg(self) -> Int32[Array, " n"]:
        return barrier(super().excess_kg.astype(self._stowage.heaviest.dtype)).astype(jnp.int32)


class Stowage(StackView):
    """What several rules need is computed once, and only if one of them asks.

    Each grid starts as its namesake in `problem.grids`, which has the fixed boxes, and takes the plan's
    boxes in one scatter. That adds or keeps the greatest, so overlaps give one result on every device.
    """

    def __init__(self, problem: Problem, place: Int32[Array, " N"], ashore: Bool[Array, " N"]) -> None:
        self.problem, self.shape, self.ship, self.boxes = problem, problem.shape, problem.ship, problem.boxes
        self.grids, self.levels, self.ashore = problem.grids, problem.shape.levels, ashore
        self.planned = Cargo(self, barrier(place), 0)
        self.fixed = Cargo(self, problem.boxes.fixed_place, problem.size)
        self.pinned = Cargo(self, problem.boxes.fixed_place[: problem.shape.pins], problem.size)

    @staticmethod
    def of(problem: Problem, plan: Int[Array, "N 3"]) -> "Stowage":
        entries = barrier(_entries(problem, barrier(plan)))
        return Stowage(problem, look_up(problem.ship.places, entries), entries < 0)

    @default_numerics()
    def total(self, function: StackFunction) -> Array:
        """Of a rule or term within a stack, over all stacks."""

        def added(values: Array) -> Array:
            return values.sum() if jnp.issubdtype(values.dtype, jnp.floating) else total(values)

        if isinstance(function, over_boxes):
            return self.sum_all(lambda cargo: added(jnp.where(cargo.at.placed, function.value(cargo), False)))
        return added(function(self))

    def sum(self, value: Callable[[BoxView], Array]) -> Int32[Array, " S"]:
        zeros = jnp.zeros(self.shape.stacks, jnp.int32)
        return self.sum_all(lambda cargo: add_at(zeros, cargo.at.stack, value(cargo)))

    def levels_with(self, test: Callable[[BoxView], Array]) -> UInt32[Array, " S"]:
        zeros = jnp.zeros((self.levels, self.shape.stacks), jnp.uint8)
        return to_mask(self.sum_all(lambda cargo: max_at(zeros, cargo.at.cell, test(cargo))) > 0)

    @cached_property
    def all(self) -> Cargo:
        """For the rules that name boxes by their numbers."""
        return Cargo(self, jnp.concatenate([self.planned.place, self.fixed.place]), 0)

    def sum_all(self, value: Callable[[Cargo], Array]) -> Array:
        """A value of the plan's boxes, plus that of the fixed ones."""
        return value(self.planned) + value(self.fixed) if len(self.fixed.place) else value(self.planned)

    def sum_new(self, value: Callable[[Cargo], Array]) -> Array:
        """A value of the plan's boxes, plus that of the pinned ones."""
        return value(self.planned) + value(self.pinned) if self.shape.pins else value(self.planned)

    def put(self, scatter: Any, grid: Shaped[Array, "*g"], index: Array, values: Any) -> Shaped[Array, "*g"]:
        """`add_at` or `max_at`, where the last axis of `index` and `values` is that of the plan's boxes.

        A box with no place brings a 0 to an entry of its own. Dropping it would be a branch that a CPU
        mispredicts, and at one spare entry a GPU's threads would queue.
        """
        placed = jnp.broadcast_to(self.planned.at.placed, index.shape)
        own = jnp.minimum(lax.broadcasted_iota(jnp.int32, index.shape, index.ndim - 1), grid.size - 1)
        values = jnp.broadcast_to(values, index.shape).astype(grid.dtype)
        return scatter(grid, jnp.where(placed, index, own), jnp.where(placed, values, 0))

    @cached_property
    def new_boxes(self) -> list[UInt32[Array, "T S"]]:
        """How many new boxes stand in each cell, for each of the three columns."""
        start, at = self.grids.new_boxes, self.planned.at
        fields = COUNT_FIELDS[len(start)]
        # The fields are equally far apart, and the third of two words starts the second.
        index, shift = at.cell, at.column * fields[AFT][1]
        if len(start) > 1:
            index, shift = index + (shift >> 5) * start[0].size, shift & 31
        words = self.put(add_at, start, index, np.uint32(1) << shift.astype(jnp.uint32))
        return [words[word] >> shift & (1 << bits) - 1 for word, shift, bits in fields]

    @cached_property
    def new(self) -> Levels:
        return Levels(*(self._narrow(to_mask(counts > 0)) for counts in self.new_boxes))

    @cached_property
    def taken(self) -> Levels:
        return Levels._make(map(self._narrow, map(or_, self.new, self.on_board)))

    @property
    def covered_twice(self) -> list[UInt32[Array, " S"]]:
        *twenties, long = self.new_boxes
        sides = zip(twenties, self.new.sides, self.on_board.sides, strict=True)
        return [to_mask(short + long > 1) | new & fixed for short, new, fixed in sides]

    @property
    def dry(self) -> UInt32[Array, " S"]:
        fore, aft, long = self.new_boxes
        return to_mask((fore + aft + long).astype(jnp.int32) > self.new_reefers) | self.grids.no_reefer

    def _narrow(self, mask: UInt32[Array, " S"]) -> UInt32[Array, " S"]:
        """Computed once, and kept in half a word where that holds it."""
        return barrier(mask.astype(jnp.uint16 if self.shape.levels <= 16 else jnp.uint32)).astype(jnp.uint32)

    @cached_property
    def new_reefers(self) -> Int32[Array, "T S"]:
        """How many stand in each cell."""
        planned = self.planned
        return self.put(add_at, self.grids.new_reefers, planned.at.cell, planned.reefer).astype(jnp.int32)

    @cached_property
    def heaviest(self) -> Integer[Array, "T 3 S"]:
        """The kilograms of the heaviest box at each spot plus 1, or 0."""
        return self.put(max_at, self.grids.heaviest, self.planned.at.spot, self.planned.weight_kg + 1)

    @property
    def heaviest_kg(self) -> list[list[Int32[Array, " S"]]]:
        sides = ([jnp.maximum(cell[side], cell[LONG]) for side in (FORE, AFT)] for cell in self.heaviest)
        return [[jnp.maximum(kg.astype(jnp.int32) - 1, 0) for kg in cell] for cell in sides]

    @cached_property
    def earliest_below(self) -> Integer[Array, "T 2 S"]:
        """The earliest port under each slot, counted back from the last so that it is the greatest."""
        ports = self.put(
            max_at, self.grids.earliest, self.planned.slots, self.shape.ports - self.planned.port
        )
        return barrier(over_levels_below(jnp.maximum, ports))

    @cached_property
    def _tallest(self) -> Int32[Array, "T 2 S"]:
        marked = self.planned.height_mm + TAKEN
        return self.put(max_at, self.grids.tallest, self.planned.slots, marked).astype(jnp.int32)

    @property
    def tallest_mm(self) -> Int32[Array, "T 2 S"]:
        return jnp.maximum(self._tallest - TAKEN, 0)

    @property
    def rise_mm(self) -> Int32[Array, "T 2 S"]:
        return self._tallest & TAKEN - 1

    @property
    def base_mm(self) -> Float32[Array, "T 2 S"]:
        """Of each slot above the keel, without twistlocks."""
        return barrier(self.ship.foot_mm[None] + over_levels_below(jnp.add, self.rise_mm).astype(jnp.float32))

    @cached_property
    def kg_by_part(self) -> Int32[Array, "parts 3 S"]:
        """See `Grids.column_kg`."""
        start, planned = self.grids.column_kg, self.planned
        index = planned.at.stack_column
        if len(start) > 1:
            index = jnp.where(planned.is_at(self.whole), index, index + start[0].size)
        return self.put(add_at, start, index, planned.weight_kg)

    @property
    def whole_kg(self) -> Int32[Array, "3 S"]:
        return self.kg_by_part[0]

    @cached_property
    def column_kg(self) -> Int32[Array, "3 S"]:
        return self.kg_by_part[0] + self.kg_by_part[1] if len(self.kg_by_part) > 1 else self.kg_by_part[0]

    @cached_property
    def side_mm(self) -> Int32[Array, "2 S"]:
        mm = self.put(add_at, self.grids.column_mm, self.planned.at.stack_column, self.planned.height_mm)
        return mm[:LONG] + mm[LONG:]

    @cached_property
    def by_block(self) -> Int32[Array, "2 hatches ports"]:
        """How many boxes for each port stand in the hold of each hatch, and on its deck."""
        start, ship, hatches = self.grids.by_block, self.ship, self.shape.hatches
        block = look_up(jnp.where(ship.on_deck, ship.hatch + hatches, ship.hatch), self.planned.at.stack)
        counts = self.put(add_at, start, block * start.shape[1] + self.planned.port, 1)
        return counts.reshape(2, hatches, -1).astype(jnp.int32)

    @cached_property
    def by_bay(self) -> Int32[Array, "bays ports"]:
        """How many boxes for each port stand in each 40' bay."""
        by_block = self.by_block.reshape(self.grids.by_block.shape)
        empty = jnp.zeros((self.shape.bays, by_block.shape[1]), jnp.int32)
        return empty.at[self.grids.block_bay].add(by_block)
