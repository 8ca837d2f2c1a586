"""The crane moves that turn the ship on arrival into the ship on departure."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

from jaxstow.model.call.lifting import Hatch, columns, hatch_of, shadow, stack_at, standing
from jaxstow.model.cargo.box import ASHORE, Box, Slot
from jaxstow.model.instance import Instance
from jaxstow.model.plan import Plan
from jaxstow.model.ship.positions import position_of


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
    above: dict[tuple[int, int, bool], int] = {}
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
