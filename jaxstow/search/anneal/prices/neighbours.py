"""Prices for what hangs on the stacks to port and starboard: `towers`, and room for over-wide boxes.

Both need only how high each column stands. A stack takes its neighbours as they were at the last refresh.
"""

from functools import reduce
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float32, Int32

from jaxstow.fitness.arrays import fused_sum, gather
from jaxstow.model.cargo.box import HIGH_CUBE_HEIGHT_MM, OVERHANG_FOOT_MM, STANDARD_HEIGHT_MM
from jaxstow.model.rules import TOWER_TIERS
from jaxstow.problem.fixed_boxes import StartingState
from jaxstow.problem.layout import Table
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.prices import HARD, Context, Cost, Penalties, Price
from jaxstow.search.anneal.stacks import StackTables
from jaxstow.search.anneal.state import StackState, Swap

_FAR_MM = 10**6
_FLANKS = (1, 1), (2, 1), (1, 2)  # the rows to the stacks that shelter one stack, or a pair
_REACH = 4  # a stack shelters those up to two rows away, and they look two rows further


class Surroundings(NamedTuple):
    """A first axis of 2 is for port and starboard."""

    tops: Int32[Array, "2 reach L"]  # the highest tiers of the stacks that way, nearest first
    columns_mm: Int32[Array, "2 2 L"] | None  # above the keel: the tops of the next stack's two columns
    overhung_mm: Int32[Array, "2 L"] | None  # where a neighbour's overhang starts, in each column


class Gauge(NamedTuple):
    """What over-wide boxes to load need. Heights are above the keel."""

    fixed_top_mm: Int32[Table, "2 S"]  # of each column's fixed boxes, or `-_FAR_MM`
    empty_top_mm: Int32[Table, "2 L"]  # the same
    start_mm: Int32[Table, "2 L"]  # where the first new box stands, less a twistlock
    twistlock_mm: Int32[Table, " L"]
    beside: Int32[Table, "2 L"]  # the next stack among `L`, or -1

    def tops_mm(self, state: StackState) -> Int32[Array, "2 L"]:
        used = encoding.slots_used(state.totals)
        top = self.start_mm + encoding.height_mm(state.totals) + used * self.twistlock_mm
        return jnp.where(used > 0, jnp.maximum(top, self.empty_top_mm), self.empty_top_mm)

    def overhangs_mm(self, state: StackState) -> list[Int32[Array, "2 L"]]:
        """Where each column's overhang starts, to port and to starboard. Such a box is always on top."""
        order, identity = state.words[:, encoding.ORDER], state.words[:, encoding.IDENTITY]
        own_mm = fused_sum(jnp.where(order & encoding.BEARS == 0, encoding.box_mm(identity), 0), 0)
        start = self.tops_mm(state) - own_mm + OVERHANG_FOOT_MM
        return [jnp.where(wide, start, _FAR_MM) for wide in encoding.over_wide(state.totals)]


class Neighbours(Price):
    fixed_top: Int32[Table, "2 S"]  # each column's highest tier with a fixed box, or the one under the stack
    empty_top: Int32[Table, "2 L"]  # the same
    floor: Int32[Table, " L"]  # the tier under the stack
    beside: Int32[Table, "2 reach L"]  # among the ship's stacks, or -1
    gauge: Gauge | None  # None where no box to load is over-wide

    @classmethod
    def build(cls, problem: Problem, stacks: StackTables, fixed: StartingState) -> "Neighbours | None":
        layout, ship = fixed.layout, fixed.ship
        any_wide = problem.shape.wants("out_of_gauge") and layout.has(
            "over-wide", any(any(box.overhang.wide) for box in layout.new)
        )
        if not (problem.shape.wants("towers") or any_wide):
            return None
        tier, next_to = ship.tier, ship.neighbours
        top = np.where(fixed.covered, tier[:, None], tier[0] - 1).max(0)
        rows = [next_to]
        while len(rows) < _REACH:
            rows.append(np.where(rows[-1] >= 0, np.take_along_axis(next_to, rows[-1], 1), -1))
        beside = stacks.of(np.stack(rows, 1), -1)
        gauge = _gauge(fixed, stacks) if any_wide else None
        return Neighbours(top, stacks.of(top), stacks.of(tier[0] - 1), beside, gauge)

    def refresh(self, context: Context, state: StackState, sums: None, penalties: Penalties) -> Any:
        def by_ship_stack(own: Array, fixed: Table) -> Array:
            index = context.stacks.index_of
            return jnp.where(index >= 0, gather(own.T, index).T, fixed)

        top = by_ship_stack(self._tops(context, state.totals), self.fixed_top)
        tops = jnp.where(self.beside >= 0, gather(jnp.maximum(*top), self.beside), self.floor)
        if (gauge := self.gauge) is None:
            return Surroundings(tops, None, None), penalties
        top_mm = by_ship_stack(gauge.tops_mm(state), gauge.fixed_top_mm)
        columns = [jnp.where(other >= 0, top_mm[:, other], -_FAR_MM) for other in self.beside[:, 0]]
        # The neighbour to port reaches over if it is wide to starboard.
        facing = zip(gauge.overhangs_mm(state)[::-1], gauge.beside, strict=True)
        reaching = [jnp.where(other >= 0, start[:, other], _FAR_MM) for start, other in facing]
        return Surroundings(tops, jnp.stack(columns), jnp.minimum(*reaching)), penalties

    def change(self, context: Context, swap: Swap, sums: None, snapshot: Surroundings) -> Cost:
        return self._cost(context, snapshot, swap.after) - self._cost(context, snapshot, swap.before)

    def _cost(self, context: Context, around: Surroundings, state: StackState) -> Float32[Array, " L"]:
        """Of a stack's own tower and those that it leaves beside it, and of boxes in an overhang's way."""
        row = [*around.tops[0, ::-1], jnp.maximum(*self._tops(context, state.totals)), *around.tops[1]]
        towers = jnp.int32(0)
        for at in range(2, 2 * _REACH - 1):
            flanks = (jnp.maximum(row[at - port], row[at + starboard]) for port, starboard in _FLANKS)
            towers += jnp.maximum(row[at] - (reduce(jnp.minimum, flanks) + TOWER_TIERS - 1), 0)
        cost = jnp.where(context.stacks.on_deck, context.weight("towers") * towers, 0)
        if self.gauge is None or around.columns_mm is None or around.overhung_mm is None:
            return cost
        in_the_way = _boxes_above(self.gauge.tops_mm(state), around.overhung_mm)
        for start, its_tops in zip(self.gauge.overhangs_mm(state), around.columns_mm, strict=True):
            in_the_way += _boxes_above(its_tops, start)
        return cost + HARD / 2 * context.scale.unit * jnp.maximum(*in_the_way)

    def _tops(self, context: Context, totals: Int32[Array, "3 2 L"]) -> Int32[Array, "2 L"]:
        used = encoding.slots_used(totals)
        top = jnp.maximum(self.floor + context.stacks.start + used, self.empty_top)
        return jnp.where(used > 0, top, self.empty_top)


def _boxes_above(top_mm: Array, limit_mm: Array) -> Float32[Array, "2 L"]:
    """Roughly how many must leave a column to bring its top down to the limit."""
    return jnp.ceil(jnp.maximum(top_mm - limit_mm, 0) / HIGH_CUBE_HEIGHT_MM)


def _gauge(fixed: StartingState, stacks: StackTables) -> Gauge:
    ship, fixed_mm = fixed.ship, fixed.tallest_mm
    lowered = np.ceil(ship.foot_mm).astype(np.int32) - ship.twistlock_mm
    rises = np.where(fixed_mm > 0, fixed_mm, STANDARD_HEIGHT_MM) + ship.twistlock_mm
    top = np.where(fixed_mm > 0, lowered + rises.cumsum(0), -_FAR_MM).max(0).astype(np.int32)
    past_standard = np.where(fixed_mm > 0, fixed_mm - STANDARD_HEIGHT_MM, 0).sum(0, np.int32)
    twistlock, next_to = stacks.of(ship.twistlock_mm), stacks.of(ship.neighbours, -1)
    start = stacks.of(lowered + past_standard) + stacks.start * (STANDARD_HEIGHT_MM + twistlock)
    nearest = np.where(next_to >= 0, stacks.index_of[next_to], -1)
    return Gauge(top, stacks.of(top, -_FAR_MM), start, twistlock, nearest)
