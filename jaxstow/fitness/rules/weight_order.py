"""Boxes that are heavier than what they stand on."""

import jax.numpy as jnp
from jaxtyping import Array, Integer

from jaxstow.fitness.arrays import barrier, look_up, total
from jaxstow.fitness.stowage import Cargo, Stowage, by_column, by_side
from jaxstow.problem.layout import AFT, FORE, LONG


def weight_order(stowage: Stowage) -> Array:
    """A box on board counts only where a new one is directly under it."""
    fixed, (fore, aft) = stowage.fixed, by_side(stowage.new_levels)
    on_new = fixed.in_mask(look_up(barrier(jnp.stack([fore, aft, fore | aft]) << 1), fixed.at.stack_column))
    fixed_ones = total((_excess_kg(stowage, fixed) > 0) & (fixed.is_new | on_new))
    return total(_excess_kg(stowage, stowage.planned) > 0) + fixed_ones


def weight_order_on_deck(stowage: Stowage) -> Array:
    """The term `weight_order`."""
    return stowage.sum_all(lambda cargo: total((_excess_kg(stowage, cargo) > 0) & cargo.on_deck))


def heavy_on_light(stowage: Stowage) -> Array:
    """Tonnes by which boxes outweigh their bases beyond a tolerance; on deck, times a factor."""
    free_on_deck, free_below, deck_factor = stowage.ship.heavy_on_light

    def tonnes(cargo: Cargo) -> Array:
        kg = jnp.maximum(
            _excess_kg(stowage, cargo).astype(jnp.int32) - jnp.where(cargo.on_deck, free_on_deck, free_below),
            0,
        )
        below, above = (
            total(jnp.where(part, kg, 0)).astype(jnp.float32) for part in (~cargo.on_deck, cargo.on_deck)
        )
        return (below + deck_factor.astype(jnp.float32) * above) / 1000

    return stowage.sum_all(tonnes)


def _excess_kg(stowage: Stowage, cargo: Cargo) -> Integer[Array, " n"]:
    """By how much each box outweighs its base; 0 if it has none. Of overlapping boxes the heaviest counts."""
    at, stacks = cargo.at, stowage.shape.stacks
    level_below = (at.level - 1) * 3 * stacks + at.stack
    fore, aft, long = (
        look_up(stowage.heaviest, level_below + column * stacks).astype(jnp.int32) - 1
        for column in (FORE, AFT, LONG)
    )
    pair = jnp.maximum(fore + aft, jnp.maximum(fore, aft))  # either may be missing, and so -1
    base = jnp.maximum(by_column(at.column, fore, aft, pair), long)
    rests = at.placed & look_up(stowage.ship.on_cell, at.cell) & (base >= 0)
    return barrier(jnp.where(rests, jnp.maximum(cargo.weight_kg - base, 0), 0).astype(stowage.heaviest.dtype))
