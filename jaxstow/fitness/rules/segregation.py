"""Dangerous boxes that stand too close: by index differences, or by the IMDG Code's distances.

`problem/hazards.py` explains how a demand is packed.
"""

from functools import reduce
from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32

from jaxstow.fitness.arrays import barrier, look_up, total
from jaxstow.fitness.stowage import Places, Stowage
from jaxstow.model.cargo import imdg
from jaxstow.model.ship.geometry import WIDTH_MM
from jaxstow.problem.hazards import FIELD, FIELD_MASK, NEVER, Hazards, SlotMap
from jaxstow.problem.layout import AFT
from jaxstow.problem.problem import Problem

Ints = Int32[Array, "..."]


def segregation(stowage: Stowage) -> Array:
    """Pairs of incompatible boxes that are too close, one of them new."""
    hazards = stowage.problem.hazards
    if hazards is None:
        return jnp.int32(0)
    return total(conflicts(stowage.problem, hazards, look_up(stowage.all.place, hazards.box)))


def conflicts(problem: Problem, hazards: Hazards, place: Int32[Array, " D"]) -> Bool[Array, "leading D"]:
    """Which pairs of the dangerous boxes are too close, given the place of each."""
    places, leading = Places.of(problem, place), hazards.demands.shape[1]
    boxes, placed = barrier((locate(problem, hazards, places, hazards.trait), places.placed))
    first = boxes._make(field[:leading, None] for field in boxes)
    second = boxes._make(field[None] for field in boxes)
    close = reduce(jnp.logical_or, (first.too_close(second, layer) for layer in hazards.demands))
    return close & placed[:leading, None] & placed[None]


class InSlots(NamedTuple):
    """Where boxes stand, for segregation by index differences."""

    first_bay: Ints
    last_bay: Ints
    row: Ints
    tier: Ints

    def too_close(self, other: "InSlots", reach: Ints) -> Bool[Array, "..."]:
        bays, rows, tiers = _unpacked(reach)
        along = jnp.maximum(self.first_bay - other.last_bay, other.first_bay - self.last_bay)
        near = (along <= bays) & (abs(self.row - other.row) <= rows) & (abs(self.tier - other.tier) <= tiers)
        return near & (reach != 0)


class InMillimetres(NamedTuple):
    """Where boxes stand, for segregation by distances."""

    aft: Ints
    fore: Ints
    offset: Ints
    on_deck: Ints
    walls_aft: Ints  # how many bulkheads are aft of the centre
    walls_up_to: Ints  # the same, with one at the centre
    walls_clear_aft: Ints  # a space or more aft of the box
    walls_near: Ints  # all but those a space or more forward of it
    stack: Ints
    sides: Ints  # a bit for each slot that it covers
    level: Ints
    open: Ints

    def too_close(self, other: "InMillimetres", demands: Ints) -> Bool[Array, "..."]:
        a, b = self, other
        demand = demands >> FIELD * (a.on_deck + b.on_deck) & FIELD_MASK
        spaces_along, spaces_across, walls = demand & 7, demand >> 3 & 7, demand >> 6 & 3
        along = jnp.maximum(a.aft - b.fore, b.aft - a.fore)
        across = abs(a.offset - b.offset) - WIDTH_MM
        between = jnp.maximum(a.walls_aft - b.walls_up_to, b.walls_aft - a.walls_up_to)
        remote = (a.walls_clear_aft > b.walls_near) | (b.walls_clear_aft > a.walls_near)
        in_line = (a.stack == b.stack) & (a.sides & b.sides != 0)
        closed_above = in_line & jnp.where(b.open == 1, a.level > b.level, a.level < b.level)
        return ~(
            (demand == 0)
            | (spaces_along != NEVER) & (along >= spaces_along * imdg.SPACE_ALONG_MM)
            | (spaces_across != NEVER) & (across >= spaces_across * imdg.SPACE_ACROSS_MM)
            | (walls > 0) & (between >= walls)
            | (demand >> 8 & 1 == 1) & remote & (along >= imdg.FAR_MM)
            | (demand >> 9 == 1) & ~closed_above
        )


def locate(problem: Problem, hazards: Hazards, places: Places, trait: Ints) -> Any:
    """Boxes of these traits at these places, as `InSlots` or `InMillimetres`."""
    where = hazards.where
    if isinstance(where, SlotMap):
        bay, row, tier = _unpacked(look_up(where.indices, places.cell))
        return InSlots(
            jnp.where(places.column == AFT, bay + 1, bay), bay + jnp.minimum(places.column, AFT), row, tier
        )

    def walls_aft_of(mm: Ints) -> Ints:
        return jnp.sum(jnp.expand_dims(where.bulkheads, range(mm.ndim)) < mm[..., None], -1, dtype=jnp.int32)

    centre = look_up(problem.ship.centre_mm, places.stack_column)
    aft, fore = centre - (trait >> 1), centre + (trait >> 1)
    return InMillimetres(
        aft=aft,
        fore=fore,
        offset=look_up(problem.ship.offset_mm, places.stack),
        on_deck=look_up(problem.ship.on_deck, places.stack).astype(jnp.int32),
        walls_aft=walls_aft_of(centre),
        walls_up_to=walls_aft_of(centre + 1),
        walls_clear_aft=walls_aft_of(aft - imdg.SPACE_ALONG_MM + 1),
        walls_near=walls_aft_of(fore + imdg.SPACE_ALONG_MM),
        stack=places.stack,
        sides=places.column + 1,
        level=places.level,
        open=trait & 1,
    )


def _unpacked(indices: Ints) -> tuple[Ints, Ints, Ints]:
    return indices >> 2 * FIELD & FIELD_MASK, indices >> FIELD & FIELD_MASK, indices & FIELD_MASK
