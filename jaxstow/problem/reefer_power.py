"""A profile's limits on the live reefers of a 20' bay, on deck or in the hold."""

import numpy as np
from jaxtyping import Bool, Int32

from jaxstow.problem.layout import AFT, FORE, LONG, MAX_BOXES, Layout


def spare_power(layout: Layout, pins: bool = False) -> Int32[np.ndarray, "bays 2 2"]:
    """By 40' bay, hold or deck, and side: the power that the reefers on board, and the `pins`, leave."""
    spare = np.full((layout.bays, 2, 2), MAX_BOXES, np.int32)
    for i, on_deck, reefers in layout.vessel.reefer_limits:
        spare[i // 2, int(on_deck), i % 2] = reefers
    fixed = layout.fixed_grid(lambda box: box.reefer and (pins or box.slot is not None)).sum(0)
    block = layout.by_stack(lambda stack: stack.bay), layout.on_deck.astype(np.int32)
    np.subtract.at(spare, block, (fixed[[FORE, AFT]] + fixed[LONG]).T.astype(np.int32))
    return spare.clip(0)


def powered_cells(layout: Layout) -> Bool[np.ndarray, "T S"]:
    """The cells whose plugs a search may use and never pass a limit: in each bay, the lowest free ones.

    So the limit needs no case in the search, at the price of choosing the cells beforehand.
    """
    powered = np.ones((layout.levels, layout.stacks), bool)
    if layout.vessel.reefer_limits:
        spare, stacks = spare_power(layout, pins=True), layout.vessel.stacks
        taken = layout.fixed_grid(lambda box: True) > 0
        free = layout.exists & ~(taken[:, [FORE, AFT]] | taken[:, [LONG]])
        for level, number in np.argwhere((layout.by_cell(lambda cell: cell.plugs) > 0) & free.any(1)):
            left, need = spare[stacks[number].bay, int(stacks[number].on_deck)], free[level, :, number]
            powered[level, number] = (left >= need).all()
            left -= need & powered[level, number]
    return powered
