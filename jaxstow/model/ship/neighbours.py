"""What lies to port and to starboard of a stack: another stack, or the ship's side."""

from jaxstow.model.cargo.imdg import EXPLOSIVES_MM
from jaxstow.model.ship.geometry import WIDTH_MM, offset_mm
from jaxstow.model.ship.positions import numbering_of
from jaxstow.model.ship.vessel import Stack, Vessel


def neighbours(vessel: Vessel) -> list[tuple[int | None, int | None]]:
    """For each stack, its neighbours to port and to starboard, as indices into `vessel.stacks`.

    A neighbour is in the next row of the same bay, and like the stack on deck or in the hold. Where that
    part of the bay has no centre row 00, rows 02 and 01 are neighbours. None: there is no such stack.
    """
    stacks, numbers = vessel.stacks, numbering_of(vessel).rows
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
