"""A few plans, small enough for the cache, and what the rules share about them.

Arrays over boxes are `[B, N]`. Arrays over the ship have the plan last, `[..., S, B]`, so that
vectors run over plans on a small ship and, with one plan a tile, over stacks on a large one.
"""

from collections.abc import Callable
from functools import cached_property

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float32, Int, Int32, UInt32

from jaxstow.fitness import kernels
from jaxstow.fitness.layout import LEVEL_BITS
from jaxstow.fitness.problem import Problem

Counts = dict[str, Array]
ByBox = Int32[Array, "B N"]

_HALF = 16


class Tile:
    def __init__(
        self, problem: Problem, plans: Int[Array, "B N 3"], ballast: Float32[Array, "B tanks"]
    ) -> None:
        self.problem, self.shape, self.core = problem, problem.shape, problem.core
        self.plans, self.ballast, self.size = plans, ballast, len(plans)
        self.staged = kernels.Fence(problem.fence, plans)
        self.entry = self.staged(_entry, problem.core.extent, problem.core.first_entry, plans)
        self.place: ByBox = self.staged(look_up, problem.core.places, self.entry)
        self.level, self.column = self.place & 31, self.place >> LEVEL_BITS

    @property
    def placed(self) -> Bool[Array, "B N"]:
        return self.column < 3 * self.shape.stacks

    @property
    def ashore(self) -> Bool[Array, "B N"]:
        return self.entry < 0

    @property
    def spot(self) -> ByBox:
        """Each box's index in a `[T, 3, S]` grid."""
        return spot_of(self.place, self.shape.stacks)

    @property
    def fixed_spot(self) -> Int32[Array, "1 M"]:
        return spot_of(self.core.fixed_places, self.shape.stacks)[None]

    @property
    def cell(self) -> ByBox:
        """Each box's index in a `[T, S]` grid."""
        stacks = self.shape.stacks
        return self.level * stacks + jnp.where(self.placed, self.column % stacks, self.column)

    def collect(self, start: Array, index: ByBox, values: Array, combine: kernels.Combine = lax.add) -> Array:
        """Merge a value of each box into a copy of `start` for each plan. Boxes with no place drop out."""
        target = jnp.broadcast_to(start[..., None], (*start.shape, self.size))
        return kernels.scatter(target.ravel(), self._flat(index), values, combine).reshape(target.shape)

    def read(self, grid: Array, index: Int32[Array, "#B n"]) -> Array:
        """Each box's entry in its plan's grid; arbitrary for a box with no place."""
        return self.staged(look_up, grid.ravel(), self._flat(index))

    def group(
        self, start: Array, group: Int32[Array, " S"], values: Array, combine: kernels.Combine
    ) -> Array:
        """Merge a value `[S, B]` of each stack into its group."""
        return self.collect(start, group[None], values.T, combine)

    def by_bay(self, values: Int32[Array, "S B"]) -> Int32[Array, "bays B"]:
        return self.group(jnp.zeros(self.shape.bays, jnp.int32), self.core.bay, values, lax.add)

    @cached_property
    def column_kg(self) -> Int32[Array, "3 S B"]:
        return self.collect(self.core.fixed_kg, self.column, self.core.weight_kg)

    def _flat(self, index: Int32[Array, "#B n"]) -> Int32[Array, "B n"]:
        return index * self.size + jnp.arange(self.size, dtype=jnp.int32)[:, None]

    @cached_property
    def occupancy(self) -> tuple[UInt32[Array, "3 S B"], UInt32[Array, "3 S B"]]:
        """The levels of each column that hold a new box, and those that hold more than one."""
        columns = 3 * self.shape.stacks
        halves = -(-self.shape.levels // _HALF)
        index, level = self.column, self.level
        if halves > 1:
            index, level = index + level // _HALF * columns, level % _HALF
        empty = jnp.zeros((halves, 3, self.shape.stacks), jnp.uint32)
        words = self.collect(empty, index, 1 << level, _once_and_twice)
        once, twice = words & 0xFFFF, words >> _HALF
        if halves > 1:
            return once[0] | once[1] << _HALF, twice[0] | twice[1] << _HALF
        return once[0], twice[0]

    def wanted(self, counts: dict[str, Callable[[], Array]], *axes: int) -> Counts:
        """Sum over `axes` those of the counts that the problem asks for."""
        return kernels.totals(
            {name: count() for name, count in counts.items() if self.shape.wants(name)}, axes
        )


def places_of(problem: Problem, plans: Int[Array, "*B N 3"]) -> Int32[Array, "*B N"]:
    return look_up(problem.core.places, _entry(problem.core.extent, problem.core.first_entry, plans))


def spot_of(place: Int32[Array, "..."], stacks: int) -> Int32[Array, "..."]:
    return (place & 31) * (3 * stacks) + (place >> LEVEL_BITS)


def look_up(table: Array, index: Int32[Array, "..."]) -> Array:
    if not len(table):
        return jnp.zeros((*index.shape, *table.shape[1:]), table.dtype)
    return table.at[index].get(mode="clip", wrap_negative_indices=False)


def _entry(extent: Int32[Array, "3"], first_entry: Int32[Array, " N"], plans: Int[Array, "B N 3"]) -> ByBox:
    """Where each box is in the table of places: before its start when ashore, past its end when outside."""
    i, j, k = (plans[..., axis].astype(jnp.int32) for axis in range(3))
    bays, rows, tiers = extent.astype(jnp.uint32)
    inside = (i.astype(jnp.uint32) < bays) & (j.astype(jnp.uint32) < rows) & (k.astype(jnp.uint32) < tiers)
    entry = first_entry + (i * extent[1] + j) * extent[2] + k
    return jnp.where(inside, entry, jnp.where(i & j & k == -1, -1, 2**30))


def _once_and_twice(a: Array, b: Array) -> Array:
    # Unlike a sum, this cannot carry into the next level however many boxes share a slot.
    return a | b | (a & b) << _HALF
