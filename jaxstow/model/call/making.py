"""From the ship on arrival to the task of loading it: discharge, restows, blocked slots and pins.

A `WHERE` names slots by a position, or by fields such as `bay=10-18,row=3,deck`.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from jaxstow.model.call.moves import Hatch, footprint, hatch_of, lifted, stack_at
from jaxstow.model.cargo.box import Box, Slot, id_key
from jaxstow.model.errors import FilePath, InputError
from jaxstow.model.instance import Instance, PortCall
from jaxstow.model.rotation import port_key
from jaxstow.model.ship.vessel import Vessel, place_name, split_position

_NUMBERS = re.compile(r"(bay|row|tier|hatch)=([0-9]{1,7})(?:-([0-9]{1,7}))?")
_LEVELS = {"deck": 1, "hold": 0}

Spans = dict[str, tuple[int, int]]
"""The lowest and the highest number of each field that is given."""


def slots_named(vessel: Vessel, where: str, flag: str) -> set[Slot]:
    """The slots of `vessel` that meet every field of `where`. `flag` names the source in an error."""
    try:
        spans = _spans(where)
    except ValueError as error:
        raise InputError(f"{where[:60]!r}: {error}", flag) from None
    numbering = vessel.numbers

    def fits(field: str, *numbers: int | None) -> bool:
        if field not in spans:
            return True
        return any(n is not None and spans[field][0] <= n <= spans[field][1] for n in numbers)

    bays40 = dict(enumerate(numbering.bays40))
    slots = {
        (i, stack.row, cell.tier)
        for stack in vessel.stacks
        if fits("row", numbering.rows[stack.row]) and fits("hatch", stack.hatch)
        if fits("level", stack.on_deck)
        for cell in stack.cells
        if fits("tier", numbering.tiers[cell.tier])
        for i in (2 * stack.bay, 2 * stack.bay + 1)
        if cell.slots[i % 2] and fits("bay", numbering.bays20[i], bays40.get(stack.bay))
    }
    if not slots:
        raise InputError(f"{where[:60]!r} names no slot of this vessel", flag)
    return slots


def is_where(text: str) -> bool:
    """Whether the text is meant as a `WHERE`, and not as an id."""
    return "=" in text or text.strip().lower() in _LEVELS or _position(text) is not None


def _position(text: str) -> Spans | None:
    try:
        return {name: (n, n) for name, n in zip(("bay", "row", "tier"), split_position(text), strict=True)}
    except ValueError:
        return None


def _spans(where: str) -> Spans:
    if position := _position(where):
        return position
    spans: Spans = {}
    for field in where.lower().replace(" ", "").split(","):
        if field in _LEVELS:
            name, ends = "level", [_LEVELS[field]]
        elif match := _NUMBERS.fullmatch(field):
            name, ends = match[1], [int(end) for end in match.groups()[1:] if end]
        else:
            raise ValueError("expected a position such as 0140282, or fields such as bay=10-18,row=3,deck")
        if name in spans:
            raise ValueError(f"the {name} is given twice; repeat the flag instead")
        spans[name] = min(ends), max(ends)
    return spans


class Pin(NamedTuple):
    """The slot that the planner has fixed for a box, and where that is written."""

    id: str
    slot: Slot
    file: FilePath | None = None
    place: str | None = None  # in the file


def make_call(
    instance: Instance, port: str | None = None, block: Iterable[str] = (), restow: Iterable[str] = ()
) -> Instance:
    """The task that is left when the boxes for `port`, and those in their way, are off the ship.

    `block` holds `WHERE`s to keep empty. `restow` holds ids, and `WHERE`s whose boxes are lifted; a slot
    of a hold clears its cover too. Every restow becomes a box to load.
    """
    vessel = instance.vessel
    port = None if port is None else _known_port(instance, port)
    blocked = {slot for where in block for slot in slots_named(vessel, where, "--block")}
    blocked.update(instance.call.blocked)
    discharged = tuple(box for box in instance.on_board if port is not None and box.port == port)
    leaving = {box.id for box in discharged}
    named, opened = _named_restows(instance, restow)
    shifted = lifted(vessel, instance.on_board, leaving | named, opened) - leaving
    boxes = tuple(box for box in instance.boxes if box.id not in leaving)
    rotation, notes = instance.rotation, list(instance.notes)
    if port is not None and rotation:
        # A service is a loop: the ports up to this one come again after the last.
        after = rotation.index(port) + 1
        rotation, passed = rotation[after:] + rotation[:after], rotation[:after]
        if late := [box.port for box in boxes if box.port in passed]:
            notes.append(
                f"Boxes for a port that the rotation does not have after {port}: {len(late):,}, the first "
                f"for {late[0]}. They are planned for the next round: {', '.join(rotation)}."
            )
    call = PortCall(port, discharged, {}, tuple(sorted(blocked)))
    return _on_the_quay(
        replace(instance, boxes=boxes, rotation=rotation, notes=tuple(notes), call=call), shifted
    )


def with_restows(instance: Instance, wanted: Collection[str], opened: Iterable[Hatch] = ()) -> Instance:
    """The call with the `wanted` boxes lifted too, and all that are on them or on the `opened` covers."""
    return _on_the_quay(instance, lifted(instance.vessel, instance.on_board, wanted, opened))


def _on_the_quay(instance: Instance, shifted: Collection[str]) -> Instance:
    restows = {box.id: box.slot for box in instance.boxes if box.id in shifted and box.slot}
    boxes = tuple(
        replace(box, slot=None, position=None, on_arrival=False) if box.id in restows else box
        for box in instance.boxes
    )
    return replace(
        instance, boxes=boxes, call=replace(instance.call, restows={**instance.call.restows, **restows})
    )


def with_pins(instance: Instance, pins: Sequence[Pin]) -> Instance:
    """The task with these `pins` too. Each must have a slot to itself that is for its box and not blocked."""
    vessel, boxes = instance.vessel, {box.id: box for box in instance.boxes}
    given = {pin.id for pin in pins}
    earlier = [Pin(box.id, box.pin) for box in instance.pinned if box.pin and box.id not in given]
    if not pins and not earlier:
        return instance
    taken = {
        slot: f"{box.id[:60]!r}, which stays on board"
        for box in instance.on_board
        if box.slot
        for slot in footprint(box, box.slot)
    }
    blocked = set(instance.call.blocked)
    for pin in (*earlier, *pins):
        box = boxes[pin.id]
        if box.slot == pin.slot:
            continue
        own = footprint(box, pin.slot)
        if box.slot is not None:
            cause = "but it stays on board elsewhere; lift it with --restow"
        elif not vessel.cell_for(box.length, pin.slot):
            cause = f"which takes no {box.length}' box"
        elif holder := next((taken[slot] for slot in own if slot in taken), None):
            cause = f"which is taken by {holder}"
        elif not blocked.isdisjoint(own):
            cause = "which is blocked"
        else:
            taken |= dict.fromkeys(own, f"the pin of {box.id[:60]!r}")
            boxes[box.id] = replace(box, pin=pin.slot)
            continue
        place = place_name(vessel, box.length, pin.slot)
        raise InputError(f"box {box.id[:60]!r} is pinned to {place}, {cause}", pin.file, pin.place)
    return replace(instance, boxes=tuple(boxes.values()))


class BoxIndex:
    """Finds boxes by id, as it is written or else by its `id_key`."""

    def __init__(self, boxes: Collection[Box]) -> None:
        self._exact = {box.id: box for box in boxes}
        self._loose = {id_key(box.id): box for box in boxes}

    def get(self, name: str) -> Box | None:
        return self._exact.get(name) or self._loose.get(id_key(name))


def _known_port(instance: Instance, port: str) -> str:
    """The port as the files spell it. One that they do not know is more likely a slip than a call."""
    known = instance.rotation or (
        *sorted({box.port for box in instance.boxes if box.port}),
        *filter(None, map(instance.details.get, ("next_port", "departure_port"))),
    )
    if found := next((name for name in known if port_key(name) == port_key(port)), None):
        return found
    if instance.rotation:
        raise InputError(f"{port[:60]!r} is not in the rotation {', '.join(instance.rotation)}", "--port")
    if instance.on_board or not port.strip():
        cause = f"no box is for {port[:60]!r}; if the ship only loads there, name it in --rotation"
        raise InputError(cause, "--port")
    return port.strip()


def _named_restows(instance: Instance, restow: Iterable[str]) -> tuple[set[str], set[Hatch]]:
    index, named, slots = BoxIndex(instance.boxes), set[str](), set[Slot]()
    for name in restow:
        if box := index.get(name):
            if box.slot is None:
                raise InputError(f"box {name[:60]!r} is not on board", "--restow")
            named.add(box.id)
        elif is_where(name):
            slots |= slots_named(instance.vessel, name, "--restow")
        else:
            raise InputError(
                f"no box has the id {name[:60]!r}, and it is no place such as bay=22", "--restow"
            )
    named |= {
        box.id for box in instance.on_board if box.slot and slots.intersection(footprint(box, box.slot))
    }
    stacks = (stack_at(instance.vessel, slot) for slot in slots)
    return named, {hatch_of(stack) for stack in stacks if stack and not stack.on_deck}


def refuse_later_cargo(instance: Instance) -> None:
    """A box that is loaded between this port and its own is not on the quay here."""
    order = {port_key(port): place for place, port in enumerate((instance.rotation or ())[:-1])}
    for box in instance.boxes:
        later = order.get(port_key(load_port := box.details.get("load_port", "")))
        new = box.slot is None and box.id not in instance.call.restows
        if new and later is not None and later < instance.port_order[box.port]:
            raise InputError(
                f"box {box.id[:40]!r} is loaded at {load_port}, between {instance.call.port} and its port; "
                "leave the cargo of later ports out of this call's load list"
            )
