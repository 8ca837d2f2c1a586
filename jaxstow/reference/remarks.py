"""The notes of a verdict: why cargo is ashore, how the files were read, and what had to be assumed."""

from collections.abc import Callable, Iterator
from copy import copy
from typing import NamedTuple

from jaxstow.model.call.moves import hatch_of
from jaxstow.model.cargo import imdg
from jaxstow.model.cargo.box import Box, Slot
from jaxstow.model.errors import first_few
from jaxstow.model.places import length_refusal, place_key, stow_refusal
from jaxstow.model.ship.vessel import Cell, Vessel
from jaxstow.reference.rules.limits import stack_height, stack_weight
from jaxstow.reference.stowage import MOST_NAMED, SIDES, LoadedStack, Placed, Stowage, counted


def remarks(stowage: Stowage) -> tuple[str, ...]:
    """Why cargo is ashore, the readers' notes, then the judge's assumptions, each once."""
    notes = (*why_ashore(stowage), *stowage.vessel.notes, *stowage.instance.notes, *_assumptions(stowage))
    return tuple(dict.fromkeys(notes))


def _assumes_heights(vessel: Vessel) -> bool:
    return any(
        stack.height_limit_mm(side, assume=True) != stack.height_limit_mm(side, assume=False)
        for stack in vessel.stacks
        for side in SIDES
    )


def _assumptions(stowage: Stowage) -> Iterator[str]:
    rules, boxes = stowage.rules, stowage.instance.boxes
    if "segregation" in rules.rules:
        classes = (rules.segregation_classes(placed.box) for placed in stowage.placed if placed.box.hazards)
        explosives = [own for names in classes if (own := [name for name in names if name.startswith("1.")])]
        groups = {name[3:] for names in explosives for name in names}
        if len(explosives) > 1 and (len(groups) > 1 or "" in groups):
            yield (
                f"{len(explosives):,} boxes hold class 1 goods. Between them the IMDG table shows * "
                "(it depends on compatibility groups), which is counted as level 2."
            )
        if rules.segregation == "imdg" and not stowage.vessel.bulkheads:
            yield "The vessel names no bulkheads, so segregation assumes that there are none."
        if rules.small_aerosols and any(good.un == imdg.AEROSOLS for box in boxes for good in box.hazards):
            yield "All aerosols are taken to hold 1 L or less, and segregate as class 9 (SG69)."
    if "stack_height" in rules.rules and rules.assume_hold_heights and _assumes_heights(stowage.vessel):
        yield (
            "Hold stacks with no stated height limit are given the height that their tiers imply; "
            "assume_hold_heights = false turns that off."
        )
    stacks = stowage.vessel.stacks
    has_holds = len({stack.on_deck for stack in stacks}) == 2
    if "closed_hatch" in rules.rules and has_holds and all(stack.hatch is None for stack in stacks):
        yield (
            "The vessel's profile has no hatch covers, so each bay counts as one hatch. Where a bay has "
            "several, fewer boxes may need a restow."
        )
    booklet = stowage.vessel.booklet
    if booklet and booklet.stores_on_arrival is None and "displacement" in rules.rules:
        yield (
            "Stability on arrival was not checked: the stability file has no tank table with a column "
            "'arrival'. With the fuel burnt, GM is often lower."
        )
    unweighed = sum(box.weight_kg is None for box in boxes)
    if 0 < unweighed < len(boxes):
        yield f"No weight is given for {counted(unweighed, 'box', 'boxes')}: counted as 0 t."
    if any(stowage.plan.ballast.values()) and not rules.ballast:
        yield "The plan's ballast is left out, as these rules or this vessel allow none."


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
    """A sentence for each cause: the first need of a box that no free place meets."""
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
        named = first_few(ids, MOST_NAMED)
        yield f"{counted(len(ids), 'box', 'boxes')} ashore ({named}): {cause}."


def _places_for(stowage: Stowage, box: Box) -> tuple[list[_Place], str]:
    """The free places that suit a box of any weight and height, or else why there are none."""

    def is_open(place: _Place) -> bool:
        return place.loaded.stack.on_deck or hatch_of(place.loaded.stack) not in stowage.covers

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
