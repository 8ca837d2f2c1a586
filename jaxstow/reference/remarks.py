"""The notes of a verdict: how the files were read, and what the judge had to assume."""

from collections.abc import Iterator

from jaxstow.model.cargo import imdg
from jaxstow.model.ship.vessel import Vessel
from jaxstow.reference.ashore import why_ashore
from jaxstow.reference.names import counted
from jaxstow.reference.stowage import SIDES, Stowage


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
