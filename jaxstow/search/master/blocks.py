"""The ship and its cargo as the master planner sees them: blocks of stacks, and lots of like cells.

A block is a hatch's hold and deck, together with those of its mirror image. There are `B` of up to `W`
stacks. A port is the number of a later call, from 0.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int, Int8, Int16

from jaxstow.model.cargo.box import HIGH_CUBE_HEIGHT_MM, STANDARD_HEIGHT_MM, Box
from jaxstow.problem.fixed_boxes import powered_cells
from jaxstow.problem.hull import clear_heights_mm
from jaxstow.problem.layout import AFT, FORE, LONG, Layout, weight_kg
from jaxstow.problem.ship import Ship

# What a cell holds, in the order of a stack from the bottom. Nothing is planned on top of a LONE 20'.
# TWO_REEFERS is a REEFER_PAIR in a finished plan, on a ship where most such pairs have one dry box.
REEFER_PAIR, DRY_PAIR, REEFER_FORTY, DRY_FORTY, LONE, TWO_REEFERS = range(6)
BOXES = np.array([2, 2, 1, 1])  # in a cell of each kind that is loaded
EMPTY = 127  # the port of an empty cell, after all others
KG_UNIT = 100

_MOST_SINGLE_STACKS = 64


class Cells(NamedTuple):
    """What stands in each cell, in each of `R` trials. But for `port`, an empty cell has zeros."""

    port: Int8[np.ndarray, "T R B W"]
    kind: Int8[np.ndarray, "T R B W"]
    mm: Int16[np.ndarray, "T R B W"]
    weight: Int16[np.ndarray, "T R B W"]  # of one box, in KG_UNIT

    @property
    def level(self) -> Int8[np.ndarray, "R B W"]:
        """The first free one of each stack."""
        return (self.port < EMPTY).sum(0, np.int8)


class Blocks(NamedTuple):
    """Each block's stacks are in the order to fill them: the hold first, and from the centre line."""

    stack: Int[np.ndarray, "B W"]  # its number in the vessel; -1 for padding
    on_deck: Bool[np.ndarray, "B W"]
    bay: Int[np.ndarray, " B"]
    hatches: Int[np.ndarray, " B"]
    runs: Int8[np.ndarray, "3 T+1 B W"]  # from each level up: the cells for pairs, for 40's, and with plugs
    two_plugs: Bool[np.ndarray, "B W"]  # in each cell that has any, where most of the ship's have one
    max_mm: Int[np.ndarray, "B W"]
    max_weight: Int[np.ndarray, "2 B W"]  # of a column of 20's, and of the 40's
    arrival: Cells  # of one trial
    untouchable: Bool[np.ndarray, " B"]  # for a pin, break bulk or a misplaced box, nothing is lifted there

    @property
    def cells(self) -> Int8[np.ndarray, "B W"]:
        """Those of each stack that can take cargo."""
        return self.runs[:2, 0].max(0)


class Lots(NamedTuple):
    """One call's cargo, by port."""

    cells: Int[np.ndarray, "P 4"]  # by kind
    weight: Float[np.ndarray, "P 4"]  # of an average box
    tall: Float[np.ndarray, " P"]  # the share of the cells that hold high cubes


def is_tall(box: Box) -> bool:
    """Whether it is nearer to a high cube than to a standard box."""
    return 2 * box.height_mm > STANDARD_HEIGHT_MM + HIGH_CUBE_HEIGHT_MM


def kind_of(layout: Layout, box: Box) -> int:
    """Of a cell with this box, if the 20' beside it is no reefer."""
    return 2 * box.long + (not (box.reefer and "reefer" in layout.rules.rules))


def reefers_in_a_pair(layout: Layout) -> int:
    """How many 20's most cells with a plug have power for."""
    plugs = Counter(min(cell.plugs, 2) for stack in layout.vessel.stacks for cell in stack.cells)
    return 1 + (plugs[2] > plugs[1])


def lots_of(layout: Layout, boxes: Sequence[Box], ports: Sequence[int], count: int) -> Lots:
    """The `boxes` for their `ports`, of which there are `count`."""
    index = 4 * np.array(ports, int) + np.array([kind_of(layout, box) for box in boxes], int)

    def total(values: Sequence[float] | np.ndarray) -> np.ndarray:
        return np.bincount(index, values, 4 * count).reshape(count, 4)

    listed = total(np.ones(len(boxes))).astype(int)
    cells = listed.copy()
    cells[:, REEFER_PAIR] = -(-listed[:, REEFER_PAIR] // reefers_in_a_pair(layout))
    cells[:, DRY_PAIR] = np.maximum(-(-listed[:, :2].sum(1) // 2) - cells[:, REEFER_PAIR], 0)
    weight = total([weight_kg(box) / KG_UNIT for box in boxes]) / np.maximum(listed, 1)
    tall = (total([is_tall(box) for box in boxes]) / BOXES).sum(1) / np.maximum(cells.sum(1), 1)
    return Lots(cells, weight, tall)


def build_blocks(layout: Layout, ship: Ship, port_of: dict[str | None, int]) -> Blocks:
    """The vessel with the boxes on board, and the pinned ones as if they had sunk onto those."""
    rules, arrival = layout.rules.rules, _fixed_cells(layout, port_of)
    members = _stacks_by_block(layout, arrival[0].min(0))
    width = max(map(len, members))
    stack = np.array([[*own, *[-1] * (width - len(own))] for own in members])
    real = stack >= 0

    plugs = (ship.plugs > 0) & powered_cells(layout)
    flags = np.stack([layout.takes[FORE] & layout.takes[AFT], layout.takes[LONG], plugs])[..., stack] & real
    runs = np.zeros((3, layout.levels + 1, *stack.shape), np.int8)
    for level in reversed(range(layout.levels)):
        runs[:, level] = flags[:, level] * (runs[:, level + 1] + 1)

    max_mm = clear_heights_mm(layout)
    if "stack_height" in rules:
        max_mm = np.minimum(max_mm, ship.max_height_mm)
    max_kg = np.minimum(ship.max_weight_kg[:2], ship.max_corner_kg[[FORE, LONG]])
    max_kg = np.minimum(max_kg, ship.max_weight_kg[2] * [[0.5], [0.8]])  # a guess at the share of pairs
    cells = (np.where(real, grid[:, stack], EMPTY * (n == 0))[:, None] for n, grid in enumerate(arrival))
    misplaced = layout.instance.misplaced
    fixed = layout.fixed_grid(lambda box: box.slot is None or box.break_bulk or box.id in misplaced)
    return Blocks(
        stack,
        layout.on_deck[stack] & real,
        np.asarray(ship.bay)[stack[:, 0]],
        np.array([len(set(layout.hatch[own])) for own in members]),
        runs,
        (np.where(plugs, ship.plugs, 2).min(0) > reefers_in_a_pair(layout))[stack] & (runs[2, 0] > 0),
        max_mm.min(0)[stack],
        (max_kg[:, stack] if "stack_weight" in rules else np.full((2, *stack.shape), 2**30)) // KG_UNIT,
        Cells(*(grid.astype(kind) for grid, kind in zip(cells, ("i1", "i1", "i2", "i2"), strict=True))),
        (fixed[..., stack] * real).sum((0, 1, 3)) > 0,
    )


def _fixed_cells(layout: Layout, port_of: dict[str | None, int]) -> list[Int[np.ndarray, "T S"]]:
    """The fields of `Cells`. A gap under a box on board counts as taken."""
    nearness = layout.fixed_grid(lambda box: EMPTY - port_of[box.port], np.maximum).max(1)
    boxes, reefers = layout.fixed_grid(lambda box: 1), layout.fixed_grid(lambda box: box.reefer).any(1)
    kind = np.where(boxes[:, FORE] == boxes[:, AFT], 2 * (boxes[:, LONG] > 0) + ~reefers, LONE)
    mm = layout.fixed_grid(lambda box: min(box.height_mm, 9999), np.maximum).max(1)
    weight = layout.fixed_grid(lambda box: min(weight_kg(box) // KG_UNIT, 999), np.maximum).max(1)
    on_board = np.where(layout.on_board.any(1), nearness, 0)
    nearness = np.where(nearness > 0, nearness, np.maximum.accumulate(on_board[::-1])[::-1])
    sunk = np.argsort(nearness == 0, 0, kind="stable")
    return [
        np.take_along_axis(grid, sunk, 0) for grid in (EMPTY - nearness, kind * (nearness > 0), mm, weight)
    ]


def _stacks_by_block(layout: Layout, earliest: Int[np.ndarray, " S"]) -> list[list[int]]:
    """Mirror images are apart where their cargo differs. A small ship with no covers has a block a stack."""
    stacks = layout.vessel.stacks
    hatches: dict[int, list[int]] = {}
    for number in range(len(stacks)):
        hatches.setdefault(layout.hatch[number], []).append(number)
    covers = any(len(set(layout.on_deck[own])) == 2 for own in hatches.values())
    # Single stacks are not filled from the centre line, so a ship afloat would list.
    if not covers and len(stacks) <= _MOST_SINGLE_STACKS and layout.vessel.hydrostatics is None:
        return [[number] for number in range(len(stacks))]

    middle = (layout.vessel.shape[1] - 1) / 2
    across = np.array([2.5 * (s.row - middle) if s.tcg is None else s.tcg for s in stacks])
    blocks: dict[tuple[float, ...], list[int]] = {}
    for own in hatches.values():
        on_deck, ports = layout.on_deck[own], earliest[own]
        state = ports[~on_deck].min(initial=EMPTY), ports[on_deck].min(initial=EMPTY)
        blocks.setdefault((stacks[own[0]].bay, round(abs(across[own].mean()) / 5), *state), []).extend(own)
    return [sorted(own, key=lambda n: (stacks[n].on_deck, abs(across[n]))) for own in blocks.values()]
