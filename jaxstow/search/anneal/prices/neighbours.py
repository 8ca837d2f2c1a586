"""Prices for what hangs on the stacks to port and starboard: `towers`, and room for over-wide boxes.

Both need only how high each column stands. A stack takes its neighbours as they were at the last refresh.
"""

from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float32, Int32

from jaxstow.model.rules import TOWER_TIERS
from jaxstow.problem.layout import Table
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.prices.price import Context, Cost, Penalties, Price
from jaxstow.search.anneal.room import by_side
from jaxstow.search.anneal.scale import HARD
from jaxstow.search.anneal.stacks import StackTables
from jaxstow.search.anneal.state import StackState, Swap
from jaxstow.search.xla import gather

_FAR = 10_000  # tiers
_REACH = 4  # a stack shelters those up to two rows away, and they look two rows further


class Surroundings(NamedTuple):
    """Tiers. A first axis of 2 is for port and starboard."""

    tops: Int32[Array, "2 reach L"]  # of the stacks that way, nearest first
    columns: Int32[Array, "2 2 L"] | None  # the tops of the next stack's two columns
    overhung: Int32[Array, "2 L"] | None  # where a neighbour's over-wide box reaches into each column


class Neighbours(Price):
    fixed_top: Int32[Table, "2 S"]  # each column's highest tier with a fixed box, or the one under the stack
    empty_top: Int32[Table, "2 L"]  # the same
    floor: Int32[Table, " L"]  # the tier under the stack
    beside: Int32[Table, "2 reach L"]  # among the ship's stacks, or -1
    wide_beside: Int32[Table, "2 L"] | None  # the nearest among `L`. None where no box to load is over-wide

    def refresh(self, context: Context, state: StackState, tally: None, penalties: Penalties) -> Any:
        index, own = context.stacks.index_of, self._tops(context, state.totals)
        top = jnp.where(index >= 0, gather(own.T, index).T, self.fixed_top)
        tops = jnp.where(self.beside >= 0, gather(jnp.maximum(*top), self.beside), self.floor)
        if self.wide_beside is None:
            return Surroundings(tops, None, None), penalties
        columns = jnp.stack([jnp.where(other >= 0, top[:, other], -_FAR) for other in self.beside[:, 0]])
        # The neighbour to port reaches over if it is wide to starboard.
        facing = zip(encoding.over_wide(state.totals)[::-1], self.wide_beside, columns, strict=True)
        reaching = [jnp.where(wide[:, other] & (other >= 0), its, _FAR) for wide, other, its in facing]
        return Surroundings(tops, columns, jnp.minimum(*reaching)), penalties

    def change(self, context: Context, swap: Swap, tally: None, quote: Surroundings) -> Cost:
        return self._cost(context, quote, swap.after.totals) - self._cost(context, quote, swap.before.totals)

    def _cost(self, context: Context, around: Surroundings, totals: Array) -> Float32[Array, " L"]:
        """Of a stack's own tower and those that it leaves beside it, and of boxes in an overhang's way."""
        tops = self._tops(context, totals)
        row = [*around.tops[0, ::-1], jnp.maximum(*tops), *around.tops[1]]
        towers = jnp.int32(0)
        for at in range(2, 2 * _REACH - 1):
            flanks = (
                jnp.maximum(row[at - left], row[at + right]) for left, right in ((1, 1), (2, 1), (1, 2))
            )
            towers += _excess(row[at], reduce(jnp.minimum, flanks) + TOWER_TIERS - 1)
        cost = jnp.where(context.stacks.on_deck, context.weight("towers") * towers, 0)
        if around.columns is None or around.overhung is None:
            return cost
        in_the_way = _excess(tops + 1, around.overhung)
        for wide, its_tops in zip(encoding.over_wide(totals), around.columns, strict=True):
            in_the_way += jnp.where(wide, _excess(its_tops + 1, tops), 0)
        return cost + HARD / 2 * context.scale.unit * jnp.maximum(*in_the_way)

    def _tops(self, context: Context, totals: Int32[Array, "3 2 L"]) -> Int32[Array, "2 L"]:
        used = encoding.slots_used(totals)
        top = jnp.maximum(self.floor + context.stacks.start + used, self.empty_top)
        return jnp.where(used > 0, top, self.empty_top)


def _excess(tier: Array, limit: Array) -> Array:
    return jnp.maximum(tier - limit, 0)


def build(problem: Problem, stacks: StackTables) -> Neighbours | None:
    layout, (tier, next_to) = problem.layout, jax.device_get((problem.ship.tier, problem.ship.neighbours))
    any_wide = problem.shape.wants("out_of_gauge") and any(any(box.overhang[1:3]) for box in layout.new)
    if not (problem.shape.wants("towers") or any_wide):
        return None
    top = np.where(by_side(layout.fixed_grid(lambda box: 1)) > 0, tier[:, None], tier[0] - 1).max(0)
    rows = [next_to]
    while len(rows) < _REACH:
        rows.append(np.where(rows[-1] >= 0, np.take_along_axis(next_to, rows[-1], 1), -1))
    beside = stacks.of(np.stack(rows, 1), -1)
    nearest = np.where(beside[:, 0] >= 0, stacks.index_of[beside[:, 0]], -1)
    return Neighbours(top, stacks.of(top), stacks.of(tier[0] - 1), beside, nearest if any_wide else None)
