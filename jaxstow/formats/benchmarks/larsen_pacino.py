"""Vessels and load lists of the benchmark of Larsen & Pacino (2021)."""

import re
from pathlib import Path

from jaxstow.formats.benchmarks.sections import Section, Sections, Values
from jaxstow.formats.common import vessel_checks as limits
from jaxstow.formats.common.text import FilePath
from jaxstow.model.cargo.box import Box, Cargo, Slot
from jaxstow.model.ship.hydrostatics import Frame, HydroPoint, Hydrostatics, Tank
from jaxstow.model.ship.vessel import Cell, Stack, Vessel

_TIER_HEIGHT = 2.61
_HALF_BOX = 1.3
_MAX_PORTS = 1000
# Height in mm, and whether it is a reefer.
_KINDS = {"DC": (2620, False), "RC": (2620, True), "HC": (2930, False), "HR": (2930, True)}


def recognises_vessel(text: str) -> bool:
    """Whether the text is a vessel of the benchmark."""
    return re.match(r"\s*#\s*Ship\s*:\s*bays", text, re.IGNORECASE) is not None


def recognises_cargo(text: str) -> bool:
    """Whether the text is a load list of the benchmark."""
    return re.match(r"\s*#\s*Parameters\s*:\s*nPorts", text, re.IGNORECASE) is not None


def parse_vessel(text: str, path: FilePath) -> Vessel:
    """The vessel, with its hydrostatics, strength limits and tanks."""
    sections = Sections(text, path)
    ship = sections.take("Ship").only(4)
    bays, rows, tiers = ship.whole(0, "bays"), ship.whole(1, "stacks"), ship.whole(2, "tiers")
    with ship.blamed():
        limits.check_shape((2 * bays, rows, tiers))
    points = _points(sections.take("HydroPoints"))
    tanks: list[Tank] = []
    while sections.next_name == "tanks" and len(tanks) < limits.MAX_TANKS:
        tanks.append(_tank(f"T{len(tanks) + 1}", sections, bays))
    frames, stacks = [], limits.StackList()
    for bay in range(bays):
        frames.append(_frame(sections, bay, len(points)))
        for row in range(rows):
            _add_stacks(stacks, sections, bay, row, tiers)
    sections.finish()
    if not stacks.in_order():
        raise ship.error("the vessel has no cells")
    return Vessel(
        Path(path).stem,
        (2 * bays, rows, tiers),
        stacks.in_order(),
        hydrostatics=Hydrostatics(points, tuple(frames), ship.number(3, "TCG tolerance", 0), tuple(tanks)),
        plugs_known=True,
        default_rules="larsen-pacino",
    )


def _metres(row: Values, index: int, what: str) -> float:
    return row.number(index, what, -limits.MAX_METRES, limits.MAX_METRES)


def _numbered(section: Section, values: int, index: int) -> Values:
    row = section.only(values)
    if row.whole(0, "index") != index:
        raise row.error(f"expected {section.name} {index}, found {row.fields[0]}")
    return row


def _points(section: Section) -> tuple[HydroPoint, ...]:
    points = tuple(
        HydroPoint(
            row.expect(4).number(0, "displacement", 0),
            _metres(row, 1, "minLcg"),
            _metres(row, 2, "maxLcg"),
            _metres(row, 3, "metacenter"),
        )
        for row in section.rows
    )
    with section.heading.blamed():
        limits.check_points(points)
    return points


def _tank(name: str, sections: Sections, bays: int) -> Tank:
    row, coverage = sections.take("Tanks").only(5), sections.take("BayCoverage")
    with coverage.heading.blamed():
        shares = limits.whole_shares(
            (part.expect(2).whole(0, "bay", 0, bays - 1), part.number(1, "coverage", 0, 1))
            for part in coverage.rows
        )
    lcg, tcg, empty, full = (_metres(row, index, "a tank's centre") for index in range(1, 5))
    return Tank(name, row.number(0, "capacity", 0), lcg, tcg, empty, full, shares)


def _frame(sections: Sections, bay: int, points: int) -> Frame:
    row = _numbered(sections.take("Bay"), 7, bay)
    buoyancy = sections.take("BuoyancyPoints").exactly(points, "buoyancy points")
    return Frame(
        lcg=_metres(row, 1, "lcg"),
        light_weight=row.number(5, "constWeight", 0),
        light_vcg=_metres(row, 6, "constWeighVcg"),
        min_shear=row.number(2, "minShear"),
        max_shear=row.number(3, "maxShear"),
        max_bending=row.number(4, "maxBending", 0),
        buoyancy=tuple(point.expect(1).number(0, "buoyancy") for point in buoyancy),
    )


def _add_stacks(stacks: limits.StackList, sections: Sections, bay: int, row: int, tiers: int) -> None:
    tcg = _metres(_numbered(sections.take("Stack"), 2, row), 1, "tcg")
    while (level := sections.next_name) in ("abovedeck", "belowdeck"):
        values = sections.take(level).only(5)
        stack = Stack(
            bay,
            row,
            _cells(sections.take("Cell"), tiers, _metres(values, 4, "vcg")),
            on_deck=level == "abovedeck",
            hatch=(values.whole(0, "identifier") + 1) // 2,
            max_height_mm=round(1000 * values.number(1, "maxHeight", 0, limits.MAX_METRES)),
            max_weight20_kg=round(1000 * values.number(2, "maxWeight20", 0, limits.MAX_STACK_TONNES)),
            max_weight40_kg=round(1000 * values.number(3, "maxWeight40", 0, limits.MAX_STACK_TONNES)),
            tcg=tcg,
        )
        with values.blamed():
            stacks.add(stack)


def _cells(section: Section, tiers: int, floor: float) -> tuple[Cell, ...]:
    listed = sorted(
        (row.expect(2).whole(0, "tier", 0, tiers - 1), row.whole(1, "reefer", 0, limits.MAX_PLUGS))
        for row in section.rows
    )
    with section.heading.blamed():
        limits.check_tiers([tier for tier, _ in listed])
    return tuple(
        Cell(tier, plugs=plugs, vcg=round(floor + _TIER_HEIGHT * level + _HALF_BOX, 6))
        for level, (tier, plugs) in enumerate(listed)
    )


def parse_cargo(text: str, path: FilePath) -> Cargo:
    """The boxes, each with its place in the list as its id."""
    sections = Sections(text, path)
    counts = sections.take("Parameters").only(2)
    types = _types(sections.take("Transport type"))
    rows = sections.take("Container").exactly(counts.whole(1, "nContainers"), "containers")
    sections.finish()
    ports = counts.whole(0, "nPorts", 0, _MAX_PORTS)
    boxes = []
    for place, row in enumerate(rows):
        row.expect(3, 7).whole(0, "startPort")
        port, kind = row.whole(1, "endPort", 0, _MAX_PORTS), row.whole(2, "typeId")
        if kind not in types:
            raise row.error(f"there is no transport type {kind}")
        length, weight, height, reefer = types[kind]
        boxes.append(Box(str(place), length, weight, height, str(port), reefer, slot=_slot(row)))
        ports = max(ports, port + 1)
    # Every port is listed, used or not, so that its place in the rotation is its number.
    return Cargo(tuple(boxes), rotation=tuple(map(str, range(ports))))


def _types(section: Section) -> dict[int, tuple[int, int, int, bool]]:
    types = {}
    for row in section.rows:
        number, length, kind = row.expect(4).whole(0, "id"), row.whole(1, "length"), row.fields[3].upper()
        if number in types:
            raise row.error(f"transport type {number} is given twice")
        if length not in (20, 40):
            raise row.error(f"length {length} is neither 20 nor 40")
        if kind not in _KINDS:
            raise row.error(f"type {kind[:40]!r} is none of {', '.join(_KINDS)}")
        weight = round(1000 * row.number(2, "weight", 0, limits.MAX_BOX_TONNES))
        types[number] = (length, weight, *_KINDS[kind])
    return types


def _slot(row: Values) -> Slot | None:
    if len(row.fields) == 3:
        return None
    bay, stack, tier = (
        row.whole(index, what, 0, limits.MAX_EXTENT) for index, what in enumerate(("bay", "stack", "tier"), 3)
    )
    return 2 * bay + row.whole(6, "slot", 1, 2) - 1, stack, tier
