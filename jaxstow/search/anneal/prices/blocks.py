"""Estimates of `block_ports` and `hatch_overstow`, which join the stacks of a block: a hatch's hold or deck.

A port's presence is softened. What overstows is as it was at the last refresh.
"""

from typing import Any, ClassVar

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool

from jaxstow.fitness.rules import bit_masks
from jaxstow.problem.layout import AFT, FORE, Table
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal.columns import Columns
from jaxstow.search.anneal.prices import price
from jaxstow.search.anneal.prices.port_counts import Counts, PortCounts, build_counts
from jaxstow.search.anneal.prices.price import Context, Cost, Penalties, Price, presence
from jaxstow.search.anneal.stacks import StackTables
from jaxstow.search.anneal.state import StackState, Swap

# A swap looks up one word for each slot. Bits 0-14 count its port's slots in the block, bit 15 says that they
# overstow the hold, and the high half is the cost of the port's being there, as a bfloat16.
_OVERSTOWS = 1 << 15
_PRICE = -(1 << 16)
_HOLD, _DECK = 0, 1
_SOFTNESS = 0.8, 12  # see `presence`
_SURCHARGE = 0.5  # beside `bay_ports`, whose seeding has chosen the blocks too


class Blocks(Price):
    by_cell: ClassVar[bool] = True
    counts: PortCounts  # by hatch: the holds, then the decks
    covered: Bool[Table, " L"]  # in a hold whose cover carries a box on board

    def cost(self, context: Context, columns: Columns) -> Cost:
        cells = bit_masks.count(columns.present[FORE] | columns.present[AFT])
        return jnp.where(self.covered, context.weight("hatch_overstow") * cells, 0)

    def tally(self, context: Context, state: StackState) -> Counts:
        return self.counts.of(context, state)

    def refresh(self, context: Context, state: StackState, tally: Counts, penalties: Penalties) -> Any:
        ports = len(tally)
        count, port = tally.reshape(ports, 2, -1), jnp.arange(ports)[:, None]
        in_hold = jnp.where(count[:, _HOLD] > 0, port, ports)
        first = in_hold.min(0)
        second = jnp.where(in_hold == first, ports, in_hold).min(0)
        # Deck cargo overstows if any port below is earlier. So a port in the hold pays for the deck slots
        # that would stop overstowing if it left: those for later ports, up to the earliest other port there.
        other = jnp.where(port == first, second, first)
        blamed = (port[:, None] < port) & (port <= other[:, None])
        deck_cells = jnp.sum(jnp.where(blamed, count[:, _DECK], 0), 1)[:, None] / 2
        in_deck = jnp.arange(2)[:, None] == _DECK
        per_port = context.weight("block_ports") * (
            1 + _SURCHARGE * price.SOFTENING * context.scores("bay_ports")
        )
        each = per_port + context.weight("hatch_overstow") * ~in_deck * deck_cells
        each = jnp.where(self.counts.fixed > 0, 0.0, each.reshape(tally.shape))
        overstows = jnp.where(in_deck & (port > first)[:, None], _OVERSTOWS, 0).reshape(tally.shape)
        return lax.bitcast_convert_type(each, jnp.int32) & _PRICE | overstows, penalties

    def change(self, context: Context, swap: Swap, tally: Counts, quote: Array) -> Cost:
        cost, found = jnp.float32(0), self.counts.look_up(context, swap, tally | quote)
        for word, so_far, step in self.counts.steps(context, swap, found):
            count = (word & _OVERSTOWS - 1) + so_far
            each = lax.bitcast_convert_type(word & _PRICE, jnp.float32)
            cost += each * (presence(count + step, *_SOFTNESS) - presence(count, *_SOFTNESS))
            cost += jnp.where(word & _OVERSTOWS != 0, step * context.weight("hatch_overstow") / 2, 0)
        return cost

    def commit(self, context: Context, swap: Swap, tally: Counts, accepted: Array) -> Counts:
        return self.counts.after(context, swap, tally, accepted)


def build(problem: Problem, stacks: StackTables) -> Blocks:
    layout = problem.layout
    block = layout.hatch + layout.hatches * layout.on_deck
    return Blocks(build_counts(layout, stacks, block, 2 * layout.hatches), stacks.of(layout.covered))
