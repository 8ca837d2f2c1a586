"""The bays as text, as in the paper's figures: the class in each slot, a 40' marked over two."""

from collections.abc import Collection, Iterator
from itertools import zip_longest

from rich.console import Console
from rich.text import Text

from jaxstow.model.instance import Instance
from jaxstow.model.plan import Plan
from jaxstow.reference.names import counted
from jaxstow.reference.stowage import Placed, Stowage
from jaxstow.reference.verdict import Verdict
from jaxstow.report.drawing import Section, all_classes, sections
from jaxstow.report.plain_text import say

_KEY = "Seen from aft. # box, R reefer, 3/8 IMDG classes, <# #> halves of a 40', . empty"
_SIGNS = {"p": "pinned", "s": "restowed", "XX": "overlap", "!": "in a breach"}
_GAP = "    "


def print_bays(
    console: Console, instance: Instance, plan: Plan, verdict: Verdict | None = None, limit: int | None = 4
) -> None:
    """Draw up to `limit` 40' bays, or all for None. With a verdict, boxes in a breach are marked."""
    stowage = Stowage(instance, plan)
    flagged = {box for breach in verdict.breaches for box in breach.boxes} if verdict else set()
    outlines = sections(instance.vessel)
    chosen = _choose(stowage, outlines, flagged, limit)
    if not chosen:
        return
    slots = {
        (2 * loaded.stack.bay + side, loaded.stack.row, tier): _mark(
            here, side, flagged, instance.call.restows
        )
        for loaded in stowage.stacks
        if loaded.stack.bay in chosen
        for side, column in enumerate(loaded.columns)
        for tier, here in column.items()
    }
    panels = [
        _panel(stowage, slots, 2 * bay + side, outlines[bay], console.width)
        for bay in sorted(chosen)
        for side in outlines[bay].sides
    ]
    for band in _bands(panels, console.width):
        for parts in zip_longest(*band):
            padded = (_padded(part or Text(), _width(panel)) for part, panel in zip(parts, band, strict=True))
            line = Text(_GAP).join(padded)
            line.rstrip()
            console.print(line, soft_wrap=True)
        console.print()
    shown = "".join(mark.plain for mark in slots.values())
    say(console, _KEY + "".join(f", {sign} {what}" for sign, what in _SIGNS.items() if sign in shown), "dim")
    if len(chosen) < len(outlines):
        say(
            console,
            f"{counted(len(outlines) - len(chosen), 'more bay')} not drawn; --report draws them all.",
            "dim",
        )


def _choose(stowage: Stowage, bays: Collection[int], flagged: set[str], limit: int | None) -> set[int]:
    """Bays with a breach first, then those with new cargo, then those with any."""
    interest = dict.fromkeys(bays, 0)
    for placed in stowage.placed:
        rank = 3 if placed.box.id in flagged else 1 + placed.new
        interest[placed.stack.bay] = max(interest[placed.stack.bay], rank)
    return set(sorted(bays, key=lambda bay: -interest[bay])[:limit])


def _mark(here: list[Placed], side: int, flagged: set[str], restows: Collection[str]) -> Text:
    box = here[0].box
    if len(here) > 1:
        return Text("XX", "bold red")
    sign = "/".join(all_classes(box)) or ("R" if box.reefer else "#")
    sign += "p" if box.pin else "s" if box.id in restows else ""
    if box.long:
        sign = f"{sign}>" if side else f"<{sign}"
    if box.id in flagged:
        return Text(f"{sign}!", "bold red")
    return Text(sign, "bold yellow" if box.hazards else "cyan" if box.reefer else "")


def _panel(
    stowage: Stowage, slots: dict[tuple[int, int, int], Text], i: int, bay: Section, room: int
) -> list[Text]:
    """The lines of one 20' bay."""
    names = stowage.names

    def mark(j: int, k: int, on_deck: bool) -> Text:
        found = stowage.vessel.cells.get((i // 2, j, k))
        if not found or found[0].on_deck != on_deck or not found[1].slots[i % 2]:
            return Text()
        return slots.get((i, j, k), Text(".", "dim"))

    grid = [
        [Text(names.tier(k), "dim"), *(mark(j, k, on_deck) for j in bay.rows)]
        for on_deck, tiers in ((True, bay.deck), (False, bay.hold))
        for k in tiers
    ]
    grid.append([Text(), *(Text(names.row(j), "dim") for j in bay.rows)])
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    even = [widths[0]] + [max(widths[1:])] * len(bay.rows)
    if sum(even) + len(even) <= room:
        widths = even
    lines = [Text(" ").join(map(_centred, row, widths)) for row in grid]
    if bay.deck and bay.hold:
        lines.insert(
            len(bay.deck), Text(" " * (widths[0] + 1) + "=" * (len(lines[0]) - widths[0] - 1), "dim")
        )
    return [Text(f"Bay {names.bay20(i)} (i={i})", "bold"), *lines]


def _centred(text: Text, width: int) -> Text:
    return _padded(Text(" " * ((width - len(text)) // 2)) + text, width)


def _padded(text: Text, width: int) -> Text:
    return Text.assemble(text, " " * (width - len(text)))


def _width(panel: list[Text]) -> int:
    return max(map(len, panel))


def _bands(panels: list[list[Text]], room: int) -> Iterator[list[list[Text]]]:
    """As many panels side by side as fit; an even number where it can, to keep a 40' bay together."""
    across = max(1, (room + len(_GAP)) // (max(map(_width, panels)) + len(_GAP)))
    across -= across % 2 if across > 2 else 0
    for start in range(0, len(panels), across):
        yield panels[start : start + across]
