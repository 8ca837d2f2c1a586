"""Boxes that ask more of their place than room, as arrays: overhang, instructions and sources of ignition."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int32, UInt32

from jaxstow.model.cargo.box import OVERHANG_FOOT_MM, STANDARD_HEIGHT_MM, Box
from jaxstow.model.places import length_refusal, place_key, stow_refusal
from jaxstow.model.ship.geometry import (
    LENGTH_MM,
    against_a_wall,
    at_the_side,
    floor_mm,
    foot_mm,
    holds_of,
    neighbours,
    twistlock_mm,
)
from jaxstow.model.ship.vessel import Cell, Stack
from jaxstow.problem.layout import AFT, FORE, LEVEL_BITS, LONG, Layout, Table, level_mask, padded_to
from jaxstow.problem.ship import NO_LIMIT

# The reasons for a refusal. All but the first count under `out_of_gauge`.
STOW_PLACE, OVER_LONG, PORT_WALL, STARBOARD_WALL = REASONS = range(4)
_REFUSALS = {"stow_place": stow_refusal, "out_of_gauge": length_refusal}
_EVERY_LEVEL = 2**32 - 1


class Refusals(NamedTuple):
    """Where a box may not stand, whatever the others do. Boxes of one kind are refused the same places."""

    kind: Int32[Table, " B"]  # 0: refused nowhere
    levels: UInt32[Table, "kinds 4 3 S"]  # bit masks, for each of the `REASONS`


class Units(NamedTuple):
    """The `U` boxes that keep others from standing above or beside them."""

    box: Int32[Table, " U"]  # an index into all boxes; padding has every flag false
    on_top: Bool[Table, " U"]  # by its instruction
    bears_nothing: Bool[Table, " U"]
    over_wide: Bool[Table, "2 U"]  # to port, to starboard


class Ignition(NamedTuple):
    """Indices into all boxes, with -1 for padding."""

    flammable: Int32[Table, " F"]
    reefer: Int32[Table, " R"]
    half_length_mm: Int32[Table, " B"]
    hold: Int32[Table, "3 S"]  # of each column; -1 on deck, and where the reefers are of a safe type


def build_refusals(layout: Layout) -> Refusals | None:
    """None where no new box is refused anywhere."""
    asked = [refusal if rule in layout.rules.rules else None for rule, refusal in _REFUSALS.items()]
    if not any(asked):
        return None
    # A ship has few kinds of cell, so each box is asked about each kind once.
    kinds: dict[tuple[bool, Cell], tuple[int, Stack]] = {}
    kind_of_cell = np.full((layout.levels, layout.stacks), -1)
    for number, stack in enumerate(layout.vessel.stacks):
        for level, cell in enumerate(stack.cells):
            key = stack.on_deck, replace(cell, tier=0, vcg=None)
            kind_of_cell[level, number] = kinds.setdefault(key, (len(kinds), stack))[0]

    outboard, walls = np.array(at_the_side(layout.vessel), bool), cache(partial(_walls, layout))

    def refused_levels(box: Box) -> UInt32[np.ndarray, "4 3 S"]:
        refused = np.zeros((len(kinds) + 1, len(REASONS), 3), bool)
        for (_, cell), (kind, stack) in kinds.items():
            for rule, refusal in enumerate(asked):
                for column in (2,) if box.long else (FORE, AFT):
                    refused[kind, rule, column] = bool(refusal and refusal(box, stack, cell, column % 2))
        levels = level_mask(np.moveaxis(refused[kind_of_cell], 1, -1))
        if asked[STOW_PLACE] and box.explosive:
            levels[STOW_PLACE, :, : len(outboard)][:, outboard | box.open] = _EVERY_LEVEL
        for way, wide in enumerate(box.overhang.wide):
            if asked[OVER_LONG] and wide:
                levels[PORT_WALL + way] = walls(way)
        return levels

    tables = {np.zeros((len(REASONS), 3, layout.stacks), np.uint32).tobytes(): 0}
    by_key: dict[tuple[object, ...], int] = {}

    def kind_of(box: Box) -> int:
        if box.slot is not None:
            return 0
        if (
            key := (place_key(box), box.explosive, box.explosive and box.open, box.overhang.wide)
        ) not in by_key:
            by_key[key] = tables.setdefault(refused_levels(box).tobytes(), len(tables))
        return by_key[key]

    kind = layout.by_box(kind_of)
    levels = np.frombuffer(b"".join(tables), np.uint32).reshape(len(tables), len(REASONS), 3, -1)
    if not layout.has("refusals", bool(kind.any())):
        return None
    return Refusals(kind, _padded(layout, "refusal kinds", levels, 0))


def _walls(layout: Layout, way: int) -> UInt32[np.ndarray, "3 S"]:
    """The levels of each column that have no room for an overhang, to port (`way` 0) or to starboard (1)."""
    vessel, walled = layout.vessel, np.zeros((layout.levels, 3, layout.stacks), bool)
    for number, (stack, beside) in enumerate(zip(vessel.stacks, neighbours(vessel), strict=True)):
        other = None if (index := beside[way]) is None else vessel.stacks[index]
        for level, cell in enumerate(stack.cells):
            fore, aft = (against_a_wall(vessel, stack, other, way, side, cell.tier) for side in (FORE, AFT))
            walled[level, :, number] = fore, aft, fore or aft
    return level_mask(walled)


def under_overhang(layout: Layout) -> Int32[np.ndarray, "2 S"]:
    """How high each column's cargo may be beside the over-wide units that are fixed, in millimetres.

    Nothing is loaded under one on board. A pinned one is taken to stand on boxes of standard height.
    """
    limit = np.full((2, layout.stacks), NO_LIMIT, np.int32)
    places = zip(layout.fixed, layout.fixed_places, strict=False)
    wide = [(box, place) for box, place in places if any(box.overhang.wide) and place != layout.nowhere]
    if not wide or "out_of_gauge" not in layout.rules.rules:
        return limit
    stacks, beside = layout.vessel.stacks, neighbours(layout.vessel)
    for box, place in wide:
        level, (column, own) = place & 31, divmod(place >> LEVEL_BITS, layout.stacks)
        others = (other for other, over in zip(beside[own], box.overhang.wide, strict=True) if over)
        for other, side in product(others, (FORE, AFT) if column == LONG else (column,)):
            if other is not None:
                top = foot_mm(stacks[own], side) + level * STANDARD_HEIGHT_MM + OVERHANG_FOOT_MM
                room = top - floor_mm(stacks[other], side) - level * twistlock_mm(stacks[other])
                limit[side, other] = min(limit[side, other], max(room, 0) if box.slot is None else 0)
    return limit


def build_units(layout: Layout) -> Units | None:
    """None where there are none."""
    instructed, gauged = (rule in layout.rules.rules for rule in _REFUSALS)
    tests: tuple[Callable[[Box], bool], ...] = (
        lambda box: instructed and "top" in box.stow,
        lambda box: gauged and box.bears_nothing,
        lambda box: gauged and box.overhang.wide[0],
        lambda box: gauged and box.overhang.wide[1],
    )
    flags = np.stack([layout.by_box(test, False, bool) for test in tests], 1)
    box = np.flatnonzero(flags.any(1)).astype(np.int32)
    if not (instructed or gauged) or not layout.has("special units", len(box) > 0):
        return None
    flags = _padded(layout, "units", flags[box], False).T
    return Units(_padded(layout, "units", box, 0), flags[0], flags[1], flags[2:])


def build_ignition(layout: Layout) -> Ignition | None:
    """None where no pair can break the rule."""
    if "ignition" not in layout.rules.rules:
        return None
    flammable = np.flatnonzero(layout.by_box(lambda box: box.flammable)).astype(np.int32)
    reefer = np.flatnonzero(layout.by_box(lambda box: box.reefer)).astype(np.int32)
    if not layout.has("ignition", len(flammable) > 0 and len(reefer) > 0):
        return None
    hold = layout.by_stack(lambda stack: holds_of(layout.vessel, stack), [-1] * 3).T
    return Ignition(
        _padded(layout, "flammables", flammable, -1),
        _padded(layout, "reefers", reefer, -1),
        layout.by_box(lambda box: LENGTH_MM[box.length] // 2),
        np.where(layout.on_deck | layout.rules.safe_reefers, -1, hold),
    )


def _padded(layout: Layout, axis: str, rows: np.ndarray, fill: int) -> np.ndarray:
    return padded_to(layout.size(axis, len(rows), (8, 16, 32, 64)), rows, fill)
