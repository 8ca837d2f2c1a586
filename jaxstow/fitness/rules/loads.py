"""What adds up over a bay, a port or the ship: moments and crane moves."""

import jax.numpy as jnp
from jaxtyping import Array, Float32, Int32

from jaxstow.fitness.arrays import add_at, look_up, sum_by, total
from jaxstow.fitness.stowage import Cargo, Stowage
from jaxstow.problem.layout import AFT, FORE, LONG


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
    centre_mm = planned.over_slots(stowage.base_mm) + planned.height_mm.astype(jnp.float32) / 2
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
