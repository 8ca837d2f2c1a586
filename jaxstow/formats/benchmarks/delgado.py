"""Hold sections of Delgado et al. (2012): vessel, cargo and a recorded plan in one file."""

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from jaxstow.formats.benchmarks.sections import Section, Sections, Values
from jaxstow.formats.common import vessel_checks as limits
from jaxstow.formats.common.text import FilePath
from jaxstow.model.cargo.box import Box, Cargo, Slot
from jaxstow.model.plan import Plan
from jaxstow.model.ship.vessel import Cell, Stack, Vessel

_SIDES = ("SOLUTION-FWD", "SOLUTION-AFT")


class _File(NamedTuple):
    vessel: Vessel
    cargo: Cargo
    solution: list[Section]  # fore, then aft; empty where the file records no plan


def recognises(text: str) -> bool:
    """Whether the text is one of Delgado's sections."""
    return re.match(r"\s*[0-9][^\n#]*\s+# ?POD\s", text[:1000], re.IGNORECASE) is not None


def parse_vessel(text: str, path: FilePath) -> Vessel:
    """The section's stacks as a vessel."""
    return _parse(text, path).vessel


def parse_cargo(text: str, path: FilePath) -> Cargo:
    """The section's boxes, to load and on board."""
    return _parse(text, path).cargo


def parse_plan(text: str, path: FilePath) -> Plan | None:
    """Where the file's recorded plan puts the boxes to load, if it records one."""
    vessel, cargo, solution = _parse(text, path)
    if not solution:
        return None
    covered: defaultdict[int, list[tuple[Slot, Values]]] = defaultdict(list)
    for side, section in enumerate(solution):
        for tier, row in enumerate(reversed(_solution_rows(section, vessel))):
            for stack in range(vessel.shape[1]):
                covered[row.whole(stack, "box", 0, len(cargo.boxes))].append(((side, stack, tier), row))
    slots = {}
    for number, box in enumerate(cargo.boxes, 1):
        if box.slot is None and (places := covered.get(number)):
            if len(places) != 1 + box.long or len({slot[1:] for slot, _ in places}) > 1:
                raise places[-1][1].error(f"the slots of box {number} are not those of one {box.length}' box")
            slots[box.id] = places[0][0]
    return Plan(slots)


def _parse(text: str, path: FilePath) -> _File:
    sections = Sections(text, path)
    counts = sections.take("").only(7)
    to_load, loaded, stacks, cells = (counts.whole(index, "count") for index in range(1, 5))
    shape = (2, stacks, counts.whole(6, "tiers"))
    with counts.blamed():
        limits.check_shape(shape)
    ports = {row.whole(n, "port") for row in sections.take("POD").rows for n in range(len(row.fields))}
    sections.take("LOCATIONS")
    rows = sections.take("CONTAINERS_TOLOAD").exactly(to_load, "boxes to load")
    rows = rows + sections.take("CONTAINERS_LOADED").exactly(loaded, "loaded boxes")
    boxes = tuple(_box(row, number, shape, number > to_load) for number, row in enumerate(rows, 1))
    ports |= {row.whole(6, "port") for row in rows}
    stack_rows = sections.take("STACKS").exactly(stacks, "stacks")
    found = _stacks(stack_rows, sections.take("CELLS").exactly(cells, "cells"), shape[2])
    if not found:
        raise counts.error("the section has no cells")
    vessel = Vessel(Path(path).stem, shape, found, plugs_known=True, default_rules="delgado")
    return _File(vessel, Cargo(boxes, tuple(map(str, sorted(ports)))), _solution(sections, vessel))


def _box(row: Values, number: int, shape: Slot, loaded: bool) -> Box:
    length = row.expect(9, 10).whole(5, "length")
    if length not in (20, 40, 45):
        raise row.error(f"length {length} is not 20, 40 or 45")
    slot = None
    if loaded:
        side = row.whole(2, "side", -1, 1)
        if length == 20 and side == 0:
            raise row.error("a loaded 20' needs a side: -1 fore or 1 aft")
        stack, cell = row.whole(0, "stack", 1, shape[1]), row.whole(1, "cell", 1, shape[2])
        slot = (int(length == 20 and side == 1), stack - 1, cell - 1)
    return Box(
        str(number),
        length,
        weight_kg=round(row.number(3, "weight", 0, 1000 * limits.MAX_BOX_TONNES)),
        height_mm=round(1000 * row.number(4, "height", 0, 10)),
        port=str(row.whole(6, "port")),
        reefer=row.flag(7, "reefer"),
        slot=slot,
    )


def _stacks(stack_rows: list[Values], cell_rows: list[Values], tiers: int) -> tuple[Stack, ...]:
    columns: list[list[Cell]] = [[] for _ in stack_rows]
    for row in cell_rows:
        column = columns[row.expect(7).whole(0, "stack", 1, len(columns)) - 1]
        if len(column) == tiers:
            raise row.error(f"stack {row.fields[0]} has more cells than the {tiers} tiers")
        column.append(_cell(row, len(column)))
    stacks = []
    for number, (row, column) in enumerate(zip(stack_rows, columns, strict=True)):
        weight = round(row.expect(3).number(0, "weight limit", 0, 1000 * limits.MAX_STACK_TONNES))
        height = round(1000 * row.number(1, "height limit", 0, limits.MAX_METRES))
        if cells := tuple(cell for cell in column if any(cell.slots)):
            with row.blamed():
                limits.check_tiers([cell.tier for cell in cells])
            stacks.append(Stack(0, number, cells, max_height_mm=height, max_weight_kg=weight))
    return tuple(stacks)


def _cell(row: Values, tier: int) -> Cell:
    plugs = row.flag(1, "fore plug"), row.flag(2, "aft plug")
    fore, aft, forty = row.flag(3, "20' fore"), row.flag(4, "20' aft"), row.flag(5, "40'")
    return Cell(tier, (fore or forty, aft or forty), (fore, aft), forty, forty, sum(plugs), plugs)


def _solution(sections: Sections, vessel: Vessel) -> list[Section]:
    found = {}
    while (name := (sections.next_name or "").upper()) in _SIDES and name not in found:
        found[name] = sections.take(name)
    if len(found) == 1:
        sections.take(next(name for name in _SIDES if name not in found))  # raises: the other side is missing
    if sections.next_name == "info":
        sections.take("INFO")
    else:  # A file that stops within its plan is cut off, even if the plan is not asked for.
        for section in found.values():
            _solution_rows(section, vessel)
    sections.finish()
    return [found[name] for name in _SIDES] if any(section.rows for section in found.values()) else []


def _solution_rows(section: Section, vessel: Vessel) -> list[Values]:
    return [row.expect(vessel.shape[1]) for row in section.exactly(vessel.shape[2], "tiers of the plan")]
