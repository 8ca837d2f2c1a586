"""`sealed_space`: a hold's empty slots, times the softened presence of cargo on its cover."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int32

from jaxstow.problem.layout import Table
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.prices.price import Context, Cost, Price, presence
from jaxstow.search.anneal.room import by_side
from jaxstow.search.anneal.stacks import StackTables
from jaxstow.search.anneal.state import StackState, Swap
from jaxstow.search.xla import gather, scatter_add

_SOFTNESS = 0.6, 12  # see `presence`
_STAYS = 1 << 14  # what a fixed box on deck counts: with so many slots, the price is flat


class SealedSpace(Price):
    """The tally has the empty slots of each hatch's hold, then the used slots of each one's deck."""

    before_loading: Int32[Table, " blocks"]
    hatch: Int32[Table, " L"]  # -1 off the ship

    def tally(self, context: Context, state: StackState) -> Int32[Array, " blocks"]:
        return self._added(context, jnp.asarray(self.before_loading), _slots(state))

    def change(self, context: Context, swap: Swap, tally: Array, quote: None) -> Cost:
        empty, above = gather(tally, self.hatch + len(tally) // 2 * jnp.arange(2)[:, None])
        more = _slots(swap.after) - _slots(swap.before)
        # Within one hatch, both stacks see both ends of the swap, and each pays half.
        shared, on_deck = swap.at_partner(self.hatch) == self.hatch, context.stacks.on_deck
        across = shared & (swap.at_partner(on_deck) != on_deck)
        lifted = jnp.where(on_deck, more, -more)
        now_empty = empty + jnp.where(~on_deck | across, lifted, 0)
        now_above = above + jnp.where(on_deck | across, lifted, 0)
        change = now_empty * presence(now_above, *_SOFTNESS) - empty * presence(above, *_SOFTNESS)
        change = context.weight("sealed_space") * jnp.where(shared, across * change / 2, change)
        # No hold, however large, may keep a box for the deck ashore.
        most = jnp.where(context.scale.ashore > 0, context.scale.ashore / 2, jnp.inf)
        return jnp.where(self.hatch >= 0, jnp.clip(change, -most, most), 0)

    def commit(self, context: Context, swap: Swap, tally: Array, accepted: Array) -> Array:
        return self._added(context, tally, jnp.where(accepted, _slots(swap.after) - _slots(swap.before), 0))

    def _added(self, context: Context, tally: Array, slots: Int32[Array, " L"]) -> Array:
        on_deck = context.stacks.on_deck
        return scatter_add(tally, self.hatch + len(tally) // 2 * on_deck, jnp.where(on_deck, slots, -slots))


def _slots(state: StackState) -> Int32[Array, " L"]:
    fore, aft = encoding.slots_used(state.totals)
    return fore + aft


def build(problem: Problem, stacks: StackTables) -> SealedSpace:
    layout = problem.layout
    taken = by_side(layout.fixed_grid(lambda box: 1)) > 0
    slots = np.where(layout.on_deck, _STAYS * taken.any((0, 1)), (layout.exists & ~taken).sum((0, 1)))
    before = np.bincount(layout.hatch + layout.hatches * layout.on_deck, slots, 2 * layout.hatches)
    return SealedSpace(before.astype(np.int32), stacks.of(layout.hatch, -1))
