"""An adaptive penalty for dangerous goods that stand too close, by block coordinate descent.

Two incompatible boxes that moved at once could not be priced apart. So in each child one kind of goods is
active: its boxes move, and pay for the conflicts at their new places. All other kinds are frozen.
Reefers always move, and pay for standing near flammable goods.
"""

from collections.abc import Callable
from functools import partial, reduce
from math import gcd
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float32, Int32

from jaxstow.fitness.arrays import fused_sum, look_up, strict_barrier
from jaxstow.fitness.randomness import Bits, at, uniform
from jaxstow.fitness.rules.segregation import conflicts, locate
from jaxstow.fitness.rules.special_cargo import Located, could_ignite, located
from jaxstow.fitness.stowage import Places
from jaxstow.model import bit_masks
from jaxstow.model.ship.geometry import LENGTH_MM
from jaxstow.problem.fixed_boxes import StartingState
from jaxstow.problem.hazards import FIELD_MASK
from jaxstow.problem.layout import LEVEL_BITS, Table
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.columns import Columns
from jaxstow.search.anneal.prices import Context, Cost, Price
from jaxstow.search.anneal.stacks import StackTables

LEAST_WEIGHT, _MOST_WEIGHT = 2, 50  # of one conflict, in multiples of `Scale.unit`
_MOST_REEFERS = 1.5
_BOXES_AT_A_TIME = 16
_TROUBLE = 30  # how much likelier a box in conflict, or ashore, is to be chosen

ByPlace = Float32[Array, "#T 3 L"]


class Conflicts(NamedTuple):
    """What a box pays at each place for standing too near others."""

    active: ByPlace  # a dangerous box that may move
    reefer: Float32[Array, "1 3 L"] | None = None


class Segregation(Price):
    by_cell: ClassVar[bool] = True  # other moves would not leave the frozen boxes
    traits: Int32[Table, "kinds 3"]  # of a box of that kind in each column; see `Hazards.trait`
    levels: Int32[Table, "kinds #T"]  # the levels to price: all where tiers matter, else the worst one
    longest_half_mm: Int32[Table, ""]  # of the reefers and flammable boxes to load

    @classmethod
    def build(cls, problem: Problem, stacks: StackTables, fixed: StartingState) -> "Segregation | None":
        if problem.hazards is None:
            return None
        layout, hazards = problem.layout, jax.device_get(problem.hazards)
        kinds = hazards.by_kind.shape[1]
        traits, levels = np.zeros((kinds, 3), np.int32), np.full((kinds, 1), layout.levels - 1, np.int32)
        for number, kind, trait in zip(hazards.box, hazards.kind, hazards.trait, strict=True):
            if 0 <= number < layout.boxes:
                columns = slice(2, 3) if layout.new[number].long else slice(0, 2)
                traits[kind, columns] = np.maximum(traits[kind, columns], trait)
                levels[kind] *= not layout.new[number].open
        reach_in_tiers = hazards.by_kind[hazards.by_kind != 0] & FIELD_MASK
        if layout.rules.segregation == "slots" and (reach_in_tiers < layout.vessel.shape[2] - 1).any():
            levels = np.tile(np.arange(layout.levels, dtype=np.int32), (kinds, 1))
        longest = max((box.length for box in layout.new if box.reefer or box.flammable), default=40)
        return Segregation(traits, levels, np.asarray(LENGTH_MM[max(longest, 40)] // 2, np.int32))

    def cost(self, context: Context, columns: Columns) -> Cost:
        active, reefer = context.conflicts
        cost = _paid(columns.where(lambda word: word & encoding.ACTIVE != 0), columns.long, active)
        return cost if reefer is None else cost + _paid(columns.reefers, columns.long, reefer)

    def activate(self, seed: Bits, context: Context, place: Int32[Array, " N"]) -> tuple[Array, Context]:
        """Choose the dangerous boxes that may move, given each box's `place`.

        Returns the ACTIVE and FROZEN flags `[2, N]` for the boxes' words, and `context` with its conflicts.
        """
        flags, counts, clashing = self._choose(seed, context.problem, context.stacks, place)
        least, aboard = LEAST_WEIGHT * context.scale.unit, context.stacks.ship_stack >= 0
        weight = context.penalties.conflict * jnp.where(clashing, 1.02, 0.97)
        weight = jnp.clip(weight, least, _MOST_WEIGHT * context.scale.unit)

        # The quay costs as much as an average place at the lowest weight. So a box that conflicts everywhere
        # is loaded, for the others to make way, and goes back only if its conflicts last.
        def priced(count: ByPlace) -> ByPlace:
            average = jnp.sum(count * aboard) / jnp.maximum(jnp.sum(aboard) * count[..., 0].size, 1)
            return jnp.where(aboard, count * weight, average * least)

        penalties = context.penalties._replace(conflict=weight)
        return flags, context._replace(conflicts=jax.tree.map(priced, counts), penalties=penalties)

    def _choose(
        self, seed: Bits, problem: Problem, stacks: StackTables, place: Int32[Array, " N"]
    ) -> tuple[Int32[Array, "2 N"], Conflicts, Bool[Array, ""]]:
        """The flags, how many conflicts a box would have at each place, and whether the plan has any."""
        hazards = problem.hazards
        assert hazards is not None
        all_places = jnp.concatenate([place, problem.boxes.fixed_place])
        place = look_up(all_places, hazards.box)
        places, is_new = Places.of(problem, place), (hazards.box >= 0) & (hazards.box < problem.size)
        clashes = strict_barrier(conflicts(problem, hazards, place))
        clashing = clashes.any(0) | jnp.pad(clashes.any(1), (0, len(place) - len(clashes)))
        if (ignition := problem.ignition) is not None:
            goods = located(problem, all_places, ignition.flammable)
            reefers, flammable = located(problem, all_places, ignition.reefer), ignition.flammable[:, None]
            near = could_ignite(problem, jax.tree.map(lambda field: field[:, None], goods), reefers)
            one_is_new = jnp.minimum(flammable, ignition.reefer) < problem.size + problem.shape.pins
            near &= (flammable != ignition.reefer) & one_is_new
            clashing |= jnp.isin(hazards.box, jnp.where(near.any(1), ignition.flammable, -2))

        index = jnp.arange(len(place))
        odds = jnp.where(is_new, jnp.where(clashing | ~places.placed, _TROUBLE, 1), 0)
        chosen = jnp.argmax(odds / -jnp.log(uniform(at(seed, index)) + 1e-9))
        kind = hazards.kind[chosen]
        alone = hazards.by_kind[:, kind, kind].any()  # a kind that conflicts with itself moves one box only
        active = jnp.where(alone, index == chosen, hazards.kind == kind) & is_new
        flags = jnp.stack([active * encoding.ACTIVE, ~active * encoding.FROZEN]).astype(jnp.int32)
        by_box = jnp.zeros((2, problem.size), jnp.int32).at[:, hazards.box]

        column = jnp.arange(3)[:, None] * problem.shape.stacks + jnp.maximum(stacks.ship_stack, 0)
        everywhere = Places.of(problem, column << LEVEL_BITS | self.levels[kind][:, None, None])
        here = strict_barrier(locate(problem, hazards, everywhere, self.traits[kind][:, None]))
        others = strict_barrier(locate(problem, hazards, places, hazards.trait))
        demands = jnp.where(places.placed & ~active, hazards.by_kind[:, kind, hazards.kind], 0)

        def too_close(others: Any, layers: list[Array]) -> Array:
            return reduce(jnp.logical_or, (here.too_close(others, layer) for layer in layers))

        by_active = _counted(problem, hazards.box, too_close, others, list(strict_barrier(demands)))
        counts = Conflicts(by_active)

        if ignition is not None:
            moving = jnp.where(active, hazards.box, -2)
            half_length = jnp.array([LENGTH_MM[20] // 2, LENGTH_MM[20] // 2, self.longest_half_mm])[:, None]

            def near_each_place(others: Located, box: Array) -> Float32[Array, "1 3 L"]:
                others = others[0]._replace(placed=others[0].placed & ~jnp.isin(box, moving)), others[1]
                column = jax.tree.map(lambda field: field[:1], everywhere), half_length
                ignites = partial(could_ignite, problem, strict_barrier(column))
                return _counted(problem, box, ignites, strict_barrier(others))

            # Reefers make way by themselves, so many of them are little worse for a flammable box than one.
            reefers_near = jnp.minimum(near_each_place(reefers, ignition.reefer), _MOST_REEFERS)
            is_flammable = jnp.isin(hazards.box[chosen], ignition.flammable)
            by_active += is_flammable * reefers_near
            counts = Conflicts(by_active, near_each_place(goods, ignition.flammable))
        return by_box.add(flags, mode="drop", wrap_negative_indices=False), counts, clashing.any()


def _counted(problem: Problem, box: Int32[Array, " n"], near: Callable[..., Array], *boxes: Any) -> ByPlace:
    """How many `boxes` are `near` each place. A CPU takes a few at a time, and stops at the padding."""
    few = gcd(len(box), _BOXES_AT_A_TIME) if problem.shape.cpu else len(box)

    def count(turn: Array | int) -> ByPlace:
        def some(field: Array) -> Array:
            return lax.dynamic_slice_in_dim(field, turn * few, few)[:, None, None, None]

        return fused_sum(near(*jax.tree.map(some, boxes)), 0).astype(jnp.float32)

    if few == len(box):
        return count(0)
    none, turns = jnp.zeros(jax.eval_shape(count, 0).shape, jnp.float32), -(-jnp.sum(box >= 0) // few)
    return lax.fori_loop(0, turns, lambda turn, total: total + count(turn), none)


def _paid(masks: list[Array], long: Array, prices: ByPlace) -> Cost:
    """What the boxes at the levels in these bit masks pay."""
    fore, aft = masks
    columns = (fore & ~long, aft & ~long, fore & long)
    if len(prices) == 1:
        return sum(bit_masks.count(levels) * each for levels, each in zip(columns, prices[0], strict=True))
    places = ((level, column) for level in range(len(prices)) for column in range(3))
    return sum((columns[column] >> level & 1) * prices[level, column] for level, column in places)
