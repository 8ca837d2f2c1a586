"""Steady-state replacement: a child takes the place of the worst of a few members, unless it is worse."""

from dataclasses import replace

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float32, Int32, PRNGKeyArray

from jaxstow.fitness.randomness import draw
from jaxstow.problem.problem import Problem
from jaxstow.search.algorithm import Algorithm
from jaxstow.search.anneal.annealing import temperature_at
from jaxstow.search.decoder import priced
from jaxstow.search.state import Members, State
from jaxstow.search.xla import stored

_RIVALS = 16  # the most members that one child looks at for a place
_AGING = 3.0  # added to each member's cost a step, in standard deviations of the annealing's noise


def replace_members(
    key: PRNGKeyArray, problem: Problem, algorithm: Algorithm, state: State, children: Members
) -> tuple[Members, Int32[Array, ""]]:
    """The population of `state` with the scored `children` in it, and how many found a place."""
    members = state.population
    if algorithm.annealing is not None:
        # Members age by as much as annealing fluctuates, or one lucky plan would stop it.
        noise = temperature_at(problem, algorithm.annealing, state) * jnp.sqrt(
            problem.boxes.real.sum(dtype=jnp.float32)
        )
        members = replace(members, cost=members.cost + _AGING * noise)
    if state.penalties is not None:
        members, children = (priced(some, state.penalties) for some in (members, children))
    places = stored(places_for(key, members.cost, children.cost))
    return members.put(places, children), jnp.sum(places < algorithm.population, dtype=jnp.int32)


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
    worst = start + lax.argmax(rivals, 0, jnp.int32) * count + jnp.arange(count, dtype=jnp.int32)
    return jnp.where(children <= rivals.max(0), worst, population).astype(jnp.int32)
