"""What special cargo asks of its place: a plug, room for overhang, deck or hold, and no ignition."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from jaxstow.fitness.arrays import barrier, look_up, total
from jaxstow.fitness.stowage import Cargo, Places, Stowage
from jaxstow.model.cargo.box import OVERHANG_FOOT_MM
from jaxstow.model.cargo.imdg import IGNITION_MM
from jaxstow.model.ship.geometry import WIDTH_MM
from jaxstow.problem.layout import LONG
from jaxstow.problem.problem import Problem
from jaxstow.problem.special_cargo import REASONS, STOW_PLACE, Units


def reefer(stowage: Stowage) -> Array:
    """Cells with too many reefers; but where plugs are given by slot, reefers that cover none.

    Beside those, the reefers past the limit of their bay.
    """
    ship = stowage.ship
    crowded = total((stowage.new_reefers > stowage.grids.spare_plugs) & ~ship.plugs_by_slot)
    if stowage.grids.spare_power is not None:
        crowded += _without_power(stowage, stowage.grids.spare_power)

    def unplugged(cargo: Cargo) -> Array:
        by_slot = cargo.reefer & cargo.at.placed & look_up(ship.plugs_by_slot, cargo.at.cell)
        return total(by_slot & ~look_up(ship.plugged, cargo.at.spot))

    return crowded + stowage.sum_new(unplugged)


def _without_power(stowage: Stowage, spare: Int32[Array, "bays 2 2"]) -> Array:
    """The 20's draw on their own side of the bay first, and then each 40' on both."""
    ship = stowage.ship
    block = 2 * ship.bay + ship.on_deck.astype(jnp.int32)

    def by_column(cargo: Cargo) -> Array:
        live = (cargo.reefer & cargo.at.placed).astype(jnp.int32)
        counts = jnp.zeros((spare.size // 2, 3), jnp.int32)
        return counts.at[look_up(block, cargo.at.stack), cargo.at.column].add(live, mode="drop")

    counts = stowage.sum_new(by_column)
    left = spare.reshape(-1, 2) - counts[:, :LONG]
    return total(jnp.maximum(-left, 0)) + total(jnp.maximum(counts[:, LONG] - jnp.maximum(left, 0).min(1), 0))


def out_of_gauge(stowage: Stowage) -> Array:
    """A box counts once each: above a unit, in the way of an overhang, for its length, and for each wall."""
    refused = sum(total(_refused(stowage, reason)) for reason in REASONS if reason != STOW_PLACE)
    units, ship, cargo = stowage.problem.units, stowage.ship, stowage.all
    if units is None:
        return jnp.asarray(refused)
    above = _above(stowage, units) & units.bears_nothing[:, None]
    port, starboard = (
        jnp.where(over_wide, look_up(next_to, cargo.at.stack[units.box]), -1)[:, None] == cargo.at.stack[None]
        for over_wide, next_to in zip(units.over_wide, ship.neighbours, strict=True)
    )
    twistlocks = (cargo.at.level * look_up(ship.twistlock_mm, cargo.at.stack)).astype(jnp.float32)
    foot = jnp.subtract(*_with_units(cargo.over_slots(stowage.base_mm) + twistlocks, units)).astype(jnp.int32)
    height, units_height = _with_units(cargo.height_mm, units)
    _, unit_is_new = _with_units(cargo.is_new, units)
    # No crane reaches under an overhang that is on board.
    reaches = (foot < units_height) & ((foot + height > OVERHANG_FOOT_MM) | ~unit_is_new)
    in_the_way = (port | starboard) & reaches & _may_offend(stowage, units)
    return refused + total(above.any(0)) + total(in_the_way.any(0))


def stow_place(stowage: Stowage) -> Array:
    """A box counts once, for however many reasons."""
    broken, units = _refused(stowage, STOW_PLACE), stowage.problem.units
    if units is None:
        return total(broken)
    return total(broken) + total(units.on_top & _above(stowage, units).any(1) & ~broken[units.box])


def ignition(stowage: Stowage) -> Array:
    """Pairs of a live reefer and flammable goods that are too near on deck, or in one hold."""
    problem, pairs, cargo = stowage.problem, stowage.problem.ignition, stowage.all
    if pairs is None:
        return jnp.int32(0)
    goods, reefer = pairs.flammable[:, None], pairs.reefer[None]
    near = could_ignite(problem, *(barrier(located(problem, cargo.place, box)) for box in (goods, reefer)))
    # Two reefers that are both flammable are one pair, and a box is no pair with itself.
    repeated = (reefer <= goods) & (reefer == goods).any(0, keepdims=True) & look_up(cargo.reefer, goods)
    return total(near & ~repeated & (cargo.is_new[goods] | cargo.is_new[reefer]))


Located = tuple[Places, Int32[Array, "..."]]
"""Boxes' places, and half their lengths in mm."""


def could_ignite(problem: Problem, first: Located, second: Located) -> Bool[Array, "..."]:
    """Whether two boxes are too near for one to be flammable and the other a live reefer."""
    assert problem.ignition is not None
    ship, (a, a_half), (b, b_half) = problem.ship, first, second

    def both(table: Array, index: str) -> tuple[Array, Array]:
        return look_up(table, getattr(a, index)), look_up(table, getattr(b, index))

    along = abs(jnp.subtract(*both(ship.centre_mm, "stack_column"))) - a_half - b_half
    across = abs(jnp.subtract(*both(ship.offset_mm, "stack"))) - WIDTH_MM
    on_deck = jnp.logical_and(*both(ship.on_deck, "stack"))
    a_hold, b_hold = both(problem.ignition.hold, "stack_column")
    near = on_deck & (jnp.maximum(along, across) < IGNITION_MM) | (a_hold == b_hold) & (a_hold >= 0)
    return near & a.placed & b.placed


def located(problem: Problem, all_places: Int32[Array, " B"], box: Int32[Array, "..."]) -> Located:
    """For one of the lists of `Ignition`."""
    assert problem.ignition is not None
    places = Places.of(problem, all_places[box])
    return places._replace(placed=places.placed & (box >= 0)), problem.ignition.half_length_mm[box]


def _refused(stowage: Stowage, reason: int) -> Bool[Array, " B"]:
    refusals, cargo = stowage.problem.refusals, stowage.all
    if refusals is None:
        return jnp.zeros_like(cargo.is_new)
    index = (len(REASONS) * refusals.kind + reason) * 3 * stowage.shape.stacks + cargo.at.stack_column
    return cargo.in_mask(look_up(refusals.levels, index))


def _may_offend(stowage: Stowage, units: Units) -> Bool[Array, "U B"]:
    """The pairs of a unit and a box that both cover a fore slot or both an aft one, with one of them new."""
    cargo = stowage.all
    sides, unit_sides = _with_units(jnp.where(cargo.at.placed, cargo.at.column + 1, 0), units)
    return (sides & unit_sides != 0) & jnp.logical_or(*_with_units(cargo.is_new, units))


def _above(stowage: Stowage, units: Units) -> Bool[Array, "U B"]:
    at = stowage.all.at
    higher = jnp.equal(*_with_units(at.stack, units)) & jnp.greater(*_with_units(at.level, units))
    return higher & _may_offend(stowage, units)


def _with_units(values: Array, units: Units) -> tuple[Array, Array]:
    """The values of all boxes as a row, and those of the units as a column."""
    return values[None], barrier(values[units.box])[:, None]
