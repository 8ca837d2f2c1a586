"""What adds up over a column, a stack or a bay: heights, weights, moments and crane moves."""

from collections.abc import Sequence

import jax.numpy as jnp
from jaxtyping import Array, Float32, Int32

from jaxstow.fitness.arrays import add_at, barrier, look_up, over_levels_below, sum_by, total
from jaxstow.fitness.stowage import Cargo, Stowage, by_side
from jaxstow.problem.layout import AFT, FORE, LONG, Table

ByColumn = Sequence[Array] | Array


def stack_height(stowage: Stowage) -> Array:
    """Columns with a new box that are higher than their limit."""
    sides = zip(stowage.side_mm, stowage.ship.max_height_mm, by_side(stowage.new_levels), strict=True)
    fore, aft = (((mm > limit) & (new != 0)).astype(jnp.int32) for mm, limit, new in sides)
    return total(fore + aft)


def stack_weight(stowage: Stowage) -> Array:
    """Stacks with a new box that pass any of their weight limits."""
    ship, kg, (fore, aft) = stowage.ship, stowage.column_kg, by_side(stowage.new_levels)
    over = twice_the_overweight(kg, ship.max_weight_kg) > 0
    over |= corner_overweight(kg, stowage.kg_by_part[0], ship.max_corner_kg) > 0
    return total(over & (fore | aft != 0))


def twice_the_overweight(kg: ByColumn, limits: Table) -> Int32[Array, "..."]:
    """For stacks with these weights in their three columns, against the limit that they pass most.

    A 20' puts half of its weight on the 40' limit, and a 40' half of its own on the 20' limit.
    """
    twenties = kg[FORE] + kg[AFT]
    by_twenties = 2 * jnp.maximum(kg[FORE], kg[AFT]) + kg[LONG] - 2 * limits[0]
    by_forties = twenties + 2 * kg[LONG] - 2 * limits[1]
    return jnp.maximum(jnp.maximum(by_twenties, by_forties), 2 * (twenties + kg[LONG] - limits[2]))


def corner_overweight(kg: ByColumn, not_in_steps: ByColumn, limits: Table) -> Int32[Array, "..."]:
    """The same for `CornerLimits`. The 40's rest on the end corners, with the 20's that are not in steps."""
    by_forties = jnp.where(kg[LONG] > 0, kg[LONG] + jnp.maximum(not_in_steps[FORE], not_in_steps[AFT]), 0)
    return jnp.maximum(jnp.maximum(kg[FORE] - limits[FORE], kg[AFT] - limits[AFT]), by_forties - limits[LONG])


def makespan(stowage: Stowage) -> Array:
    """The most new boxes in two neighbouring 40' bays."""
    return _busiest_pair(_loads_by_bay(stowage))


def long_crane(stowage: Stowage) -> Array:
    """The most moves in two neighbouring 40' bays, summed over this call and each later port."""
    here = stowage.ship.moves_off + _loads_by_bay(stowage)
    return total(_busiest_pair(jnp.concatenate([here[:, None], stowage.by_bay], 1)))


def port_heel(stowage: Stowage) -> Array:
    """The transverse moment of each port's boxes in t m, to either side, summed."""

    def moments(cargo: Cargo) -> Array:
        kg_mm = _kg(cargo) * look_up(stowage.ship.offset_mm, cargo.at.stack).astype(jnp.float32)
        return sum_by(cargo.port, stowage.shape.ports, kg_mm)

    return abs(stowage.sum_all(moments)).sum() / 1e6


def bay_heel(stowage: Stowage) -> Array:
    """The transverse moment of each 40' bay's boxes in t m, to either side, summed."""
    ship = stowage.ship
    return (
        abs(sum_by(ship.bay, stowage.shape.bays, _stack_kg(stowage).astype(jnp.float32) * ship.tcg)).sum()
        / 1000
    )


def stack_moment(stowage: Stowage) -> Array:
    """Each end of a box takes half of its weight. Of overlapping boxes the heaviest counts."""
    ship, base, kg_mm = stowage.ship, jnp.int32(0), jnp.float32(0)
    for heaviest, rise in zip(stowage.heaviest, stowage.rise_mm, strict=True):
        kg = jnp.maximum(jnp.maximum(heaviest[:LONG], heaviest[LONG:]), 1) - 1
        kg_mm += kg.astype(jnp.float32) * (2 * base + rise).astype(jnp.float32) / 4
        base += rise
    worse = jnp.maximum(*barrier(kg_mm)) / 1e6
    return jnp.where(ship.on_deck, jnp.maximum(worse - ship.max_stack_moment, 0), 0).sum()


def cargo_moments(stowage: Stowage) -> Float32[Array, " 2+bays"]:
    """What the stability rules start from: the transverse and the vertical moment, then tonnes by bay."""
    ship, kg = stowage.ship, _stack_kg(stowage)
    vertical = _vertical_moment(stowage)
    moments = jnp.stack([jnp.sum(kg.astype(jnp.float32) * ship.tcg), vertical])
    by_bay = add_at(jnp.zeros(stowage.shape.bays, jnp.int32), ship.bay, kg)
    return jnp.concatenate([moments, by_bay.astype(jnp.float32)]) / 1000


def _vertical_moment(stowage: Stowage) -> Float32[Array, ""]:
    """In kg m above the keel. Stacked, a 40' rests on the higher of its columns."""
    ship, grids, planned = stowage.ship, stowage.grids, stowage.planned
    by_cells = grids.fixed_moment + jnp.sum(_kg(planned) * look_up(ship.lift, planned.at.cell))
    if not stowage.shape.stacked_centres:
        return by_cells
    base_mm = barrier(ship.foot_mm[None] + over_levels_below(jnp.add, stowage.rise_mm).astype(jnp.float32))
    centre_mm = planned.over_slots(base_mm) + planned.height_mm.astype(jnp.float32) / 2
    (fore, aft), fixed = ship.foot_mm, jnp.float32(0)
    for kg, rise in zip(grids.fixed_kg, stowage.rise_mm.astype(jnp.float32), strict=True):
        fixed += kg[FORE] * fore + kg[AFT] * aft + kg[LONG] * jnp.maximum(fore, aft)
        fore, aft = fore + rise[FORE], aft + rise[AFT]
    return by_cells + (jnp.sum(_kg(planned) * centre_mm) + jnp.sum(fixed)) / 1000


def _kg(cargo: Cargo) -> Float32[Array, " n"]:
    """A box with no place weighs nothing."""
    return jnp.where(cargo.at.placed, cargo.weight_kg, 0).astype(jnp.float32)


def _stack_kg(stowage: Stowage) -> Int32[Array, " S"]:
    fore, aft, long = stowage.column_kg
    return fore + aft + long


def _busiest_pair(moves: Int32[Array, "bays ..."]) -> Int32[Array, "..."]:
    return jnp.max(moves[:-1] + moves[1:], 0)


def _loads_by_bay(stowage: Stowage) -> Int32[Array, " bays"]:
    return stowage.by_bay.sum(1, jnp.int32) - stowage.grids.on_board_by_bay
