"""Who breeds, and who makes room. Both go by a member's cost, where lower is better."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float32, Int32, PRNGKeyArray

from jaxstow.fitness.randomness import draw

_RIVALS = 16  # the most members that one child looks at for a place


def tournament(
    key: PRNGKeyArray, cost: Float32[Array, " P"], count: int, size: int
) -> Int32[Array, " count"]:
    """For each parent, the best of `size` members drawn with replacement."""
    entrants = (draw(key, size, count) % len(cost)).astype(jnp.int32)
    return jnp.take_along_axis(entrants, jnp.argmin(cost[entrants], 0)[None], 0)[0]


def places_for(
    key: PRNGKeyArray, cost: Float32[Array, " P"], children: Float32[Array, " C"]
) -> Int32[Array, " C"]:
    """The member that each child replaces, or an index past the end if it is worse than that member.

    Each child has its own few rivals and takes on the worst, so no two want one place and nothing is sorted.
    """
    population, count = len(cost), len(children)
    rows = min(population // count, _RIVALS)
    # The window is drawn wider than it can go, so that the two ends are in it as often as the middle.
    span = rows * count
    start = jnp.clip((draw(key) % (population + span)).astype(jnp.int32) - span, 0, population - span)
    rivals = lax.dynamic_slice_in_dim(cost, start, span).reshape(rows, count)
    worst = start + jnp.argmax(rivals, 0) * count + jnp.arange(count)
    return jnp.where(children <= rivals.max(0), worst, population).astype(jnp.int32)
