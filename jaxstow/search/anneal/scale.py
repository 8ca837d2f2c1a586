"""The scale of temperatures and penalties. It follows from the objective's weights, which may be traced."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float32

from jaxstow.model.terms import TERMS
from jaxstow.problem.problem import Problem
from jaxstow.search.xla import default_numerics

HARD = 10.0  # what a broken rule costs, in multiples of `Scale.unit`

# One swap seldom settles these, so their weights say nothing of the heat that swaps need.
_SET_NO_SCALE = ("unloaded", "bay_ports", "moved", "margin")


class Scale(NamedTuple):
    unit: Float32[Array, ""]  # the largest weight of a term that counts things
    coldest: Float32[Array, ""]  # the last temperature
    ashore: Float32[Array, ""]  # the price of a box left on the quay


def weight_of(problem: Problem, term: str) -> Float32[Array, ""] | float:
    """The weight of a `term`, or 0 if the problem does not score it."""
    return problem.weights[problem.shape.terms.index(term)] if term in problem.shape.terms else 0.0


@default_numerics()
def scale_of(problem: Problem, own: Float32[Array, ""] | None = None) -> Scale:
    """From the weights that `problem` has now, or else from the most that a user's `own` terms cost a box."""
    terms, weights = problem.shape.terms, jnp.abs(problem.weights)
    is_count = [name not in _SET_NO_SCALE and TERMS[name].unit not in ("t", "t m") for name in terms]
    counts = jnp.where(np.array(is_count, bool), weights, 0)
    if own is not None and not terms:
        counts = jnp.stack([own, own / 100])
    largest, any_term = counts.max(initial=0), weights.max(initial=0)
    unit = jnp.where(largest > 0, largest, jnp.where(any_term > 0, any_term / 10, 1))
    least = jnp.where(counts > 0, counts, largest).min(initial=largest)
    ashore = weight_of(problem, "unloaded") + HARD * unit * int("unloaded" in problem.shape.rules)
    # Well under the least weight, or thousands of boxes would each end a little out of place.
    return Scale(unit, jnp.clip(least / 10, unit / 1200, unit / 10), ashore)
