"""The stacks that can be loaded, as tables: the room in each, and its limits.

The axis `L` holds the quay's stacks, of one cell each, then the ship's stacks that have room, then padding.

The local moves keep each column a gapless run of boxes, so a pinned box cannot wait in mid-air for them.
They see it sunk to the bottom of its column instead, with the free slots under it shifted up by one level.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float32, Int32, UInt32

from jaxstow.model.cargo.box import HIGH_CUBE_HEIGHT_MM
from jaxstow.model.stack_view import ShipView
from jaxstow.problem.fixed_boxes import StartingState, by_side
from jaxstow.problem.hull import clear_heights_mm
from jaxstow.problem.layout import AFT, FORE, LONG, Table, level_mask, round_up
from jaxstow.problem.ship import NO_LIMIT
from jaxstow.problem.special_cargo import under_overhang
from jaxstow.search.anneal.encoding import bears


class Pins(NamedTuple):
    """How the free slots lie around pinned boxes. The last axis is `S`, or `L`."""

    shifted_level: Int32[Table, "T 2 S"]  # by real level; -1 for a pinned slot
    to_fill: Int32[Table, "2 S"]  # how many slots of each column must hold a box
    levels: UInt32[Table, "3 S"]  # the real ones of the pinned boxes, by column


NO_PINS = Pins(-1, 0, 0)


@dataclass(frozen=True)
class Room:
    start: Int32[np.ndarray, "2 S"]  # each column's first free level, once the pins have sunk
    takes: Bool[np.ndarray, "4 T S"]  # as `Layout.takes`, by real level
    under_pin: Bool[np.ndarray, "T 2 S"]  # by real level
    skewed: Bool[np.ndarray, "T S"]  # the cells whose two slots are shifted to different levels
    real_level: Int32[np.ndarray, "T 2 S"]  # by shifted level
    pins: Pins | None


def find_room(fixed: StartingState) -> Room:
    layout = fixed.layout
    rules, level = layout.rules.rules, np.arange(layout.levels)[:, None, None]
    top = (by_side(layout.on_board) * (level + 1)).max(0)
    above_top = layout.exists & (level >= top)
    lowest = np.where(above_top.any(0), above_top.argmax(0), top).astype(np.int32)
    pinned = fixed.covered & above_top

    free = above_top & ~pinned & ~_at_or_above(by_side(layout.fixed_grid(lambda b: not bears(layout, b)) > 0))
    tallest = max((box.height_mm for box in layout.new if box.height_mm <= HIGH_CUBE_HEIGHT_MM), default=1)
    free &= fixed.stacks.mm + tallest * free.cumsum(0) <= under_overhang(layout)
    if "closed_hatch" in rules:
        free &= ~layout.covered

    takes = layout.takes & np.stack([free[:, FORE], free[:, AFT], free.all(1), free.all(1)])
    pinned20 = fixed.taken[:, :LONG] & pinned
    takes[2:] &= ~_at_or_above(pinned20.any(1)[::-1])[::-1]
    if "twenty_on_forty" in rules:
        takes[:2] &= ~_at_or_above(fixed.taken[:, LONG])
    if "uneven_base" in rules:
        no_twenty = (layout.exists.all(1, keepdims=True) & (level < lowest) & ~fixed.taken[:, :LONG]).sum(0)
        takes[2:] &= no_twenty[FORE] == no_twenty[AFT]

    pins_above = np.cumsum(pinned[::-1], 0)[::-1] * (level >= lowest)
    sunk_first = np.where(pinned, lowest - 0.5, level)
    real_level = np.argsort(sunk_first, 0, kind="stable").astype(np.int32)
    start = (lowest + pinned.sum(0)).astype(np.int32)
    skewed, under_pin = pins_above[:, FORE] != pins_above[:, AFT], (pins_above > 0) & ~pinned
    pins = None
    if layout.pins:
        # Where a lone 20' is a breach, a pinned one needs the slot beside it filled too.
        reach: Table = pinned.any(1, keepdims=True) if "lone_twenty" in rules else pinned
        to_fill = (_at_or_above(reach[::-1])[::-1] & above_top & ~pinned).sum(0, np.int32)
        shifted_level = np.where(pinned, -1, np.argsort(real_level, 0)).astype(np.int32)
        pins = Pins(shifted_level, to_fill, level_mask(layout.fixed_grid(lambda box: box.slot is None) > 0))
    return Room(start, takes, under_pin, skewed, real_level, pins)


def _at_or_above(flags: Bool[np.ndarray, "T ..."]) -> Bool[np.ndarray, "T ..."]:
    return np.logical_or.accumulate(flags)


class StackTables(NamedTuple):
    """Each UInt32 is a bit mask of levels. "Fixed" boxes are those on board, and pinned ones."""

    quay: Int32[Table, " Q"]  # 0, 1, 2, ...
    used: Int32[Table, ""]  # how many stacks come before the padding
    index_of: Int32[Table, " S"]  # each of the ship's stacks in `L`; -1 if it has no room
    ship_stack: Int32[Table, " L"]  # the reverse; -1 for the quay and the padding
    start: Int32[Table, "2 L"]  # each column's first free level
    takes: UInt32[Table, "4 L"]  # a fore 20', an aft 20', a 40', a 45'
    plugs: UInt32[Table, "4 L"]  # for a fore 20', an aft 20', a 40', two 20's
    fixed_kg: Int32[Table, "3 L"]
    max_kg: Int32[Table, "3 L"]  # the 20' limit, the 40' limit, the total
    corners: tuple[Int32[Table, "3 L"], Int32[Table, "3 L"]] | None  # their limits, and the fixed kg in steps
    room_mm: Int32[Table, "2 L"]
    ship: ShipView
    fixed_words: Int32[Table, "T 2 2 L"]  # as in `encoding.py`, by real level
    fixed_dry: UInt32[Table, " L"]  # the real levels with a fixed box that is no live reefer
    real_level: Int32[Table, "T 2 L"]  # see `Room`
    slots: Int32[Table, "T 2 L 3"]  # the coordinates in a plan
    pins: Pins | None
    bay: Int32[Table, " L"]  # -1 off the ship
    on_deck: Bool[Table, " L"]
    empty: Bool[Table, " L"]  # on the ship, with no fixed box
    tcg: Float32[Table, " L"]

    def of(self, values: np.ndarray, elsewhere: float = 0) -> np.ndarray:
        """Turn a last axis `S` into `L`, with `elsewhere` for the quay and the padding."""
        return _of(self.ship_stack, values, elsewhere)


def _of(stack: Int32[Table, " L"], values: Table, elsewhere: float = 0) -> np.ndarray:
    return np.where(stack >= 0, values[..., stack], np.array(elsewhere, values.dtype))


def build_stacks(fixed: StartingState, room: Room, box_words: Int32[np.ndarray, "2 B"]) -> StackTables:
    layout, ship, rules = fixed.layout, fixed.ship, fixed.layout.rules.rules
    max_mm = np.where("stack_height" in rules, ship.max_height_mm, NO_LIMIT)
    max_mm = np.minimum(max_mm, clear_heights_mm(layout))
    room_mm = max_mm - fixed.stacks.mm
    lowest_box = min((box.height_mm for box in layout.new), default=0)
    roomy = np.flatnonzero(room.takes.any((0, 1)) & (room_mm.max(0) >= lowest_box))
    most = layout.size("stacks with room", len(roomy))
    on_quay = max(4, round_up(most // 16, 8))
    stack = np.full(max(round_up(on_quay + most, 8), round_up(min(on_quay + most, 64), 16)), -1, np.int32)
    stack[on_quay : on_quay + len(roomy)] = roomy
    index_of = np.full(layout.stacks, -1, np.int32)
    index_of[roomy] = on_quay + np.arange(len(roomy))
    quay, loadable = np.arange(len(stack)) < on_quay, partial(_of, stack)

    def levels(*cells: np.ndarray) -> np.ndarray:
        sides = zip(cells, (FORE, AFT, FORE, FORE), strict=False)
        shifted = [np.take_along_axis(flags, room.real_level[:, side], 0) for flags, side in sides]
        return loadable(level_mask(np.stack(shifted, 1)))

    spare = fixed.spare_plugs
    fore, aft, long = np.moveaxis(ship.plugged, 1, 0) & (spare > 0)
    # Where a cell's two slots are at different levels, the aft one leaves a cell's only plug to the fore one.
    plugs = fore, aft & ~(room.skewed & fore & (spare < 2)), long, (spare > 1) | room.skewed
    in_steps = fixed.kg.sum(0, np.int32, where=~fixed.whole[:, None])
    corners = loadable(ship.max_corner_kg, NO_LIMIT), loadable(in_steps)
    # Of boxes on board that overlap, a 40' stands for all.
    words = np.stack([fixed.grid(word, np.maximum) for word in box_words], 1)
    words = np.where(words[:, :, LONG:] != 0, words[:, :, LONG:], words[:, :, :LONG])
    by_stack = [getattr(ship, name) for name in ShipView._fields[:-2]]
    coordinates = np.take_along_axis(np.moveaxis(layout.slots[:, :LONG], -1, 0), room.real_level[None], 1)
    return StackTables(
        quay=np.arange(on_quay, dtype=np.int32),
        used=np.asarray(on_quay + len(roomy), np.int32),
        index_of=index_of,
        ship_stack=stack,
        start=loadable(room.start),
        takes=levels(*room.takes) | quay,
        plugs=levels(*plugs) | quay,
        fixed_kg=loadable(fixed.stacks.kg),
        max_kg=loadable(ship.max_weight_kg, NO_LIMIT),
        corners=corners if (corners[0] < NO_LIMIT).any() else None,
        room_mm=loadable(room_mm, 2**20),
        ship=ShipView._make([*map(loadable, by_stack), ship.heavy_on_light, ship.max_stack_moment]),
        fixed_words=loadable(words),
        fixed_dry=loadable(level_mask(fixed.grid(~fixed.boxes.reefer).any(1))),
        real_level=loadable(room.real_level),
        slots=np.moveaxis(loadable(coordinates, -1), 0, -1),
        pins=room.pins and Pins(*map(loadable, room.pins, NO_PINS)),
        bay=loadable(ship.bay, -1),
        on_deck=loadable(layout.on_deck),
        empty=loadable(~fixed.taken.any((0, 1))),
        tcg=loadable(ship.tcg),
    )
