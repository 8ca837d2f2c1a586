"""Stability and strength by an augmented Lagrangian, whose gradient prices a tonne in each stack.

Many swaps answer one price at once, so too steep a penalty overshoots. Its steepness therefore follows
how much each figure has been swinging, and so does the margin kept from its limit. Ballast moves down
the same gradient: water is taken only where moving cargo would cost more.

The term `margin` needs no multipliers of its own. Up to the price of a tonne of reserve, a multiplier aims at
the edge of that reserve, and past that price at the limit itself.
"""

from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float32

from jaxstow.fitness.arrays import fused_sum, scatter_add
from jaxstow.fitness.rules.stability import NO_CARGO, CargoMoments
from jaxstow.problem.fixed_boxes import StartingState
from jaxstow.problem.layout import LONG, Table, weight_kg
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.columns import Columns
from jaxstow.search.anneal.prices import Context, Cost, Penalties, Price, Scale
from jaxstow.search.anneal.stacks import StackTables
from jaxstow.search.anneal.state import StackState, Swap
from jaxstow.search.ballast import Limits, build_limits, cargo_of, pumping_price, reserve_prices, reserves_of

_MARGIN = 1.5  # kept from each limit, in standard deviations of its figure's change between updates
_GAIN = 0.7  # the share of an excess that the swaps before the next update should undo
_CLIMB = 0.1  # the multipliers' step size, as a share of the quadratic penalty's slope
_SMOOTHING = 0.05  # of the moving average behind each variance
_FLOW = 0.125  # the most water that a tank takes or drops in one update, in average boxes' weights
_BALLAST_REACH = 500  # times the most that cargo pays, since water has little leverage on some limits


class Multipliers(NamedTuple):
    """For the `K` figures of `Limits.excess`."""

    price: Float32[Array, "2 K"]  # the Lagrange multiplier of each side, for a tonne
    last: Float32[Array, " K"]  # each figure at the last update
    variance: Float32[Array, " K"]  # of its change between two updates


class Stability(Price):
    by_cell: ClassVar[bool] = True
    limits: Limits
    lcg: Float32[Table, " L"] | None  # with a booklet alone
    middle: Float32[Table, " L"]  # of each stack, above the keel
    lift: Float32[Table, "T L"]  # see `Ship.lift`
    foot: Float32[Table, "2 L"] | None  # where centres are stacked: each column's, above the keel
    fixed: CargoMoments
    box_tonnes: Float32[Table, ""]  # of an average box

    @classmethod
    def build(cls, problem: Problem, stacks: StackTables, fixed: StartingState) -> "Stability | None":
        if problem.hull is None:
            return None
        layout, ship = fixed.layout, fixed.ship
        tonnes, foot = fixed.kg / 1000, ship.foot_mm / 1000
        by_stack, vertical = tonnes.sum((0, 1)), np.sum(tonnes.sum(1) * ship.lift)
        if stacked := problem.shape.stacked_centres:
            fore, aft = (foot + fixed.base_mm / 1000).swapaxes(0, 1)
            underside = np.stack([fore, aft, np.maximum(fore, aft)], 1)
            vertical += np.sum(tonnes * (underside + fixed.grid(fixed.boxes.height_mm) / 2000))
        sums = [np.bincount(ship.bay, by_stack, layout.bays), np.sum(by_stack * ship.tcg), vertical]
        lcg = None
        if layout.vessel.booklet:
            columns = layout.exists.any(0)  # a lone 20' bay has one
            middle = (ship.centre_mm[:LONG] * columns).sum(0) / np.maximum(columns.sum(0), 1) / 1000
            lcg = stacks.of(middle.astype(np.float32))
            # New boxes are kept under the line of sight by `clear_heights_mm`, so only those on board count.
            ashore = jnp.full((problem.size, 3), -1, jnp.int16)
            sight = cargo_of(problem, ashore).sight if layout.fixed else NO_CARGO
            sums += [np.sum(tonnes * ship.centre_mm / 1000), sight]
        return Stability(
            build_limits(problem),
            lcg,
            stacks.of((ship.vcg.max(0) + ship.vcg[0]) / 2),
            stacks.of(ship.lift),
            stacks.of(foot.astype(np.float32)) if stacked else None,
            CargoMoments(*(np.asarray(value, np.float32) for value in sums)),  # type: ignore[arg-type]
            np.asarray(max(sum(map(weight_kg, layout.new)) / 1000 / max(len(layout.new), 1), 1), np.float32),
        )

    def first_multipliers(self) -> Multipliers:
        shape = jax.eval_shape(Limits.excess, self.limits, self.fixed, self.limits.hull.capacity).shape
        return Multipliers(
            jnp.zeros(shape), jnp.zeros(shape[1]), jnp.full(shape[1], (4 * self.box_tonnes) ** 2)
        )

    def most_for_a_tonne(self, problem: Problem, scale: Scale) -> Float32[Array, ""]:
        """Before any escalation. Where every box must go, it is too little to push a box ashore."""
        share = 0.25 if "unloaded" in problem.shape.rules else 4
        return share * jnp.where(scale.ashore > 0, scale.ashore, scale.unit) / self.box_tonnes

    def refresh(self, context: Context, state: StackState, sums: None, penalties: Penalties) -> Any:
        """The snapshot is the price of a tonne in each stack."""
        stacks, scale, ballast = context.stacks, context.scale, penalties.ballast
        assert ballast is not None
        most, cargo = self.most_for_a_tonne(context.problem, scale), self.moments(context, state)
        over, pull_back = jax.vjp(self.limits.excess, cargo, ballast)
        reserves = reserves_of(self.limits, cargo, ballast, over) if context.scores("margin") else None
        pressure, multipliers = self._penalty_slopes(context, over, reserves, most, penalties.stability)
        on_cargo, _ = pull_back(jnp.minimum(pressure, most * jnp.where(over > 0, context.escalation, 1)))

        if context.pumps and context.problem.shape.tanks:
            on_water, per_water = pull_back(pressure)[1], context.weight("ballast")
            per_water *= 1 + pumping_price(self.limits) * jnp.sign(ballast - self.limits.hull.arrival_ballast)
            slope = (on_water + per_water) / (jnp.abs(on_water) + jnp.abs(per_water) + 1e-9)
            if context.scores("moved"):  # a kept plan's ballast stays while it serves
                slope *= (over > 0).any()
            ballast = jnp.clip(ballast - _FLOW * self.box_tonnes * slope, 0, self.limits.hull.capacity)
        each = on_cargo.tonnes[stacks.bay] + on_cargo.transverse * stacks.tcg
        each += (on_cargo.vertical + context.weight("vertical_moment")) * self.middle
        if self.lcg is not None:
            each += on_cargo.longitudinal * self.lcg
        most *= jnp.where((over > 0).any(), context.escalation, 1)
        each = jnp.where(stacks.bay >= 0, jnp.clip(each, -most, most), 0)
        return each, penalties._replace(stability=multipliers, ballast=ballast)

    def change(self, context: Context, swap: Swap, sums: None, snapshot: Float32[Array, " L"]) -> Cost:
        return snapshot * swap.gain(context.fields.tonnes(swap.order))

    def moments(self, context: Context, state: StackState) -> CargoMoments:
        """The weights and moments of all cargo, as the evaluator finds them."""
        stacks, fixed, order = context.stacks, self.fixed, state.words[:, encoding.ORDER]
        twice_kg = fused_sum(encoding.halves(order) * context.fields.kg(order), 1)
        by_bay = scatter_add(jnp.zeros(len(fixed.tonnes), jnp.int32), stacks.bay, twice_kg.sum(0)) / 2000
        by_stack, vertical = twice_kg.sum(0) / 2000, jnp.sum(twice_kg / 2000 * self.lift)
        if self.foot is not None:
            vertical += jnp.sum(self._stacked_moments(context, state))
        return CargoMoments(
            fixed.tonnes + by_bay,
            fixed.transverse + jnp.sum(by_stack * stacks.tcg),
            fixed.vertical + vertical,
            None if self.lcg is None else fixed.longitudinal + jnp.sum(by_stack * self.lcg),
            fixed.sight,
        )

    def _stacked_moments(self, context: Context, state: StackState) -> Float32[Array, " L"]:
        assert self.foot is not None
        view, moment = Columns(context.problem.shape, context.stacks, state.words).view, jnp.float32(0)
        for side, base in enumerate(self.foot):
            for order, rise in zip(view.loose.order[side], view.rise_mm, strict=True):
                moment += context.fields.tonnes(order) * (base + rise[side] / 2000)
                base += rise[side] / 1000
        return jnp.where(context.stacks.bay >= 0, moment, 0)

    def _penalty_slopes(
        self, context: Context, over: Array, reserves: Array | None, most: Array, was: Multipliers
    ) -> tuple[Array, Multipliers]:
        """The penalty's derivative by each figure that is `over` its limit, and the next multipliers."""
        change = jnp.minimum((over[0] - was.last) ** 2, 16 * was.variance)
        variance = _SMOOTHING * change + (1 - _SMOOTHING) * was.variance
        variance = jnp.maximum(variance, (self.box_tonnes / 4) ** 2)
        swing, heat = jnp.sqrt(variance), jnp.maximum(context.temperature, context.scale.coldest)

        def push(over: Array) -> Array:
            margin = jnp.minimum(_MARGIN * swing, -over.sum(0) / 2)
            return _GAIN * heat / swing * jnp.clip((over + margin) / swing, -4, 4)

        def raised(price: Array, share: float) -> Array:
            to_limit = jnp.maximum(price + share * push(over), 0)
            if reserves is None:
                return to_limit
            worth = reserve_prices(reserves, context.weight("margin"))
            return jnp.maximum(to_limit, jnp.minimum(price + share * push(over + reserves), worth))

        each = jnp.minimum(raised(was.price, _CLIMB), _BALLAST_REACH * most)
        return raised(each, 1), Multipliers(each, over[0], variance)
