"""The first plan after a late change: the kept plan, with the holes that the change leaves in it filled.

If the boxes above a hole dropped, each would count as moved. One box into the hole moves at most one.
"""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Bool, Int16, Int32

from jaxstow.model.instance import Plan
from jaxstow.problem.layout import AFT, FORE, LEVEL_BITS, LONG, weight_kg
from jaxstow.problem.problem import Problem
from jaxstow.reference.judge import judge
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.refusals import RefusalTables
from jaxstow.search.anneal.stacks import StackTables

Grid = Int32[np.ndarray, "T 2 L"]
"""The box in each slot, or -1."""

Index = Int32[np.ndarray, " n"] | int

# What a box costs in a hole, roughly in moved boxes.
_BREACH, _OVERSTOW, _OTHER_PORT, _DANGEROUS, _TONNE = 6, 2, 0.3, 3, 0.02


def kept_slots(problem: Problem, stacks: StackTables) -> Grid:
    """Where the kept plan has the boxes to load, if that is still a free place for their length."""
    grid = np.full(stacks.real_level.shape, -1, np.int32)
    for number, place in enumerate(np.asarray(problem.boxes.kept_place)[: len(problem.ids)].tolist()):
        column, ship_stack = divmod(place >> LEVEL_BITS, problem.shape.stacks)
        if place < 0 or column > LONG or (stack := stacks.index_of[ship_stack]) < 0:
            continue
        sides = [FORE, AFT] if column == LONG else [column]
        level = place & 31 if stacks.pins is None else stacks.pins.shifted_level[place & 31, sides[0], stack]
        if (level >= stacks.start[sides, stack]).all() and (grid[level, sides, stack] < 0).all():
            grid[level, sides, stack] = number
    return grid


def holes(stacks: StackTables, grid: Grid) -> Bool[np.ndarray, "T 2 L"]:
    """The free slots under a box."""
    under_a_box = np.logical_or.accumulate(grid[::-1] >= 0)[::-1]
    return under_a_box & (grid < 0) & (np.arange(len(grid))[:, None, None] >= stacks.start)


def mended_plan(
    problem: Problem, stacks: StackTables, refusals: RefusalTables | None
) -> Int16[np.ndarray, "N 3"]:
    """The kept plan as far as it can stand. The boxes that it does not place are left to the local moves."""
    instance, plan = problem.instance, np.full((problem.size, 3), -1, np.int16)
    assert instance.kept is not None
    slots = {id: instance.kept.slots[id] for id in problem.ids if id in instance.kept.slots}
    if judge(instance, Plan(slots, instance.kept.ballast)).feasible:  # even in ways that no move would stow
        plan[: len(problem.ids)] = np.reshape([slots.get(id, (-1, -1, -1)) for id in problem.ids], (-1, 3))
        return plan
    mending = _Mending(problem, stacks, refusals)
    mending.lift_misfits()
    mending.fill_holes()
    for side in (AFT, FORE):  # a 40' goes by its fore slot
        held = mending.grid[:, side] >= 0
        plan[mending.grid[:, side][held]] = stacks.slots[:, side][held]
    return plan


class _Mending:
    def __init__(self, problem: Problem, stacks: StackTables, refusals: RefusalTables | None) -> None:
        layout = problem.layout
        self.stacks, self.refusals, self.rules = stacks, refusals, problem.shape.rules
        self.kept, self.real = kept_slots(problem, stacks), np.asarray(problem.boxes.real)
        self.grid = self.kept.copy()
        self.length, self.port = layout.by_new(lambda box: box.length), layout.by_new(layout.port)
        self.kg, self.mm = layout.by_new(weight_kg), layout.by_new(lambda box: box.height_mm)
        self.plugged = layout.by_new(lambda box: box.reefer and "reefer" in self.rules, dtype=bool)
        self.bears = layout.by_new(lambda box: encoding.bears(layout, box), dtype=bool)
        self.dangerous = layout.by_new(lambda box: bool(box.hazards), dtype=bool)

    def lift_misfits(self) -> None:
        """Take out each box that may not stand in its kept place as it is listed now."""
        level, side, stack = np.nonzero(self.grid >= 0)
        box, covered = self.grid[level, side, stack], np.roll(self.grid, -1, 0)[level, side, stack] >= 0
        covered &= level + 1 < len(self.grid)
        lifted = list(box[~self._fit(box, level, side, stack) | covered & ~self.bears[box]])
        if "weight_order" in self.rules:
            lifted += self._out_of_order()
        self.grid[np.isin(self.grid, lifted)] = -1

    def fill_holes(self) -> None:
        """From the bottom, each with the box that suits it best: one with no place, or else one off a top."""
        for level, stack in zip(*np.nonzero(holes(self.stacks, self.grid).any(1)), strict=True):
            fore, aft = holes(self.stacks, self.grid)[level, :, stack]
            above = self.grid[level:, :, stack]
            for_a_forty = fore and aft and (self.length[above[above >= 0]] > 20).all()
            if for_a_forty and self._fill(level, [FORE, AFT], stack):
                continue
            for side in np.flatnonzero([fore, aft]).tolist():
                self._fill(level, [side], stack)

    def _fill(self, level: int, sides: list[int], stack: int) -> bool:
        grid, every = self.grid, np.arange(len(self.real))
        covered = np.logical_or.accumulate(grid[::-1] >= 0)[::-1][1:]
        # The last entry is for empty slots.
        buried, at_home = np.zeros((2, len(every) + 1), bool)
        buried[grid[:-1][covered]], at_home[grid[grid == self.kept]] = True, True
        below, above = (part[part >= 0] for part in np.split(grid[:, sides, stack], [level]))
        fits = self.real & ~buried[:-1] & self.bears & ((self.length > 20) == (len(sides) == 2))
        fits &= self._fit(every, level, sides[0], stack) & ~np.isin(every, below)
        if not len(above) or not fits.any():
            return False

        late = (self.port[:, None] > self.port[below]).any(1) + (self.port[:, None] < self.port[above]).sum(1)
        mm = (self.mm[grid[:, sides[0], stack]] * (grid[:, sides[0], stack] >= 0)).sum()
        breaches = (mm + self.mm * ~np.isin(every, above) > self.stacks.room_mm[sides[0], stack]).astype(int)
        if len(sides) == 1 and (beside := grid[level, 1 - sides[0], stack]) >= 0:
            breaches += self.mm != self.mm[beside]
        # No box above may outweigh it, and it should add no more weight than that takes.
        least = self.kg[above[0]] // (2 if len(sides) == 1 and self.length[above[0]] > 20 else 1)
        if "weight_order" in self.rules:
            base = np.unique(grid[level - 1, sides, stack])
            under = self.stacks.fixed_words[level - 1, encoding.ORDER, sides, stack] * (level > 0)
            on_board = encoding.fields_for(self.rules).kg(under).max() or np.inf
            most = self.kg[base].sum() if level and base.min() >= 0 else on_board
            breaches += (self.kg < least) | (self.kg > most)
        cost = _BREACH * breaches + _OVERSTOW * late + _DANGEROUS * self.dangerous + at_home[:-1]
        cost = cost + _OTHER_PORT * (self.port != self.port[above[0]]) + _TONNE * abs(self.kg - least) / 1000
        box = np.where(fits, cost, np.inf).argmin()
        grid[grid == box] = -1
        grid[level, sides, stack] = box
        return True

    def _fit(self, box: np.ndarray, level: Index, side: Index, stack: Index) -> Bool[np.ndarray, " n"]:
        length, stacks = self.length[box], self.stacks
        allowed = stacks.takes[np.where(length == 20, side, 2 + (length == 45)), stack]
        plugs = stacks.plugs[np.where(length == 20, side, LONG), stack]
        allowed = np.where(self.plugged[box], allowed & plugs, allowed).astype(np.int64)
        if self.refusals is not None:
            allowed &= ~self.refusals.levels[self.refusals.kind[box], side, stack]
        return allowed >> level & 1 == 1

    def _out_of_order(self) -> Iterator[int]:
        """Of a box that outweighs its base: itself, or the base if the box above would outweigh that too."""
        grid = np.pad(self.grid, ((0, 1), (0, 0), (0, 0)), constant_values=-1)
        for level, side, stack in zip(*np.nonzero((grid[1:] >= 0) & (grid[:-1] >= 0)), strict=True):
            box, over = grid[level + 1, side, stack], grid[level + 2, side, stack]
            base = {*grid[level, :, stack]} - {-1} if self.length[box] > 20 else {grid[level, side, stack]}
            if self.kg[box] > (bears := self.kg[list(base)].sum()):
                yield min(base, key=self.kg.__getitem__) if over >= 0 and self.kg[over] > bears else box
