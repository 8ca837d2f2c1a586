"""The 2-opt* move of vehicle routing: partners cut their stacks at random and swap all above the cuts.

Cut at the bottom, whole stacks change places. It moves a port's boxes as a group, which pays where the ports
in a stack are counted.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from jaxstow.fitness.randomness import below
from jaxstow.problem.problem import Shape
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.moves.move import Round
from jaxstow.search.anneal.pairing import OWN
from jaxstow.search.anneal.state import StackState
from jaxstow.search.anneal.tables import AnnealTables
from jaxstow.search.xla import fused_sum


class Tail(NamedTuple):
    words: Int32[Array, "T words 2 L"]  # those from the level `cut` up
    cut: Int32[Array, " L"]
    top: Int32[Array, " L"]
    level: Bool[Array, " L"]  # whether both columns reach the cut


def turns(shape: Shape, tables: AnnealTables) -> int:
    one_cell = tables.refusals is not None or any(price.by_cell for price in tables.prices.values())
    return int("stack_ports" in shape.terms and not one_cell)


def offer(now: Round) -> Tail:
    start = now.tables.stacks.start
    top = start + encoding.slots_used(now.state.totals)
    lowest, highest = jnp.maximum(*start), jnp.minimum(*top)
    cut = lowest + below(now.random[OWN], jnp.maximum(highest - lowest, 0) + 1)
    return Tail(now.state.words, cut, jnp.maximum(*top), lowest <= highest)


def answer(now: Round, own: Tail, partners: Tail) -> Tail:
    source = jnp.arange(now.shape.levels)[:, None, None, None] - own.cut + partners.cut
    words = jnp.take_along_axis(partners.words, source.clip(0), 0, mode="fill", fill_value=0)
    return Tail(words, own.cut, own.cut + partners.top - partners.cut, own.level)


def outcome(now: Round, own: Tail, received: Tail) -> tuple[StackState, None]:
    kept = jnp.arange(now.shape.levels)[:, None, None, None] < own.cut
    words = jnp.where(kept, now.state.words, received.words)
    totals = fused_sum(encoding.totals(encoding.fields_for(now.shape.rules), words), 0)
    # Where the tail does not fit, totals of -1 make the stack illegal.
    return StackState(words, jnp.where(own.level & (received.top <= now.shape.levels), totals, -1)), None
