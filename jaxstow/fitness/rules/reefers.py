"""Plugs, and the boxes that need or waste them."""

import jax.numpy as jnp
from jaxtyping import Array, Int32

from jaxstow.fitness.arrays import look_up, to_levels, total
from jaxstow.fitness.stowage import Cargo, Stowage
from jaxstow.problem.layout import LONG


def reefer(stowage: Stowage) -> Array:
    """Cells with too many reefers; but where plugs are given by slot, reefers that cover none.

    Beside those, the reefers past the limit of their bay.
    """
    ship = stowage.ship
    crowded = total((stowage.new_reefers > stowage.grids.spare_plugs) & ~ship.plugs_by_slot)
    if stowage.grids.spare_power is not None:
        crowded += _without_power(stowage, stowage.grids.spare_power)
    return crowded + stowage.sum_new(
        lambda cargo: total(
            cargo.reefer
            & cargo.at.placed
            & look_up(ship.plugs_by_slot, cargo.at.cell)
            & ~look_up(ship.plugged, cargo.at.spot)
        )
    )


def _without_power(stowage: Stowage, spare: Int32[Array, "bays 2 2"]) -> Array:
    """The 20's draw on their own side of the bay first, and then each 40' on both."""
    ship = stowage.ship
    block = 2 * ship.bay + ship.on_deck.astype(jnp.int32)

    def by_column(cargo: Cargo) -> Array:
        live = (cargo.reefer & cargo.at.placed).astype(jnp.int32)
        counts = jnp.zeros((spare.size // 2, 3), jnp.int32)
        return counts.at[look_up(block, cargo.at.stack), cargo.at.column].add(live, mode="drop")

    counts = stowage.sum_new(by_column)
    left = spare.reshape(-1, 2) - counts[:, :LONG]
    return total(jnp.maximum(-left, 0)) + total(jnp.maximum(counts[:, LONG] - jnp.maximum(left, 0).min(1), 0))


def plug_waste(stowage: Stowage) -> Array:
    """Cells with a plug and a box that is no live reefer."""
    fore, aft, long = stowage.new_boxes
    new = (fore + aft + long).astype(jnp.int32) > stowage.new_reefers
    return total((stowage.ship.plugs > 0) & (new | to_levels(stowage.grids.no_reefer, stowage.shape.levels)))
