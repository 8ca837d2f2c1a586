"""Boxes on board at places that the profile lacks.

Such a box is there all the same, so it gets a cell. No other box can use that cell, and so the rules, the
kernels and the search weigh it and avoid it with no case of their own.
"""

from dataclasses import replace

from jaxstow.model.cargo.box import NOWHERE, STANDARD_HEIGHT_MM, Box, Slot
from jaxstow.model.errors import InputError
from jaxstow.model.instance import Instance
from jaxstow.model.ship.vessel import MAX_STACK_TIERS, Cell, Stack, Vessel, place_name, split_position

_REACH = 12  # in tier numbers: six tiers from a stack's cells, a box is still part of that stack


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
