"""Annealing one child: repair it, then alternate between refreshing the prices and a few rounds of swaps.

In a round every pair of stacks proposes a swap, and the Metropolis rule decides each. No stack is in two
pairs, so all swaps are priced and accepted side by side, in array operations.
"""

from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float32, Int16, Int32

from jaxstow.fitness.arrays import default_numerics, strict_barrier
from jaxstow.fitness.randomness import Bits, at, uniform
from jaxstow.fitness.stowage import places_of
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.columns import Columns, illegal
from jaxstow.search.anneal.moves import MOVES, SHARED, Move, Round, order_by_port, partners, random_bits
from jaxstow.search.anneal.prices import Context, Penalties, weight_of
from jaxstow.search.anneal.prices.penalties import FIRST_QUAY_SHARE, untouched_price
from jaxstow.search.anneal.prices.segregation import LEAST_WEIGHT, Segregation
from jaxstow.search.anneal.prices.stability import Stability
from jaxstow.search.anneal.state import (
    StackState,
    Swap,
    fill_quay,
    fill_slots,
    from_partner,
    legal_state,
    plan_of,
    slot_of_each,
)
from jaxstow.search.anneal.tables import AnnealTables

_ROUNDS_A_REFRESH = 8
_HOT = 0.1  # the first temperature, in multiples of `Scale.unit`
_HOT_FOR_PACKING = 0.25  # used instead where heat upsets neither stability nor the bays, as in a lone section
_HOT_FOR_HAZARDS = 0.45  # used instead until a plan is valid: heat helps to segregate goods in a full ship
_PATIENCE = 100  # the steps without a valid plan before a last resort is used
_DOUBLING = 32  # the steps in which the escalation doubles
FULL_ESCALATION = 32  # enough to send an empty box ashore
_HOT_WHEN_KEPT = 0.1  # the most, in weights of `moved`: a box that heat moves seldom finds its way back
_NO_OBJECTIVE = 0.3  # the constant temperature when there are only breaches to remove

ILLEGAL = 1e30


@default_numerics()
def first_penalties(problem: Problem, tables: AnnealTables) -> Penalties:
    """Those of a member that has not been annealed yet."""
    (unit, _, ashore), stability = tables.scale(problem), tables.prices.get("stability")
    return Penalties(
        stability.first_multipliers() if isinstance(stability, Stability) else None,
        LEAST_WEIGHT * unit,
        ashore + unit,
        untouched_price(weight_of(problem, "moved"), unit) if "moved" in tables.prices else None,
        jnp.float32(FIRST_QUAY_SHARE) if "bay_ports" in tables.prices else None,
    )


@default_numerics()
def temperature_at(
    problem: Problem,
    tables: AnnealTables,
    progress: Float32[Array, ""],
    step: Int32[Array, ""],
    invalid: Bool[Array, ""],
) -> Float32[Array, ""]:
    """Geometric cooling, by the `progress` of the whole search. It is `invalid` until a plan is valid."""
    unit, coldest, _ = tables.scale(problem)
    if not problem.shape.terms and "places" not in tables.prices:
        return _NO_OBJECTIVE * unit
    usual = _HOT if tables.prices.keys() & {"stability", "bay_ports"} else _HOT_FOR_PACKING
    if "bay_ports" in tables.prices:  # heat would scatter the seeding's bays, so it is the last resort
        invalid &= step > _PATIENCE
    hot = unit * jnp.where(invalid & ("segregation" in tables.prices), _HOT_FOR_HAZARDS, usual)
    if "moved" in tables.prices:
        per_move = weight_of(problem, "moved")
        hot = jnp.where(per_move > 0, jnp.clip(_HOT_WHEN_KEPT * per_move, coldest, hot), hot)
    cooled = hot * (coldest / hot) ** jnp.clip(progress, 0, 1)
    if tables.prices.keys() & {"stability", "moved"}:
        return cooled
    # Until a plan is valid, heat helps to find a tight packing. It would hinder stability.
    return jnp.where(invalid & (progress < 0.5), 2 * hot, cooled)


@default_numerics()
def escalation_at(step: Int32[Array, ""], invalid: Bool[Array, ""]) -> Float32[Array, ""]:
    """The factor on the most that cargo pays for a broken hull limit. It grows while no plan is valid."""
    late = jnp.where(invalid, step - _PATIENCE, 0).astype(jnp.float32)
    return jnp.clip(2 ** (late / _DOUBLING), 1, FULL_ESCALATION)


@default_numerics()
def anneal(
    seed: Bits,
    problem: Problem,
    tables: AnnealTables,
    rounds: Int32[Array, ""] | int,
    temperature: Float32[Array, ""],
    plan: Int16[Array, "N 3"],
    ballast: Float32[Array, " tanks"],
    penalties: Penalties,
    invalid: Bool[Array, ""] | bool = False,
    pumps: bool = True,
    escalation: Float32[Array, ""] | float = 1.0,
) -> tuple[Int16[Array, "N 3"], Float32[Array, " tanks"], Penalties, Int32[Array, "2"]]:
    """Improve any `plan` by so many `rounds` at one `temperature`. See `Context` for the last arguments.

    Returns the plan, its ballast, its penalties, and how many swaps were tried and how many changed it.
    """
    stacks, penalties = tables.stacks, penalties._replace(ballast=ballast)
    scale = tables.scale(problem)
    context = Context(problem, stacks, scale, temperature, penalties, jnp.asarray(invalid), pumps, escalation)
    state, context = repair(at(seed, -1), context, tables, plan)
    by_port, child = order_by_port(at(seed, -2), problem.shape, stacks, state), Rounds(context, tables)
    whole_batches = isinstance(rounds, int) and rounds % _ROUNDS_A_REFRESH == 0  # then no loop is open-ended

    def refresh_then_swap(batch: Array, carry: tuple) -> tuple:
        now, changes, penalties = carry
        snapshots, penalties = child.refresh(now, penalties)
        first = batch * _ROUNDS_A_REFRESH

        def one_round(turn: Array, carry: tuple) -> tuple:
            random = at(seed, first + turn)
            partner = strict_barrier(partners(random, stacks, by_port))
            now, changed = child.run(at(random, 0), first + turn, partner, carry[0], snapshots)
            return now, carry[1] + changed

        turns = _ROUNDS_A_REFRESH if whole_batches else jnp.minimum(_ROUNDS_A_REFRESH, rounds - first)
        return *lax.fori_loop(0, turns, one_round, (now, changes)), penalties

    start = child.start(state), jnp.zeros_like(stacks.ship_stack), context.penalties
    now, changes, penalties = lax.fori_loop(0, -(-rounds // _ROUNDS_A_REFRESH), refresh_then_swap, start)
    swaps = jnp.stack([rounds * stacks.used, changes.sum()]).astype(jnp.int32) // 2  # two stacks make one
    assert penalties.ballast is not None
    return plan_of(problem, stacks, now.state), penalties.ballast, penalties._replace(ballast=None), swaps


def repair(
    seed: Bits, context: Context, tables: AnnealTables, plan: Int16[Array, "N 3"]
) -> tuple[StackState, Context]:
    """Send ashore what cannot stand legally in `plan`, and put some of the boxes ashore on the quay.

    Returns that state, and `context` with the price of conflicts at each place.
    """
    problem, stacks, box_words = context.problem, tables.stacks, jnp.asarray(tables.box_words)
    place = strict_barrier(places_of(problem, plan))
    boxes = fill_slots(problem, stacks, tables.refusals, place)
    if isinstance(segregation := tables.prices.get("segregation"), Segregation):
        flags, context = segregation.activate(at(seed, 0), context, place)
        box_words |= flags
    may_move = problem.boxes.real & (box_words[encoding.IDENTITY] & encoding.FROZEN == 0)
    waiting = may_move & (slot_of_each(problem, boxes) < 0)
    quay = fill_quay(at(seed, 1), stacks, waiting, problem.long, tables.by_kind)
    boxes = boxes.at[0, :, : len(stacks.quay)].set(quay)
    return legal_state(problem, stacks, tables.refusals, box_words, boxes), context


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
        # A pair's gain is always accepted, and its loss with the chance `exp(-loss / temperature)`.
        bearable = -self.context.temperature * jnp.log(1 - uniform(random[SHARED]))
        accepted = strict_barrier(change + from_partner(change, partner) <= bearable)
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
        words, slots = swap.after.words, encoding.slots_used(swap.after.totals)
        broken = illegal(self.context.problem.shape, self.tables.stacks, words, slots)
        cost = strict_barrier(jnp.where(broken, ILLEGAL, self.costs(words)))
        change = cost - now.cost
        for name, price in self.prices.items():
            change += price.change(self.context, swap, now.sums[name], snapshots[name])
        return cost, strict_barrier(change)

    def commit(self, swap: Swap, now: Priced, cost: Array, accepted: Bool[Array, " L"]) -> Priced:
        prices = self.prices.items()
        sums = {name: p.commit(self.context, swap, now.sums[name], accepted) for name, p in prices}
        state, cost = jax.tree.map(partial(jnp.where, accepted), (swap.after, cost), now[:2])
        return Priced(state, cost, sums)

    def _own_costs(self, words: Array) -> Float32[Array, " L"]:
        columns = Columns(self.context.problem.shape, self.tables.stacks, words)
        costs = (price.cost(self.context, columns) for price in self.prices.values())
        return reduce(jnp.add, costs, jnp.zeros(words.shape[-1], jnp.float32))
