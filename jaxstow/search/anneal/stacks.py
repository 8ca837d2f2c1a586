"""The stacks that can be loaded, as tables: the room in each, and its limits.

The axis `L` holds the quay's stacks, of one cell each, then the ship's stacks that have room, then padding.
New boxes go on top of the fixed ones; `room.py` says how, where pinned ones are among those.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Float32, Int32, Shaped, UInt32

from jaxstow.model.cargo.box import STANDARD_HEIGHT_MM
from jaxstow.problem.hull import clear_heights_mm
from jaxstow.problem.layout import AFT, FORE, LONG, Layout, Table, level_mask, round_up, weight_kg
from jaxstow.problem.reefer_power import powered_cells
from jaxstow.problem.ship import NO_LIMIT, Ship
from jaxstow.search.anneal.encoding import MAX_KG
from jaxstow.search.anneal.room import NO_PINS, Pins, Room, by_side

UNLIMITED_KG = 4 * (MAX_KG + 1)  # one bit, above any sum of two boxes


class StackTables(NamedTuple):
    """Each UInt32 is a bit mask of levels. "Fixed" boxes are those on board, and pinned ones."""

    quay: Int32[Table, " Q"]  # 0, 1, 2, ...
    used: Int32[Table, ""]  # how many stacks come before the padding
    index_of: Int32[Table, " S"]  # each of the ship's stacks in `L`; -1 if it has no room
    ship_stack: Int32[Table, " L"]  # the reverse; -1 for the quay and the padding
    start: Int32[Table, "2 L"]  # each column's first free level
    takes: UInt32[Table, "4 L"]  # a fore 20', an aft 20', a 40', a 45'
    paired: UInt32[Table, " L"]  # where a lone 20' counts as one
    plugs: UInt32[Table, "4 L"]  # for a fore 20', an aft 20', a 40', two 20's
    floor_kg: Int32[Table, "3 L"]  # the most that the first new box of each column may weigh
    fixed_kg: Int32[Table, "3 L"]
    max_kg: Int32[Table, "3 L"]  # the 20' limit, the 40' limit, the total
    corners: tuple[Int32[Table, "3 L"], Int32[Table, "3 L"]] | None  # their limits, and the fixed kg in steps
    room_mm: Int32[Table, "2 L"]
    base_mm: Int32[Table, "T 2 L"]  # above the stack's foot, if all new boxes below are of standard height
    # For `uneven_height`: the cells with both slots, and by how much the fixed boxes stand higher fore.
    level_base: tuple[UInt32[Table, "2 L"], Int32[Table, " L"]] | None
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

    def shifted(self, cells: Shaped[np.ndarray, "T S"], side: int) -> Shaped[np.ndarray, "T L"]:
        """A table of the ship's cells, by the levels that the local moves see in one column."""
        return np.take_along_axis(self.of(cells), self.real_level[:, side], 0)


def _of(stack: Int32[Table, " L"], values: np.ndarray, elsewhere: float = 0) -> np.ndarray:
    return np.where(stack >= 0, values[..., stack], np.array(elsewhere, values.dtype))


def build_stacks(layout: Layout, ship: Ship, room: Room) -> StackTables:
    rules = layout.rules.rules
    max_mm = np.where("stack_height" in rules, ship.max_height_mm, NO_LIMIT)
    max_mm = np.minimum(max_mm, clear_heights_mm(layout))
    fixed_mm = by_side(layout.fixed_grid(lambda box: box.height_mm))
    room_mm = max_mm - fixed_mm.sum(0, np.int32)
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

    fixed, fixed_kg = layout.fixed_grid(lambda box: 1) > 0, layout.fixed_grid(weight_kg)
    whole = layout.exists[:, FORE] & layout.exists[:, AFT]
    spare = (ship.plugs - layout.fixed_grid(lambda box: box.reefer).sum(1)) * powered_cells(layout)
    fore, aft, long = np.moveaxis(ship.plugged, 1, 0) & (spare > 0)
    # Where a cell's two slots are at different levels, the aft one leaves a cell's only plug to the fore one.
    plugs = fore, aft & ~(room.skewed & fore & (spare < 2)), long, (spare > 1) | room.skewed
    in_steps = fixed_kg.sum(0, np.int32, where=~whole[:, None])
    corners = loadable(ship.max_corner_kg, NO_LIMIT), loadable(in_steps)
    level_base = None
    heights_of_twenties = {box.height_mm for box in layout.instance.boxes if not box.long}
    if "uneven_height" in rules and layout.has("uneven twenties", len(heights_of_twenties) > 1):
        higher = (fixed_mm[:, FORE] - fixed_mm[:, AFT]).sum(0, np.int32, where=whole)
        level_base = levels(whole, whole), loadable(higher)
    coordinates = np.take_along_axis(np.moveaxis(layout.slots[:, :LONG], -1, 0), room.real_level[None], 1)
    return StackTables(
        quay=np.arange(on_quay, dtype=np.int32),
        used=np.asarray(on_quay + len(roomy), np.int32),
        index_of=index_of,
        ship_stack=stack,
        start=loadable(room.start),
        takes=levels(*room.takes) | quay,
        paired=levels(whole & ~fixed.any(1) & ~room.skewed)[0],
        plugs=levels(*plugs) | quay,
        floor_kg=loadable(_floor_kg(layout, room.lowest), UNLIMITED_KG),
        fixed_kg=loadable(fixed_kg.sum(0, dtype=np.int32)),
        max_kg=loadable(ship.max_weight_kg, NO_LIMIT),
        corners=corners if (corners[0] < NO_LIMIT).any() else None,
        room_mm=loadable(room_mm, 2**20),
        base_mm=loadable(np.take_along_axis(_bases_mm(fixed_mm), room.real_level, 0)),
        level_base=level_base,
        real_level=loadable(room.real_level),
        slots=np.moveaxis(loadable(coordinates, -1), 0, -1),
        pins=room.pins and Pins(*map(loadable, room.pins, NO_PINS)),
        bay=loadable(ship.bay, -1),
        on_deck=loadable(layout.on_deck),
        empty=loadable(np.count_nonzero(fixed, (0, 1)) == 0),
        tcg=loadable(ship.tcg),
    )


def fixed_moments(layout: Layout) -> Float[np.ndarray, "T 3 S"]:
    """Each fixed box's tonnes times the metres from the foot of its stack to its centre."""
    mm = layout.fixed_grid(lambda box: box.height_mm)
    bases = _bases_mm(by_side(mm))
    centres = np.concatenate([bases, bases.max(1, keepdims=True)], 1) + mm / 2
    return layout.fixed_grid(weight_kg) * centres / 1e6


def _bases_mm(fixed_mm: Int32[np.ndarray, "T 2 S"]) -> Int32[np.ndarray, "T 2 S"]:
    heights = np.where(fixed_mm > 0, fixed_mm, STANDARD_HEIGHT_MM)
    return (heights.cumsum(0) - heights).astype(np.int32)


def _floor_kg(layout: Layout, start: np.ndarray) -> np.ndarray:
    """The weight on board directly under a new fore 20', aft 20' and 40'."""
    heaviest = layout.fixed_grid(lambda box: weight_kg(box) + 1, np.maximum) * layout.on_board - 1
    stacks = np.arange(layout.stacks)
    fore, aft = (heaviest[np.maximum(start[side] - 1, 0), :, stacks].T for side in (FORE, AFT))
    pair = np.maximum(fore[FORE] + aft[AFT], np.maximum(fore[FORE], aft[AFT]))
    floor = np.stack(
        [np.maximum(fore[FORE], fore[LONG]), np.maximum(aft[AFT], aft[LONG]), np.maximum(pair, fore[LONG])]
    )
    return np.where(floor < 0, UNLIMITED_KG, floor).astype(np.int32)
