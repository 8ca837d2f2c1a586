"""Every box has a place that is for it, and has it alone."""

from collections.abc import Iterator

from jaxstow.model.cargo.box import Box, Slot
from jaxstow.model.ship.vessel import Vessel
from jaxstow.reference.rules import Finding, boxes_of
from jaxstow.reference.stowage import Stowage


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
    covers = {(p.stack.bay, p.stack.hatch): p.box for p in stowage.placed if p.stack.on_deck and not p.new}
    for placed in stowage.placed:
        if (
            placed.new
            and not placed.stack.on_deck
            and (cover := covers.get((placed.stack.bay, placed.stack.hatch)))
        ):
            name, on_top = stowage.names.box(placed.box), stowage.names.box(cover)
            yield Finding([placed.box], f"{name} is in a hold whose cover still carries {on_top}.")
