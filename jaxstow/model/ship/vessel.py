"""A vessel: its stacks and cells, and what it can carry."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from jaxstow.model.cargo.box import Slot
from jaxstow.model.ship.hydrostatics import Booklet, Hydrostatics

MAX_STACK_TIERS = 32  # the evaluator keeps a column in one machine word

FLAMMABLE = "flammable"
"""In `Cell.barred`, where the bay has a source of ignition: the goods that are `Box.flammable`."""


@dataclass(frozen=True, slots=True)
class Cell:
    """Room for one 40' or two 20's. Pairs are (fore, aft)."""

    tier: int
    slots: tuple[bool, bool] = (True, True)  # which slots exist
    takes20: tuple[bool, bool] = (True, True)
    takes40: bool = True
    takes45: bool = True
    plugs: int = 0
    plug_slots: tuple[bool, bool] | None = None  # where plugs are given by slot; `plugs` is then their sum
    vcg: float | None = None  # height of a box's centre above the keel, m
    # What may not stand in each slot, sorted: keys of `imdg.CLASSES`, where "1.4" leaves 1.4S free and
    # "1.4S" bars that too, and FLAMMABLE. Limited quantities are exempt.
    barred: tuple[tuple[str, ...], tuple[str, ...]] = ((), ())

    def takes(self, length: int, side: int) -> bool:
        """Whether a box of this length may have its `i` on this side (0 fore, 1 aft)."""
        if length == 20:
            return self.slots[side] and self.takes20[side]
        return side == 0 and all(self.slots) and (self.takes45 if length == 45 else self.takes40)


class CornerLimits(NamedTuple):
    """Stack weights as STAF and OVD mean them: what the corner fittings bear, in kg."""

    fore20: int | None
    aft20: int | None
    forty: int | None


@dataclass(frozen=True, slots=True)
class Stack:
    """The cells of one 40' bay and row, in the hold or on deck."""

    bay: int  # in 40' steps: its slots have i = 2 * bay and 2 * bay + 1
    row: int
    cells: tuple[Cell, ...]  # from the bottom, at least one; tiers may be missing between them
    on_deck: bool = False
    hatch: int | None = None  # within the bay; None counts as one hatch of the bay's unnumbered stacks
    max_height_mm: int | None = None
    max_weight20_kg: int | None = None
    max_weight40_kg: int | None = None
    max_weight_kg: int | None = None
    lcg: tuple[float, float, float] | None = None  # centres of the fore 20', the aft 20' and a 40'; m forward
    tcg: float | None = None  # m to starboard
    corner_limits: CornerLimits | None = None  # beside the three limits above, which such ships leave open
    column_heights_mm: tuple[int | None, int | None] = (None, None)  # fore and aft; beats `max_height_mm`
    # For hold columns with no stated limit: the height that the profile's tiers imply.
    assumed_heights_mm: tuple[int | None, int | None] = (None, None)

    def height_limit_mm(self, side: int, assume: bool) -> int | None:
        """Of the fore (0) or the aft (1) column."""
        assumed = self.assumed_heights_mm[side] if assume else None
        limits = (self.column_heights_mm[side], self.max_height_mm, assumed)
        return next((limit for limit in limits if limit is not None), None)


class ReeferLimit(NamedTuple):
    """How many live reefers the deck, or the hold, of one 20' bay has power for."""

    i: int
    on_deck: bool
    reefers: int


@dataclass(frozen=True)
class Numbering:
    """The ISO 9711 number of every index. None marks an index that has no number."""

    bays20: tuple[int | None, ...]  # by i
    bays40: tuple[int | None, ...]  # by i // 2
    rows: tuple[int, ...]  # by j
    tiers: tuple[int, ...]  # by k


@dataclass(frozen=True)
class Vessel:
    """A ship's stacks and cells, with whatever else its file gives."""

    name: str
    shape: Slot  # how many 20' bays, rows and tiers the indices run over
    stacks: tuple[Stack, ...]
    numbering: Numbering | None = None  # None: the usual numbers, worked out from the shape
    bulkheads: tuple[float, ...] = ()  # m forward, on the scale of Stack.lcg
    hydrostatics: Hydrostatics | None = None
    plugs_known: bool = False  # False: the file says nothing of plugs, which is not the same as none
    default_rules: str = "ship"
    notes: tuple[str, ...] = field(default=(), compare=False)
    names_rules: bool = field(default=False, compare=False)  # False: `default_rules` follows from the format
    reefer_limits: tuple[ReeferLimit, ...] = ()
    lost: frozenset[Slot] = (
        frozenset()
    )  # the slots that are missing from `stacks` because cargo overhangs them

    @cached_property
    def cells(self) -> dict[Slot, tuple[Stack, Cell]]:
        """Every cell with its stack, by (40' bay, row, tier)."""
        return {(s.bay, s.row, cell.tier): (s, cell) for s in self.stacks for cell in s.cells}

    @property
    def booklet(self) -> Booklet | None:
        return self.hydrostatics.booklet if self.hydrostatics else None

    @property
    def teu(self) -> int:
        return sum(sum(cell.slots) for stack in self.stacks for cell in stack.cells)

    def cell_for(self, length: int, slot: Slot) -> tuple[Stack, Cell] | None:
        """Where a box of this length stands at `slot`, or None if that place is not for it."""
        i, j, k = slot
        found = self.cells.get((i // 2, j, k))
        return found if found and found[1].takes(length, i % 2) else None
