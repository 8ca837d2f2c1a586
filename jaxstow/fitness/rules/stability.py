"""The rules and terms that follow from the cargo's moments. Both kernels give those, and share this step."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float32

from jaxstow.fitness.rules.hull import Lading, less_reserves, limits_of, reserve_used
from jaxstow.model.rules import BOOKLET_RULES, RESERVED_RULES, STABILITY_RULES
from jaxstow.model.ship.hydrostatics import FILL_SLACK
from jaxstow.problem.problem import Problem

FROM_MOMENTS = (*STABILITY_RULES, "vertical_moment", "ballast", "heel", "margin")


class Seaworthiness(NamedTuple):
    """Of one plan. `Scores` explains the last two."""

    values: dict[str, Array]  # those of `FROM_MOMENTS` that the problem has the data for
    margins: dict[str, Float32[Array, ""]]
    excess: Float32[Array, ""]


def sums_for(problem: Problem) -> tuple[str, ...]:
    """The functions whose values `lading_of` takes."""
    return ("cargo_moments", "booklet_sums") if problem.hull and problem.hull.booklet else ("cargo_moments",)


def lading_of(moments: Float32[Array, " 2+bays"], booklet_sums: Float32[Array, "2"] | None = None) -> Lading:
    """From the values of the functions of these names, for one plan."""
    return Lading(moments[2:], moments[0], moments[1], *(() if booklet_sums is None else booklet_sums))


def from_moments(problem: Problem, cargo: Lading, ballast: Float32[Array, " tanks"]) -> Seaworthiness:
    """Judge one plan's `cargo` with its `ballast`. A limit that both conditions pass counts once.

    Ballast that its tank cannot hold breaks the first rule that is checked, which is usually `displacement`.
    """
    hull, excess, used = problem.hull, jnp.float32(0), jnp.float32(0)
    if hull is None:
        return Seaworthiness({"heel": abs(cargo.transverse), "margin": used}, {}, excess)
    held = (ballast >= 0) & (ballast <= hull.capacity + FILL_SLACK)
    ballast = jnp.where(held, ballast, jnp.clip(jnp.nan_to_num(ballast), 0, hull.capacity))
    values = {"vertical_moment": hull.light_moment + cargo.vertical, "ballast": ballast.sum()}
    limits, levers, margins = limits_of(hull, cargo, ballast), hull.levers, {}
    reserved = limits_of(less_reserves(hull), cargo, ballast) if problem.shape.wants("margin") else None
    on_table = limits["displacement"].margin >= 0
    for name in (name for name in STABILITY_RULES if name in problem.shape.rules):
        (over, margin), judged = limits[name], jnp.ones_like(on_table)
        if hull.booklet is not None and name in ("gm", *BOOKLET_RULES):  # none can be judged off the table
            margin, judged = jnp.where(on_table, margin, jnp.maximum(margin, 0)), on_table
        if not margins and len(ballast):
            margin = jnp.where(held.all(), margin, jnp.minimum(margin, -1))
        values[name], margins[name] = (margin < 0).any(0).sum(), margin.min()
        excess += jnp.maximum(over, 0).sum() / levers[name]
        if reserved and name in RESERVED_RULES:
            used += jnp.where(judged[..., None], reserve_used(over, reserved[name].over), 0).max()
    return Seaworthiness(values | {"margin": used}, margins, excess)
