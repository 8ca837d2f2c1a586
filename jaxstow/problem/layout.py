"""How an instance is numbered in arrays.

A stack's cells are its `T` levels, from 0. Each of the `S` stacks has three columns: fore 20's, aft 20's
and 40's. Where a box stands is one integer, its place: `(column * S + stack) << LEVEL_BITS | level`.
A plan places `N` boxes. `M` are fixed: the pinned ones, then those on board. A list of all `B` boxes has
them in that order. All but those on board are "new".
"""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
from jaxtyping import Array, Bool, Int16, Int32, Shaped, UInt32

from jaxstow.model.cargo.box import NOWHERE, Box, Slot
from jaxstow.model.errors import InputError
from jaxstow.model.instance import Instance
from jaxstow.model.ship.vessel import MAX_STACK_TIERS, Cell, Stack

# A constant: NumPy while the problem is built, JAX from then on. A type checker cannot follow that change.
if TYPE_CHECKING:
    Table = Any
else:
    Table = Array | np.ndarray

FORE, AFT, LONG = range(3)
LENGTHS = (20, 40, 45)
LEVEL_BITS = 5
MAX_BOXES = 2**16 - 2  # counts and ids are kept in half a word
MAX_INDEX = 1000

OfBox = Callable[[Box], Any]
ByStack = Shaped[np.ndarray, " S"]


def round_up(size: int, step: int) -> int:
    """To the next multiple of `step`."""
    return -(-size // step) * step


def bucket(size: int, small: Iterable[int]) -> int:
    """One of a few sizes, so that problems share compiled code: those given, then eighths of an octave."""
    step = 1 << max(size.bit_length() - 4, 0)
    return next((limit for limit in small if size <= limit), round_up(size, step))


class Layout:
    """With `padded`, sizes are rounded up generously, and plans get rows for boxes that do not exist.

    `least` has sizes to pad to, by the name of their axis; `sizes` then has those that were taken.
    `genes_for` is a plan whose pairs and order the stack genes follow.
    """

    def __init__(
        self,
        instance: Instance,
        padded: bool = False,
        genes_for: Int16[np.ndarray, "N 3"] | None = None,
        least: Mapping[str, int] | None = None,
    ) -> None:
        self.instance, self.vessel, self.rules = instance, instance.vessel, instance.rules
        self.padded, self.genes_for, self.least = padded, genes_for, least or {}
        self.sizes: dict[str, int] = {}
        stacks = self.vessel.stacks
        levels = max((len(stack.cells) for stack in stacks), default=1)
        _check_size(instance, levels)
        self.new = instance.to_load
        on_board = (b for b in instance.on_board if b.slot and self.vessel.cell_for(b.length, b.slot))
        # In the order of their slots, the kernel reads its tables front to back.
        self.fixed = [*instance.pinned, *sorted(on_board, key=lambda box: (box.slot[0] // 2, *box.slot[1:]))]  # type: ignore[index]
        self.pins = len(instance.pinned)

        usual = round_up(len(stacks), 8) if len(stacks) > 12 else 12 if padded else max(len(stacks), 1)
        self.stacks = self.size("stacks", usual)
        self.levels = self.size("levels", levels, (5, 9, 11, 13) if padded else None)
        self.boxes = self.size("boxes", len(self.new), (160,) if padded else None)
        self.fixed_boxes = self.size("fixed", len(self.fixed), (160,) if padded else (0, 32))
        self.bays = self.size("bays", (self.vessel.shape[0] + 1) // 2, (2,))
        self.hatches = self.size("hatches", int(self.hatch.max()) + 1, (2,))
        self.ports = self.size("ports", 1 + max(map(self.port, instance.boxes), default=0), (4, 8, 16))
        self.nowhere = 3 * self.stacks * self.levels << LEVEL_BITS  # past the end of every grid

    def size(self, axis: str, needed: int, buckets: Iterable[int] | None = None) -> int:
        """Its least size, doubled as often as needed. If it has none, what is needed or that one's bucket."""
        size = self.least.get(axis, 0) or (needed if buckets is None else bucket(needed, buckets))
        while size < needed:
            size *= 2
        self.sizes[axis] = size
        return size

    def has(self, axis: str, needed: bool) -> bool:
        """Whether a part that may be None is built: if it is needed, or the padding asks for it."""
        return bool(self.size(axis, int(needed)))

    def with_weights(self, weights: Mapping[str, Any]) -> "Layout":
        """For other weights of the instance's terms. It shares the tables, none of which holds a weight."""
        layout = copy(self)
        asked = self.instance.asked_rules.with_weights(weights)
        layout.instance = replace(self.instance, asked_rules=asked)
        layout.rules = layout.instance.rules
        return layout

    def by_stack(self, value: Callable[[Stack], Any], fill: Any = 0, dtype: Any = np.int32) -> ByStack:
        return _padded([value(stack) for stack in self.vessel.stacks], self.stacks, fill, dtype)

    def by_cell(self, value: Callable[[Cell], Any], dtype: Any = np.int32) -> Shaped[np.ndarray, "T S"]:
        table = np.zeros((self.levels, self.stacks), dtype)
        for number, stack in enumerate(self.vessel.stacks):
            table[: len(stack.cells), number] = [value(cell) for cell in stack.cells]
        return table

    def by_new(self, value: OfBox, fill: Any = 0, dtype: Any = np.int32) -> Shaped[np.ndarray, " N"]:
        return _padded([value(box) for box in self.new], self.boxes, fill, dtype)

    def by_fixed(self, value: OfBox, fill: Any = 0, dtype: Any = np.int32) -> Shaped[np.ndarray, " M"]:
        return _padded([value(box) for box in self.fixed], self.fixed_boxes, fill, dtype)

    def by_box(self, value: OfBox, fill: Any = 0, dtype: Any = np.int32) -> Shaped[np.ndarray, " B"]:
        return np.concatenate([self.by_new(value, fill, dtype), self.by_fixed(value, fill, dtype)])

    def grid(self, places: np.ndarray, values: np.ndarray, combine: np.ufunc) -> Int32[np.ndarray, "T 3 S"]:
        """The `values` of boxes at their `places`, by level and column; 0 where there is none."""
        grid, placed = np.zeros((self.levels, 3 * self.stacks), np.int32), places != self.nowhere
        combine.at(grid, (places[placed] & 31, places[placed] >> LEVEL_BITS), values[placed].astype(np.int32))
        return grid.reshape(self.levels, 3, self.stacks)

    def fixed_grid(self, value: OfBox, combine: np.ufunc = np.add) -> Int32[np.ndarray, "T 3 S"]:
        return self.grid(self.fixed_places, self.by_fixed(value), combine)

    @cached_property
    def on_board(self) -> Bool[np.ndarray, "T 3 S"]:
        """Where boxes on board stand."""
        return self.fixed_grid(lambda box: box.slot is not None) > 0

    def port(self, box: Box) -> int:
        return self.instance.port_order[box.port]

    @cached_property
    def exists(self) -> Bool[np.ndarray, "T 2 S"]:
        return np.stack(
            [self.by_cell(lambda c: c.slots[0], bool), self.by_cell(lambda c: c.slots[1], bool)], 1
        )

    @cached_property
    def takes(self) -> Bool[np.ndarray, "4 T S"]:
        """Which cells take a new fore 20', aft 20', 40' and 45'."""
        blocked = np.zeros((self.vessel.shape[0] + 1, *self.vessel.shape[1:]), bool)
        for slot in self.instance.call.blocked:
            blocked[slot] = True
        fore, aft = (blocked[tuple(np.moveaxis(self.slots[:, side], -1, 0))] for side in (FORE, AFT))
        return self._takes_unblocked & ~np.stack([fore, aft, fore | aft, fore | aft])

    @cached_property
    def _takes_unblocked(self) -> Bool[np.ndarray, "4 T S"]:
        def table(length: int, side: int) -> np.ndarray:
            return self.by_cell(lambda cell: cell.takes(length, side), bool)

        return np.stack([table(20, FORE), table(20, AFT), table(40, 0), table(45, 0)])

    @cached_property
    def slots(self) -> Int32[np.ndarray, "T 3 S 3"]:
        """The `(i, j, k)` of every place."""
        i = 2 * self.by_stack(lambda stack: stack.bay) + np.array([[0], [1], [0]], np.int32)
        j, k = self.by_stack(lambda stack: stack.row), self.by_cell(lambda cell: cell.tier)[:, None]
        return np.stack(np.broadcast_arrays(i, j, k), -1)

    @cached_property
    def places(self) -> Int32[np.ndarray, "3 I J K"]:
        """The place of a new box of each length at each slot."""
        return self._places(self.takes)

    def _places(self, taken: Bool[np.ndarray, "4 T S"]) -> Int32[np.ndarray, "3 I J K"]:
        table = np.full((len(LENGTHS), *self.vessel.shape), self.nowhere, np.int32)
        for takes, length, column in zip(taken, (0, 0, 1, 2), (FORE, AFT, LONG, LONG), strict=True):
            level, stack = np.nonzero(takes)
            i, j, k = self.slots[level, column, stack].T
            table[length, i, j, k] = (column * self.stacks + stack) << LEVEL_BITS | level
        return table

    def place_of(self, box: Box, slot: Slot) -> int:
        """That of a new box at this slot, or `nowhere`."""
        inside = self.vessel.cell_for(box.length, slot)
        return int(self.places[LENGTHS.index(box.length)][slot]) if inside else self.nowhere

    @cached_property
    def fixed_places(self) -> Int32[np.ndarray, " M"]:
        unblocked = self._places(self._takes_unblocked)

        def place(box: Box) -> int:
            if box.slot is None:
                return self.place_of(box, box.pin or NOWHERE)
            return unblocked[LENGTHS.index(box.length)][box.slot]

        return self.by_fixed(place, self.nowhere)

    @cached_property
    def hatch(self) -> Int32[np.ndarray, " S"]:
        numbers: dict[tuple[int, int | None], int] = {}
        return self.by_stack(lambda stack: numbers.setdefault((stack.bay, stack.hatch), len(numbers)))

    @cached_property
    def block(self) -> Int32[np.ndarray, " S"]:
        """The holds of all hatches are numbered first, and then their decks."""
        return self.hatch + self.hatches * self.on_deck

    @cached_property
    def stack_of_cell(self) -> dict[tuple[int, int, int], int]:
        """By 40' bay, row and tier."""
        return {(s.bay, s.row, cell.tier): n for n, s in enumerate(self.vessel.stacks) for cell in s.cells}

    @cached_property
    def on_deck(self) -> Bool[np.ndarray, " S"]:
        return self.by_stack(lambda stack: stack.on_deck, False, bool)

    @cached_property
    def covered(self) -> Bool[np.ndarray, " S"]:
        """The hold stacks under a hatch that carries cargo on board."""
        loaded = self.on_board.any((0, 1))
        return np.isin(self.hatch, self.hatch[loaded & self.on_deck]) & ~self.on_deck


def level_mask(levels: Bool[Table, "T ..."]) -> UInt32[np.ndarray, "..."]:
    """A bit for each level, with bit 0 at the bottom."""
    bits = np.uint32(1) << np.arange(len(levels), dtype=np.uint32)
    return np.tensordot(bits, levels.astype(np.uint32), 1).astype(np.uint32)


def weight_kg(box: Box) -> int:
    """0 where the files give none."""
    return box.weight_kg or 0


def padded_to(size: int, rows: np.ndarray, fill: Any = None) -> np.ndarray:
    """With so many rows. Without a `fill`, the last is repeated."""
    more = [(0, size - len(rows))] + [(0, 0)] * (rows.ndim - 1)
    if fill is None and len(rows):
        return np.pad(rows, more, "edge")
    return np.pad(rows, more, constant_values=fill or 0)


def _padded(values: list[Any], size: int, fill: Any, dtype: Any) -> np.ndarray:
    return np.array(values + [fill] * (size - len(values)), dtype)


def _check_size(instance: Instance, levels: int) -> None:
    for what, size, limit in (
        ("boxes", len(instance.boxes), MAX_BOXES),
        ("cells in a stack", levels, MAX_STACK_TIERS),
        ("bays, rows or tiers", max(instance.vessel.shape), MAX_INDEX),
        ("tonnes of cargo", sum(map(weight_kg, instance.boxes)) // 1000, 10**6),
    ):
        if size > limit:
            raise InputError(f"{size:,} {what} are more than the limit of {limit:,}")


def as_int16(plans: Any) -> Any:
    """Narrow a NumPy or JAX array of any integer type to int16, in the same library.

    A coordinate that does not fit stays outside every ship. It never wraps into a slot, or into -1 (ashore).
    """
    plans = plans if isinstance(plans, jax.Array) else np.asarray(plans)
    if plans.dtype == np.int16:  # a copy would take as long as scoring the plans
        return plans
    if plans.dtype.kind not in "iu":  # floats, and Python integers of any size
        return plans.clip(-2, 2**15 - 1).astype(np.int16)
    limits = np.iinfo(plans.dtype)
    return plans.clip(max(limits.min, -2), min(limits.max, 2**15 - 1)).astype(np.int16)
