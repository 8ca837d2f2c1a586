"""A ship as one 32-bit word for each 40' bay and row (a "position"), one bit a tier."""

from typing import NamedTuple

import numpy as np

from bench.peers.boxes import AFT, FORE, LENGTHS, LONG, standing, way_of
from jaxstow.model.instance import Instance

LANES = 64  # plans whose dangerous boxes are tested side by side
PLANES = 4  # FORE, AFT, LONG, and one for 45' boxes, as fewer cells take those
VECTOR = 16  # words
TILE_WORDS = 640


class Words(NamedTuple):
    """Tables for a tile of plans side by side, so that loops are long on a small ship too.

    A "word" axis runs over the positions of every plan of the tile. The hold and the deck of a position
    are its two "layers".
    """

    bays: int
    rows: int
    tiers: int
    positions: int
    tile: int  # plans; it divides LANES
    boxes: int  # in one plan
    first_word: np.ndarray  # [tile * N]: where a box's plane and plan begin
    long: np.ndarray  # [tile * N]
    takes: np.ndarray  # [plane * word]: the tiers that take such a box
    fixed: np.ndarray  # [way, word]: the boxes on board
    open: np.ndarray  # [side, word]: slots that exist and that no box on board covers
    stack: np.ndarray  # [layer, word]: the tiers of a stack


def layers_of(instance: Instance) -> list[tuple[int, int]]:
    """The layer and the position of every stack."""
    vessel = instance.vessel
    return [(int(stack.on_deck), stack.bay * vessel.shape[1] + stack.row) for stack in vessel.stacks]


def words_of(instance: Instance, tiled: bool = True) -> Words:
    bays, rows, tiers = instance.vessel.shape
    if tiers > 32 or instance.vessel.teu >= 2**16:
        raise ValueError("the Numba peers take ships of up to 32 tiers and 65,535 TEU")
    positions = (bays + 1) // 2 * rows
    tile = LANES if tiled else 1
    while tile > 1 and tile * positions > TILE_WORDS:
        tile //= 2

    takes, fixed, exists, mask = (np.zeros((n, positions), np.uint32) for n in (PLANES, 3, 2, 2))
    for stack, (layer, at) in zip(instance.vessel.stacks, layers_of(instance), strict=True):
        for cell in stack.cells:
            mask[layer, at] |= 1 << cell.tier
            for side in (FORE, AFT):
                exists[side, at] |= cell.slots[side] << cell.tier
            for plane, (length, side) in enumerate(((20, FORE), (20, AFT), (40, FORE), (45, FORE))):
                takes[plane, at] |= cell.takes(length, side) << cell.tier
    for box in standing(instance):
        i, j, k = box.slot
        fixed[way_of(box), i // 2 * rows + j] |= 1 << k

    width = -(-tile * positions // VECTOR) * VECTOR

    def spread(table):
        return np.pad(np.tile(table, tile), ((0, 0), (0, width - tile * positions)))

    planes = np.array([LENGTHS.index(box.length) + box.long for box in instance.to_load], np.int64)
    first_word = planes * width + np.arange(tile)[:, None] * positions
    return Words(
        *(bays, rows, tiers, positions, tile, len(planes)),
        first_word=first_word.ravel().astype(np.uint32),
        long=np.tile(planes >= LONG, tile).astype(np.uint32),
        takes=spread(takes).ravel(),
        fixed=spread(fixed),
        open=spread(exists & ~(fixed[:LONG] | fixed[LONG])),
        stack=spread(mask),
    )
