"""The room of a call: cells lost to overhangs, cells added for misplaced boxes, and whether the cargo fits.

A box on board at a place that the profile lacks is there all the same, so it gets a cell. No other box can
use that cell, and so the rules, the kernels and the search weigh it and avoid it with no case of their own.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from jaxstow.model.call.moves import footprint
from jaxstow.model.cargo.box import NOWHERE, STANDARD_HEIGHT_MM, Box, Slot
from jaxstow.model.errors import FilePath, InputError
from jaxstow.model.instance import Instance
from jaxstow.model.rotation import port_key
from jaxstow.model.ship.vessel import (
    MAX_STACK_TIERS,
    Cell,
    Stack,
    Vessel,
    place_name,
    slot_at,
    split_position,
)

_REACH = 12  # in tier numbers: six tiers from a stack's cells, a box is still part of that stack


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


def with_room_for_misplaced(instance: Instance) -> Instance:
    """The task with every box on board in a cell that takes it. `misplaced` has the slots that were given.

    A box that is in no stack of the vessel stays as it is.
    """
    vessel, moved = instance.vessel, dict[str, Slot]()
    misplaced = [box for box in instance.on_board if box.slot and not vessel.cell_for(box.length, box.slot)]
    if not misplaced:
        return instance
    vessel = _with_tiers(vessel, misplaced)
    stacks: dict[tuple[int, int], list[Stack]] = {}
    for stack in vessel.stacks:
        stacks.setdefault((stack.bay, stack.row), []).append(stack)
    taken, changed = {box.slot for box in instance.on_board}, dict[int, Stack]()
    for box in misplaced:
        slots = _slots_under(vessel, box)
        slot = next((slot for slot in slots if slot not in taken), slots[0] if slots else None)
        if slot and (home := _nearest(vessel, stacks.get((slot[0] // 2, slot[1]), []), slot[2])):
            changed[id(home)] = _taking(changed.get(id(home), home), box.length, slot)
            moved[box.id] = slot
            taken.add(slot)
    return replace(
        instance,
        vessel=replace(vessel, stacks=tuple(changed.get(id(stack), stack) for stack in vessel.stacks)),
        boxes=tuple(replace(box, slot=moved[box.id]) if box.id in moved else box for box in instance.boxes),
        misplaced={box.id: box.slot for box in misplaced if box.slot and box.id in moved},
    )


def after_lifting(called: Instance, profile: Vessel) -> Instance:
    """The task of a call, with cells for those misplaced boxes alone that stay on board of the `profile`."""
    if called.misplaced:
        plain = replace(called.vessel, stacks=profile.stacks)
        called = with_room_for_misplaced(replace(called.as_stated_places(), vessel=plain))
    vessel, notes, blocked = called.vessel, list(called.notes), set(called.call.blocked)
    taken = {box.slot for box in called.on_board}
    for box in (box for box in called.on_board if box.id in called.misplaced and not box.long):
        # Nothing tells which half of the cell a 20' with an even bay number is in.
        blocked.update(set(_slots_under(vessel, replace(box, slot=called.misplaced[box.id]))) - taken)
    outside = [box for box in called.on_board if box.slot and not vessel.cell_for(box.length, box.slot)]
    for box in outside:
        if box.classes or (box.weight_kg and vessel.hydrostatics):
            raise InputError(
                f"box {box.id[:60]!r} is on board at {_where(vessel, box)}, where the vessel has no stack, "
                f"so its {'goods' if box.classes else 'weight'} cannot be judged; correct the position"
            )
    if outside:
        first = outside[0]
        notes.append(
            f"Boxes on board at a position that this vessel does not have: {len(outside):,}, the first "
            f"{first.id[:60]!r} at {_where(vessel, first)}. They are in no stack. Is this the right vessel?"
        )
    return replace(called, notes=tuple(notes), call=replace(called.call, blocked=tuple(sorted(blocked))))


def _where(vessel: Vessel, box: Box) -> str:
    return place_name(vessel, box.length, box.slot or NOWHERE, box.position)


def _with_tiers(vessel: Vessel, boxes: list[Box]) -> Vessel:
    """With the tiers above its highest that the boxes stand in."""
    numbering, (bays, rows, tiers) = vessel.numbers, vessel.shape
    top = max(numbering.tiers)
    given = (
        split_position(box.position)[2] if box.position else top + 2 * (box.slot[2] + 1 - tiers)
        for box in boxes
        if box.slot
    )
    highest = max((tier for tier in given if tier <= top + _REACH), default=top)
    more = tuple(range(top + 2, highest + 1, 2))
    numbering = replace(numbering, tiers=numbering.tiers + more)
    return replace(vessel, shape=(bays, rows, tiers + len(more)), numbering=numbering)


def _slots_under(vessel: Vessel, box: Box) -> list[Slot]:
    """The slots that the box may be at, whatever its bay number says of its length."""
    slots = [box.slot] if box.slot else []
    if box.slot == NOWHERE and box.position:
        numbers, (bay, row, tier) = vessel.numbers, split_position(box.position)
        slots = [
            (i, numbers.rows.index(row), numbers.tiers.index(tier))
            for i, own in enumerate(numbers.bays20)
            if bay in (own, numbers.bays40[i // 2]) and row in numbers.rows and tier in numbers.tiers
        ]
    bays, _, tiers = vessel.shape
    slots = [(i - i % 2 * box.long, j, k) for i, j, k in slots]
    return [(i, j, k) for i, j, k in slots if 0 <= i < bays - box.long and 0 <= k < tiers]


def _nearest(vessel: Vessel, stacks: list[Stack], k: int) -> Stack | None:
    """Of the hold's and the deck's stack, the one that the tier belongs to."""
    numbers = vessel.numbers.tiers

    def gap(stack: Stack) -> int:
        return min(abs(numbers[cell.tier] - numbers[k]) for cell in stack.cells)

    low = (s for s in stacks if max(k, s.cells[-1].tier) - min(k, s.cells[0].tier) < MAX_STACK_TIERS)
    return min((stack for stack in low if gap(stack) <= _REACH), key=gap, default=None)


def _taking(stack: Stack, length: int, slot: Slot) -> Stack:
    """The stack with a cell that takes a box of this length at the slot."""
    i, _, k = slot
    cell = min(stack.cells, key=lambda cell: abs(cell.tier - k))
    if cell.tier != k:
        vcg = None if cell.vcg is None else cell.vcg + (k - cell.tier) * STANDARD_HEIGHT_MM / 1000
        cell = Cell(k, (False, False), (False, False), False, False, vcg=vcg, barred=cell.barred)
    if length == 20:
        fore, aft = i % 2 == 0, i % 2 == 1
        slots = (cell.slots[0] or fore, cell.slots[1] or aft)
        cell = replace(cell, slots=slots, takes20=(cell.takes20[0] or fore, cell.takes20[1] or aft))
    else:
        cell = replace(cell, slots=(True, True), takes40=True, takes45=cell.takes45 or length == 45)
    others = (other for other in stack.cells if other.tier != k)
    return replace(stack, cells=tuple(sorted((*others, cell), key=lambda cell: cell.tier)))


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
