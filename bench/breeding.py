"""How fast jaxstow's GA makes children."""

from typing import NamedTuple

import jax.numpy as jnp

import jaxstow


class Breeding(NamedTuple):
    children_per_second: float
    children: int  # a step, over all islands


def never_met(problem, plans):
    """One more breach for every plan. It changes no ranking, and the search cannot end early."""
    return jnp.ones(len(plans), jnp.int32)


def breed(problem: jaxstow.Problem, seconds: float, **settings) -> Breeding:
    """Compiling and seeding are not counted."""
    settings["extra_rules"] = {"never_met": never_met}
    seeded = jaxstow.solve(problem, time_limit=1e-9, **settings)
    result = jaxstow.solve(problem, time_limit=seconds + seeded.seconds["search"], **settings)
    children = result.evaluations - seeded.evaluations
    searched = result.seconds["search"] - result.history[0].seconds
    return Breeding(children / searched, children // max(result.steps, 1))
