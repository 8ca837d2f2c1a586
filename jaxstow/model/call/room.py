"""The room of a call: the cells that are lost to overhangs or kept void, and whether the cargo fits."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from jaxstow.model.call.moves import footprint
from jaxstow.model.cargo.box import Box, Slot
from jaxstow.model.errors import FilePath, InputError
from jaxstow.model.instance import Instance
from jaxstow.model.rotation import port_key
from jaxstow.model.ship.vessel import Cell, Stack, Vessel, slot_at


def without_lost(vessel: Vessel, positions: Iterable[str], boxes: Sequence[Box]) -> Vessel:
    """The vessel without those slots, and without the ones above them, where nothing could stand.

    A slot that holds a box stays, as do those above it.
    """
    lost = {slot for position in positions for slot in _slots_at(vessel, position)}
    taken = {slot for box in boxes for slot in covered_slots(vessel, box)}
    touched = {(i // 2, j) for i, j, _ in lost}
    stacks = (_cut(s, lost, taken) if (s.bay, s.row) in touched else s for s in vessel.stacks)
    # The usual numbering depends on which cells there are, so it is fixed first.
    rest = replace(vessel, stacks=tuple(s for s in stacks if s.cells), numbering=vessel.numbers)
    return replace(rest, lost=frozenset(_all_slots(vessel) - _all_slots(rest)))


def _all_slots(vessel: Vessel) -> set[Slot]:
    cells = vessel.cells.items()
    return {(2 * bay + side, j, k) for (bay, j, k), (_, cell) in cells for side in (0, 1) if cell.slots[side]}


def still_lost(vessel: Vessel, positions: Iterable[str], boxes: Sequence[Box], port: str) -> list[str]:
    """Those of the lost `positions` that the discharge at `port` does not free.

    No file says which box a cell is lost to, so all out-of-gauge cargo within reach of it must leave.
    """
    oversize = [(box.slot, port_key(box.port or "")) for box in boxes if box.slot and box.out_of_gauge]

    def ports_near(position: str) -> set[str]:
        return {
            bound_for
            for i, j, k in _slots_at(vessel, position)
            for (bay, row, tier), bound_for in oversize
            if abs(i // 2 - bay // 2) <= 1 and abs(j - row) <= 2 and k >= tier
        }

    return [position for position in positions if ports_near(position) != {port_key(port)}]


def with_void(instance: Instance, positions: Iterable[str]) -> Instance:
    """The task with the slots at these `positions` blocked too."""
    slots = {position: _slots_at(instance.vessel, position) for position in positions}
    notes = instance.notes
    if strays := [position for position, found in slots.items() if not found]:
        notes += (f"Void cells that this vessel does not have: {len(strays):,}, the first {strays[0]}.",)
    blocked = tuple(sorted(set(instance.call.blocked).union(*slots.values())))
    return replace(instance, notes=notes, call=replace(instance.call, blocked=blocked))


def covered_slots(vessel: Vessel, box: Box) -> list[Slot]:
    """The slots under a box on board; none if its place is not for it."""
    if box.slot is None or not vessel.cell_for(box.length, box.slot):
        return []
    return footprint(box, box.slot)


def _slots_at(vessel: Vessel, position: str) -> list[Slot]:
    for length in (20, 40):
        with suppress(ValueError):
            i, j, k = slot_at(vessel, position, length)
            return [(i + side, j, k) for side in range(length // 20)]
    return []


def _cut(stack: Stack, lost: set[Slot], taken: set[Slot]) -> Stack:
    cells = []
    blocked = [False, False]
    for cell in stack.cells:
        for side in (0, 1):
            slot = (2 * stack.bay + side, stack.row, cell.tier)
            blocked[side] = (blocked[side] or slot in lost) and slot not in taken
        cells.append(_keeping(cell, not blocked[0], not blocked[1]) if any(blocked) else cell)
    return replace(stack, cells=tuple(cell for cell in cells if any(cell.slots)))


def _keeping(cell: Cell, fore: bool, aft: bool) -> Cell:
    def kept(pair: tuple[bool, bool]) -> tuple[bool, bool]:
        return pair[0] and fore, pair[1] and aft

    plug_slots = kept(cell.plug_slots) if cell.plug_slots else None
    plugs = sum(plug_slots) if plug_slots else cell.plugs
    takes = kept(cell.takes20), False, False
    return Cell(cell.tier, kept(cell.slots), *takes, plugs, plug_slots, cell.vcg, cell.barred)


def check_room(instance: Instance, file: FilePath | None = None) -> None:
    """Refuse more cargo than room where the only question is whether all of it can be stowed.

    Under a rule set with an objective, the best plan for what does fit is still of use: the search
    runs, and the boxes left ashore are named.
    """
    rules = instance.asked_rules
    if "unloaded" not in rules.rules or rules.weights:
        return
    for needed, free, what in _demands(instance):
        if needed > free:
            raise InputError(f"more cargo than room: {needed:,} {what} to load, and room for {free:,}", file)


def _demands(instance: Instance) -> Iterator[tuple[int, int, str]]:
    vessel, boxes = instance.vessel, instance.to_load
    taken = {slot for box in instance.on_board for slot in covered_slots(vessel, box)}
    taken |= {slot for box in instance.pinned if box.pin for slot in footprint(box, box.pin)}
    taken.update(instance.call.blocked)
    free = [
        (cell, [side for side in (0, 1) if cell.slots[side] and (2 * bay + side, row, tier) not in taken])
        for (bay, row, tier), (_, cell) in vessel.cells.items()
    ]
    whole = [cell for cell, sides in free if len(sides) == 2]
    yield sum(1 + box.long for box in boxes), sum(len(sides) for _, sides in free), "TEU"
    room = {
        20: sum(cell.takes20[side] for cell, sides in free for side in sides),
        40: sum(cell.takes40 for cell in whole),
        45: sum(cell.takes45 for cell in whole),
    }
    for length, places in room.items():
        yield sum(box.length == length for box in boxes), places, f"boxes of {length}'"
    long_cells = sum(cell.takes40 or cell.takes45 for cell in whole)
    yield sum(box.long for box in boxes), long_cells, "boxes of 40' and 45'"
