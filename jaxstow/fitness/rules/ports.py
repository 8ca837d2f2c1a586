"""The terms that hang on the ports of discharge. A port is its place in the rotation."""

import jax.numpy as jnp
from jaxtyping import Array

from jaxstow.fitness.arrays import barrier, look_up, max_at, total
from jaxstow.fitness.stowage import Cargo, Stowage
from jaxstow.model.bit_masks import count


def hatch_overstow(stowage: Stowage) -> Array:
    """Deck cells with a later port than one under their hatch, and new hold cells under a loaded one."""
    ship, planned, ports = stowage.ship, stowage.planned, stowage.shape.ports
    earliest = jnp.where(stowage.by_block[0] > 0, jnp.arange(ports, dtype=jnp.int32)[None], ports).min(1)
    earliest_below = barrier(jnp.where(ship.on_deck, look_up(earliest, ship.hatch), ports))
    latest = stowage.put(max_at, stowage.grids.latest, planned.at.cell, planned.port)
    covered = total(jnp.where(ship.under_loaded_hatch, count(stowage.new.cells), 0))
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
