"""What special cargo asks of its place: room for overhang, deck or hold, and no reefer near flammables."""

from collections.abc import Iterator

from jaxstow.model.cargo.box import OVERHANG_FOOT_MM, Box
from jaxstow.model.cargo.imdg import IGNITION_MM
from jaxstow.model.places import length_refusal, stow_refusal
from jaxstow.model.ship.geometry import against_a_wall, at_the_side, bulkheads_mm
from jaxstow.reference.rules import Finding, boxes_of
from jaxstow.reference.rules.segregation import Footprint, clear_mm, measured
from jaxstow.reference.stowage import LoadedStack, Placed, Stowage, metres

_WAYS = ("port", "starboard")


def out_of_gauge(stowage: Stowage) -> Iterator[Finding]:
    """A box counts once each: above a unit, in the way of an overhang, for its length, and for each wall."""
    names = stowage.names
    for loaded in stowage.stacks:
        high = [unit for unit in loaded.boxes if unit.box.bears_nothing]
        beside = stowage.beside[loaded]
        wide = [
            (unit, other.underside_mm(unit))
            for way, other in enumerate(beside)
            if other
            for unit in other.boxes
            if unit.box.overhang.wide[1 - way]
        ]
        for placed in loaded.boxes:
            box = placed.box
            if under := boxes_of(unit for unit in high if _is_above(placed, unit)):
                text = f"{names.box(box)} stands above {_what_bears_nothing(under[0])}: {names.boxes(under)}."
                yield Finding([box, *under], text)
            if near := boxes_of(unit for unit, foot in wide if _in_the_way(loaded, placed, unit, foot)):
                text = f"{names.box(box)} stands in the way of over-wide cargo: {names.boxes(near)}."
                yield Finding([box, *near], text)
            if why := length_refusal(box, placed.stack, placed.cell, placed.sides[0]):
                yield Finding([box], f"{names.box(box)} {why}.")
            for way in (way for way, over in enumerate(box.overhang.wide) if over):
                where = stowage.vessel, loaded.stack, other.stack if (other := beside[way]) else None, way
                if any(against_a_wall(*where, side, placed.cell.tier) for side in placed.sides):
                    found = "no cell beside it" if loaded.stack.on_deck else "the hold's wall"
                    yield Finding(
                        [box], f"{names.box(box)} is over-wide to {_WAYS[way]}, where it has {found}."
                    )


def _what_bears_nothing(unit: Box) -> str:
    return (
        "break bulk" if unit.break_bulk else "over-height cargo" if unit.overhang.top else "a loaded platform"
    )


def _in_the_way(loaded: LoadedStack, placed: Placed, unit: Placed, units_foot_mm: float) -> bool:
    """Of a box and an over-wide unit in the next row. No crane reaches under an overhang that is on board."""
    foot = loaded.underside_mm(placed) - units_foot_mm
    reaches = foot + placed.box.height_mm > OVERHANG_FOOT_MM or (placed.new and not unit.new)
    return unit.shares_a_side(placed) and foot < unit.box.height_mm and reaches


def stow_place(stowage: Stowage) -> Iterator[Finding]:
    """A box counts once, for however many reasons."""
    names, vessel = stowage.names, stowage.vessel
    outboard = {id(stack) for stack, near in zip(vessel.stacks, at_the_side(vessel), strict=True) if near}
    for loaded in stowage.stacks:
        for placed in loaded.boxes:
            box, is_outboard = placed.box, id(placed.stack) in outboard
            above = boxes_of(p for p in loaded.boxes if _is_above(p, placed)) if "top" in box.stow else []
            reasons = (
                stow_refusal(box, placed.stack, placed.cell, placed.sides[0]),
                "holds class 1 in an open unit" if box.explosive and box.open else None,
                "holds class 1 at the ship's side" if box.explosive and is_outboard else None,
                f"must be on top, but is under {names.boxes(above)}" if above else None,
            )
            if why := "; and it ".join(filter(None, reasons)):
                yield Finding([box, *above], f"{names.box(box)} {why}.")


def ignition(stowage: Stowage) -> Iterator[Finding]:
    """Two reefers that are both flammable are one pair. A box is no pair with itself."""
    names = stowage.names
    exposed = [placed for placed in stowage.placed if placed.stack.on_deck or not stowage.rules.safe_reefers]
    reefers = [measured(stowage, placed) for placed in exposed if placed.box.reefer]
    bulkheads, done = bulkheads_mm(stowage.vessel), set()
    for goods in (measured(stowage, placed) for placed in exposed if placed.box.flammable):
        done.add(goods.placed)
        for reefer in reefers:
            repeated = goods.placed.box.reefer and reefer.placed in done
            if not repeated and (where := _within_reach(goods, reefer, bulkheads)):
                pair = [goods.placed.box, reefer.placed.box]
                first, second = map(names.box, pair)
                yield Finding(pair, f"{first} holds flammable goods, and the live reefer {second} {where}.")


def _within_reach(goods: Footprint, reefer: Footprint, bulkheads: list[int]) -> str | None:
    """Where the reefer is, if it could ignite the goods from there."""
    decks, (along, across) = goods.placed.stack.on_deck + reefer.placed.stack.on_deck, clear_mm(goods, reefer)
    if decks == 2 and max(along, across) < IGNITION_MM:
        found = f"{metres(along)} from it fore and aft and {metres(across)} athwartships"
        return f"is {found}; one of the two must be {metres(IGNITION_MM)}"
    aft, fore = sorted((goods.centre, reefer.centre))
    if decks == 0 and not any(aft <= bulkhead < fore for bulkhead in bulkheads):
        hold = "the same hold" if bulkheads else "the same hold, as the vessel names no bulkheads"
        return f"is in {hold}. If the reefers are of a certified safe type, set safe_reefers"
    return None


def _is_above(upper: Placed, lower: Placed) -> bool:
    """Of two boxes in one stack."""
    return upper.cell.tier > lower.cell.tier and upper.shares_a_side(lower)
