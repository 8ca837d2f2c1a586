"""How boxes stand on each other. A column is a bit mask of its levels, so it is judged whole."""

from typing import Any

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from jaxstow.fitness.arrays import barrier, look_up, to_mask, total
from jaxstow.fitness.rules.bit_masks import (
    Mask,
    count,
    count_both,
    over_lowest,
    rising_from,
    under_highest,
    unequal_below,
)
from jaxstow.fitness.stowage import Stowage, by_side
from jaxstow.model.rules import LEVEL_BASE_MM, TOWER_TIERS
from jaxstow.problem.layout import AFT, FORE, LONG


def overlap(stowage: Stowage) -> Array:
    """Slots that two boxes cover, one of them new."""
    new, fixed = stowage.new_levels, by_side(stowage.ship.fixed)
    twice = (to_mask(stowage.new_boxes[side] + stowage.new_boxes[LONG] > 1) for side in (FORE, AFT))
    fore, aft = (both | one & other for both, one, other in zip(twice, by_side(new), fixed, strict=True))
    return total(count_both(fore, aft, stowage.shape.levels))


def support(stowage: Stowage) -> Array:
    """A gap under a box on board is that box's breach, and none of the boxes above it."""
    sides = zip(stowage.ship.slots, by_side(stowage.new_levels), by_side(stowage.ship.fixed), strict=True)
    fore, aft = (new & rising_from(slots & ~(new | fixed), stop=fixed) for slots, new, fixed in sides)
    return total(count_both(fore, aft, stowage.shape.levels))


def twenty_on_forty(stowage: Stowage) -> Array:
    """Cells with a 40' that has a 20' anywhere above it."""
    new, levels = stowage.new_levels, stowage.shape.levels
    under_any, under_new = (under_highest(_twenties(masks), levels) for masks in (stowage.levels, new))
    return total(count(new[LONG] & under_any | stowage.ship.fixed[LONG] & under_new))


def uneven_base(stowage: Stowage) -> Array:
    """A 20' in a cell with one slot only fills a step in the hull, and does not count."""
    fore, aft = (stowage.levels[side] & _whole_cells(stowage) for side in (FORE, AFT))
    return total(count(_answerable_forties(stowage) & unequal_below(fore, aft, stowage.shape.levels)))


def uneven_height(stowage: Stowage) -> Array:
    """As for `uneven_base`, only cells with both slots count."""
    whole, step, uneven = _whole_cells(stowage), jnp.zeros_like(stowage.ship.bay), []
    for level, (fore, aft) in enumerate(stowage.tallest_mm):
        uneven.append(abs(step) > LEVEL_BASE_MM)
        step += jnp.where(whole >> level & 1 == 1, fore - aft, 0)
    return total(count(_answerable_forties(stowage) & to_mask(uneven)))


def lone_twenty(stowage: Stowage) -> Array:
    """Cells of two slots with a 20' in one and nothing in the other."""
    fore, aft = by_side(stowage.levels)
    return total(count((fore ^ aft) & _whole_cells(stowage) & _twenties(stowage.new_levels)))


def used_stacks(stowage: Stowage) -> Array:
    """Stacks with cargo."""
    return total(_cells(stowage.levels) != 0)


def empty_stacks(stowage: Stowage) -> Array:
    """Stacks of the ship with no cargo."""
    return total((_twenties(stowage.ship.slots) != 0) & (_cells(stowage.levels) == 0))


def towers(stowage: Stowage) -> Array:
    """A missing neighbour gives no more shelter than bare deck."""
    ship, (port, starboard) = stowage.ship, stowage.ship.neighbours
    cells, floor, stacks = _cells(stowage.levels), ship.tier[0] - 1, stowage.shape.stacks
    highest = 31 - lax.clz(cells).astype(jnp.int32)
    top = barrier(
        jnp.where(cells != 0, look_up(ship.tier, highest * stacks + lax.iota(jnp.int32, stacks)), floor)
    )

    def top_of(stack: Array) -> Array:
        return jnp.where(stack >= 0, look_up(top, stack), floor)

    def past(beside: Array) -> Array:
        """The lower of the next two tops on one side: beyond the first, it and this stack are a pair."""
        return jnp.minimum(top_of(beside), top_of(jnp.where(beside >= 0, look_up(beside, beside), -1)))

    sheltered = barrier(
        jnp.minimum(jnp.maximum(past(port), top_of(starboard)), jnp.maximum(top_of(port), past(starboard)))
    )
    return total(count(cells & to_mask(ship.on_deck[None] & (ship.tier - sheltered[None] >= TOWER_TIERS))))


def sealed_space(stowage: Stowage) -> Array:
    """Empty slots in holds whose cover carries a box."""
    ship, (fore, aft) = stowage.ship, by_side(stowage.levels)
    sealed = look_up(barrier((stowage.by_block[1] > 0).any(1)), ship.hatch) & ~ship.on_deck
    empty = count_both(ship.slots[FORE] & ~fore, ship.slots[AFT] & ~aft, stowage.shape.levels)
    return total(jnp.where(sealed, empty, 0))


def _answerable_forties(stowage: Stowage) -> Mask:
    """The levels with a new 40', or with one on board that has a new 20' below it."""
    new = stowage.new_levels
    return new[LONG] | stowage.ship.fixed[LONG] & over_lowest(_twenties(new) & _whole_cells(stowage))


def _cells(masks: Any) -> Mask:
    return _twenties(masks) | masks[LONG]


def _twenties(masks: Any) -> Mask:
    return masks[FORE] | masks[AFT]


def _whole_cells(stowage: Stowage) -> Mask:
    return stowage.ship.slots[FORE] & stowage.ship.slots[AFT]
