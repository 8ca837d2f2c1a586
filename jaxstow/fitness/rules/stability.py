"""The ship afloat: a differentiable model of stability and strength in tonnes and metres, and its rules.

Both kernels give the cargo's moments, and share all that follows from them.
"""

from dataclasses import replace
from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float32

from jaxstow.fitness.arrays import barrier, look_up
from jaxstow.fitness.stowage import Stowage
from jaxstow.model.rules import BOOKLET_RULES, RESERVED_RULES, STABILITY_RULES
from jaxstow.model.ship.hydrostatics import FILL_SLACK, FULL
from jaxstow.problem.hull import BookletTables, Condition, Hull
from jaxstow.problem.layout import Table
from jaxstow.problem.problem import Problem

_GRAZING = 1e-4  # the slope given to a line of sight that never meets the water, so that its margin is finite

FROM_MOMENTS = (*STABILITY_RULES, "vertical_moment", "ballast", "heel", "margin")

NO_CARGO = -100.0  # a slope that meets the water right under the eye


class CargoMoments(NamedTuple):
    """The weight of all cargo by bay, and its moments about the centreline and the keel in t m."""

    tonnes: Float32[Array, " bays"]
    transverse: Float32[Array, ""]
    vertical: Float32[Array, ""]
    longitudinal: Any = None  # these two scalars only with a booklet; see `booklet_sums`
    sight: Any = None


class _Loaded(NamedTuple):
    """The whole ship's weight and moments. The vertical one has the free surfaces in it."""

    displacement: Array
    longitudinal: Array
    transverse: Array
    vertical: Array


class Limit(NamedTuple):
    """One rule at `n` places: at each bay for shear and bending, and else once."""

    over: Float32[Array, "*conditions sides m"]  # by how much each side is passed, in t or t m
    margin: Float32[Array, "*conditions n"]  # the distance inside, in the rule's own unit


def less_reserves(hull: Hull) -> Hull:
    """The same ship, with its limits where the reserves of the term `margin` begin."""
    (metres, share), booklet = hull.reserves, hull.booklet
    if booklet is not None:
        low, high = booklet.trim_window
        booklet = booklet._replace(
            max_draft=(1 - share) * booklet.max_draft,
            max_list=(1 - share) * booklet.max_list,
            trim_window=jnp.stack([low + share * (high - low), high - share * (high - low)]),
        )
    limits = hull.limits
    if limits.size:
        limits = jnp.concatenate([limits[:1] + share * abs(limits[:1]), limits[1:] - share * abs(limits[1:])])
    return replace(hull, min_gm=hull.min_gm + metres, limits=limits, booklet=booklet)


def reserve_used(over: Float32[Array, "*n"], into_reserve: Float32[Array, "*n"]) -> Float32[Array, "*n"]:
    """From 0 to 1, given how far a limit is passed and how far that of `less_reserves` is."""
    reserve = into_reserve - over
    return jnp.where(reserve > 0, jnp.clip(into_reserve / jnp.where(reserve > 0, reserve, 1), 0, 1), 0)


def limits_of(hull: Hull, cargo: CargoMoments, ballast: Float32[Array, " tanks"]) -> dict[str, Limit]:
    """Each rule that the hull has data for: on departure, and then on arrival if that is given."""
    departure = Condition(hull.light, hull.light_moment, hull.booklet and hull.booklet.fixed)
    if hull.arrival is None:
        return jax.tree.map(lambda values: values[None], _limits_in(hull, cargo, ballast, departure))
    both = jax.tree.map(lambda *values: jnp.stack(values), departure, hull.arrival)
    return jax.vmap(partial(_limits_in, hull, cargo, ballast))(both)


def _limits_in(hull: Hull, cargo: CargoMoments, ballast: Array, condition: Condition) -> dict[str, Limit]:
    booklet, (light, vertical, fixed) = hull.booklet, condition
    dry = light + cargo.tonnes[: len(light)]
    if booklet is None or fixed is None:
        tonnes, longitudinal, transverse = dry.sum(), jnp.sum(dry * hull.lcg), cargo.transverse
    else:
        tonnes = fixed[0] + cargo.tonnes.sum()
        longitudinal, transverse = fixed[1] + cargo.longitudinal, fixed[2] + cargo.transverse
        vertical = vertical + fixed[3]
    displacement = tonnes + ballast.sum()

    tank_lcg, tank_tcg, low, high = hull.tank_centres
    tank_vcg = low + (high - low) * ballast / jnp.maximum(hull.capacity, 1e-6)
    longitudinal += jnp.sum(ballast * tank_lcg)
    transverse += jnp.sum(ballast * tank_tcg)
    vertical = vertical + cargo.vertical + jnp.sum(ballast * tank_vcg)
    if hull.free_surface is not None:
        vertical += jnp.sum(jnp.where(slack(hull, ballast), hull.free_surface, 0))

    ship = _Loaded(displacement, longitudinal, transverse, vertical)
    limits = _by_windows(hull, ship) if booklet is None else _by_booklet(hull, booklet, ship, cargo.sight)
    if len(light):
        weight = dry + jnp.sum(ballast[:, None] * hull.tank_shares, 0)
        buoyancy = _interpolated(hull.displacements, hull.buoyancy, displacement)
        shear, bending = _strength(hull, weight, buoyancy)
        least_shear, most_shear, most_bending = hull.limits
        limits["shear"] = _limit([least_shear - shear, shear - most_shear])
        both_ways = [bending - most_bending, -bending - most_bending]
        limits["bending"] = _limit(both_ways[: 1 + hull.bending_both_ways])
    return limits


def _limit(sides: list[Array], per_unit: Array | float = 1) -> Limit:
    """`per_unit` is how many t or t m make one of the rule's own unit."""
    over = jnp.stack(sides).reshape(len(sides), -1)
    return Limit(over, -reduce(jnp.maximum, sides).reshape(-1) / jnp.maximum(per_unit, 1e-6))


def slack(hull: Hull, ballast: Float32[Array, " tanks"]) -> Bool[Array, " tanks"]:
    """Which tanks have a free surface with these tonnes in them."""
    return (ballast > 0) & (ballast < FULL * hull.capacity)


def _interpolated(table: Table, rows: Table, displacement: Array) -> Array:
    """The `rows`, one for each displacement in `table`, held level past its ends."""
    passed = jnp.clip((displacement - table[:-1]) / jnp.maximum(jnp.diff(table), 1e-6), 0, 1)[:, None]
    return rows[0] + jnp.sum(passed * jnp.diff(rows, axis=0), 0)


def _by_windows(hull: Hull, ship: _Loaded) -> dict[str, Limit]:
    displacement, longitudinal, transverse, vertical = ship
    table = jnp.asarray(hull.displacements)
    curves = _interpolated(table, hull.curves, displacement)
    window = curves[:2] * displacement
    if hull.stepped_window:
        point = jnp.sum(table[:-1] < displacement)
        window = jnp.asarray(hull.curves)[point, :2] * table[point]
    tolerance = hull.tcg_tolerance * displacement
    return {
        "displacement": _limit([table[0] - displacement, displacement - table[-1]]),
        "lcg": _limit([window[0] - longitudinal, longitudinal - window[1]], displacement),
        "tcg": _limit([-tolerance - transverse, transverse - tolerance], displacement),
        "gm": _limit([vertical - (curves[2] - hull.min_gm) * displacement], displacement),
    }


def _by_booklet(hull: Hull, booklet: BookletTables, ship: _Loaded, sight: Array) -> dict[str, Limit]:
    """A height is taken times the displacement, to make it a moment like the others."""
    displacement, longitudinal, transverse, vertical = ship
    table, (aft, fore) = booklet.displacements, booklet.perpendiculars
    draft, lcb, lcf, mct, km = _interpolated(table, booklet.curves, displacement)
    trimming, window = displacement * lcb - longitudinal, 100 * mct * booklet.trim_window
    righting = km * displacement - vertical
    tilt = trimming / (100 * mct) / (fore - aft)  # seen from the ship, the water falls so much a metre ahead

    def water_at(lcg: Array) -> Array:
        return draft + tilt * (lcf - lcg)

    drafts = _limit(
        [(jnp.stack([water_at(aft), water_at(fore)]) - booklet.max_draft) * displacement], displacement
    )
    listing = _limit([-transverse - booklet.max_list * righting, transverse - booklet.max_list * righting])
    # The angle between the list and its limit. With no GM the list is 90 degrees or more.
    degrees = jnp.degrees(jnp.arctan2(listing.margin, (righting + booklet.max_list * abs(transverse))[None]))
    seen = booklet.eye[1] + sight * (booklet.must_see - booklet.eye[0])
    closing = jnp.maximum(-sight - tilt, _GRAZING)  # how fast the line of sight nears the water
    view = _limit([(seen - water_at(booklet.must_see)) * displacement], closing * displacement)
    return {
        "displacement": _limit([table[0] - displacement, displacement - table[-1]]),
        "gm": _limit([hull.min_gm * displacement - righting], displacement),
        "trim": _limit([window[0] - trimming, trimming - window[1]], 100 * mct),
        "draft": drafts._replace(margin=drafts.margin.min(keepdims=True)),
        "list": listing._replace(margin=degrees),
        "line_of_sight": view._replace(margin=jnp.minimum(view.margin, booklet.max_blind_distance)),
    }


def _strength(hull: Hull, weight: Array, buoyancy: Array) -> tuple[Array, Array]:
    net = weight - buoyancy
    if hull.trim_correction:
        afloat = jnp.maximum(buoyancy.sum(), 1e-6)
        arm = hull.lcg - jnp.sum(buoyancy * hull.lcg) / afloat
        trim = jnp.sum(net * arm) / jnp.maximum(jnp.sum(buoyancy * arm**2), 1e-6)
        net -= buoyancy * (net.sum() / afloat + trim * arm)
    frame = jnp.arange(len(net))
    ahead = jnp.where(frame[:, None] <= frame[None], net[:, None], 0)
    return ahead.sum(0), jnp.sum(ahead * (hull.lcg[:, None] - hull.lcg[None]), 0)


class Seaworthiness(NamedTuple):
    """Of one plan. `Scores` explains the last two."""

    values: dict[str, Array]  # those of `FROM_MOMENTS` that the problem has the data for
    margins: dict[str, Float32[Array, ""]]
    excess: Float32[Array, ""]


def sums_for(problem: Problem) -> tuple[str, ...]:
    """The functions whose values `moments_of` takes."""
    return ("cargo_moments", "booklet_sums") if problem.hull and problem.hull.booklet else ("cargo_moments",)


def moments_of(
    moments: Float32[Array, " 2+bays"], booklet_sums: Float32[Array, "2"] | tuple[()] = ()
) -> CargoMoments:
    """From the values of the functions of these names, for one plan."""
    return CargoMoments(moments[2:], moments[0], moments[1], *booklet_sums)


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
