"""What stack genes mean on one problem: the unit of each gene, and the stack of each value.

A unit is a box, or a pair of 20's. `fitness/decoding.py` drops the units into their stacks.
"""

import jax
import numpy as np
from jaxtyping import Int32

from jaxstow.model.places import stow_refusal
from jaxstow.problem.fixed_boxes import StackLimits, StackState, StartingState, by_side
from jaxstow.problem.hull import clear_heights_mm
from jaxstow.problem.layout import AFT, FORE, LENGTHS, LEVEL_BITS, LONG, Layout, weight_kg
from jaxstow.problem.pairing import FEW_BOXES, is_plain, units_in_order
from jaxstow.problem.problem import Problem, StackGenes, UnitBoxes
from jaxstow.problem.ship import NO_LIMIT

# The bits of `UnitBoxes.flags`. The box's row of `StackLimits.allowed` is above them.
IS_LONG, IS_REEFER, ENDS_COLUMN, KIND_SHIFT = 1, 2, 4, 3

_MOST_STACKS = 2**15 - 1  # so that a gene fits an int16
_EVERY_LEVEL = np.uint32(2**32 - 1)


def build_stack_genes(layout: Layout, problem: Problem) -> StackGenes:
    """From a `problem` whose arrays are NumPy's still."""
    under_pins = places_under_pins(layout, problem)
    places = np.concatenate([under_pins, problem.boxes.fixed_place])
    state = StartingState(layout, problem.ship, problem.boxes, places)
    ends_column = np.zeros(len(places), bool)
    if special := problem.units:
        ends_column[special.box[special.on_top | special.bears_nothing]] = True
    start, limits = _start_and_limits(layout, problem, state, ends_column)

    is_open = (limits.allowed & start.free).any((0, 1))
    small = len(layout.new) <= FEW_BOXES  # small problems keep every gene and stack, to share compiled code
    named = np.flatnonzero(layout.exists.any((0, 1)) if small or not is_open.any() else is_open)
    i, j, _ = layout.slots[0, FORE].T
    named = named[np.lexsort((j[named], layout.on_deck[named], i[named]))][:_MOST_STACKS]
    number = np.full(layout.stacks, -1, np.int32)
    number[named] = np.arange(len(named))
    open_stacks = layout.size("open stacks", layout.stacks if layout.padded else max(len(named), 1))
    stacks = np.resize(named, open_stacks)

    uneven = is_open & (state.free[:, FORE] != state.free[:, AFT]).any(0) & state.free.all(1).any(0)
    loose = np.flatnonzero(under_pins[: len(layout.new)] == layout.nowhere).tolist()
    units = units_in_order(layout, loose, int(uneven.sum()))
    size = layout.size("genes", len(layout.new) if small else len(units), (160,) if layout.padded else None)
    pairs = [(*unit, -1)[:2] for unit in units] + [(-1, -1)] * (size - len(units))
    rows = np.array(pairs, np.int32).reshape(size, 2).T
    level, column = under_pins & 31, under_pins >> LEVEL_BITS
    slots = layout.slots.reshape(layout.levels, -1, 3)[level, np.minimum(column, 3 * layout.stacks - 1)]
    start, limits = jax.tree.map(lambda values: values[..., stacks], (start, limits))
    return StackGenes(
        units=_unit_boxes(problem, rows, ends_column),
        start=start,
        limits=limits,
        bay_and_row=np.stack([i, j])[:, stacks],
        tier=problem.ship.tier[:, stacks],
        number=number,
        no_units=np.where((under_pins != layout.nowhere)[:, None], slots, -1).astype(np.int16),
        same_port=_by_port(np.where(rows[0] < 0, NO_LIMIT, problem.boxes.port[rows[0]])),
        counts=np.array([len(units), len(named), layout.exists.any(1).sum(0).max(initial=1)], np.int32),
    )


def _start_and_limits(
    layout: Layout, problem: Problem, state: StartingState, ends_column: np.ndarray
) -> tuple[StackState, StackLimits]:
    rules, start, limits = layout.rules.rules, state.stacks, state.limits

    def if_checked(rule: str, table: np.ndarray, otherwise: int | np.uint32) -> np.ndarray:
        return table if rule in rules else np.full_like(table, otherwise)

    ended = np.asarray(state.grid(ends_column).any(0))
    closed = ended[:LONG] | ended[LONG] | if_checked("closed_hatch", layout.covered, False)
    allowed = limits.allowed
    if problem.refusals:
        refused = np.bitwise_or.reduce(problem.refusals.levels, 1)
        allowed = allowed & ~refused[:, [[FORE, AFT], [LONG, LONG], [LONG, LONG]]]
    start = start._replace(free=start.free * ~closed, plugs=if_checked("reefer", start.plugs, _EVERY_LEVEL))
    return start, limits._replace(
        allowed=allowed.reshape(-1, 2, layout.stacks),
        two_plugs=if_checked("reefer", limits.two_plugs, _EVERY_LEVEL),
        rests=if_checked("weight_order", limits.rests, 0),
        alone=if_checked("lone_twenty", limits.alone, _EVERY_LEVEL),
        height_mm=np.minimum(
            if_checked("stack_height", limits.height_mm, NO_LIMIT), clear_heights_mm(layout)
        ),
        weight_kg=if_checked("stack_weight", limits.weight_kg, NO_LIMIT),
        corner_kg=if_checked("stack_weight", limits.corner_kg, NO_LIMIT),
        uneven_mm=if_checked("uneven_height", limits.uneven_mm, NO_LIMIT),
    )


def _unit_boxes(problem: Problem, rows: Int32[np.ndarray, "2 G"], ends_column: np.ndarray) -> UnitBoxes:
    boxes, size = problem.boxes, problem.size
    kind = (
        len(LENGTHS) * (problem.refusals.kind[:size] if problem.refusals else 0) + boxes.length * boxes.real
    )
    flags = IS_LONG * boxes.long + IS_REEFER * boxes.reefer[:size] + ENDS_COLUMN * ends_column[:size]
    columns = (boxes.weight_kg, boxes.height_mm, flags | kind << KIND_SHIFT)
    return UnitBoxes(rows, *(np.where(rows < 0, 0, values[rows]).astype(np.int32) for values in columns))


def _by_port(port: Int32[np.ndarray, " G"]) -> Int32[np.ndarray, "3 G"]:
    order = np.argsort(port, kind="stable")
    starts, ends = np.searchsorted(port[order], port), np.searchsorted(port[order], port, "right")
    return np.array([order, starts, ends], np.int32)


def places_under_pins(layout: Layout, problem: Problem) -> Int32[np.ndarray, " N"]:
    """For each box to load its place under a pin, or `Layout.nowhere`. A slot that none suits stays empty."""
    places = np.full(layout.boxes, layout.nowhere, np.int32)
    if not layout.pins:
        return places
    fixed = problem.boxes.fixed_place
    state = StartingState(layout, problem.ship, problem.boxes, np.concatenate([places, fixed]))
    pinned = state.taken & ~layout.on_board
    plain = [row for row, box in enumerate(layout.new) if is_plain(box)]
    # Low and light boxes leave most of the stack's limits, and equal heights leave a level base.
    plain.sort(key=lambda row: (layout.new[row].height_mm, weight_kg(layout.new[row])))
    ordered, heaviest = "weight_order" in layout.rules.rules, state.heaviest_kg.copy()
    by_pins, by_board = by_side(pinned), by_side(layout.on_board)

    def fill(stack: int, level: int, column: int) -> bool:
        sides, of = [FORE, AFT] if column == LONG else [column], layout.vessel.stacks[stack]
        least = heaviest[level + 1 :, sides, stack].max(initial=0) if ordered else 0
        for row in plain:
            box = layout.new[row]
            takes = layout.takes[LENGTHS.index(box.length) + 1 if box.long else sides[0], level, stack]
            suits = box.long == (column == LONG) and takes and weight_kg(box) >= least
            if suits and not stow_refusal(box, of, of.cells[level], sides[0]):
                places[row] = (column * layout.stacks + stack) << LEVEL_BITS | level
                heaviest[level, sides, stack] = weight_kg(box)
                plain.remove(row)
                return True
        return False

    for stack in np.flatnonzero(pinned.any((0, 1))).tolist():
        # Each pin needs the slots under it, down to a box on board.
        needed, twenty_above = np.zeros(2, bool), False
        for level in reversed(range(layout.levels)):
            pins = by_pins[level, :, stack]
            needed |= pins | (pins.any() and "lone_twenty" in layout.rules.rules)
            needed &= ~by_board[level, :, stack]
            empty = needed & layout.exists[level, :, stack] & ~state.covered[level, :, stack]
            if not (empty.all() and not twenty_above and fill(stack, level, LONG)):
                for side in np.flatnonzero(empty).tolist():
                    twenty_above |= fill(stack, level, side)
            twenty_above |= bool(state.taken[level, :LONG, stack].any())
    return places
