"""Where a box may not stand, whatever the other boxes do.

These are the parts of `stow_place` and `out_of_gauge` that a table by kind of box and slot can hold.
"""

from typing import NamedTuple

from jaxstow.model.cargo.box import Box
from jaxstow.model.cargo.imdg import why_deck_only
from jaxstow.model.ship.vessel import FLAMMABLE, Cell, Stack


class PlaceKey(NamedTuple):
    """All that the refusals below read of a box: boxes with equal keys are refused the same places."""

    length: int
    deck_only: bool  # by its instruction or its goods
    hold_only: bool
    classes: frozenset[str]  # as `Cell.barred` names them
    over_long: bool


def place_key(box: Box) -> PlaceKey:
    deck_only = "deck" in box.stow or any(map(why_deck_only, box.hazards))
    over_long = bool(box.overhang.fore or box.overhang.aft)
    return PlaceKey(box.length, deck_only, "hold" in box.stow, _classes(box), over_long)


def stow_refusal(box: Box, stack: Stack, cell: Cell, side: int) -> str | None:
    """Why `stow_place` refuses the box there, in words that follow its name; None if it does not.

    `side` is that of the box's `i`: 0 fore, 1 aft. A long box covers both slots.
    """
    if stack.on_deck:
        if "hold" in box.stow:
            return "is on deck, but its instruction is under deck"
    elif "deck" in box.stow:
        return "is in the hold, but its instruction is on deck"
    elif why := next(filter(None, map(why_deck_only, box.hazards)), None):
        return f"is in the hold with goods for the deck only: {why}"
    barred = {*cell.barred[0], *cell.barred[1]} if box.long else set(cell.barred[side])
    if "1.4S" in barred:  # the mildest of its division
        barred.add("1.4")
    if barred and (found := barred & _classes(box)):
        if FLAMMABLE in found:
            return "holds flammable goods, in a bay where the vessel has a source of ignition"
        return f"holds class {' and '.join(sorted(found))}, which the vessel bars from that place"
    return None


def length_refusal(box: Box, stack: Stack, cell: Cell, side: int) -> str | None:
    """Likewise for `out_of_gauge`: an over-long unit needs a cell that takes a longer box."""
    over_long = box.overhang.fore or box.overhang.aft
    if over_long and not any(cell.takes(length, 0) for length in (40, 45) if length > box.length):
        return f"is over-long, in a cell that takes nothing longer than {box.length}'"
    return None


def _classes(box: Box) -> frozenset[str]:
    named = (
        "1.4S" if (name, hazard.group) == ("1.4", "S") else name
        for hazard in box.hazards
        for name in hazard.classes
    )
    return frozenset((*named, *[FLAMMABLE] * box.flammable))
