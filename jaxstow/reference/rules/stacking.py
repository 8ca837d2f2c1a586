"""Where a box may stand: alone at a place that is for it, and on a base that bears it."""

from collections.abc import Iterator

from jaxstow.model.call.moves import hatch_of
from jaxstow.model.cargo.box import Box, Slot
from jaxstow.model.ship.vessel import Vessel
from jaxstow.model.stack_rules import LEVEL_BASE_MM
from jaxstow.reference.rules import Finding, boxes_of
from jaxstow.reference.stowage import SIDES, LoadedStack, Placed, Stowage, metres


def unloaded(stowage: Stowage) -> Iterator[Finding]:
    for box in stowage.ashore:
        yield Finding([box], f"{box.id} ({box.length}') is left ashore.")


def slot(stowage: Stowage) -> Iterator[Finding]:
    for box, place in stowage.misplaced:
        blocked = stowage.is_blocked(box, place)
        why = "covers a blocked slot" if blocked else _refusal(stowage.vessel, box, place)
        yield Finding([box], f"{stowage.names.box(box)} {why}.")
    for box in (box for box in stowage.instance.on_board if box.id in stowage.instance.misplaced):
        given = f"{box.position}, " if box.position else ""
        why = f"is on board at {given}a place that takes no {box.length}' box"
        yield Finding([box], f"{stowage.names.box(box)} {why}. It weighs there, and takes its room.")


def _refusal(vessel: Vessel, box: Box, place: Slot) -> str:
    i, j, k = place
    if not all(0 <= index < size for index, size in zip(place, vessel.shape, strict=True)):
        return "is outside the ship"
    if (i // 2, j, k) not in vessel.cells:
        return "is where the ship has no cell"
    if box.long and i % 2:
        return "would lie across two cells: a long box needs an even i"
    return f"is at a place that takes no {box.length}' box"


def overlap(stowage: Stowage) -> Iterator[Finding]:
    names = stowage.names
    for loaded in stowage.stacks:
        for side, column in enumerate(loaded.columns):
            for tier, here in column.items():
                if len(here) > 1:
                    boxes = boxes_of(here)
                    place = names.place(20, (2 * loaded.stack.bay + side, loaded.stack.row, tier))
                    yield Finding(boxes, f"{names.boxes(boxes)} share the slot {place}.")


def closed_hatch(stowage: Stowage) -> Iterator[Finding]:
    for placed in stowage.placed:
        if placed.new and not placed.stack.on_deck and (cover := stowage.covers.get(hatch_of(placed.stack))):
            name, on_top = stowage.names.box(placed.box), stowage.names.box(cover)
            yield Finding([placed.box], f"{name} is in a hold whose cover still carries {on_top}.")


def _forties(stowage: Stowage) -> Iterator[tuple[int, list[Placed], list[Placed]]]:
    """Each cell with a long box in a stack that has 20's too: its tier, its long boxes, and those 20's."""
    for loaded in stowage.stacks:
        if twenties := [placed for placed in loaded.boxes if not placed.box.long]:
            for tier, here in loaded.tiers.items():
                if long := [placed for placed in here if placed.box.long]:
                    yield tier, long, twenties


def twenty_on_forty(stowage: Stowage) -> Iterator[Finding]:
    names = stowage.names
    for tier, long, twenties in _forties(stowage):
        if above := boxes_of(placed for placed in twenties if placed.cell.tier > tier):
            text = f"{names.box(long[0].box)} has 20' cargo above it: {names.boxes(above)}."
            yield Finding(boxes_of(long) + above, text)


def uneven_base(stowage: Stowage) -> Iterator[Finding]:
    for tier, long, twenties in _forties(stowage):
        # A slot with no partner is a step in the hull: a 20' there levels the floor.
        below = [placed for placed in twenties if placed.cell.tier < tier and all(placed.cell.slots)]
        fore, aft = (len({placed.cell.tier for placed in below if side in placed.sides}) for side in SIDES)
        if fore != aft:
            name = stowage.names.box(long[0].box)
            text = f"{name} has an uneven base: the 20's under it stand {fore} high fore and {aft} high aft."
            yield Finding(boxes_of(long + below), text)


def uneven_height(stowage: Stowage) -> Iterator[Finding]:
    for loaded in stowage.stacks:
        fore = aft = 0
        twenties: list[Placed] = []
        for tier, here in loaded.tiers.items():
            long = [placed for placed in here if placed.box.long]
            if long and abs(fore - aft) > LEVEL_BASE_MM:
                under = f"the boxes under it are {metres(fore)} high fore and {metres(aft)} aft"
                text = f"{stowage.names.box(long[0].box)} would not stand level: {under}."
                yield Finding(boxes_of(long + twenties), text)
            if all(here[0].cell.slots):
                fore, aft = fore + loaded.tallest_mm(0, tier), aft + loaded.tallest_mm(1, tier)
                twenties += [placed for placed in here if not placed.box.long]


def support(stowage: Stowage) -> Iterator[Finding]:
    names = stowage.names
    for loaded in stowage.stacks:
        for side in SIDES:
            for here, gap in _over_gaps(loaded, side):
                place = names.place(20, (2 * loaded.stack.bay + side, loaded.stack.row, gap))
                yield Finding(
                    boxes_of(here), f"{names.box(here[0].box)} has the empty slot {place} below it."
                )


def _over_gaps(loaded: LoadedStack, side: int) -> Iterator[tuple[list[Placed], int]]:
    """The boxes of each slot that has an empty one below it, with the tier of the nearest such."""
    gap = None
    for cell in loaded.stack.cells:
        here = loaded.columns[side].get(cell.tier)
        if here and gap is not None:
            yield here, gap
        elif not here and cell.slots[side]:
            gap = cell.tier
        if here and not all(placed.new for placed in here):
            gap = None  # a gap under a box on board is that box's breach alone


def lone_twenty(stowage: Stowage) -> Iterator[Finding]:
    for here in stowage.cells():
        if all(here[0].cell.slots) and len({side for placed in here for side in placed.sides}) == 1:
            yield Finding(
                boxes_of(here), f"{stowage.names.box(here[0].box)} has nothing beside it in its cell."
            )
