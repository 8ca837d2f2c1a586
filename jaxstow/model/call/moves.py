"""The crane moves of a call: which boxes are in the way of others, and the order in which all are lifted."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

from jaxstow.model.cargo.box import ASHORE, Box, Slot
from jaxstow.model.instance import Instance, Plan
from jaxstow.model.ship.geometry import neighbours
from jaxstow.model.ship.vessel import Stack, Vessel, position_of

Column = tuple[int, int, bool]
"""Of 20' slots: its `i` and `j`, and whether it is on deck."""

Hatch = tuple[int, int | None]
"""A 40' bay, and the hatch's number in it."""


class ClosedHatch(NamedTuple):
    """A hatch whose cover carries cargo, and what opening it would gain and cost."""

    hatch: Hatch
    free_teu: int  # in its hold
    restows: int  # the boxes on its cover


def footprint(box: Box, slot: Slot) -> list[Slot]:
    """The slots that a box at `slot` covers."""
    i, j, k = slot
    return [(i + side, j, k) for side in range(1 + box.long)]


def stack_at(vessel: Vessel, slot: Slot | None) -> Stack | None:
    """The stack that has this slot; None for no slot, or one outside the vessel."""
    found = slot and vessel.cells.get((slot[0] // 2, slot[1], slot[2]))
    return found[0] if found else None


def hatch_of(stack: Stack) -> Hatch:
    """The hatch that the stack stands on or under."""
    return stack.bay, stack.hatch


def standing(vessel: Vessel, boxes: Iterable[Box]) -> list[tuple[Box, Slot, Stack]]:
    """The boxes that stand in a stack, in an order of loading: holds before decks, each from the bottom.

    In a tier the over-wide ones come last, as they may reach over their neighbours.
    """
    found = [(box, box.slot, stack) for box in boxes if box.slot and (stack := stack_at(vessel, box.slot))]
    return sorted(found, key=lambda one: (one[2].on_deck, one[1][2], any(one[0].overhang.wide)))


def columns(box: Box, slot: Slot, stack: Stack) -> list[Column]:
    """The 20' columns that a box stands in."""
    return [(i, j, stack.on_deck) for i, j, _ in footprint(box, slot)]


def shadow(vessel: Vessel, box: Box, slot: Slot, stack: Stack) -> list[Column]:
    """The columns in which a box bars a crane from those below: its own, and those that it overhangs."""
    own = columns(box, slot, stack)
    if not any(box.overhang.wide):
        return own
    beside = zip(neighbours(vessel)[vessel.stacks.index(stack)], box.overhang.wide, strict=True)
    rows = [vessel.stacks[other].row for other, wide in beside if wide and other is not None]
    return own + [(i, row, on_deck) for i, _, on_deck in own for row in rows]


def lifted(
    vessel: Vessel, boxes: Iterable[Box], wanted: Collection[str], opened: Iterable[Hatch]
) -> set[str]:
    """The ids of all `boxes` that are lifted to reach the `wanted` ones and to clear the `opened` covers.

    A box is only ever in the way of one that was loaded before it, so one pass reaches the fixed point.
    """
    found, covers, dug = set(wanted), set(opened), set[Column]()
    for box, slot, stack in standing(vessel, boxes):
        in_the_way = not dug.isdisjoint(shadow(vessel, box, slot, stack))
        if box.id in found or in_the_way or (stack.on_deck and hatch_of(stack) in covers):
            found.add(box.id)
            dug.update(columns(box, slot, stack))
            if not stack.on_deck:
                covers.add(hatch_of(stack))
    return found


def closed_hatches(instance: Instance) -> list[ClosedHatch]:
    """The hatches with room under a cover that carries boxes, the fewest restows for a TEU first."""
    loads, tops = Counter[Hatch](), dict[Column, int]()
    for box, slot, stack in standing(instance.vessel, instance.on_board):
        tops |= dict.fromkeys(columns(box, slot, stack), slot[2])
        if stack.on_deck:
            loads[hatch_of(stack)] += 1
    room, blocked = dict.fromkeys(loads, 0), set(instance.call.blocked)
    for stack in instance.vessel.stacks:
        if not stack.on_deck and hatch_of(stack) in room:
            room[hatch_of(stack)] += sum(1 for _ in _free_slots(stack, tops, blocked))
    found = (ClosedHatch(hatch, teu, loads[hatch]) for hatch, teu in room.items() if teu)
    return sorted(found, key=lambda closed: (closed.restows / closed.free_teu, closed.hatch[0]))


def _free_slots(hold: Stack, tops: dict[Column, int], blocked: set[Slot]) -> Iterator[Slot]:
    for i in (2 * hold.bay, 2 * hold.bay + 1):
        for cell in hold.cells:
            if cell.slots[i % 2] and cell.tier > tops.get((i, hold.row, False), -1):
                if (i, hold.row, cell.tier) in blocked:
                    break  # nothing could stand above it
                yield i, hold.row, cell.tier


class Move(NamedTuple):
    """One lift of a crane. A restow takes two: off to the quay, and on again."""

    kind: Literal["discharge", "restow", "load"]
    box: Box
    off: bool  # from the ship to the quay
    slot: Slot
    position: str | None
    # For moves off. Even waves discharge, odd ones restow, and no box lies under one of a later wave.
    wave: int = 0


def arrival_boxes(instance: Instance) -> list[Box]:
    """Every box that came with the ship, at its slot then."""
    restows = instance.call.restows
    shifted = (replace(box, slot=restows[box.id], pin=None) for box in instance.boxes if box.id in restows)
    return [*instance.on_board, *shifted, *instance.call.discharged]


def moves_of(instance: Instance, plan: Plan) -> list[Move]:
    """All moves off the ship, then all moves on to it, each bay by bay from the bow.

    In a bay, boxes leave from the top and the deck first, and are set from the bottom and the hold first.
    """

    def level(move: Move) -> tuple[bool, int, bool]:
        stack = stack_at(instance.vessel, move.slot)
        return bool(stack and stack.on_deck), move.slot[2], any(move.box.overhang.wide)

    off = sorted(_moves_off(instance), key=lambda move: (move.slot[1], move.slot[0]))
    off.sort(key=level, reverse=True)
    off.sort(key=lambda move: (move.slot[0] // 2, move.wave))
    on = sorted(
        _moves_on(instance, plan),
        key=lambda move: (move.slot[0] // 2, level(move), move.slot[1], move.slot[0]),
    )
    return off + on


def _moves_off(instance: Instance) -> Iterator[Move]:
    vessel, restows = instance.vessel, instance.call.restows
    boxes = arrival_boxes(instance)[len(instance.on_board) :]
    waves: dict[str, int] = {}
    above: dict[Column, int] = {}
    covers: dict[Hatch, int] = {}
    for box, slot, stack in reversed(standing(vessel, boxes)):
        own, hatch = columns(box, slot, stack), hatch_of(stack)
        wave = max(0 if stack.on_deck else covers.get(hatch, 0), *(above.get(column, 0) for column in own))
        waves[box.id] = wave = wave + (wave % 2 != (box.id in restows))
        above |= {column: max(wave, above.get(column, 0)) for column in shadow(vessel, box, slot, stack)}
        if stack.on_deck:
            covers[hatch] = max(wave, covers.get(hatch, 0))
    for box in boxes:
        slot, shifted = box.slot or ASHORE, box.id in restows
        position = position_of(vessel, box.length, slot) or box.position
        yield Move(
            "restow" if shifted else "discharge", box, True, slot, position, waves.get(box.id, shifted)
        )


def _moves_on(instance: Instance, plan: Plan) -> Iterator[Move]:
    for box in instance.boxes:
        new = box.slot is None and box.id not in instance.loaded_earlier
        if new and (slot := instance.slot_of(box, plan)) != ASHORE:
            position = position_of(instance.vessel, box.length, slot)
            yield Move("restow" if box.id in instance.call.restows else "load", box, False, slot, position)
