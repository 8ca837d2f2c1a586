"""The terms on the room that cargo takes, and on what it leaves empty."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from jaxstow.fitness.arrays import barrier, look_up, total
from jaxstow.fitness.stowage import Stowage
from jaxstow.model.bit_masks import count, count_both, to_mask
from jaxstow.model.rules import TOWER_TIERS
from jaxstow.problem.layout import AFT, FORE


def used_stacks(stowage: Stowage) -> Array:
    """Stacks with cargo."""
    return total(stowage.taken.cells != 0)


def empty_stacks(stowage: Stowage) -> Array:
    """Stacks of the ship with no cargo."""
    return total((stowage.ship.slots[FORE] | stowage.ship.slots[AFT] != 0) & (stowage.taken.cells == 0))


def towers(stowage: Stowage) -> Array:
    """A missing neighbour gives no more shelter than bare deck."""
    ship, (port, starboard) = stowage.ship, stowage.ship.neighbours
    cells, floor, stacks = stowage.taken.cells, ship.tier[0] - 1, stowage.shape.stacks
    highest = 31 - lax.clz(cells).astype(jnp.int32)
    top = barrier(
        jnp.where(cells != 0, look_up(ship.tier, highest * stacks + lax.iota(jnp.int32, stacks)), floor)
    )

    def top_of(stack: Array) -> Array:
        return jnp.where(stack >= 0, look_up(top, stack), floor)

    def past(beside: Array) -> Array:
        """The lower of the next two tops on one side, since this stack and the next may be a pair."""
        return jnp.minimum(top_of(beside), top_of(jnp.where(beside >= 0, look_up(beside, beside), -1)))

    sheltered = barrier(
        jnp.minimum(jnp.maximum(past(port), top_of(starboard)), jnp.maximum(top_of(port), past(starboard)))
    )
    return total(count(cells & to_mask(ship.on_deck[None] & (ship.tier - sheltered[None] >= TOWER_TIERS))))


def sealed_space(stowage: Stowage) -> Array:
    """Empty slots in holds whose cover carries a box."""
    ship, (fore, aft) = stowage.ship, stowage.taken.sides
    sealed = look_up(barrier((stowage.by_block[1] > 0).any(1)), ship.hatch) & ~ship.on_deck
    empty = count_both(ship.slots[FORE] & ~fore, ship.slots[AFT] & ~aft, stowage.shape.levels)
    return total(jnp.where(sealed, empty, 0))
