"""A vessel: its stacks and cells, what it can carry, and their ISO 9711 bay-row-tier positions."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from jaxstow.model.cargo.box import Slot
from jaxstow.model.ship.hydrostatics import Booklet, Hydrostatics, Tank

MAX_STACK_TIERS = 32  # the evaluator keeps a column in one machine word

FLAMMABLE = "flammable"
"""In `Cell.barred`, where the bay has a source of ignition: the goods that are `Box.flammable`."""

_DECK_STARTS = (82, 80, 72, 70)  # the first from which every deck tier has two digits
_FORMS = (
    re.compile(r"(\d{1,3})(\d\d)(\d\d)", re.ASCII),  # five digits when a spreadsheet drops the zeros
    re.compile(r"(\d{3})(\d\d)(1\d\d)", re.ASCII),
    re.compile(r"(\d{1,7})[-./ ](\d{1,7})[-./ ](\d{1,7})", re.ASCII),
)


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
    # The slots that are missing from `stacks` because cargo overhangs them.
    lost: frozenset[Slot] = frozenset()

    @cached_property
    def cells(self) -> dict[Slot, tuple[Stack, Cell]]:
        """Every cell with its stack, by (40' bay, row, tier)."""
        return {(s.bay, s.row, cell.tier): (s, cell) for s in self.stacks for cell in s.cells}

    @property
    def booklet(self) -> Booklet | None:
        return self.hydrostatics.booklet if self.hydrostatics else None

    @property
    def tanks(self) -> tuple[Tank, ...]:
        return self.hydrostatics.tanks if self.hydrostatics else ()

    @cached_property
    def numbers(self) -> Numbering:
        """Its own, or else the usual ones."""
        return self.numbering or _usual_numbering(self)

    @property
    def teu(self) -> int:
        return sum(sum(cell.slots) for stack in self.stacks for cell in stack.cells)

    def cell_for(self, length: int, slot: Slot) -> tuple[Stack, Cell] | None:
        """Where a box of this length stands at `slot`, or None if that place is not for it."""
        i, j, k = slot
        found = self.cells.get((i // 2, j, k))
        return found if found and found[1].takes(length, i % 2) else None


def position_of(vessel: Vessel, length: int, slot: Slot) -> str | None:
    """The position of a box of this length at `slot`; None where the numbering has none."""
    numbers = vessel.numbers
    i, j, k = slot
    if length > 20 and i % 2:
        return None
    bay = _at(numbers.bays40, i // 2) if length > 20 else _at(numbers.bays20, i)
    row, tier = _at(numbers.rows, j), _at(numbers.tiers, k)
    if bay is None or row is None or tier is None:
        return None
    return join_position(bay, row, tier)


def place_name(vessel: Vessel, length: int, slot: Slot, given: str | None = None) -> str:
    """The slot's position; or else the one `given` by a file; or else its indices."""
    return position_of(vessel, length, slot) or given or indices(slot)


def indices(slot: Slot) -> str:
    """A slot as text, for where no position is known."""
    return "i,j,k {},{},{}".format(*slot)


def slot_at(vessel: Vessel, position: str, length: int) -> Slot:
    """The slot of a box of this length at `position`. The rules judge whether the place takes it."""
    bay, row, tier = split_position(position)
    numbers = vessel.numbers
    own, other = (numbers.bays40, numbers.bays20) if length > 20 else (numbers.bays20, numbers.bays40)
    if bay not in own and bay in other:
        size = 20 if length > 20 else 40
        raise ValueError(f"position {position!r} is in a {size}' bay, but the box is {length}' long")
    for what, number, known in (("bay", bay, own), ("row", row, numbers.rows), ("tier", tier, numbers.tiers)):
        if number not in known:
            raise ValueError(f"position {position!r}: the vessel has no {what} {number:02}")
    j, tiers = numbers.rows.index(row), _indices(numbers.tiers, tier)
    slots = [(2 * i if length > 20 else i, j, k) for i in _indices(own, bay) for k in tiers]
    return next((slot for slot in slots if vessel.cell_for(length, slot)), slots[0])


def split_position(position: str) -> tuple[int, int, int]:
    """The bay, row and tier numbers in a position."""
    for form in _FORMS:
        if match := form.fullmatch(position.strip()):
            return int(match[1]), int(match[2]), int(match[3])
    raise ValueError(f"{position[:40]!r} is no bay-row-tier position, such as 0100282")


def join_position(bay: int, row: int, tier: int) -> str:
    """Seven digits, or three numbers with hyphens where one of them is too wide for that."""
    gap = "" if bay < 1000 and row < 100 and tier < 100 else "-"
    return f"{bay:03}{gap}{row:02}{gap}{tier:02}"


def across(row: int) -> int:
    """A key that orders row numbers from port: even ones falling, 00, odd ones rising."""
    return row if row % 2 else -row


def from_port_side(rows: Iterable[int]) -> tuple[int, ...]:
    return tuple(sorted(set(rows), key=across))


def _at(numbers: Sequence[int | None], index: int) -> int | None:
    return numbers[index] if 0 <= index < len(numbers) else None


def _indices(numbers: Sequence[int | None], number: int) -> list[int]:
    """A number has two where hold and deck each have their own."""
    return [index for index, own in enumerate(numbers) if own == number]


def _usual_numbering(vessel: Vessel) -> Numbering:
    bays, rows, _ = vessel.shape
    return Numbering(
        bays20=tuple(2 * i + 1 for i in range(bays)),
        bays40=tuple(4 * b + 2 if 2 * b + 1 < bays else None for b in range((bays + 1) // 2)),
        rows=from_port_side(range(rows) if rows % 2 else range(1, rows + 1)),
        tiers=_usual_tiers(vessel),
    )


def _usual_tiers(vessel: Vessel) -> tuple[int, ...]:
    """02 upward in the hold, and deck numbers from the lowest deck tier that is above every hold."""
    count = vessel.shape[2]
    hold_top = max((stack.cells[-1].tier for stack in vessel.stacks if not stack.on_deck), default=-1)
    deck_foot = min((stack.cells[0].tier for stack in vessel.stacks if stack.on_deck), default=count)
    below = max(hold_top + 1, deck_foot)
    fitting = (start for start in _DECK_STARTS if start + 2 * (count - below) <= 100)
    start = max(next(fitting, _DECK_STARTS[0]), 2 * below + 2)
    return tuple(2 * k + 2 if k < below else start + 2 * (k - below) for k in range(count))
