"""A plan laid out on the ship: which boxes stand in each stack, cell and slot, and their names in words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from jaxstow.model.call.moves import Hatch, footprint, hatch_of
from jaxstow.model.cargo.box import ASHORE, NOWHERE, STANDARD_HEIGHT_MM, Box, Slot
from jaxstow.model.instance import Instance, Plan
from jaxstow.model.ship.geometry import foot_mm, neighbours, twistlock_mm
from jaxstow.model.ship.vessel import Cell, Stack, place_name

MOST_NAMED = 4  # boxes in one sentence

SIDES = (0, 1)  # fore, aft


def tonnes(kg: float) -> str:
    return f"{kg / 1000:,.3f}".rstrip("0").rstrip(".") + " t"


def metres(mm: float) -> str:
    return f"{mm / 1000:,.3f}".rstrip("0").rstrip(".") + " m"


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


class Names:
    """Places go by their ISO 9711 numbers, and by their indices where they have none."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._instance, self._plan = instance, plan
        self._numbers, self._boxes = instance.vessel.numbers, dict[str, str]()

    def place(self, length: int, slot: Slot) -> str:
        return place_name(self._instance.vessel, length, slot)

    def place_of(self, box: Box) -> str:
        """A position that the vessel does not have is shown as the file gave it."""
        slot = self._instance.slot_of(box, self._plan)
        if slot == NOWHERE:
            return box.position or "a position that the vessel lacks"
        return self.place(box.length, slot)

    def box(self, box: Box) -> str:
        if box.id not in self._boxes:
            self._boxes[box.id] = f"{box.id} ({box.length}' at {self.place_of(box)})"
        return self._boxes[box.id]

    def boxes(self, boxes: Sequence[Box]) -> str:
        named = [self.box(box) for box in boxes[:MOST_NAMED]]
        if len(boxes) > MOST_NAMED:
            named.append(f"{len(boxes) - MOST_NAMED:,} more")
        return f"{', '.join(named[:-1])} and {named[-1]}" if len(named) > 1 else named[0]

    def bay20(self, i: int) -> str:
        return _number(self._numbers.bays20, i) or f"i={i}"

    def bay(self, bay: int) -> str:
        """A 40' bay; a lone 20' bay goes by its own number."""
        twenties = (_number(self._numbers.bays20, 2 * bay + side) for side in (0, 1))
        return _number(self._numbers.bays40, bay) or next(filter(None, twenties), f"i={2 * bay}")

    def row(self, j: int) -> str:
        return _number(self._numbers.rows, j) or f"j={j}"

    def tier(self, k: int) -> str:
        return _number(self._numbers.tiers, k) or f"k={k}"

    def stack(self, stack: Stack, side: int | None = None) -> str:
        """A stack, or one of its two columns."""
        bay = self.bay(stack.bay) if side is None else self.bay20(2 * stack.bay + side)
        return f"bay {bay}, row {self.row(stack.row)}, {'on deck' if stack.on_deck else 'in the hold'}"


def _number(numbers: Sequence[int | None], index: int) -> str | None:
    return f"{numbers[index]:02}" if index < len(numbers) and numbers[index] is not None else None


@dataclass(frozen=True, slots=True, eq=False)
class Placed:
    """A box at a place that is for it."""

    box: Box
    slot: Slot
    stack: Stack
    cell: Cell
    sides: tuple[int, ...]  # the columns that it covers
    kg: int
    port: int  # its place in the rotation

    @property
    def new(self) -> bool:
        return self.box.slot is None

    def shares_a_side(self, other: "Placed") -> bool:
        """Whether both cover a fore slot, or both an aft slot."""
        return any(side in other.sides for side in self.sides)


@dataclass(eq=False)
class LoadedStack:
    """A stack with its cargo."""

    stack: Stack
    boxes: list[Placed] = field(default_factory=list)
    tiers: dict[int, list[Placed]] = field(default_factory=dict)  # by tier from the bottom; none empty
    columns: tuple[dict[int, list[Placed]], ...] = field(default_factory=lambda: ({}, {}))  # fore, aft

    def add(self, placed: Placed) -> None:
        self.boxes.append(placed)
        self.tiers.setdefault(placed.cell.tier, []).append(placed)
        for side in placed.sides:
            self.columns[side].setdefault(placed.cell.tier, []).append(placed)

    @property
    def top(self) -> int:
        """The highest tier with cargo, or else the tier under the lowest cell."""
        return max(self.tiers, default=self.stack.cells[0].tier - 1)

    def tallest_mm(self, side: int, tier: int) -> int:
        """The height of the box in a slot, or 0. Of overlapping boxes the tallest counts."""
        return max((placed.box.height_mm for placed in self.columns[side].get(tier, ())), default=0)

    def base_mm(self, side: int, tier: int) -> int:
        """How far above the foot of the stack a box in this slot stands. An empty level counts as 8'6"."""
        below = (cell.tier for cell in self.stack.cells if cell.tier < tier)
        return sum(self.tallest_mm(side, lower) or STANDARD_HEIGHT_MM for lower in below)

    @cached_property
    def twistlock_mm(self) -> int:
        return twistlock_mm(self.stack)

    def underside_mm(self, placed: Placed) -> float:
        """How far above the keel a box stands. A 40' rests on the higher of its columns."""
        tier = placed.cell.tier
        twistlocks = self.twistlock_mm * sum(cell.tier < tier for cell in self.stack.cells)
        return twistlocks + max(foot_mm(self.stack, side) + self.base_mm(side, tier) for side in placed.sides)


class Stowage:
    """A plan's boxes sorted into their stacks and cells, as the rules and terms read them."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan = instance, plan
        self.vessel, self.rules = instance.vessel, instance.rules
        self.names = Names(instance, plan)
        self._blocked = frozenset(instance.call.blocked)
        self.placed: list[Placed] = []
        self.ashore: list[Box] = []
        self.misplaced: list[tuple[Box, Slot]] = []
        for box in instance.boxes:
            self._put(box, instance.slot_of(box, plan))

        stacks: dict[int, LoadedStack] = {}
        for placed in sorted(self.placed, key=lambda placed: (placed.stack.bay, *placed.slot[1:])):
            if id(placed.stack) not in stacks:  # by identity: hashing a stack would read all its cells
                stacks[id(placed.stack)] = LoadedStack(placed.stack)
            stacks[id(placed.stack)].add(placed)
        self.stacks = list(stacks.values())  # the stacks with cargo

    def is_blocked(self, box: Box, slot: Slot) -> bool:
        """Whether this is a new box that would cover a slot which the planner keeps empty."""
        return box.slot is None and not self._blocked.isdisjoint(footprint(box, slot))

    def _put(self, box: Box, slot: Slot) -> None:
        if slot == ASHORE and box.slot is None:
            self.ashore.append(box)
        elif (found := self.vessel.cell_for(box.length, slot)) and not self.is_blocked(box, slot):
            sides = SIDES if box.long else (slot[0] % 2,)
            port = self.instance.port_order[box.port]
            self.placed.append(Placed(box, slot, *found, sides, box.weight_kg or 0, port))
        else:
            self.misplaced.append((box, slot))

    @cached_property
    def beside(self) -> dict[LoadedStack, list[LoadedStack | None]]:
        """The port and the starboard neighbour of each stack. They may be empty, or missing."""
        with_cargo = {id(loaded.stack): loaded for loaded in self.stacks}
        every = [with_cargo.get(id(stack)) or LoadedStack(stack) for stack in self.vessel.stacks]
        return {
            loaded: [None if n is None else every[n] for n in pair]
            for loaded, pair in zip(every, neighbours(self.vessel), strict=True)
        }

    @cached_property
    def covers(self) -> dict[Hatch, Box]:
        """The hatches that carry boxes on board, each with one of those."""
        return {hatch_of(p.stack): p.box for p in self.placed if p.stack.on_deck and not p.new}

    def centres(self) -> Iterator[tuple[Placed, float]]:
        """Each box, with the metres from the keel to its centre."""
        for loaded in self.stacks:
            for placed in loaded.boxes:
                if self.rules.box_centres == "cells":
                    yield placed, placed.cell.vcg or 0.0
                else:
                    yield placed, (loaded.underside_mm(placed) + placed.box.height_mm / 2) / 1000

    def cells(self) -> Iterator[list[Placed]]:
        """The boxes of each cell that has any."""
        for loaded in self.stacks:
            yield from loaded.tiers.values()
