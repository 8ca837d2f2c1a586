"""Mutation by many local moves: repairs a child, then anneals it for some rounds."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float32, Int16, Int32

from jaxstow.fitness.kernels import Fence, total
from jaxstow.fitness.problem import Problem
from jaxstow.fitness.randomness import Bits, at
from jaxstow.fitness.tile import places_of
from jaxstow.search.stacks import blocks as hatches
from jaxstow.search.stacks import words
from jaxstow.search.stacks.balance import Multipliers, first_multipliers, rebalance
from jaxstow.search.stacks.blocks import Board
from jaxstow.search.stacks.conflicts import lead_one_kind
from jaxstow.search.stacks.moves import Prices, trade
from jaxstow.search.stacks.pairing import line_up, partners
from jaxstow.search.stacks.piles import Piles, call_to_quay, pile_up, plan_of, settle, slot_of_each
from jaxstow.search.stacks.tuning import TUNING
from jaxstow.search.stacks.yard import Yard

ROUNDS_A_PRICING = TUNING["inner"]

_NO_OBJECTIVE = 0.3  # the temperature when there are only conflicts to remove
_CRANE_SOFTNESS = 3.0  # moves


class Penalties(NamedTuple):
    """They adapt as the search goes, and a child inherits them."""

    stability: Multipliers | None
    conflict: Float32[Array, ""]


def first_penalties(yard: Yard) -> Penalties:
    stability = first_multipliers(yard.balance) if yard.balance else None
    return Penalties(stability, 2 * jnp.asarray(yard.unit))


def temperature_at(problem: Problem, yard: Yard, progress: Float32[Array, ""]) -> Float32[Array, ""]:
    if not problem.shape.terms:
        return _NO_OBJECTIVE * jnp.asarray(yard.unit)
    import optax  # slow to import, and needed only with an objective

    hot, cold = TUNING["hot"], TUNING["cold"]
    return yard.unit * optax.exponential_decay(hot, 1, cold / hot, end_value=cold)(progress)


def anneal(
    seed: Bits,
    problem: Problem,
    yard: Yard,
    rounds: Int32[Array, ""],
    temperature: Float32[Array, ""],
    plan: Int16[Array, "N 3"],
    ballast: Float32[Array, " tanks"],
    penalties: Penalties,
) -> tuple[Int16[Array, "N 3"], Float32[Array, " tanks"], Penalties]:
    staged, shape, lanes, blocks = Fence(problem.fence, plan), problem.shape, yard.lanes, yard.blocks
    fields = words.fields_for(shape.rules)
    piles, conflicts, conflict_price = _prepare(staged, at(seed, -1), problem, yard, plan, penalties.conflict)
    line = line_up(at(seed, -2), shape, lanes, piles)
    board = None
    if blocks is not None:
        index = hatches.entries(blocks, fields, piles.words[:, words.ORDER])
        board = hatches.counted(jnp.asarray(blocks.fixed), index, jnp.int32(1))

    Carry = tuple[Piles, Board | None, Multipliers | None, Array]

    def price_and_trade(batch: Array, carry: Carry) -> Carry:
        piles, board, multipliers, ballast = carry
        order = piles.words[:, words.ORDER]
        per_kg = per_box = None
        if yard.balance is not None and multipliers is not None:
            tonnes = staged(lambda: total(words.halves(order) * fields.kg(order), 1) / 2000)
            price, multipliers, ballast = rebalance(yard.balance, tonnes, temperature, multipliers, ballast)
            per_kg = price / 1000
        if shape.wants("makespan"):
            per_box = _crane_prices(shape.bays, yard, total(words.halves(order), 0, 1) / 2)
        if blocks is not None and board is not None:
            board = hatches.refreshed(blocks, board)
        prices = Prices(temperature, per_kg, per_box, conflicts)

        def one_round(number: Array, carry: tuple[Piles, Board | None]) -> tuple[Piles, Board | None]:
            dice = at(seed, number)
            partner = staged(partners, dice, lanes, line)
            return trade(staged, shape, lanes, blocks, prices, at(dice, 0), partner, *carry)

        first = batch * ROUNDS_A_PRICING
        piles, board = lax.fori_loop(
            first, jnp.minimum(first + ROUNDS_A_PRICING, rounds), one_round, (piles, board)
        )
        return piles, board, multipliers, ballast

    start = (piles, board, penalties.stability, ballast)
    piles, _, multipliers, ballast = lax.fori_loop(0, -(-rounds // ROUNDS_A_PRICING), price_and_trade, start)
    return plan_of(problem, lanes, piles), ballast, Penalties(multipliers, conflict_price)


def _prepare(
    staged: Fence, seed: Bits, problem: Problem, yard: Yard, plan: Array, conflict_price: Array
) -> tuple[Piles, Array | None, Array]:
    """Legal piles with a fresh quay, the price of conflicts at each place, and the next price of one."""
    lanes, box_words = yard.lanes, jnp.asarray(yard.box_words)
    place = staged(places_of, problem, plan)
    boxes = staged(settle, problem, lanes, place)
    conflicts = None
    if yard.conflicts is not None:
        flags, counts, clashing = lead_one_kind(staged, at(seed, 0), problem, lanes, yard.conflicts, place)
        box_words |= flags
        dearest = yard.ashore_price * (0.45 if "unloaded" in problem.shape.rules else 3)
        conflict_price *= jnp.where(clashing, 1.05, 0.99)
        conflict_price = jnp.clip(conflict_price, 2 * yard.unit, jnp.maximum(dearest, 2 * yard.unit))
        conflicts = counts * conflict_price
    waiting = (
        problem.core.real & (slot_of_each(problem, boxes) < 0) & (box_words[words.CARGO] & words.PINNED == 0)
    )
    quay = staged(call_to_quay, at(seed, 1), lanes, waiting, problem.long, yard.by_kind)
    boxes = boxes.at[0, :, : len(lanes.quay)].set(quay)
    return pile_up(problem, lanes, box_words, boxes, conflicts), conflicts, conflict_price


def _crane_prices(bays: int, yard: Yard, boxes: Float32[Array, " L"]) -> Float32[Array, " L"]:
    """The gradient of a softened `makespan`."""
    moves = jnp.zeros(bays).at[yard.bay].add(boxes, mode="drop", wrap_negative_indices=False)
    busiest = jnp.pad(jax.nn.softmax((moves[:-1] + moves[1:]) / _CRANE_SOFTNESS), 1)
    return jnp.where(yard.bay >= 0, yard.per_move * (busiest[:-1] + busiest[1:])[yard.bay], 0)
