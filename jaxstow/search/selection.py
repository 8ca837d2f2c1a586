"""Tournament selection of parents, by their cost, where lower is better."""

from functools import partial
from math import prod

import jax.numpy as jnp
from jaxtyping import Array, Float32, Int32, PRNGKeyArray

from jaxstow.fitness.randomness import draw
from jaxstow.problem.problem import Problem
from jaxstow.search.algorithm import Algorithm
from jaxstow.search.hooks import Plans
from jaxstow.search.state import Members
from jaxstow.search.xla import stored, take

_LONG_PLAN = 500  # boxes


def select(
    key: PRNGKeyArray, problem: Problem, algorithm: Algorithm, members: Members
) -> tuple[Members, Plans]:
    """The mothers, whose ballast and penalties the children take, and the fathers' chromosomes."""
    choose = algorithm.hooks.select or partial(tournament, size=algorithm.tournament)
    mothers, fathers = jnp.split(stored(choose(key, members.cost, 2 * algorithm.children)), 2)
    shape = members.chromosomes.shape[1:]
    rows = members.chromosomes.reshape(len(members.cost), prod(shape))
    both = take(rows, mothers), take(rows, fathers)
    if problem.size < _LONG_PLAN:  # copied apart from the crossover, they are fetched many at a time
        both = stored(both)
    first, second = (some.reshape(algorithm.children, *shape) for some in both)
    return members.take(mothers).with_chromosomes(first), second


def tournament(
    key: PRNGKeyArray, cost: Float32[Array, " P"], count: int, size: int
) -> Int32[Array, " count"]:
    """For each of `count` parents, the best of `size` members drawn with replacement."""
    entrants = (draw(key, size, count) % len(cost)).astype(jnp.int32)
    return jnp.take_along_axis(entrants, jnp.argmin(cost[entrants], 0)[None], 0)[0]
