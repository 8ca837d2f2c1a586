"""Which stacks swap with each other in a round: a random matching that favours stacks for the same port."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Int32

from jaxstow.fitness.arrays import take
from jaxstow.fitness.randomness import Bits, at, below, uniform
from jaxstow.problem.problem import Shape
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.stacks import StackTables
from jaxstow.search.anneal.state import StackState

OWN, SHARED = 0, 1  # the rows of `random_bits`

_NEIGHBOURS = 32
_NEAR_ROUNDS = 0.85  # the rest pair stacks from anywhere


class PortOrder(NamedTuple):
    """The stacks in an order in which neighbours carry boxes for the same port."""

    stack: Int32[Array, " L"]  # at each rank
    rank: Int32[Array, " L"]  # of each stack


def order_by_port(seed: Bits, shape: Shape, stacks: StackTables, state: StackState) -> PortOrder | None:
    """Sort the stacks by the port of a random box in each. None with few stacks, or no objective."""
    stack = jnp.arange(len(stacks.ship_stack), dtype=jnp.int32)
    if len(stack) <= 2 * _NEIGHBOURS or not shape.terms:
        return None
    random = at(seed, stack)
    level = stacks.start[0] + below(random, encoding.slots_used(state.totals)[0])
    box = jnp.take_along_axis(state.words[:, encoding.ORDER, 0], level[None], 0, mode="clip")[0]
    ports = encoding.fields_for(shape.rules).port(box)
    # An empty stack borrows the port of some other stack.
    port = jnp.where(box != 0, ports, take(ports, below(random * 0x2545F491, stacks.used)))
    key = jnp.where(stack < stacks.used, port << 6 | (random & 63).astype(jnp.int32), 2**15 - 1) << 16 | stack
    order = jnp.sort(key) & 0xFFFF
    return PortOrder(order, jnp.zeros_like(stack).at[order].set(stack, unique_indices=True))


def partners(seed: Bits, stacks: StackTables, by_port: PortOrder | None) -> Int32[Array, " L"]:
    """Every stack's partner, whose partner it is in turn. A stack paired with itself rearranges itself."""
    rank = jnp.arange(len(stacks.ship_stack), dtype=jnp.int32) if by_port is None else by_port.rank
    mirrored = below(seed, stacks.used) - rank
    mate = jnp.where(mirrored < 0, mirrored + stacks.used, mirrored)
    if by_port is not None:  # XOR pairs the ranks within each window of neighbours
        shift, flip = below(at(seed, 1), _NEIGHBOURS), below(at(seed, 2), _NEIGHBOURS)
        mate = jnp.where(uniform(at(seed, 3)) < _NEAR_ROUNDS, ((rank + shift) ^ flip) - shift, mate)
    mate = jnp.where((rank < stacks.used) & (mate >= 0) & (mate < stacks.used), mate, rank)
    return mate if by_port is None else take(by_port.stack, mate)


def random_bits(seed: Bits, partner: Int32[Array, " L"]) -> Bits:
    """Two random words for each stack: one of its OWN, and one SHARED with its partner, to decide as one."""
    stack = jnp.arange(len(partner))
    return at(seed, jnp.where(jnp.arange(2)[:, None] == OWN, stack, -1 - jnp.minimum(stack, partner)))
