"""The ship as public arrays, for users' own rules and operators."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float32

from jaxstow.problem.layout import LONG, Layout, Table
from jaxstow.problem.ship import Ship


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
