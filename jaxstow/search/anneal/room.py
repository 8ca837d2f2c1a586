"""Where new boxes can go: above those on board, clear of overhang and closed hatches, and around pins.

The local moves keep each column a gapless run of boxes, so a pinned box cannot wait in mid-air for them.
They see it sunk to the bottom of its column instead, with the free slots under it shifted up by one level.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int32, Shaped

from jaxstow.model.cargo.box import HIGH_CUBE_HEIGHT_MM
from jaxstow.problem.layout import AFT, FORE, LONG, Layout, Table, weight_kg
from jaxstow.problem.ship import Ship
from jaxstow.problem.special_cargo import under_overhang
from jaxstow.search.anneal.encoding import MAX_KG, MAX_PORT, bears


class Pins(NamedTuple):
    """How the free slots lie around pinned boxes, by shifted level. The last axis is `S`, or `L`."""

    shifted_level: Int32[Table, "T 2 S"]  # by real level; -1 for a pinned slot
    to_fill: Int32[Table, "2 S"]  # how many slots of each column must hold a box
    port_below: Int32[Table, "T 2 S"]  # the earliest of the pins below
    port_above: Int32[Table, "T 2 S"]  # the latest of those above
    kg_below: Int32[Table, "T 3 S"]  # what a pin directly below bears; -1 without one
    kg_above: Int32[Table, "T 3 S"]  # what a pin directly above asks this slot to weigh


NO_PINS = Pins(-1, 0, MAX_PORT, 0, -1, 0)


@dataclass(frozen=True)
class Room:
    lowest: Int32[np.ndarray, "2 S"]  # each column's first level above the boxes on board
    start: Int32[np.ndarray, "2 S"]  # its first free level, once the pins have sunk
    takes: Bool[np.ndarray, "4 T S"]  # as `Layout.takes`, by real level
    under_pin: Bool[np.ndarray, "T 2 S"]  # by real level
    skewed: Bool[np.ndarray, "T S"]  # the cells whose two slots are shifted to different levels
    real_level: Int32[np.ndarray, "T 2 S"]  # by shifted level
    pins: Pins | None


def find_room(layout: Layout, ship: Ship) -> Room:
    rules, level = layout.rules.rules, np.arange(layout.levels)[:, None, None]
    fixed = layout.fixed_grid(lambda box: 1) > 0
    top = (by_side(layout.on_board) * (level + 1)).max(0)
    above_top = layout.exists & (level >= top)
    lowest = np.where(above_top.any(0), above_top.argmax(0), top).astype(np.int32)
    pinned = by_side(fixed) & above_top

    free = above_top & ~pinned & ~_at_or_above(by_side(layout.fixed_grid(lambda b: not bears(layout, b)) > 0))
    tallest = max((box.height_mm for box in layout.new if box.height_mm <= HIGH_CUBE_HEIGHT_MM), default=1)
    fixed_mm = by_side(layout.fixed_grid(lambda box: box.height_mm)).sum(0)
    free &= fixed_mm + tallest * free.cumsum(0) <= under_overhang(layout)
    if "closed_hatch" in rules:
        free &= ~ship.under_loaded_hatch

    takes = layout.takes & np.stack([free[:, FORE], free[:, AFT], free.all(1), free.all(1)])
    pinned20 = fixed[:, :LONG] & pinned
    takes[2:] &= ~_at_or_above(pinned20.any(1)[::-1])[::-1]
    if "twenty_on_forty" in rules:
        takes[:2] &= ~_at_or_above(fixed[:, LONG])
    if "uneven_base" in rules:
        no_twenty = (layout.exists.all(1, keepdims=True) & (level < lowest) & ~fixed[:, :LONG]).sum(0)
        takes[2:] &= no_twenty[FORE] == no_twenty[AFT]

    pins_above = np.cumsum(pinned[::-1], 0)[::-1] * (level >= lowest)
    sunk_first = np.where(pinned, lowest - 0.5, level)
    real_level = np.argsort(sunk_first, 0, kind="stable").astype(np.int32)
    start = (lowest + pinned.sum(0)).astype(np.int32)
    skewed, under_pin = pins_above[:, FORE] != pins_above[:, AFT], (pins_above > 0) & ~pinned
    pins = _pins(layout, pinned, above_top, real_level) if layout.pins else None
    return Room(lowest, start, takes, under_pin, skewed, real_level, pins)


def _pins(layout: Layout, pinned: np.ndarray, above_top: np.ndarray, real_level: np.ndarray) -> Pins:
    def shifted(values: np.ndarray) -> np.ndarray:
        return np.take_along_axis(values, real_level[:, [FORE, AFT, FORE][: values.shape[1]]], 0).astype(
            np.int32
        )

    def of_pins(value: Table) -> np.ndarray:
        return layout.fixed_grid(lambda box: value(box) if box.slot is None else 0, np.maximum)

    # Where a lone 20' is a breach, a pinned one needs the slot beside it filled too.
    reach: Table = pinned.any(1, keepdims=True) if "lone_twenty" in layout.rules.rules else pinned
    to_fill = (_at_or_above(reach[::-1])[::-1] & above_top & ~pinned).sum(0, np.int32)
    nearness = by_side(of_pins(lambda box: max(MAX_PORT - layout.port(box), 0)))
    port = by_side(of_pins(lambda box: min(layout.port(box), MAX_PORT)))
    fore, aft, long = np.moveaxis(of_pins(lambda box: min(weight_kg(box), MAX_KG) + 1) - 1, 1, 0)
    # A 40' on one pinned 20' is taken to have as much under its other end.
    pair = np.where((fore < 0) == (aft < 0), np.maximum(fore + aft, -1), 2 * np.maximum(fore, aft))
    bears_kg = np.maximum(np.stack([fore, aft, pair], 1), long[:, None])
    asks_kg = np.stack([np.maximum(fore, long // 2), np.maximum(aft, long // 2), long], 1)
    none = np.full_like(bears_kg[:1], -1)
    return Pins(
        shifted_level=np.where(pinned, -1, np.argsort(real_level, 0)).astype(np.int32),
        to_fill=to_fill,
        port_below=shifted(MAX_PORT - np.maximum.accumulate(nearness)),
        port_above=shifted(np.maximum.accumulate(port[::-1])[::-1]),
        kg_below=shifted(np.concatenate([none, bears_kg[:-1]])),
        kg_above=shifted(np.concatenate([asks_kg[1:], none])),
    )


def by_side(grid: Shaped[np.ndarray, "T 3 S"]) -> Shaped[np.ndarray, "T 2 S"]:
    """From the three columns to the fore and the aft slots, both of which a 40' covers."""
    return np.maximum(grid[:, :LONG], grid[:, LONG:])


def _at_or_above(flags: Bool[np.ndarray, "T ..."]) -> Bool[np.ndarray, "T ..."]:
    return np.logical_or.accumulate(flags)
