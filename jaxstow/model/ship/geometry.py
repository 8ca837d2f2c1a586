"""Where boxes stand and what lies beside them, in whole millimetres, so that distances are exact."""

from bisect import bisect_left
from itertools import pairwise

from jaxstow.model.cargo.box import STANDARD_HEIGHT_MM
from jaxstow.model.cargo.imdg import EXPLOSIVES_MM
from jaxstow.model.ship.vessel import Cell, Stack, Vessel

LENGTH_MM = {20: 6058, 40: 12192, 45: 13716}
WIDTH_MM = 2438
MAX_TWISTLOCK_MM = 50  # tiers that are further apart leave room for higher boxes instead

# Used where the vessel gives no measure.
BAY_PITCH_MM = 13200
ROW_PITCH_MM = 2500
TWENTY_OFFSET_MM = 3067  # from the middle of a cell to the middle of a 20' in it


def centres_mm(vessel: Vessel, stack: Stack) -> tuple[int, int, int]:
    """How far forward the centres of the fore 20', the aft 20' and a 40' are."""
    if stack.lcg is not None:
        fore, aft, middle = (round(metres * 1000) for metres in stack.lcg)
        return fore, aft, middle
    hull = vessel.hydrostatics
    middle = round(hull.frames[stack.bay].lcg * 1000) if hull else -stack.bay * BAY_PITCH_MM
    return middle + TWENTY_OFFSET_MM, middle - TWENTY_OFFSET_MM, middle


def ends_mm(vessel: Vessel, stack: Stack, length: int, side: int) -> tuple[int, int]:
    """The aft end and the fore end of a box."""
    centre = centres_mm(vessel, stack)[side if length == 20 else 2]
    return centre - LENGTH_MM[length] // 2, centre + LENGTH_MM[length] // 2


def offset_mm(vessel: Vessel, stack: Stack) -> int:
    """How far to starboard the middle of a stack is."""
    if stack.tcg is not None:
        return round(stack.tcg * 1000)
    return (2 * stack.row - (vessel.shape[1] - 1)) * ROW_PITCH_MM // 2


def twistlock_mm(stack: Stack) -> int:
    """The gap under each box but the lowest: by how much the tiers are further apart than 8'6"."""
    heights = [cell.vcg for cell in stack.cells if cell.vcg is not None]
    gaps = [round(1000 * (upper - lower)) - STANDARD_HEIGHT_MM for lower, upper in pairwise(heights)]
    return sum(gaps) // len(gaps) if gaps and all(0 < gap <= MAX_TWISTLOCK_MM for gap in gaps) else 0


def floor_mm(stack: Stack, side: int) -> int:
    """How far above the keel the fore (0) or the aft (1) column starts. A VCG is that of a standard box."""
    lowest = next((cell for cell in stack.cells if cell.slots[side]), stack.cells[0])
    return _centre_mm(lowest) - STANDARD_HEIGHT_MM // 2


def foot_mm(stack: Stack, side: int) -> float:
    """Like `floor_mm`, less a standard box and a twistlock for each level of the stack under that floor."""
    level = next((level for level, cell in enumerate(stack.cells) if cell.slots[side]), 0)
    return _centre_mm(stack.cells[level]) - STANDARD_HEIGHT_MM * (level + 0.5) - twistlock_mm(stack) * level


def _centre_mm(cell: Cell) -> int:
    """Where the vessel gives no VCGs its tiers stand in, so that neighbours can still be compared."""
    return cell.tier * STANDARD_HEIGHT_MM if cell.vcg is None else round(cell.vcg * 1000)


def bulkheads_mm(vessel: Vessel) -> list[int]:
    return sorted(round(metres * 1000) for metres in vessel.bulkheads)


def holds_of(vessel: Vessel, stack: Stack) -> list[int]:
    """For the fore 20', the aft 20' and a 40': the hold that it is in, by the bulkheads aft of its centre."""
    bulkheads = bulkheads_mm(vessel)
    return [bisect_left(bulkheads, centre) for centre in centres_mm(vessel, stack)]


def neighbours(vessel: Vessel) -> list[tuple[int | None, int | None]]:
    """For each stack, its neighbours to port and to starboard, as indices into `vessel.stacks`.

    A neighbour is in the next row of the same bay, and like the stack on deck or in the hold. Where that
    part of the bay has no centre row 00, rows 02 and 01 are neighbours. None: there is no such stack.
    """
    stacks, numbers = vessel.stacks, vessel.numbers.rows
    centre = numbers.index(0) if 0 in numbers else None
    in_row: dict[tuple[int, bool, int], list[int]] = {}
    for n, stack in enumerate(stacks):
        in_row.setdefault((stack.bay, stack.on_deck, stack.row), []).append(n)

    def beside(stack: Stack, step: int) -> int | None:
        found = in_row.get((stack.bay, stack.on_deck, stack.row + step))
        if not found and stack.row + step == centre:
            found = in_row.get((stack.bay, stack.on_deck, stack.row + 2 * step))
        # A hold with a tween deck has two stacks in a row.
        return max(found or (), key=lambda n: len(_tiers(stack) & _tiers(stacks[n])), default=None)

    return [(beside(stack, -1), beside(stack, 1)) for stack in stacks]


def at_the_side(vessel: Vessel) -> list[bool]:
    """Which stacks are too near the ship's side for explosives.

    No file gives the hull's breadth, so the side is taken to be where the outermost row of the bay ends.
    """
    offsets = [abs(offset_mm(vessel, stack)) for stack in vessel.stacks]
    outermost: dict[int, int] = {}
    for stack, offset in zip(vessel.stacks, offsets, strict=True):
        outermost[stack.bay] = max(offset, outermost.get(stack.bay, 0))
    clear = min(EXPLOSIVES_MM, (2 * max(offsets, default=0) + WIDTH_MM) / 8)
    return [outermost[s.bay] - offset < clear for s, offset in zip(vessel.stacks, offsets, strict=True)]


def against_a_wall(vessel: Vessel, stack: Stack, other: Stack | None, way: int, side: int, tier: int) -> bool:
    """Whether a slot of `stack` has steel or the sea beside it, to port (`way` 0) or to starboard (1).

    `other` is the neighbour that way. Above its highest cell there is air, and a slot that a bay plan gives
    as lost to an overhang is room.
    """
    if other is not None and any(cell.slots[side] and cell.tier <= tier for cell in other.cells):
        return False
    rows = (stack.row + step * (2 * way - 1) for step in (1, 2))  # the centre row may be missing
    return not any((2 * stack.bay + side, row, k) in vessel.lost for row in rows for k in range(tier + 1))


def _tiers(stack: Stack) -> set[int]:
    return {cell.tier for cell in stack.cells}
