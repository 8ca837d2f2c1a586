"""Where new boxes can go: above those on board, clear of overhang and closed hatches, and around pins.

The local moves keep each column a gapless run of boxes, so a pinned box cannot wait in mid-air for them.
They see it sunk to the bottom of its column instead, with the free slots under it shifted up by one level.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int32, UInt32

from jaxstow.model.cargo.box import HIGH_CUBE_HEIGHT_MM
from jaxstow.problem.layout import AFT, FORE, LONG, Table, level_mask
from jaxstow.problem.special_cargo import under_overhang
from jaxstow.problem.starting_state import StartingState, by_side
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
