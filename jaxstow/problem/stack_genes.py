"""What stack genes mean on one problem: the unit of each gene, and the stack of each value.

A unit is a box, or a pair of 20's. `fitness/decoding.py` drops the units into their stacks.
"""

import jax
import numpy as np
from jaxtyping import Int32

from jaxstow.problem.gene_table import StackGenes, UnitBoxes
from jaxstow.problem.hull import clear_heights_mm
from jaxstow.problem.layout import AFT, FORE, LENGTHS, LEVEL_BITS, LONG, Layout
from jaxstow.problem.pairing import FEW_BOXES, Unit, units_in_order
from jaxstow.problem.problem import Problem
from jaxstow.problem.ship import NO_LIMIT
from jaxstow.problem.starting_state import StackLimits, StackState, StartingState
from jaxstow.problem.under_pins import places_under_pins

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
    stacks = np.resize(
        named, layout.size("open stacks", layout.stacks if layout.padded else max(len(named), 1))
    )

    uneven = is_open & (state.free[:, FORE] != state.free[:, AFT]).any(0) & state.free.all(1).any(0)
    loose = np.flatnonzero(under_pins[: len(layout.new)] == layout.nowhere).tolist()
    units = units_in_order(layout, loose, int(uneven.sum()))
    size = layout.size("genes", len(layout.new) if small else len(units), (160,) if layout.padded else None)
    rows = _rows(units, size)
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
    height_mm = if_checked("stack_height", limits.height_mm, NO_LIMIT)
    clear = clear_heights_mm(layout)
    start = start._replace(free=start.free * ~closed, plugs=if_checked("reefer", start.plugs, _EVERY_LEVEL))
    return start, limits._replace(
        allowed=allowed.reshape(-1, 2, layout.stacks),
        two_plugs=if_checked("reefer", limits.two_plugs, _EVERY_LEVEL),
        rests=if_checked("weight_order", limits.rests, 0),
        alone=if_checked("lone_twenty", limits.alone, _EVERY_LEVEL),
        height_mm=height_mm if clear is None else np.minimum(height_mm, clear),
        weight_kg=if_checked("stack_weight", limits.weight_kg, NO_LIMIT),
        corner_kg=if_checked("stack_weight", limits.corner_kg, NO_LIMIT),
        uneven_mm=if_checked("uneven_height", limits.uneven_mm, NO_LIMIT),
    )


def _rows(units: list[Unit], size: int) -> Int32[np.ndarray, "2 G"]:
    padded = [(*unit, -1)[:2] for unit in units] + [(-1, -1)] * (size - len(units))
    return np.array(padded, np.int32).reshape(size, 2).T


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
