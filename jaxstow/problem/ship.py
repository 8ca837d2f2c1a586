"""The vessel as arrays: by stack for the rules, and by slot for users' own rules and operators."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float32, Int32, UInt32

from jaxstow.model.ship import geometry
from jaxstow.model.ship.geometry import neighbours
from jaxstow.model.ship.vessel import Stack
from jaxstow.problem.layout import AFT, FORE, LONG, Layout, Table, level_mask

NO_LIMIT = 2**30 - 1  # twice this still fits an int32


class Ship(NamedTuple):
    """Each UInt32 is a bit mask of levels."""

    extent: Int32[Table, "3"]  # bays, rows, tiers
    places: Int32[Table, "4 I J K"]  # `Layout.places` within a border of `nowhere`, and a length for padding
    bay: Int32[Table, " S"]
    hatch: Int32[Table, " S"]
    on_deck: Bool[Table, " S"]
    under_loaded_hatch: Bool[Table, " S"]  # in a hold whose cover carries a box on board
    slots: UInt32[Table, "2 S"]  # those that exist, fore and aft
    fixed: UInt32[Table, "3 S"]  # where boxes on board stand
    on_cell: Bool[Table, "T S"]  # whether the level below is the tier below
    max_height_mm: Int32[Table, "2 S"]
    max_weight_kg: Int32[Table, "3 S"]  # the 20' limit, the 40' limit, the total
    max_corner_kg: Int32[Table, "3 S"]  # see `CornerLimits`
    plugs: Int32[Table, "T S"]
    with_plugs: UInt32[Table, " S"]  # the cells that have any
    plugs_by_slot: Bool[Table, "T S"]  # whether the vessel says which slots have them
    plugged: Bool[Table, "T 3 S"]  # where one reefer finds a plug
    centre_mm: Int32[Table, "3 S"]  # forward
    offset_mm: Int32[Table, " S"]  # to starboard
    vcg: Float32[Table, "T S"]  # metres
    # What each cell adds to the height of a box's centre, in metres: its VCG, or with stacked centres the
    # twistlocks under it.
    lift: Float32[Table, "T S"]
    twistlock_mm: Int32[Table, " S"]
    tier: Int32[Table, "T S"]
    neighbours: Int32[Table, "2 S"]  # the stacks to port and to starboard, or -1
    beside: Int32[Table, "2 T S"]  # their cells at the same tier, as indices into a flattened `[T, S]`, or -1
    heavy_on_light: Int32[Table, "3"]  # the kg that are free on deck and in the hold, and the deck's factor
    foot_mm: Float32[Table, "2 S"]  # above the keel, of the fore and the aft column; see `geometry.foot_mm`
    max_stack_moment: Float32[Table, ""]  # t m
    moves_off: Int32[Table, " bays"]  # the discharges and restows of this call

    @property
    def tcg(self) -> Float32[Table, " S"]:
        return self.offset_mm.astype(np.float32) / 1000


def build_ship(layout: Layout) -> Ship:
    """As NumPy arrays."""

    def limits(count: int, of: Callable[[Stack], Iterable[int | None]]) -> Int32[np.ndarray, "count S"]:
        def capped(stack: Stack) -> list[int]:
            return [NO_LIMIT if limit is None else min(limit, NO_LIMIT) for limit in of(stack)]

        return layout.by_stack(capped, [NO_LIMIT] * count).T

    def has_plug(side: int) -> Bool[np.ndarray, "T S"]:
        return layout.by_cell(lambda cell: cell.plug_slots[side] if cell.plug_slots else cell.plugs, bool)

    tiers = layout.slots[:, FORE, :, 2]
    extents = zip("ijk", layout.vessel.shape, strict=True)
    border = [(1, layout.size(axis, size + 2, (8, 12, 16)) - size - 1) for axis, size in extents]
    assume = layout.rules.assume_hold_heights
    (free_on_deck, factor), (free_below, _) = map(layout.rules.heavy_on_light, (True, False))
    pairs = iter([-1 if other is None else other for other in pair] for pair in neighbours(layout.vessel))
    next_to = layout.by_stack(lambda stack: next(pairs), (-1, -1)).T
    vcg = layout.by_cell(lambda cell: cell.vcg or 0, np.float32)
    twistlock_mm = layout.by_stack(geometry.twistlock_mm)
    twistlocks = twistlock_mm * np.arange(layout.levels)[:, None]
    return Ship(
        extent=np.array(layout.vessel.shape, np.int32),
        places=np.pad(layout.places, [(0, 1), *border], constant_values=layout.nowhere),
        bay=layout.by_stack(lambda stack: stack.bay),
        hatch=layout.hatch,
        on_deck=layout.on_deck,
        under_loaded_hatch=layout.covered,
        slots=level_mask(layout.exists),
        fixed=level_mask(layout.on_board),
        on_cell=np.diff(tiers, axis=0, prepend=tiers[:1]) == 1,
        max_height_mm=limits(2, lambda s: (s.height_limit_mm(side, assume) for side in (FORE, AFT))),
        max_weight_kg=limits(3, lambda s: (s.max_weight20_kg, s.max_weight40_kg, s.max_weight_kg)),
        max_corner_kg=limits(3, lambda s: s.corner_limits or (None,) * 3),
        plugs=layout.by_cell(lambda cell: cell.plugs),
        with_plugs=level_mask(layout.by_cell(lambda cell: cell.plugs, bool)),
        plugs_by_slot=layout.by_cell(lambda cell: cell.plug_slots is not None, bool),
        plugged=np.stack([has_plug(FORE), has_plug(AFT), has_plug(FORE) | has_plug(AFT)], 1),
        centre_mm=layout.by_stack(lambda stack: geometry.centres_mm(layout.vessel, stack), (0, 0, 0)).T,
        offset_mm=layout.by_stack(lambda stack: geometry.offset_mm(layout.vessel, stack)),
        vcg=vcg,
        lift=twistlocks.astype(np.float32) / 1000 if layout.rules.box_centres == "stacked" else vcg,
        twistlock_mm=twistlock_mm,
        tier=tiers,
        neighbours=next_to,
        beside=_beside(np.where(layout.exists.any(1), tiers, -1), next_to),
        heavy_on_light=np.array([min(free_on_deck, NO_LIMIT), min(free_below, NO_LIMIT), factor], np.int32),
        foot_mm=layout.by_stack(
            lambda s: [geometry.foot_mm(s, n) for n in (FORE, AFT)], [0, 0], np.float32
        ).T,
        max_stack_moment=np.array(layout.rules.max_stack_moment, np.float32),
        moves_off=np.array([layout.instance.moves_off[bay] for bay in range(layout.bays)], np.int32),
    )


def _beside(tier: Int32[np.ndarray, "T S"], next_to: Int32[np.ndarray, "2 S"]) -> Int32[np.ndarray, "2 T S"]:
    """`tier` is -1 where a stack has no cell."""
    same = (tier[:, next_to][:, :, None] == tier) & (tier >= 0) & (next_to[:, None] >= 0)
    return np.where(same.any(0), same.argmax(0) * tier.shape[1] + next_to[:, None], -1).astype(np.int32)


class Slots(NamedTuple):
    """Arrays to index with a plan's `i, j, k`. Metres; forward and starboard are positive.

    Each axis is longer than the ship's extent, so that `(-1, -1, -1)` reads a slot that does not exist.
    Such a slot has 0 or false in every array.
    """

    exists: Bool[Table, "I J K"]
    taken: Bool[Table, "I J K"]  # by a box on board, or a pinned one
    on_deck: Bool[Table, "I J K"]
    plug: Bool[Table, "I J K"]  # whether a reefer that covers this slot finds one
    lcg: Float32[Table, "I J K"]  # of a 20'
    long_lcg: Float32[Table, "I J K"]  # of a 40' or 45' in this slot's cell
    tcg: Float32[Table, "I J K"]
    vcg: Float32[Table, "I J K"]  # of an 8'6" box, above the keel; 0 where the vessel gives none


def build_slots(layout: Layout, ship: Ship) -> Slots:
    """From a `ship` whose arrays are NumPy's still."""
    level, side, stack = np.nonzero(layout.exists)
    index = tuple(layout.slots[level, side, stack].T)

    def grid(values: Any, dtype: Any) -> np.ndarray:
        table = np.zeros([size - 1 for size in ship.places.shape[1:]], dtype)
        table[index] = values
        return table

    fixed = layout.fixed_grid(lambda box: 1) > 0
    return Slots(
        exists=grid(True, bool),
        taken=grid(fixed[level, side, stack] | fixed[level, LONG, stack], bool),
        on_deck=grid(ship.on_deck[stack], bool),
        plug=grid(ship.plugged[level, side, stack], bool),
        lcg=grid(ship.centre_mm[side, stack] / 1000, np.float32),
        long_lcg=grid(ship.centre_mm[LONG, stack] / 1000, np.float32),
        tcg=grid(ship.tcg[stack], np.float32),
        vcg=grid(ship.vcg[level, stack], np.float32),
    )
