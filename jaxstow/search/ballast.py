"""The limits of stability and strength as one array, and the least water that meets them.

That is found by Adam on an augmented Lagrangian. More is taken where the reserves that it frees under the
term `margin` are worth it. With free surfaces the cost is concave, which drives a tank to be empty or full.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float32, Int16

from jaxstow.fitness.arrays import default_numerics
from jaxstow.fitness.rules.stability import (
    CargoMoments,
    less_reserves,
    limits_of,
    moments_of,
    reserve_used,
    slack,
    sums_for,
)
from jaxstow.fitness.scoring import measure
from jaxstow.problem.hull import Hull
from jaxstow.problem.layout import Table
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal.prices import weight_of

_FAR = -1e6  # the other side of a limit that has only one

Water = Float32[Array, " tanks"]
Figures = Float32[Array, "2 K"]  # as from `Limits.excess`

_ITERATIONS = 3000
_MARGIN = 0.25  # tonnes inside each limit, so that rounding cannot tip the verdict
_NO_RESERVE = 0.01  # tonnes; less is float error
_STIFFNESS = 0.02  # of the penalty, against a cost of 1 a tonne
_MULTIPLIER_RATE = 0.05
_CONCAVITY = 0.3  # a tank's first tonne costs so much more than 1, and its last so much less
_TWIN_BIAS = 0.05  # on every other tank, or a port and a starboard tank would fill alike


class Limits(NamedTuple):
    hull: Hull
    levers: dict[str, Float32[Table, ""]]  # for each rule that is on: the usual effect of one tonne
    kept_ballast: Float32[Table, " tanks"] | None  # under the kept plan, if there is one

    def excess(self, cargo: CargoMoments, ballast: Float32[Array, " tanks"]) -> Float32[Array, "2 K"]:
        """How far the ship is past each side of each limit in the worse condition; not above 0 within."""
        over = {name: limit.over.max(0) for name, limit in limits_of(self.hull, cargo, ballast).items()}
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
    kept, tanks = problem.instance.kept, problem.instance.tanks
    water = kept and np.array([kept.ballast.get(tank.name, 0) for tank in tanks], np.float32)
    on = {name: np.asarray(lever) for name, lever in hull.levers.items() if name in rules}
    return Limits(hull, on, water)


def ballast_limits(problem: Problem) -> Limits | None:
    """None if there is no ballast to lessen."""
    return build_limits(problem) if problem.shape.tanks and problem.hull else None


def pumping_price(limits: Limits) -> Float32[Array, ""]:
    """In tonnes carried. It is a little over 1, so that a tank is left alone unless a limit gains by it."""
    return (1 + _CONCAVITY + 2 * _TWIN_BIAS) * limits.hull.counts_pumping


def reserves_of(limits: Limits, cargo: CargoMoments, water: Water, over: Figures) -> Figures:
    """The reserve of each figure that is so far `over` its limit, in the same tonnes; 0 if it has none."""
    return jnp.maximum(limits._replace(hull=less_reserves(limits.hull)).excess(cargo, water) - over, 0)


def reserve_prices(reserves: Figures, weight: Array | float) -> Figures:
    """What a tonne of each is worth, given the `weight` of a whole one."""
    return jnp.where(reserves > _NO_RESERVE, weight / jnp.maximum(reserves, _NO_RESERVE), 0)


@default_numerics()
def least_ballast(problem: Problem, limits: Limits, plan: Int16[Array, "N 3"], start: Water) -> Water:
    """The lightest seaworthy ballast that was met on the way from `start`, or else `start`.

    Water that is pumped from the ballast on arrival counts too. A kept plan's stays, if it still serves.
    """
    import optax  # slow to import, and needed only on ships with tanks

    cargo = cargo_of(problem, plan)
    capacity = jnp.asarray(limits.hull.capacity)
    adam = optax.adam(optax.exponential_decay(1 / 50, _ITERATIONS, 1 / 2000), b1=0.5, b2=0.99)
    hull, arrival, pumping = limits.hull, jnp.asarray(limits.hull.arrival_ballast), pumping_price(limits)

    def cost(water: Water) -> tuple[Array, Array | int]:
        """And its slope. A slack tank costs as much more as the concave curve adds at most."""
        if hull.free_surface is None:
            return water.sum(), 1
        slope = 1 + _CONCAVITY * (1 - 2 * water / jnp.maximum(capacity, 1e-6))
        slope += _TWIN_BIAS * (jnp.arange(len(water)) % 2)
        return jnp.sum(water + slack(hull, water) * capacity * _CONCAVITY / 4), slope

    # In tonnes of water. Water that costs nothing is still not taken without end.
    a_reserve = weight_of(problem, "margin") / jnp.maximum(weight_of(problem, "ballast"), 0.01)

    def improve(carry: tuple[Water, Any, Array, Water, Array], _: None) -> tuple[Any, None]:
        water, moments, multipliers, best, least = carry
        over, pull_back = jax.vjp(lambda water: limits.excess(cargo, water), water)
        margin = jnp.minimum(_MARGIN, -over.sum(0) / 2)
        total, slope = cost(water)
        total += pumping * abs(water - arrival).sum()
        pressure = jnp.maximum(multipliers + _STIFFNESS * (over + margin), 0)
        if problem.shape.wants("margin"):
            reserves = reserves_of(limits, cargo, water, over)
            total += a_reserve * reserve_used(over, over + reserves).sum()
            to_reserve = multipliers + _STIFFNESS * (over + reserves + margin)
            pressure = jnp.maximum(pressure, jnp.minimum(to_reserve, reserve_prices(reserves, a_reserve)))
        wins = (over <= -margin / 4).all() & (total < least)
        best, least = jnp.where(wins, water, best), jnp.where(wins, total, least)

        slope, side = slope + pull_back(pressure)[0], jnp.sign(water - arrival)
        shares, moments = adam.update(slope + pumping * side, moments)
        water = jnp.clip(jnp.round(water + shares * capacity, 3), 0, capacity)
        # A tank stops at its contents on arrival, and stays there while pumping is not worth its price.
        water = jnp.where((side * (water - arrival) <= 0) & (abs(slope) < pumping), arrival, water)
        multipliers = _MULTIPLIER_RATE * pressure + (1 - _MULTIPLIER_RATE) * multipliers
        return (water, moments, multipliers, best, least), None

    as_it_is = limits.excess(cargo, arrival)
    carry = (start, adam.init(start), jnp.zeros_like(as_it_is), start, jnp.float32(jnp.inf))
    *_, best, least = lax.scan(improve, carry, length=_ITERATIONS)[0]
    used = reserve_used(as_it_is, as_it_is + reserves_of(limits, cargo, arrival, as_it_is)).sum()
    best = jnp.where((as_it_is <= 0).all() & (cost(arrival)[0] + a_reserve * used <= least), arrival, best)
    if limits.kept_ballast is None:
        return best
    return jnp.where((limits.excess(cargo, limits.kept_ballast) <= 0).all(), limits.kept_ballast, best)
