"""What cells and stacks can carry: plugs, heights and weights."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from jaxstow.reference.rules import Finding, boxes_of
from jaxstow.reference.stowage import SIDES, LoadedStack, Placed, Stowage, counted, metres, tonnes


def reefer(stowage: Stowage) -> Iterator[Finding]:
    names = stowage.names
    for here in stowage.cells():
        cell, reefers = here[0].cell, [placed for placed in here if placed.box.reefer]
        if cell.plug_slots is not None:
            for placed in reefers:
                if not any(cell.plug_slots[side] for side in placed.sides):
                    yield Finding([placed.box], f"{names.box(placed.box)} is a live reefer with no plug.")
        elif len(reefers) > cell.plugs:
            boxes = boxes_of(reefers)
            need = f"{counted(len(boxes), 'live reefer')} in a cell with {counted(cell.plugs, 'plug')}"
            yield Finding(boxes, f"{names.boxes(boxes)}: {need}.")
    if stowage.vessel.reefer_limits:
        yield from _without_power(stowage)


def _without_power(stowage: Stowage) -> Iterator[Finding]:
    """The reefers past the limit of their bay. A 40' lies in two 20' bays, and draws on both."""
    names, limits = stowage.names, {(i, on_deck): most for i, on_deck, most in stowage.vessel.reefer_limits}
    drawn = Counter[tuple[int, bool]]()
    # Those on board have their power already. Then the 20's, so that as few as possible go without.
    for placed in sorted((p for p in stowage.placed if p.box.reefer), key=lambda p: (p.new, p.box.long)):
        bays = [(2 * placed.stack.bay + side, placed.stack.on_deck) for side in placed.sides]
        full = next((bay for bay in bays if bay in limits and drawn[bay] >= limits[bay]), None)
        if full:
            where = f"bay {names.bay20(full[0])} {'on deck' if full[1] else 'in the hold'}"
            power = f"{where} has power for {counted(limits[full], 'reefer')}"
            yield Finding([placed.box], f"{names.box(placed.box)} is a live reefer too many: {power}.")
        if not full or not placed.new:
            drawn.update(bays)


def stack_height(stowage: Stowage) -> Iterator[Finding]:
    names = stowage.names
    for loaded in stowage.stacks:
        for side in SIDES:
            limit = loaded.stack.height_limit_mm(side, stowage.rules.assume_hold_heights)
            boxes = boxes_of(placed for placed in loaded.boxes if side in placed.sides)
            height = sum(box.height_mm for box in boxes)
            if boxes and limit is not None and height > limit:
                where, top = names.stack(loaded.stack, side), names.box(boxes[-1])
                found = f"The column in {where}, up to {top}, is {metres(height)} high"
                stated = loaded.stack.height_limit_mm(side, assume=False) is not None
                what = "the limit is" if stated else "the hatch cover is assumed to be at"
                yield Finding(boxes, f"{found}; {what} {metres(limit)}.")


def stack_weight(stowage: Stowage) -> Iterator[Finding]:
    names = stowage.names
    for loaded in stowage.stacks:
        if over := "; ".join(_over_limits(loaded)):
            boxes = boxes_of(loaded.boxes)
            yield Finding(
                boxes, f"The stack in {names.stack(loaded.stack)}, up to {names.box(boxes[-1])}, {over}."
            )


def loads_of(loaded: LoadedStack, sides: Sequence[int] = SIDES) -> Iterator[tuple[float, int | None, str]]:
    """What the columns on these `sides` put on each of the stack's limits: the kg, the limit and its name."""
    *twenties, long = (sum(p.kg for p in loaded.boxes if p.sides == own) for own in ((0,), (1,), SIDES))
    stack = loaded.stack
    yield max(twenties[side] for side in sides) + long / 2, stack.max_weight20_kg, "a 20'"
    yield sum(twenties) / 2 + long, stack.max_weight40_kg, "a 40'"
    yield sum(twenties) + long, stack.max_weight_kg, "a total"
    if corners := stack.corner_limits:
        yield from ((twenties[side], corners[side], ("a fore 20'", "an aft 20'")[side]) for side in sides)
        if long > 0:
            # A 40' rests on the end corners. A 20' in a step of the hull is not under them.
            paired = [placed for placed in loaded.boxes if all(placed.cell.slots)]
            under = max(sum(p.kg for p in paired if p.sides == (side,)) for side in sides)
            yield long + under, corners.forty, "a 40'"


def _over_limits(loaded: LoadedStack) -> Iterator[str]:
    for kg, limit, name in loads_of(loaded):
        if limit is not None and kg > limit:
            yield f"puts {tonnes(kg)} on {name} limit of {tonnes(limit)}"


def weight_order(stowage: Stowage) -> Iterator[Finding]:
    names = stowage.names
    for placed, base, under in top_heavy(stowage.stacks):
        text = (
            f"{names.box(placed.box)} weighs {tonnes(placed.kg)}, more than the "
            f"{tonnes(_kg(base))} of {names.boxes(boxes_of(base))} under it."
        )
        yield Finding(boxes_of([placed, *under]), text)


def top_heavy(stacks: Iterable[LoadedStack]) -> Iterator[tuple[Placed, list[Placed], list[Placed]]]:
    """Each box that outweighs its base, with that base and all the boxes directly under it."""
    for loaded in stacks:
        for tier, here in loaded.tiers.items():
            for placed in here:
                lower = loaded.tiers.get(tier - 1, ())
                under = [other for other in lower if other.box.long or other.sides[0] in placed.sides]
                if under and placed.kg > _kg(base := _base(under)):
                    yield placed, base, under


def _base(under: list[Placed]) -> list[Placed]:
    """The 20's or the 40', whichever weigh more. Where boxes overlap, the heaviest stands for them all."""
    if len(under) == 1:
        return under
    heaviest = {placed.sides: placed for placed in sorted(under, key=lambda placed: placed.kg)}
    long = [heaviest.pop(SIDES)] if SIDES in heaviest else []
    return max(filter(None, (list(heaviest.values()), long)), key=_kg)


def _kg(boxes: list[Placed]) -> int:
    return sum(placed.kg for placed in boxes)
