"""The least water that makes a plan seaworthy, by Adam on an augmented Lagrangian.

More is taken where the reserves that it frees under the term `margin` are worth it.
Where tanks have free surfaces, the cost of water is concave, which drives each tank to be empty or full.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float32, Int16

from jaxstow.fitness.arrays import default_numerics
from jaxstow.fitness.rules.hull import CargoMoments, less_reserves, reserve_used, slack
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal.limits import Limits, build_limits, cargo_of
from jaxstow.search.anneal.prices import weight_of

Water = Float32[Array, " tanks"]
Figures = Float32[Array, "2 K"]  # as from `Limits.excess`

_ITERATIONS = 3000
_MARGIN = 0.25  # tonnes inside each limit, so that rounding cannot tip the verdict
_NO_RESERVE = 0.01  # tonnes; less is float error
_STIFFNESS = 0.02  # of the penalty, against a cost of 1 a tonne
_MULTIPLIER_RATE = 0.05
_CONCAVITY = 0.3  # a tank's first tonne costs so much more than 1, and its last so much less
_TWIN_BIAS = 0.05  # on every other tank, or a port and a starboard tank would fill alike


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
