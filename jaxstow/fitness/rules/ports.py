"""The terms that hang on the ports of discharge. A port is its place in the rotation."""

import jax.numpy as jnp
from jaxtyping import Array

from jaxstow.fitness.arrays import barrier, look_up, max_at, over_levels_below, total
from jaxstow.fitness.rules.bit_masks import count
from jaxstow.fitness.stowage import Cargo, Stowage, by_side


def overstow(stowage: Stowage) -> Array:
    """Ports are counted back from the last here, so that the earliest is the greatest."""
    planned, ports = stowage.planned, stowage.shape.ports
    earliest = stowage.put(max_at, stowage.grids.earliest, planned.slots, ports - planned.port)
    below = barrier(over_levels_below(jnp.maximum, earliest))
    return stowage.sum_all(
        lambda cargo: total(
            cargo.at.placed & (cargo.over_slots(below).astype(jnp.int32) > ports - cargo.port)
        )
    )


def hatch_overstow(stowage: Stowage) -> Array:
    """Deck cells with a later port than one under their hatch, and new hold cells under a loaded one."""
    ship, planned, ports = stowage.ship, stowage.planned, stowage.shape.ports
    earliest = jnp.where(stowage.by_block[0] > 0, jnp.arange(ports, dtype=jnp.int32)[None], ports).min(1)
    earliest_below = barrier(jnp.where(ship.on_deck, look_up(earliest, ship.hatch), ports))
    latest = stowage.put(max_at, stowage.grids.latest, planned.at.cell, planned.port)
    fore, aft = by_side(stowage.new_levels)
    covered = total(jnp.where(ship.under_loaded_hatch, count(fore | aft), 0))
    return total(latest.astype(jnp.int32) > earliest_below[None]) + covered


def stack_ports(stowage: Stowage) -> Array:
    """The different ports in each stack, summed."""

    def index(cargo: Cargo) -> Array:
        return cargo.at.stack * stowage.shape.ports + cargo.port

    fixed = max_at(jnp.zeros(stowage.shape.stacks * stowage.shape.ports, jnp.uint8), index(stowage.fixed), 1)
    return total(stowage.put(max_at, fixed, index(stowage.planned), 1))


def block_ports(stowage: Stowage) -> Array:
    """The different ports in each block, summed."""
    return total(stowage.by_block > 0)


def bay_ports(stowage: Stowage) -> Array:
    """The different ports in each 40' bay, summed."""
    return total(stowage.by_bay > 0)


def far_below(stowage: Stowage) -> Array:
    """Port + 1, summed over the boxes in the holds."""
    return total(stowage.by_block[0] * jnp.arange(1, stowage.shape.ports + 1, dtype=jnp.int32)[None])
