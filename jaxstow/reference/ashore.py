"""Why cargo is ashore: the first need of each box that no free place meets, with the rest as stowed."""

from collections.abc import Callable, Iterator
from copy import copy
from typing import NamedTuple

from jaxstow.model.cargo.box import Box, Slot
from jaxstow.model.places import length_refusal, place_key, stow_refusal
from jaxstow.model.ship.vessel import Cell
from jaxstow.reference.names import MOST_NAMED, counted
from jaxstow.reference.rules.limits import stack_height, stack_weight
from jaxstow.reference.stowage import SIDES, LoadedStack, Placed, Stowage

_FULL = "no room is left for a {}' box"
_OTHER = "free places remain, which a rule between stacks may bar, such as segregation or stability"


class _Place(NamedTuple):
    """The lowest free slots of one column, or of both."""

    loaded: LoadedStack
    cell: Cell
    sides: tuple[int, ...]

    @property
    def slot(self) -> Slot:
        return 2 * self.loaded.stack.bay + self.sides[0], self.loaded.stack.row, self.cell.tier


def why_ashore(stowage: Stowage) -> Iterator[str]:
    """A sentence for each cause."""
    causes: dict[str, list[str]] = {}
    by_kind: dict[object, tuple[list[_Place], str]] = {}
    for box in stowage.ashore:
        if (kind := (place_key(box), box.reefer)) not in by_kind:
            by_kind[kind] = _places_for(stowage, box)
        places, cause = by_kind[kind]
        if places:
            bears = any(_within_limits(stowage, box, place) for place in places)
            cause = _OTHER if bears else "the stacks with room are at their limits of weight or height"
        causes.setdefault(cause, []).append(box.id)
    for cause, ids in causes.items():
        named = ", ".join(ids[:MOST_NAMED]) + ", ..." * (len(ids) > MOST_NAMED)
        yield f"{counted(len(ids), 'box', 'boxes')} ashore ({named}): {cause}."


def _places_for(stowage: Stowage, box: Box) -> tuple[list[_Place], str]:
    """The free places that suit a box of any weight and height, or else why there are none."""
    covered = {(p.stack.bay, p.stack.hatch) for p in stowage.placed if p.stack.on_deck and not p.new}

    def is_open(place: _Place) -> bool:
        return place.loaded.stack.on_deck or (place.loaded.stack.bay, place.loaded.stack.hatch) not in covered

    def has_plug(place: _Place) -> bool:
        if place.cell.plug_slots is not None:
            return any(place.cell.plug_slots[side] for side in place.sides)
        return place.cell.plugs > sum(p.box.reefer for p in place.loaded.tiers.get(place.cell.tier, ()))

    def allows(place: _Place) -> bool:
        where = place.loaded.stack, place.cell, place.sides[0]
        return not (stow_refusal(box, *where) or length_refusal(box, *where))

    def is_clear(place: _Place) -> bool:
        under = (p.box for p in place.loaded.boxes if set(p.sides) & set(place.sides))
        return not any(unit.bears_nothing or "top" in unit.stow for unit in under)

    needs: list[tuple[str, Callable[[_Place], bool], str]] = [
        ("closed_hatch", is_open, "the room that is left lies under closed hatches"),
        ("out_of_gauge", is_clear, "the room that is left lies above cargo that must stay on top"),
        ("reefer", has_plug if box.reefer else bool, "the plugs ran out"),
        ("stow_place", allows, "its goods or its instructions bar it from the room that is left"),
    ]
    places = [place for loaded in stowage.beside for place in _tops(stowage, loaded, box)]
    cause = _FULL.format(box.length)
    for rule, suits, lacking in needs:
        if places and rule in stowage.rules.rules:
            places, cause = list(filter(suits, places)), lacking
    return places, cause


def _tops(stowage: Stowage, loaded: LoadedStack, box: Box) -> Iterator[_Place]:
    """Where the box could stand next in a stack. No 20' stands on a 40'."""
    if not box.long and any(placed.box.long for placed in loaded.boxes):
        return
    free = [
        next((c for c in loaded.stack.cells if c.slots[side] and c.tier > max(column, default=-1)), None)
        for side, column in enumerate(loaded.columns)
    ]
    for sides in [SIDES] * (free[0] is free[1]) if box.long else [(side,) for side in SIDES]:
        if (cell := free[sides[0]]) and cell.takes(box.length, sides[0]):
            place = _Place(loaded, cell, sides)
            if not stowage.is_blocked(box, place.slot):
                yield place


def _within_limits(stowage: Stowage, box: Box, place: _Place) -> bool:
    stack, trial = place.loaded.stack, copy(stowage)
    placed = Placed(box, place.slot, stack, place.cell, place.sides, box.weight_kg or 0, 0)
    trial.stacks = [LoadedStack(stack, [*place.loaded.boxes, placed])]
    return not any(
        any(rule(trial)) for rule in (stack_height, stack_weight) if rule.__name__ in trial.rules.rules
    )
