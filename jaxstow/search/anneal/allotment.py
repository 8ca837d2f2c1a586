"""Which stacks each port gets in a first plan, as a planner decides it: bays first, then blocks, then stacks.

Ports choose from the furthest to the nearest. Each splits its cargo into as many parts as its cranes are
worth, and gives each part to the bay where a box costs least by the objective's weights.
"""

from copy import copy
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Int, Shaped

from jaxstow.problem.layout import AFT, FORE, LONG
from jaxstow.problem.problem import Problem
from jaxstow.problem.starting_state import by_side
from jaxstow.search.anneal.prices.port_counts import build_counts
from jaxstow.search.anneal.stacks import StackTables

Cells = Int[np.ndarray, "2 L"]
"""In each stack: for pairs of 20's, and for 40's."""

_BOXES = np.array([2, 1])  # in a cell of each kind
_TRIALS = 24
_CHANCE = 0.6  # the spread of the random price of a bay, as a share of what opening one costs
_SHARING = 0.25  # of the weight of `bay_ports`, times the square of the ports that a bay's holds have already
_LAST_PART = 0.8  # a part that would be this share of what is left takes the rest too


class Lot(NamedTuple):
    """One port's cargo. Each array is for its pairs of 20's, and for its 40's."""

    port: int
    cells: np.ndarray
    kg: np.ndarray  # of an average box
    mm: np.ndarray


def free_cells(stacks: StackTables, levels: int) -> Cells:
    """The unbroken run of cells above the fixed boxes."""
    start = stacks.start
    takes = np.stack([stacks.takes[0] & stacks.takes[1], stacks.takes[2]]) >> start[0].astype(np.uint32)
    unbroken = np.cumprod(takes[:, None] >> np.arange(levels, dtype=np.uint32)[:, None] & 1, 1)
    return (unbroken.sum(1) * (start[FORE] == start[AFT]) * (stacks.ship_stack >= 0)).astype(int)


def spread_evenly(stacks: StackTables, free: Cells, lot: Lot) -> Cells:
    """In proportion to each stack's room, for an objective that does not ask where a port's boxes are."""
    room = np.minimum(free, np.maximum(stacks.room_mm.min(0), 0) // int(max(lot.mm.max(), 1)))
    taken = np.zeros_like(room)
    for kind, count in enumerate(lot.cells):
        cells = np.cumsum(np.maximum(room[kind] - taken.sum(0), 0))
        taken[kind] = np.diff(cells * min(count, cells[-1]) // max(cells[-1], 1), prepend=0)
    return taken


class Allotment:
    """The ship as the ports so far have left it, and a rough `cost` of their choices."""

    def __init__(self, problem: Problem, stacks: StackTables, free: Cells, lots: list[Lot]) -> None:
        layout, ship = problem.layout, jax.device_get(problem.ship)
        self.stacks, self.rules, self.lots, self.cost = stacks, layout.rules, lots, 0.0
        self.bays, self.hatches = layout.bays, layout.hatches
        self.free, self.level = free, stacks.start[FORE].astype(int)
        self.mm, self.kg = stacks.room_mm.min(0).astype(float), stacks.fixed_kg.astype(float)
        self.hatch, self.bay = stacks.of(layout.hatch), np.maximum(stacks.bay, 0)
        block = layout.hatch + layout.hatches * layout.on_deck
        self.block, self.covered = stacks.of(block), stacks.of(layout.covered)

        # By port: where it has boxes.
        boxes = build_counts(layout, stacks, np.arange(layout.stacks), layout.stacks, lambda box: 1).fixed
        self.in_stack = stacks.of(boxes > 0)
        self.in_bay = np.stack([np.bincount(ship.bay, row, self.bays) for row in boxes])
        self.in_block = np.stack([np.bincount(block, row, 2 * self.hatches) for row in boxes]) > 0
        bay_of_hatch = np.zeros(self.hatches, int)
        bay_of_hatch[layout.hatch[::-1]] = ship.bay[::-1]
        self.hatch_in_bay = np.eye(self.bays)[bay_of_hatch]
        empty = layout.exists & (by_side(layout.fixed_grid(lambda box: 1)) == 0)
        self.empty = np.bincount(block, empty.sum((0, 1)), 2 * self.hatches)[: self.hatches]  # slots in holds
        self.moves = ship.moves_off * float("long_crane" in self.rules.weights)

        # A ship afloat wants its cargo about the middle of the free room. Arms are in ship's lengths.
        along = np.arange(self.bays) / self.bays
        middle = np.average(along, weights=np.bincount(self.bay, free.max(0), self.bays) + 1e-9)
        all_kg = sum(lot.cells * _BOXES @ lot.kg for lot in lots) + 1
        self.arm, self.trim = (along - middle) * (problem.hull is not None), 0.0
        self.per_kg = self.arm / all_kg

        # Each bay's stacks in the order to fill them: the hold first, and blocks in pairs from the middle.
        sizes = np.maximum(np.bincount(self.block, stacks.bay >= 0), 1)
        off_centre = np.round(abs(np.bincount(self.block, stacks.tcg) / sizes))[self.block]
        order = np.lexsort((abs(stacks.tcg), off_centre, stacks.on_deck))
        rows = [order[stacks.bay[order] == bay] for bay in range(self.bays)]
        width = max(map(len, rows)) or 1
        self.by_bay = np.stack([np.pad(row, (0, width - len(row))) for row in rows])  # padded with the quay

    def best(self, count: int) -> list[list[Cells]]:
        """Of some random allotments the `count` cheapest, each with the cells for each lot."""
        trials = []
        for seed in range(_TRIALS):
            trial, random = copy(self), np.random.default_rng(seed)
            trial.in_stack, trial.in_bay, trial.in_block = map(
                np.copy, (self.in_stack, self.in_bay, self.in_block)
            )
            cells = [trial._allot(lot, random) for lot in self.lots]
            cranes = self._weight("long_crane") * sum(map(_busiest, trial.in_bay))
            cranes += (self._weight("makespan") + self._weight("long_crane")) * _busiest(trial.moves)
            trials.append((trial.cost + cranes, seed, cells))
        return [cells for *_, cells in sorted(trials)[:count]]

    def _allot(self, lot: Lot, random: np.random.Generator) -> Cells:
        """What finds no room is left out."""
        weight, taken, left = self._weight, np.zeros_like(self.free), lot.cells
        opening = weight("bay_ports") + weight("block_ports") + 1e-3
        # A port's long crane falls as 1 / bays, and what the bays cost rises in step with them.
        boxes = left @ _BOXES
        part = boxes / max(int(np.sqrt(boxes * weight("long_crane") / opening) + random.random()), 1)
        chance = _CHANCE * opening * random.random(self.bays)
        ways = self._ways(lot)
        for gently in (True, False):
            while left.any():
                share = part / (left @ _BOXES)
                wanted = np.ceil(left * share).astype(int) if share < _LAST_PART else left
                cells, cost = self._offers(lot, wanted, gently, *ways)
                moves, kg = np.einsum("fk,kwbn->fwb", [_BOXES, _BOXES * lot.kg], cells)
                if not moves.any():
                    break
                others = self.in_block[:, : self.hatches] @ self.hatch_in_bay
                sharing = 1 + _SHARING * (others > 0).sum(0) ** 2
                cost += weight("bay_ports") * sharing * (self.in_bay[lot.port] == 0)
                cost += opening * moves * self.arm * (self.trim + kg * self.per_kg / 2)
                cranes = (weight("makespan") + weight("long_crane")) * _longer_crane(self.moves, moves, part)
                cranes += weight("long_crane") * _longer_crane(self.in_bay[lot.port], moves, part)
                each = np.where(moves > 0, (cost + cranes + chance) / np.maximum(moves, 1), np.inf)
                way, bay = np.unravel_index(each.argmin(), each.shape)
                more = np.zeros_like(taken)
                more[:, ways[0][bay]] = cells[:, way, bay]
                self._load(lot, more)
                self.cost, self.trim = self.cost + cost[way, bay], self.trim + kg[way, bay] * self.per_kg[bay]
                taken, left = taken + more, left - more.sum(1)
        self.cost += opening * left.sum()
        return taken

    def _weight(self, term: str) -> float:
        return max(float(self.rules.weights.get(term, 0)), 0.0)

    def _ways(self, lot: Lot) -> tuple[np.ndarray, ...]:
        """Each bay offers cells in three ways: in holds with no overstow, also on such decks, and anywhere.

        Returns its stacks `[bays, n]`, what a cell of each costs, and which it offers `[ways, bays, n]`.
        """
        weight, on_deck, hatches = self._weight, self.stacks.on_deck, self.hatches
        earlier, later = (
            np.asarray(ports.any(0)) for ports in (self.in_block[: lot.port], self.in_block[lot.port + 1 :])
        )
        in_the_way = np.where(on_deck, earlier[self.hatch], later[self.hatch + hatches] | self.covered)
        each = weight("hatch_overstow") * in_the_way + weight("overstow") * self.in_stack[: lot.port].any(0)
        stacks = np.take_along_axis(self.by_bay, np.argsort(each[self.by_bay], 1, kind="stable"), 1)
        return stacks, each[stacks], np.stack([(each == 0) & ~on_deck, each == 0, each >= 0])[:, stacks]

    def _offers(
        self, lot: Lot, wanted: np.ndarray, gently: bool, *ways: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """The cells `[2, ways, bays, n]` that the bays offer, and their cost `[ways, bays]`."""
        (stacks, each, offered), weight, hatches = ways, self._weight, self.hatches
        room = self._room(lot, gently)[:, None, stacks] * offered

        # The 20's are spread over the bottoms of the stacks that the lot needs.
        needed = _in_turn(room.max(0), wanted.sum())
        pairs = _in_turn(np.minimum(room[0], np.ceil(needed * wanted[0] / wanted.sum())), wanted[0])
        pairs += _in_turn(room[0] - pairs, wanted[0] - pairs.sum(-1, keepdims=True))
        cells = np.stack([pairs, _in_turn(np.maximum(room[1] - pairs, 0), wanted[1])]).astype(int)

        costs, block = [], self.block[stacks]
        for loaded in cells.sum(0):
            in_block = np.bincount(block.ravel(), loaded.ravel(), 2 * hatches)
            sealed = (self.empty - 2 * in_block[:hatches]) * ~self.in_block[:, hatches:].any(0)
            opened = weight("block_ports") * ~self.in_block[lot.port]
            opened[hatches:] += weight("sealed_space") * sealed
            costs.append((loaded * (each + (opened / np.maximum(in_block, 1))[block])).sum(1))
        return cells, np.array(costs)

    def _room(self, lot: Lot, gently: bool) -> Cells:
        """What the stacks would take of such boxes. `gently`, they keep to their weights and moments too."""
        stacks, (kg, mm) = self.stacks, (np.maximum(values, 1)[:, None] for values in (lot.kg, lot.mm))
        room = np.minimum(self.free, self.mm // mm)
        if gently and "stack_weight" in self.rules.rules:
            limits = stacks.max_kg[:2]
            if stacks.corners is not None:
                limits = np.minimum(limits, stacks.corners[0][[FORE, LONG]])
            spare = limits - self.kg[FORE] - self.kg[LONG] * [[0.5], [1]]
            in_all = (stacks.max_kg[2] - self.kg.sum(0)) / _BOXES[:, None]
            room = np.minimum(room, np.minimum(spare, in_all) // kg)
        if gently and self._weight("stack_moment"):  # n like boxes have a moment of n * n * kg * mm / 4
            tiers = np.sqrt(4e6 * self.rules.max_stack_moment / (kg * mm)) // 1
            room = np.where(stacks.on_deck, np.minimum(room, tiers - self.level), room)
        return np.maximum(room, 0).astype(int)

    def _load(self, lot: Lot, cells: Cells) -> None:
        loaded, moves = cells.sum(0), np.bincount(self.bay, _BOXES @ cells, self.bays)
        self.free = np.maximum(self.free - loaded, 0) * np.stack([cells[1] == 0, loaded >= 0])
        self.level, self.mm = self.level + loaded, self.mm - lot.mm @ cells
        self.kg = self.kg + (lot.kg[:, None] * cells)[[0, 0, 1]]
        self.empty = self.empty - 2 * np.bincount(self.hatch, loaded * ~self.stacks.on_deck, self.hatches)
        self.moves, self.in_bay[lot.port] = self.moves + moves, self.in_bay[lot.port] + moves
        self.in_stack[lot.port] |= loaded > 0
        self.in_block[lot.port, self.block[loaded > 0]] = True


def _busiest(moves: np.ndarray) -> float:
    return (moves[:-1] + moves[1:]).max()


def _in_turn(room: Shaped[np.ndarray, "... n"], count: np.ndarray | int) -> Shaped[np.ndarray, "... n"]:
    """What each stack takes of `count` cells, when each is filled before the next."""
    return np.minimum(np.maximum(count - (room.cumsum(-1) - room), 0), room)


def _longer_crane(moves: np.ndarray, more: np.ndarray, least: float) -> np.ndarray:
    """By how much the busiest pair of bays grows past `least`, for `more` moves in each bay by itself."""
    around = np.concatenate([[0], moves, [0]])
    pair = moves + np.maximum(around[:-2], around[2:])
    # A busy pair that is not the busiest yet is the next to be.
    return np.maximum(pair + more - max(pair.max(), least), 0) + 0.2 * more * pair / max(pair.max(), least)
