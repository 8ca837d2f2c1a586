"""The stacks that can be loaded, as tables: the room in each, and its limits.

The axis `L` holds the quay's stacks, of one cell each, then the ship's stacks that have room, then padding.
New boxes go on top of the fixed ones; `room.py` says how, where pinned ones are among those.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float32, Int32, UInt32

from jaxstow.model.stack_view import ShipView
from jaxstow.problem.hull import clear_heights_mm
from jaxstow.problem.layout import AFT, FORE, LONG, Table, level_mask, round_up
from jaxstow.problem.ship import NO_LIMIT
from jaxstow.problem.starting_state import StartingState
from jaxstow.search.anneal.room import NO_PINS, Pins, Room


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
