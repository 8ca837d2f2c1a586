"""The sums over the boxes that only a stability booklet needs. They run in JAX beside either kernel."""

import jax.numpy as jnp
from jaxtyping import Array, Float32

from jaxstow.fitness.arrays import look_up, stored
from jaxstow.fitness.stowage import Stowage

NO_CARGO = -100.0  # a slope that meets the water right under the eye


def booklet_sums(stowage: Stowage) -> Float32[Array, "2"]:
    """The longitudinal moment in t m, and the greatest slope from the eye to a fore edge of cargo."""
    assert stowage.problem.hull is not None and stowage.problem.hull.booklet is not None
    ship, booklet, places = stowage.ship, stowage.problem.hull.booklet, stowage.all.at
    longitudinal = jnp.sum(stowage.column_kg.astype(jnp.float32) / 1000 * _metres(ship.centre_mm))

    fore, aft = booklet.floor_mm + stowage.side_mm
    top_mm = look_up(stored(jnp.stack([fore, aft, jnp.maximum(fore, aft)])), places.stack_column)
    top = _metres(top_mm + places.level * look_up(ship.twistlock_mm, places.stack))
    ahead = _metres(look_up(ship.centre_mm, places.stack_column) + booklet.half_length_mm) - booklet.eye[0]
    slope = (top - booklet.eye[1]) / jnp.maximum(ahead, 1e-3)
    sight = jnp.max(slope, where=places.placed & (ahead > 1e-3), initial=NO_CARGO)
    return jnp.stack([longitudinal, sight])


def _metres(mm: Array) -> Array:
    return mm.astype(jnp.float32) / 1000
