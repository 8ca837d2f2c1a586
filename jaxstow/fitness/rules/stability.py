"""The rules and terms that follow from the cargo's moments. Both kernels give those, and share this step."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float32

from jaxstow.fitness.arrays import barrier, look_up
from jaxstow.fitness.rules.hull import CargoMoments, less_reserves, limits_of, reserve_used
from jaxstow.fitness.stowage import Stowage
from jaxstow.model.rules import BOOKLET_RULES, RESERVED_RULES, STABILITY_RULES
from jaxstow.model.ship.hydrostatics import FILL_SLACK
from jaxstow.problem.problem import Problem

FROM_MOMENTS = (*STABILITY_RULES, "vertical_moment", "ballast", "heel", "margin")

NO_CARGO = -100.0  # a slope that meets the water right under the eye


class Seaworthiness(NamedTuple):
    """Of one plan. `Scores` explains the last two."""

    values: dict[str, Array]  # those of `FROM_MOMENTS` that the problem has the data for
    margins: dict[str, Float32[Array, ""]]
    excess: Float32[Array, ""]


def sums_for(problem: Problem) -> tuple[str, ...]:
    """The functions whose values `moments_of` takes."""
    return ("cargo_moments", "booklet_sums") if problem.hull and problem.hull.booklet else ("cargo_moments",)


def moments_of(
    moments: Float32[Array, " 2+bays"], booklet_sums: Float32[Array, "2"] | None = None
) -> CargoMoments:
    """From the values of the functions of these names, for one plan."""
    return CargoMoments(moments[2:], moments[0], moments[1], *(() if booklet_sums is None else booklet_sums))


def from_moments(problem: Problem, cargo: CargoMoments, ballast: Float32[Array, " tanks"]) -> Seaworthiness:
    """Judge one plan's `cargo` with its `ballast`. A limit that both conditions pass counts once.

    Ballast that its tank cannot hold breaks the first rule that is checked, which is usually `displacement`.
    """
    hull, excess, used = problem.hull, jnp.float32(0), jnp.float32(0)
    if hull is None:
        return Seaworthiness({"heel": abs(cargo.transverse), "margin": used}, {}, excess)
    held = (ballast >= 0) & (ballast <= hull.capacity + FILL_SLACK)
    ballast = jnp.where(held, ballast, jnp.clip(jnp.nan_to_num(ballast), 0, hull.capacity))
    pumped = hull.counts_pumping * abs(ballast - hull.arrival_ballast).sum()
    values = {"vertical_moment": hull.light_moment + cargo.vertical, "ballast": ballast.sum() + pumped}
    limits, levers, margins = limits_of(hull, cargo, ballast), hull.levers, dict[str, Array]()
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


def booklet_sums(stowage: Stowage) -> Float32[Array, "2"]:
    """The longitudinal moment in t m, and the greatest slope from the eye to a fore edge of cargo."""
    assert stowage.problem.hull is not None and stowage.problem.hull.booklet is not None
    ship, booklet, places = stowage.ship, stowage.problem.hull.booklet, stowage.all.at
    longitudinal = jnp.sum(stowage.column_kg.astype(jnp.float32) / 1000 * _metres(ship.centre_mm))

    fore, aft = booklet.floor_mm + stowage.side_mm
    top_mm = look_up(barrier(jnp.stack([fore, aft, jnp.maximum(fore, aft)])), places.stack_column)
    top = _metres(top_mm + places.level * look_up(ship.twistlock_mm, places.stack))
    ahead = _metres(look_up(ship.centre_mm, places.stack_column) + booklet.half_length_mm) - booklet.eye[0]
    slope = (top - booklet.eye[1]) / jnp.maximum(ahead, 1e-3)
    sight = jnp.max(slope, where=places.placed & (ahead > 1e-3), initial=NO_CARGO)
    return jnp.stack([longitudinal, sight])


def _metres(mm: Array) -> Array:
    return mm.astype(jnp.float32) / 1000
