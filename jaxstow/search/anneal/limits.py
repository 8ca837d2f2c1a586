"""The limits of stability and strength as one array, each in tonnes of cargo that would have to move."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float32, Int16

from jaxstow.fitness.rules.hull import CargoMoments, excess
from jaxstow.fitness.rules.stability import moments_of, sums_for
from jaxstow.fitness.scoring import measure
from jaxstow.problem.hull import Hull
from jaxstow.problem.layout import Table
from jaxstow.problem.problem import Problem

_FAR = -1e6  # the other side of a limit that has only one


class Limits(NamedTuple):
    hull: Hull
    levers: dict[str, Float32[Table, ""]]  # for each rule that is on: the usual effect of one tonne
    kept_ballast: Float32[Table, " tanks"] | None  # under the kept plan, if there is one

    def excess(self, cargo: CargoMoments, ballast: Float32[Array, " tanks"]) -> Float32[Array, "2 K"]:
        """How far the ship is past each side of each limit; not above 0 where it is within."""
        over = excess(self.hull, cargo, ballast)
        sides = (
            jnp.pad(over[name] / lever, ((0, 2 - len(over[name])), (0, 0)), constant_values=_FAR)
            for name, lever in self.levers.items()
        )
        return jnp.concatenate([jnp.full((2, 1), _FAR), *sides], 1)


def cargo_of(problem: Problem, plan: Int16[Array, "N 3"]) -> CargoMoments:
    """The weights and moments of all cargo under one plan."""
    found = measure(problem, plan[None], sums_for(problem))
    return moments_of(*(found[name][0] for name in sums_for(problem)))


def build_limits(problem: Problem) -> Limits:
    """For a `problem` with a hull."""
    rules, hull = problem.shape.rules, jax.device_get(problem.hull)
    assert hull is not None
    kept, water = problem.instance.kept, None
    if kept and (source := problem.instance.vessel.hydrostatics):
        water = np.array(
            [kept.ballast.get(t.name, 0) for t in source.tanks[: problem.shape.tanks]], np.float32
        )
    on = {name: np.asarray(lever) for name, lever in hull.levers.items() if name in rules}
    return Limits(hull, on, water)
