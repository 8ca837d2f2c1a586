"""Hold sections of Delgado et al. (2012): vessel, cargo and a recorded plan in one file."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from jaxstow.formats.benchmarks.sections import COUNT, Limits, Section, Sections, Values
from jaxstow.formats.common import vessel_checks as limits
from jaxstow.model.cargo.box import Box, Cargo, Slot
from jaxstow.model.errors import FilePath
from jaxstow.model.instance import Plan
from jaxstow.model.ship.vessel import Cell, Stack, Vessel

_SIDES = ("SOLUTION-FWD", "SOLUTION-AFT")
_FLAG = range(2)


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
    covered: defaultdict[int, list[tuple[Slot, Values]]] = defaultdict(list)
    for side, section in enumerate(solution):
        for tier, row in enumerate(reversed(_solution_rows(section, vessel))):
            for stack, field in enumerate(row.fields):
                number = row.number(field, "box", range(len(cargo.boxes) + 1))
                covered[number].append(((side, stack, tier), row))
    slots = {}
    for number, box in enumerate(cargo.boxes, 1):
        if box.slot is None and (places := covered.get(number)):
            if len(places) != 1 + box.long or len({slot[1:] for slot, _ in places}) > 1:
                raise places[-1][1].error(f"the slots of box {number} are not those of one {box.length}' box")
            slots[box.id] = places[0][0]
    return Plan(slots) if solution else None


def _parse(text: str, path: FilePath) -> _File:
    sections = Sections(text, path)
    counts = sections.take("").only()
    names = ("ports", "boxes", "loaded boxes", "stacks", "cells", "locations", "tiers")
    _, to_load, loaded, stacks, cells, _, tiers = counts.read(**dict.fromkeys(names, COUNT))
    with counts.blamed():
        limits.check_shape(shape := (2, stacks, tiers))
    ports = {row.number(field, "port", COUNT) for row in sections.take("POD").rows for field in row.fields}
    sections.take("LOCATIONS")
    rows = sections.take("CONTAINERS_TOLOAD").exactly(to_load, "boxes to load")
    rows = rows + sections.take("CONTAINERS_LOADED").exactly(loaded, "loaded boxes")
    boxes = tuple(_box(row, number, shape, number > to_load) for number, row in enumerate(rows, 1))
    ports |= {int(box.port or 0) for box in boxes}
    stack_rows = sections.take("STACKS").exactly(stacks, "stacks")
    if not (found := tuple(_stacks(stack_rows, sections.take("CELLS").exactly(cells, "cells"), tiers))):
        raise counts.error("the section has no cells")
    vessel = Vessel(Path(path).stem, shape, found, plugs_known=True, default_rules="delgado")
    return _File(vessel, Cargo(boxes, tuple(map(str, sorted(ports)))), _solution(sections, vessel))


def _box(row: Values, number: int, shape: Slot, loaded: bool) -> Box:
    place = {"stack": range(1, shape[1] + 1), "cell": range(1, shape[2] + 1), "side": range(-1, 2)}
    own: dict[str, Limits] = {"weight": (0, 1000 * limits.MAX_BOX_TONNES), "height": (0, 10), "length": COUNT}
    stack, cell, side, kg, metres, length, port, reefer = row.read(
        9, 10, **(place if loaded else dict.fromkeys(place)), **own, port=COUNT, reefer=_FLAG
    )
    if length not in (20, 40, 45):
        raise row.error(f"length {length} is not 20, 40 or 45")
    if loaded and length == 20 and side == 0:
        raise row.error("a loaded 20' needs a side: -1 fore or 1 aft")
    slot = (int(length == 20 and side == 1), stack - 1, cell - 1) if loaded else None
    return Box(str(number), length, round(kg), round(1000 * metres), str(port), bool(reefer), slot=slot)


def _stacks(stack_rows: list[Values], cell_rows: list[Values], tiers: int) -> Iterator[Stack]:
    columns: list[list[Cell]] = [[] for _ in stack_rows]
    names = dict.fromkeys(("fore plug", "aft plug", "20' fore", "20' aft", "40'"), _FLAG)
    for row in cell_rows:
        number, *flags = row.read(7, stack=range(1, len(columns) + 1), **names)
        if (tier := len(columns[number - 1])) == tiers:
            raise row.error(f"stack {number} has more cells than the {tiers} tiers")
        plug_fore, plug_aft, fore, aft, forty = map(bool, flags)
        slots, plugs = (fore or forty, aft or forty), (plug_fore, plug_aft)
        columns[number - 1].append(Cell(tier, slots, (fore, aft), forty, forty, sum(plugs), plugs))
    for number, (row, column) in enumerate(zip(stack_rows, columns, strict=True)):
        kg, metres = row.read(3, weight=(0, 1000 * limits.MAX_STACK_TONNES), height=(0, limits.MAX_METRES))
        if cells := tuple(cell for cell in column if any(cell.slots)):
            with row.blamed():
                limits.check_tiers([cell.tier for cell in cells])
            yield Stack(0, number, cells, max_height_mm=round(1000 * metres), max_weight_kg=round(kg))


def _solution_rows(section: Section, vessel: Vessel) -> list[Values]:
    for row in section.exactly(vessel.shape[2], "tiers of the plan"):
        row.read(vessel.shape[1])
    return section.rows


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
