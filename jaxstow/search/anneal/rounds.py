"""One round of local moves: every pair of stacks proposes a swap, and the Metropolis rule decides each.

No stack is in two pairs, so all swaps are priced and accepted side by side, in array operations.
"""

from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float32, Int32

from jaxstow.fitness.arrays import strict_barrier
from jaxstow.fitness.randomness import Bits, uniform
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.columns import Columns, illegal
from jaxstow.search.anneal.moves import MOVES, Move, Round
from jaxstow.search.anneal.pairing import SHARED, random_bits
from jaxstow.search.anneal.prices import Context, Penalties
from jaxstow.search.anneal.state import StackState, Swap, from_partner
from jaxstow.search.anneal.tables import AnnealTables

ILLEGAL = 1e30


class Priced(NamedTuple):
    """A state, with what the prices keep of it."""

    state: StackState
    cost: Float32[Array, " L"]  # the sum of `Price.cost`
    sums: dict[str, Any]


class Rounds:
    """The rounds of one child. Sums and snapshots go by the names of their prices."""

    def __init__(self, context: Context, tables: AnnealTables) -> None:
        self.context, self.tables, self.prices = context, tables, tables.prices
        self.costs = jax.jit(self._own_costs)  # traced once for the start and the swaps

    def start(self, state: StackState) -> Priced:
        sums = {name: price.first_sums(self.context, state) for name, price in self.prices.items()}
        return Priced(state, self.costs(state.words), sums)

    def refresh(self, now: Priced, penalties: Penalties) -> tuple[dict[str, Any], Penalties]:
        snapshots = {}
        for name, price in self.prices.items():
            snapshots[name], penalties = price.refresh(self.context, now.state, now.sums[name], penalties)
        return snapshots, penalties

    def run(
        self, seed: Bits, number: Int32[Array, ""], partner: Int32[Array, " L"], now: Priced, snapshots: dict
    ) -> tuple[Priced, Bool[Array, " L"]]:
        """The round of this `number`. Returns what follows `now`, and which stacks changed."""
        random = strict_barrier(random_bits(seed, partner))
        swap = self.propose(number, now.state, partner, random)
        cost, change = self.price(swap, now, snapshots)
        accepted = strict_barrier(
            _metropolis(change, from_partner(change, partner), self.context.temperature, random)
        )
        changed = accepted & (swap.after.totals != now.state.totals).any((0, 1))
        return self.commit(swap, now, cost, accepted), changed

    def propose(self, number: Int32[Array, ""], state: StackState, partner: Array, random: Bits) -> Swap:
        """By the move whose turn it is."""
        now = Round(self.context.problem.shape, self.tables, state, random)

        def made_by(move: Move) -> Any:
            own = strict_barrier(move.offer(now))
            answer = strict_barrier(
                move.answer(now, own, jax.tree.map(lambda part: from_partner(part, partner), own))
            )
            return strict_barrier(move.outcome(now, own, answer))

        moves = [move for move in MOVES if move.turns(now.shape, now.tables)]
        if len(moves) == 1:
            return Swap(partner, state, *made_by(moves[0]))
        cycle = np.cumsum([move.turns(now.shape, now.tables) for move in moves])
        branches = [lambda move=move: made_by(move)[0] for move in moves]
        return Swap(partner, state, lax.switch(jnp.sum(number % cycle[-1] >= cycle), branches), None)

    def price(self, swap: Swap, now: Priced, snapshots: dict) -> tuple[Float32[Array, " L"], Array]:
        """Each stack's own cost after the `swap`, and its share of the whole change, or about `ILLEGAL`."""
        cost = strict_barrier(self._legal_costs(swap.after))
        return cost, strict_barrier(self._with_changes(cost - now.cost, swap, now.sums, snapshots))

    def commit(self, swap: Swap, now: Priced, cost: Array, accepted: Bool[Array, " L"]) -> Priced:
        prices = self.prices.items()
        sums = {name: p.commit(self.context, swap, now.sums[name], accepted) for name, p in prices}
        state, cost = jax.tree.map(partial(jnp.where, accepted), (swap.after, cost), now[:2])
        return Priced(state, cost, sums)

    def _own_costs(self, words: Array) -> Float32[Array, " L"]:
        columns = Columns(self.context.problem.shape, self.tables.stacks, words)
        costs = (price.cost(self.context, columns) for price in self.prices.values())
        return reduce(jnp.add, costs, jnp.zeros(words.shape[-1], jnp.float32))

    def _legal_costs(self, state: StackState) -> Float32[Array, " L"]:
        slots = encoding.slots_used(state.totals)
        broken = illegal(self.context.problem.shape, self.tables.stacks, state.words, slots)
        return jnp.where(broken, ILLEGAL, self.costs(state.words))

    def _with_changes(self, change: Array, swap: Swap, sums: dict, snapshots: dict) -> Float32[Array, " L"]:
        prices = self.prices.items()
        return reduce(
            jnp.add, (p.change(self.context, swap, sums[name], snapshots[name]) for name, p in prices), change
        )


def _metropolis(own: Array, partners: Array, temperature: Array, random: Bits) -> Bool[Array, " L"]:
    """Accept a pair's gain always, and its loss with the chance `exp(-loss / temperature)`."""
    return own + partners <= -temperature * jnp.log(1 - uniform(random[SHARED]))
