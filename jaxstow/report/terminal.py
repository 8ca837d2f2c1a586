"""A plan on the terminal: its verdict, and its bays as text with a sign in each slot."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, groupby, repeat, zip_longest

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from jaxstow.model.cargo.box import Slot
from jaxstow.model.instance import Instance, Plan
from jaxstow.reference.judge import Breach, Verdict
from jaxstow.reference.stowage import Placed, Stowage, counted
from jaxstow.report import call, figures, operations
from jaxstow.report.drawing import Section, all_classes, sections
from jaxstow.report.plain_text import plain, say

_STYLES = {"ok": "bold green", "warning": "bold yellow", "broken": "bold red"}
_IDS_A_BREACH = 20  # ids are short, so a list of them may be this many times as long as a list of breaches
_KEY = "Seen from aft. # box, R reefer, 3/8 IMDG classes, <# #> halves of a 40', . empty"
_SIGNS = {"p": "pinned", "s": "restowed", "XX": "overlap", "!": "in a breach"}
_GAP = "    "


def print_verdict(
    console: Console, instance: Instance, plan: Plan, verdict: Verdict, limit: int | None = 10
) -> None:
    """Print up to `limit` breaches of each rule, or all for None."""
    stowage = Stowage(instance, plan)
    say(console, figures.headline(instance, verdict), _STYLES[figures.status_of(verdict)])
    say(console, f"{instance.vessel.name}: {figures.box_counts(instance, verdict)}")
    broken = {breach.rule for breach in (*verdict.breaches, *verdict.excused)}
    if met := [rule for rule in verdict.violations if rule not in broken]:
        say(console, f"Rules met: {', '.join(met)}")

    if orders := call.headline(instance, plan):
        print_heading(console, orders)
        print_table(console, "<>", call.bay_rows(instance, plan))
        for warning in call.warnings(instance, verdict):
            say(console, f"  {warning}", "red")
    if instance.kept is not None:
        _changes(console, instance, plan, limit)
    if verdict.terms:
        parts = figures.objective_parts(instance, verdict)
        print_heading(console, f"Objective {figures.number(verdict.objective)}{parts and ': '}{parts}")
        print_table(console, "<>", figures.term_rows(instance, verdict))
        if "stack_moment" in verdict.terms:
            say(console, f"  {operations.STAND_IN}", "dim")
    if rows := operations.port_rows(stowage):
        print_heading(console, "By port")
        print_table(console, "<>", [operations.PORT_HEADINGS, *rows])
    for table in operations.operation_tables(stowage):
        print_heading(console, table.title)
        print_table(console, table.align, [table.headings, *table.rows])
        say(console, f"  {table.note}", "dim")
    for title, ship in figures.sailing_conditions(verdict):
        print_heading(console, title)
        print_table(console, "<><<", figures.stability_rows(ship, verdict, stowage.names), headed=False)
    if (tanks := call.tank_rows(instance, plan))[1:]:
        print_heading(console, "Tanks that change")
        print_table(console, "<>", tanks)

    # The boxes ashore are named below, whether or not that breaks a rule.
    _breaches(console, "Breaches", [b for b in verdict.breaches if b.rule != "unloaded"], limit)
    if verdict.ashore:
        print_heading(console, f"Left ashore ({len(verdict.ashore):,})")
        shown = verdict.ashore[: None if limit is None else limit * _IDS_A_BREACH]
        say(console, f"  {', '.join(shown)}")
        _rest(console, len(verdict.ashore) - len(shown))
        headings, *rows = call.hatch_rows(instance, plan, verdict)
        if rows:
            print_heading(console, "Closed hatches with room")
            print_table(console, "<>", [headings, *rows[:limit]])
            _rest(console, len(rows[limit:]) if limit else 0)
    _breaches(console, "Already on board, not counted", verdict.excused, limit)

    if notes := (*verdict.unchecked_notes, *verdict.remarks):
        print_heading(console, "Notes")
        for note in notes:
            say(console, f"  {note}")
    if reminder := figures.reminder(instance):
        console.print()
        say(console, reminder, "dim")


def print_heading(console: Console, text: str) -> None:
    console.print()
    say(console, text, "bold")


def print_table(console: Console, align: str, rows: Iterable[Sequence[str]], headed: bool = True) -> None:
    """`align` has `<` or `>` for each column, and its last sign serves the rest. The headings come first."""
    rows = list(rows)
    table = Table(box=None, show_header=headed, header_style="dim", pad_edge=False)
    for heading, way in zip(rows[0], chain(align, repeat(align[-1])), strict=False):
        # Folded, since the ellipsis of a cut cell is no ASCII.
        table.add_column(plain(console, heading), justify="left" if way == "<" else "right", overflow="fold")
    for row in rows[headed:]:
        table.add_row(*(plain(console, cell) for cell in row), style="red" if row[-1] == "broken" else None)
    console.print(Padding.indent(table, 2))


def _changes(console: Console, instance: Instance, plan: Plan, limit: int | None) -> None:
    headline, (headings, *rows) = call.change_rows(instance, plan)
    print_heading(console, headline)
    shown = [row for _, own in groupby(rows, lambda row: row[0]) for row in list(own)[:limit]]
    if shown:
        print_table(console, "<", [headings, *shown])
    _rest(console, len(rows) - len(shown))


def _breaches(console: Console, title: str, breaches: Iterable[Breach], limit: int | None) -> None:
    for rule, found in figures.by_rule(breaches).items():
        print_heading(console, f"{title}: {rule} ({len(found):,})")
        shown = found[:limit]
        for breach in shown:
            say(console, f"  {breach.text}")
        _rest(console, len(found) - len(shown))


def _rest(console: Console, count: int) -> None:
    if count:
        say(console, f"  ... and {count:,} more; --all lists them", "dim")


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
    restows = instance.call.restows
    slots = {
        (2 * loaded.stack.bay + side, loaded.stack.row, tier): _mark(here, side, flagged, restows)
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
    if more := len(outlines) - len(chosen):
        say(console, f"{counted(more, 'more bay')} not drawn; --report draws them all.", "dim")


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


def _panel(stowage: Stowage, slots: dict[Slot, Text], i: int, bay: Section, room: int) -> list[Text]:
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
