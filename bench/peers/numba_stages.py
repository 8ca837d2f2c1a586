"""The stages that both Numba peers run for a tile of plans: locate, scatter, count."""

from typing import NamedTuple

import numpy as np
from numba import uint16, uint32, uint64

from bench.peers.numba_bits import allocating, kernel, shift_left
from bench.peers.numba_rules import stack_rules
from bench.peers.words import LANES, PLANES, Words

# Rows of the counts, in the order of PAPER_RULES.
UNLOADED, SLOT, OVERLAP, TWENTY_ON_FORTY, UNEVEN_BASE, SEGREGATION, SUPPORT = range(7)


class Scratch(NamedTuple):
    word: np.ndarray  # [tile * N]
    bit: np.ndarray  # [tile * N]: a box's tier; 0 when it covers nothing
    ashore: np.ndarray  # [tile * N]
    once: np.ndarray  # [plane * word]: covered by a new box
    twice: np.ndarray  # [plane * word]: by two or more
    work: np.ndarray  # [4, 2 * word]
    dangerous: np.ndarray  # [box, 4, LANES]: i, j, k, and whether it is placed


def flatten(ship: Words, population) -> np.ndarray:
    """The kernels check no bounds, so the shape is checked here."""
    population = np.ascontiguousarray(population)
    if population.dtype != np.int16 or population.shape[1:] != (ship.boxes, 3):
        raise ValueError(f"expected int16 [P, {ship.boxes}, 3], got {population.dtype} {population.shape}")
    return population.reshape(-1)


@kernel
def share_of(thread, threads, plans):
    """The plans that one thread scores: whole blocks of LANES."""
    blocks, n = -(-plans // LANES), np.int64(thread)
    return min(blocks * n // threads * LANES, plans), min(blocks * (n + 1) // threads * LANES, plans)


@allocating
def scratch_for(ship, pairs):
    boxes, width = len(ship.long), ship.stack.shape[1]
    dangerous = np.ones((len(pairs.new) + len(pairs.fixed), 4, LANES), np.int16)
    for n in range(len(pairs.fixed)):
        for axis in range(3):
            dangerous[len(pairs.new) + n, axis] = pairs.fixed[n, axis]
    word, bit, ashore = np.empty(boxes, np.uint32), np.empty(boxes, np.uint32), np.empty(boxes, np.uint32)
    once, twice = np.empty(PLANES * width, np.uint32), np.empty(PLANES * width, np.uint32)
    return Scratch(word, bit, ashore, once, twice, np.empty((4, 2 * width), np.uint32), dangerous)


@kernel
def score_tile(ship, pairs, scratch, population, first, plans, counts):
    """Count all but segregation for some plans of the flat population, and keep their dangerous boxes."""
    boxes = ship.boxes
    coordinates = population[first * boxes * 3 : (first + plans) * boxes * 3]
    _locate(ship, coordinates, scratch.word, scratch.bit, scratch.ashore)
    _scatter(ship, scratch, first, plans, counts)
    width = ship.stack.shape[1]
    slots, cells = scratch.work[0, :width], scratch.work[0, width:]
    stack_rules(ship, scratch.once, scratch.twice, scratch.work[1:], slots, cells)
    for plan in range(plans):
        by_slot = by_cell = uint32(0)
        for at in range(uint64(plan * ship.positions), uint64((plan + 1) * ship.positions)):
            by_slot, by_cell = uint32(by_slot + slots[at]), uint32(by_cell + cells[at])
        at = uint64(first + plan)
        counts[OVERLAP, at], counts[SUPPORT, at] = by_slot & 0xFFFF, by_slot >> 16
        counts[TWENTY_ON_FORTY, at], counts[UNEVEN_BASE, at] = by_cell & 0xFFFF, by_cell >> 16
    bit, dangerous = scratch.bit, scratch.dangerous
    for n in range(len(pairs.new)):
        for plan in range(plans):
            box, lane = uint64(plan * boxes + pairs.new[n]), uint64(first % LANES + plan)
            for axis in range(3):
                dangerous[n, axis, lane] = coordinates[uint64(3) * box + uint64(axis)]
            dangerous[n, 3, lane] = bit[box] != 0


@kernel
def _locate(ship, coordinates, word, bit, ashore):
    bays, rows, tiers, width = uint16(ship.bays), uint16(ship.rows), uint16(ship.tiers), ship.stack.shape[1]
    first_word, long = ship.first_word, ship.long
    for n in range(len(coordinates) // 3):
        i, j, k = uint16(coordinates[3 * n]), uint16(coordinates[3 * n + 1]), uint16(coordinates[3 * n + 2])
        inside = (i < bays) & (j < rows) & (k < tiers) & (uint32(i & long[n]) == 0)
        offset = uint32((i & 1) * width + (i >> 1) * rows + j)
        word[n] = first_word[n] + (offset if inside else uint32(0))
        bit[n] = shift_left(uint32(inside), uint32(k & 31))
        ashore[n] = uint16(i & j & k) == 0xFFFF


@kernel
def _scatter(ship, scratch, first, plans, counts):
    word, bit, ashore, once, twice = scratch[:5]
    takes = ship.takes
    once[:] = 0
    twice[:] = 0
    for plan in range(plans):
        unloaded = nowhere = 0
        for n in range(uint64(plan * ship.boxes), uint64((plan + 1) * ship.boxes)):
            at = word[n]
            tier = bit[n] & takes[at]
            before = once[at]
            twice[at] |= before & tier
            once[at] = before | tier
            bit[n] = tier
            nowhere += tier == 0
            unloaded += ashore[n]
        counts[UNLOADED, uint64(first + plan)] = unloaded
        counts[SLOT, uint64(first + plan)] = nowhere - unloaded
