"""The fitness as Tsymbal & Kamieniev compute it: the rows of `A @ x > b`.

Boxes on board are constants, folded into the bounds.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, product, takewhile
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float32, Integer
from numpy.typing import ArrayLike

from jaxstow.model.cargo.box import Slot
from jaxstow.model.instance import Instance
from jaxstow.model.rules import PAPER_RULES, Reach
from jaxstow.model.ship.vessel import Stack

Classes = tuple[str, ...]


class Inequality(NamedTuple):
    """The sum of coefficient x variable is at most the bound."""

    rule: str
    terms: list[tuple[int, Sequence[int] | np.ndarray]]  # a coefficient and the columns that have it
    bound: int


class Variables:
    """`x[t, c, i, j, k]` is 1 when a box to load, of length `t` and classes `c`, has those coordinates."""

    def __init__(self, instance: Instance) -> None:
        if instance.pinned or instance.call.blocked or instance.call.port:
            raise ValueError("the paper's model has no pins, blocked slots or hatch covers")
        vessel = instance.vessel
        self.rules, self.stacks, self.shape = instance.rules, vessel.stacks, vessel.shape
        self.strides = np.array([self.shape[1] * self.shape[2], self.shape[2], 1])
        kinds = [(box.length, self.rules.segregation_classes(box)) for box in instance.to_load]
        self.counts = Counter(kinds)
        self.lengths, self.classes = sorted({t for t, _ in kinds}), sorted({c for _, c in kinds})
        self.grid = grid = int(np.prod(self.shape))
        self.first = {kind: n * grid for n, kind in enumerate(product(self.lengths, self.classes))}
        self.first_columns = np.array([self.first[kind] for kind in kinds], np.int64)
        self.slots = np.indices(self.shape).reshape(3, -1).T
        self.takes = {
            t: np.array([vessel.cell_for(t, slot) is not None for slot in np.ndindex(self.shape)], bool)
            for t in self.lengths
        }
        self.fixed = [
            (box.length, self.rules.segregation_classes(box), box.slot)
            for box in instance.on_board
            if box.slot is not None and vessel.cell_for(box.length, box.slot)
        ]
        self.fixed20 = {slot for t, _, slot in self.fixed if t == 20}
        self.fixed40 = {slot for t, _, slot in self.fixed if t > 20}
        self.fixed_cover = self.fixed20 | self.fixed40 | {(i + 1, j, k) for i, j, k in self.fixed40}

        # A 40' on board is judged only once a new 20' is below it. That is no linear condition, so such a
        # cell gets a helper variable, as the paper's (5) does: its column, and the columns that turn it on.
        self.size = len(self.first) * grid
        self.switches: dict[Slot, tuple[int, list[int]]] = {}
        for cell, below, _ in self.cells():
            if cell in self.fixed40 and (watched := self.twenties(set(below) - self.fixed_cover)):
                self.switches[cell] = (self.size, watched)
                self.size += 1

    def cells(self) -> Iterator[tuple[Slot, list[Slot], list[Slot]]]:
        """Every cell by its fore slot, with the slots of two-slot cells below it, and all slots above."""
        for stack in self.stacks:
            slots = slots_of(stack)
            paired = [(i, j, k) for i, j, k in slots if (i ^ 1, j, k) in slots]
            for k in (cell.tier for cell in stack.cells):
                below, above = [s for s in paired if s[2] < k], [s for s in slots if s[2] > k]
                yield (2 * stack.bay, stack.row, k), below, above

    def twenties(self, slots: Iterable[Slot]) -> list[int]:
        return self._columns([t for t in self.lengths if t == 20], slots)

    def forties(self, slots: Iterable[Slot]) -> list[int]:
        """The columns of the long boxes that cover these slots."""
        return self._columns([t for t in self.lengths if t > 20], ((i - i % 2, j, k) for i, j, k in slots))

    def covering(self, slots: Sequence[Slot]) -> list[int]:
        return self.twenties(slots) + self.forties(slots)

    def rivals(self, classes: Classes) -> list[tuple[Classes, set[Reach]]]:
        """The classes, to load or on board, that these must keep away from."""
        present = sorted({*self.classes, *(c for _, c, _ in self.fixed)})
        return [(other, reaches) for other in present if (reaches := self.rules.reaches(classes, other))]

    def _columns(self, lengths: list[int], slots: Iterable[Slot]) -> list[int]:
        places = [(i * self.shape[1] + j) * self.shape[2] + k for i, j, k in slots]
        return [
            self.first[t, c] + p for t in lengths for p in places if self.takes[t][p] for c in self.classes
        ]


def slots_of(stack: Stack) -> list[Slot]:
    return [
        (2 * stack.bay + s, stack.row, cell.tier) for cell in stack.cells for s in (0, 1) if cell.slots[s]
    ]


def count_rows(v: Variables) -> int:
    """How many rows the inequalities have, without making them."""
    cells = sum(len(stack.cells) for stack in v.stacks)
    slots = sum(len(slots_of(stack)) for stack in v.stacks)
    segregation = sum(int(v.takes[t].sum()) * len(v.rivals(c)) for t, c in v.counts)
    return 2 * len(v.counts) + 2 * slots + 3 * cells + segregation


def _every_box_in_a_place_for_it(v: Variables) -> Iterator[Inequality]:
    """(1) and (2)."""
    for (t, c), count in v.counts.items():
        yield Inequality("unloaded", [(-1, v.first[t, c] + np.arange(v.grid))], -count)
        yield Inequality("slot", [(1, v.first[t, c] + np.flatnonzero(~v.takes[t]))], 0)


def _one_box_a_slot_and_none_floating(v: Variables) -> Iterator[Inequality]:
    """(3) and (7). A box on board is a floor to those above it."""
    for slots in map(slots_of, v.stacks):
        for slot in slots:
            here = v.covering([slot])
            yield Inequality("overlap", [(1, here)], int(slot not in v.fixed_cover))
            downward = (s for s in reversed(slots) if s[0] == slot[0] and s[2] < slot[2])
            gaps = list(takewhile(lambda s: s not in v.fixed_cover, downward))
            yield Inequality("support", [(len(gaps), here), (-1, v.covering(gaps))], 0)


def _no_twenty_on_a_forty(v: Variables) -> Iterator[Inequality]:
    """(4). `big` is the paper's M: it lifts the bound while the cell holds no 40'."""
    for cell, _, above in v.cells():
        big, fixed = len(above), len(v.fixed20.intersection(above))
        bound = 0 if cell in v.fixed40 else big - fixed
        yield Inequality("twenty_on_forty", [(big, v.forties([cell])), (1, v.twenties(above))], bound)


def _level_base_for_a_forty(v: Variables) -> Iterator[Inequality]:
    """(5): one row for a higher fore column and one for a higher aft column."""
    for cell, below, _ in v.cells():
        big = len(below)
        switch = [v.switches[cell][0]] if cell in v.switches else v.forties([cell])
        fore, aft = ([s for s in below if s[0] % 2 == side] for side in (0, 1))
        for high, low in ((fore, aft), (aft, fore)):
            fixed = len(v.fixed20.intersection(high)) - len(v.fixed20.intersection(low))
            yield Inequality(
                "uneven_base", [(big, switch), (1, v.twenties(high)), (-1, v.twenties(low))], big - fixed
            )


def _incompatible_classes_apart(v: Variables) -> Iterator[Inequality]:
    """(6): one row for each kind of box, place and rival class."""
    for t, c in v.counts:
        for rival, reaches in v.rivals(c):
            kinds = [kind for kind in v.counts if kind[1] == rival]
            aboard = [(length, np.array([slot])) for length, classes, slot in v.fixed if classes == rival]
            big = sum(v.counts[kind] for kind in kinds) + len(aboard)
            for place in np.flatnonzero(v.takes[t]):
                own, slot = v.first[t, c] + int(place), v.slots[place]
                terms: list[tuple[int, Sequence[int] | np.ndarray]] = [(big, [own])]
                for kind in kinds:
                    near = v.first[kind] + np.flatnonzero(_within(reaches, t, slot, kind[0], v.slots))
                    terms.append((1, near[near != own]))
                fixed = sum(int(_within(reaches, t, slot, *other)[0]) for other in aboard)
                yield Inequality("segregation", terms, big - fixed)


def _within(
    reaches: set[Reach], length: int, slot: np.ndarray, other_length: int, others: np.ndarray
) -> Bool[np.ndarray, " others"]:
    apart = np.abs(others - slot)
    ahead = others[:, 0] - slot[0]
    apart[:, 0] = np.maximum(ahead - (length > 20), -ahead - (other_length > 20))
    return np.any([(apart <= reach).all(axis=1) for reach in reaches], axis=0)


inequalities = (
    _every_box_in_a_place_for_it,
    _one_box_a_slot_and_none_floating,
    _no_twenty_on_a_forty,
    _level_base_for_a_forty,
    _incompatible_classes_apart,
)


def matrix_bytes(instance: Instance) -> int:
    """The size that `MatrixFitness(instance).A` would have, without building it."""
    variables = Variables(instance)
    return count_rows(variables) * variables.size * np.dtype(np.float32).itemsize


class MatrixFitness:
    """The paper's seven inequalities as one dense matrix, whatever other rules the instance has.

    No row is broken exactly when the plan is valid under `paper`. On plans with no overlap the counts of
    `twenty_on_forty`, `uneven_base` and `support` are the evaluator's too. The others count rows, not
    boxes: a box outside the ship, or in the very place of another of its kind, is missing from the
    Boolean `x` and so shows under `unloaded`.
    """

    A: Float32[np.ndarray, "rows variables"]  # small whole numbers, as floats so that BLAS multiplies them
    b: Float32[np.ndarray, " rows"]
    rule_of_row: Integer[np.ndarray, " rows"]  # places in PAPER_RULES

    def __init__(self, instance: Instance) -> None:
        if instance.rules.segregation != "slots":
            raise ValueError("the matrix form knows segregation by slots only")
        self._variables = variables = Variables(instance)
        rows = count_rows(variables)
        self.A = np.zeros((rows, variables.size), np.float32)
        self.b = np.zeros(rows, np.float32)
        self.rule_of_row = np.zeros(rows, np.intp)
        families = chain.from_iterable(family(variables) for family in inequalities)
        for row, (rule, terms, bound) in zip(range(rows), families, strict=True):
            for coefficient, columns in terms:
                self.A[row, columns] += coefficient
            self.b[row], self.rule_of_row[row] = bound, PAPER_RULES.index(rule)

    def vector(self, plan: ArrayLike) -> Float32[np.ndarray, " variables"]:
        """An `[N, 3]` plan as zeros and ones: `x[t, c, i, j, k]` flattened, then the switches."""
        variables = self._variables
        slots = np.asarray(plan, np.int64).reshape(len(variables.first_columns), 3)
        inside = ((slots >= 0) & (slots < variables.shape)).all(axis=1)
        x = np.zeros(variables.size, np.float32)
        x[(variables.first_columns + slots @ variables.strides)[inside]] = 1
        for column, watched in variables.switches.values():
            x[column] = x[watched].any()
        return x

    def violations(self, plan: ArrayLike) -> dict[str, int]:
        """How many rows an `[N, 3]` plan breaks, by rule."""
        broken = self.rule_of_row[self.A @ self.vector(plan) > self.b]
        return dict(zip(PAPER_RULES, np.bincount(broken, minlength=len(PAPER_RULES)).tolist(), strict=True))

    def unfitness(self, plan: ArrayLike) -> int:
        """How many rows an `[N, 3]` plan breaks."""
        return int(np.count_nonzero(self.A @ self.vector(plan) > self.b))
