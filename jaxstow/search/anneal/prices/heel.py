"""`heel`, `port_heel` and `bay_heel`: the size of a transverse moment, rounded off near 0.

A sharp corner would forbid each of two swaps that cancel, so it is rounded by the temperature. And many swaps
of a round answer one moment, so each is priced as if a few like it were made: together they do not overshoot.
"""

from functools import reduce
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int32

from jaxstow.fitness.arrays import gather, scatter_add
from jaxstow.problem.fixed_boxes import StartingState
from jaxstow.problem.layout import Table, weight_kg
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal import encoding, prices
from jaxstow.search.anneal.prices import Context, Cost, Price
from jaxstow.search.anneal.prices.port_counts import build_counts
from jaxstow.search.anneal.stacks import StackTables
from jaxstow.search.anneal.state import StackState, Swap

_ROUNDING = 40  # the corner's width, in moments that cost as much as the temperature
_OTHERS = 3  # the swaps that are taken to act beside each one
_TICKS = 256  # in one t m. The sums are integers, since a GPU adds floats at one index in any order.


class Heel(Price):
    """The tables and the sums hold moments for each term: by port, by bay, or one for the ship."""

    by_cell: ClassVar[bool] = True
    fixed: dict[str, Int32[Table, " groups"]]

    @classmethod
    def build(cls, problem: Problem, stacks: StackTables, fixed: StartingState) -> "Heel":
        layout, ship = fixed.layout, fixed.ship
        kg = build_counts(layout, stacks, np.arange(layout.stacks), layout.stacks, weight_kg).fixed
        moments = np.rint(_TICKS * kg.astype(float) / 1000 * ship.tcg)
        sums = {
            "heel": moments.sum()[None],
            "port_heel": moments.sum(1),
            "bay_heel": np.bincount(ship.bay, moments.sum(0), layout.bays),
        }
        return Heel({term: sums[term].astype(np.int32) for term in problem.shape.terms if term in sums})

    def first_sums(self, context: Context, state: StackState) -> dict[str, Array]:
        order = state.words[:, encoding.ORDER]
        moments = _moments(context, order)
        return self._added(
            context, jax.tree.map(jnp.asarray, self.fixed), order, moments, moments.sum((0, 1))
        )

    def change(self, context: Context, swap: Swap, sums: dict[str, Array], snapshot: None) -> Cost:
        """Each stack of a pair pays half."""
        stacks, tonnes = context.stacks, context.fields.tonnes(swap.order)
        gain, across = swap.gain(tonnes), stacks.tcg - swap.at_partner(stacks.tcg)

        def rise(term: str, moment: Array, step: Array) -> Array:
            moment, weight, alike = moment / _TICKS, context.weight(term), 1 + _OTHERS * prices.SOFTENING
            corner = (prices.SOFTENING * _ROUNDING * context.temperature) ** 2
            after, before = (jnp.sqrt((weight * at) ** 2 + corner) for at in (moment + alike * step, moment))
            return jnp.sign(weight) * (after - before) / alike

        cost = jnp.float32(0)
        if "heel" in sums:
            cost += rise("heel", sums["heel"][0], gain * across) / 2
        if "bay_heel" in sums:
            shared = swap.at_partner(stacks.bay) == stacks.bay
            step = gain * jnp.where(shared, across, stacks.tcg)
            cost += rise("bay_heel", gather(sums["bay_heel"], stacks.bay), step) / (1 + shared)
        if "port_heel" in sums:
            ports = context.fields.port(swap.order).reshape(4, -1)
            steps = (swap.SIGNS * tonnes * across).reshape(4, -1)
            moments = gather(sums["port_heel"], ports)
            for slot in range(4):  # the first slot of a port pays for all of them
                step = reduce(
                    jnp.add,
                    (jnp.where(ports[other] == ports[slot], steps[other], 0) for other in range(slot, 4)),
                )
                first = reduce(
                    jnp.logical_and, (ports[other] != ports[slot] for other in range(slot)), jnp.array(True)
                )
                cost += jnp.where(first, rise("port_heel", moments[slot], step) / 2, 0)
        return cost

    def commit(self, context: Context, swap: Swap, sums: dict[str, Array], accepted: Array) -> Any:
        made = swap.SIGNS * _moments(context, swap.order) * accepted
        return self._added(context, sums, swap.order, made, swap.gain(swap.SIGNS * made))

    def _added(self, context: Context, sums: dict, order: Array, by_slot: Array, by_stack: Array) -> dict:
        port = jnp.where(by_slot != 0, context.fields.port(order), -1)
        add = {
            "heel": lambda sums: sums + by_stack.sum(),
            "bay_heel": lambda sums: scatter_add(sums, context.stacks.bay, by_stack),
            "port_heel": lambda sums: scatter_add(sums, port, by_slot),
        }
        return {term: add[term](moments) for term, moments in sums.items()}


def _moments(context: Context, order: Int32[Array, "... L"]) -> Int32[Array, "... L"]:
    return jnp.rint(_TICKS * context.fields.tonnes(order) * context.stacks.tcg).astype(jnp.int32)
